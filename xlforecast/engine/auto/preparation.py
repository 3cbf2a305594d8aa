"""Turn a history into the plain series that AUTO's members forecast."""

import math
from dataclasses import replace

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, is_constant, observed, observed_at
from xlforecast.engine.auto import findings, young
from xlforecast.engine.auto.adjustment import Adjustment
from xlforecast.engine.auto.anomalies import Anomaly, Kind
from xlforecast.engine.auto.effects import Effects
from xlforecast.engine.auto.sales import opening_times, slow_movers, zeros
from xlforecast.engine.auto.sales.bounds import without_returns
from xlforecast.engine.auto.screening import Cleaning, Screen
from xlforecast.engine.auto.search import LONG_SEASON, Found, Search
from xlforecast.engine.calendar.closures import Closures
from xlforecast.engine.calendar.terms import comes_on_paydays, is_festive
from xlforecast.engine.ensemble.adjusted import Pattern
from xlforecast.engine.ensemble.combination import without_gaps

_WILD = 8.0  # the score of a day or an hour that is a one-off, and not just a large error


@np.errstate(all="ignore")
def adjust(y: Array, x: Array, earlier: Array, search: Search, additive_only: bool) -> Adjustment:
    """`x` has a row for each period of `y`, and `earlier` is any history before it."""
    m, week, periods, closures = search.period, search.week(len(y)), search.periods, None
    if periods and 0 < periods.length <= 1 and not additive_only:
        days = periods.spans(np.arange(-len(earlier), len(y))).first
        closures = opening_times.closed_holidays(
            np.append(earlier, y), days, search.country, search.is_measure
        )
    y, notes = _as_usual(y, search, closures) if search.cleans and not additive_only else (y, [])
    closed = opening_times.closed_periods(y, week) if (off := opening_times.off_season(y, m)) is None else off
    y = opening_times.as_if_open(y, closed, m)
    is_slow = not additive_only and slow_movers.suits(interpolated(y), week)
    spans = periods.spans(np.arange(len(y))) if is_slow and periods and periods.length == 1 else None
    if spans and comes_on_paydays(interpolated(y), spans):
        is_slow, search = False, search._replace(multiplies=(False,), cleans=False)
    if is_slow or is_constant(observed(y)):
        adjustment = _of_slow_mover(y, x, week, closed)
    else:
        adjustment = _of_steady(y, x, earlier, search, closed, additive_only)
    return replace(adjustment, notes=(*notes, *adjustment.notes), closures=closures, periods=periods)


def _as_usual(y: Array, search: Search, closures: Closures | None) -> tuple[Array, list[str]]:
    """Sales without returns, days of outage and former opening days, and notes on those."""
    (y, invoices), periods, notes = without_returns(y), search.periods, list[str]()
    if invoices and periods:
        notes.append(findings.credit_note(invoices[-1], periods.text))
    if periods and 0 < periods.length < 1:
        days = periods.spans(np.arange(len(y))).first
        is_out = opening_times.outages(y, days)
        empty = np.setdiff1d(days[is_out], days[np.abs(y) > 0])
        y = np.where(is_out, np.nan, y)
        if len(empty) and not (closures and closures.on(empty).any()):
            notes.append(findings.outages(empty))
    latest = opening_times.with_latest_days(y, search.period)
    if not np.array_equal(latest, y, equal_nan=True):
        notes.append("The opening days have changed, and the forecast has the latest ones.")
    return latest, notes


def _of_steady(
    y: Array, x: Array, earlier: Array, search: Search, closed: opening_times.Closed, additive_only: bool
) -> Adjustment:
    n, m = len(y), search.period
    if len(search.multiplies) > 1 and (np.nanmin(y) < 0 or not (x.size or search.cycle)):
        search = search._replace(multiplies=(bool(np.nanmin(y) >= 0),))  # working days act in proportion
    screen = _screen(search, np.resize(~closed, n), additive_only)
    found, filled, cleaning, notes = _effects_and_anomalies(y, x, earlier, search, screen, closed)
    excess = np.zeros(n)
    if search.cleans and search.cycle:
        residuals, scores = (
            found.effects.pattern(found.residuals),
            np.where(cleaning.is_set_aside, 0.0, found.scores),
        )
        if screen.block > 1:
            cleaning = _without_one_offs(cleaning, residuals, scores)
        scores[-1] = 0.0 if found.persists else scores[-1]  # a price's last move is its new level
        excess = _excess(cleaning, residuals, np.abs(scores) / search.far)
    adjustment = Adjustment(closed, found.effects, filled, cleaning, excess, notes=notes)
    if n > m and closed[: n - m].all():  # only the fill repeats, and would make the season seem exact
        return adjustment
    if 1 < m <= LONG_SEASON and 4 <= n < young.CYCLES * m and not is_constant(adjustment.values):
        peak = int(is_festive(search.periods, m).argmax()) if 27 < search.length < 100 else None
        pattern, used = young.season(adjustment.values, m, peak, additive_only)
        return replace(adjustment, season=pattern, n_seasonal=used)
    return adjustment


def _effects_and_anomalies(
    y: Array, x: Array, earlier: Array, search: Search, screen: Screen, closed: opening_times.Closed
) -> tuple[Found, Array, Cleaning, tuple[str, ...]]:
    """The effects, `y` without them and without gaps, its cleaning, and a note on any gaps.

    Each of the two spoils the search for the other, so the effects are estimated again after a new break.
    """
    n, m, breaks = len(y), search.period, list[Anomaly]()
    if search.cleans and n < 2.5 * search.cycle and not x.size:  # a break could pass for the year
        breaks = _breaks(screen.clean(complete := interpolated(y), complete), 5 * screen.block)
    # Closed hours and seasons are too many to be filled in: they would make the noise seem small.
    unused = closed & (search.is_within_days or len(closed) > LONG_SEASON)
    earlier = np.where(unused[np.arange(-len(earlier), 0) % len(unused)], np.nan, earlier)
    for _ in range(2):
        known, restarts = np.where(np.resize(unused, n), np.nan, y), np.zeros(n, bool)
        for each in breaks:
            known[each.start : each.stop], restarts[each.start] = np.nan, each.kind is Kind.STEP
        found = search.estimate(known, x, restarts, earlier)
        filled, notes = without_gaps(opening_times.as_if_open(found.terms.total.remove(y), unused, m), m)
        filled = filled.clip(0) if found.effects.multiplies else filled
        if not search.cleans:
            return found, filled, Cleaning.none(filled), notes
        season = found.effects.pattern(found.terms.season)
        cleaning = screen.clean(filled, season.restore(filled))
        if np.isnan(y[-2]) and any(each.is_unsettled(n) for each in cleaning.found):
            # The gap was filled towards the last value, and must not pass for a second such value.
            for t in range(int(observed_at(y)[-2]) + 1, n - 1):
                filled[t] = filled[t - (m if m <= min(t, LONG_SEASON) else 1)]
            cleaning = screen.clean(filled, season.restore(filled))
        count, breaks = len(breaks), _breaks(cleaning, 2 * screen.block)
        if len(breaks) <= count or not (found.effects.exist or search.cycle):
            break
    return found, filled, cleaning, notes


def _of_slow_mover(y: Array, x: Array, period: int, closed: opening_times.Closed) -> Adjustment:
    """Only regressors that clearly matter are worth leaving a slow mover's own model for."""
    n, search = len(y), Search(1, 0.0, None, (False,), None, "none", tuple(range(x.shape[1])), cleans=False)
    effects = search.estimate(y, x, np.zeros(n, bool), y[:0]).effects
    if not np.nan_to_num(effects.slopes).any() or zeros.stop(interpolated(y), period):
        effects = Effects(np.full(x.shape[1], np.nan))
    filled, notes = without_gaps(effects.at(np.arange(n), x).total.remove(y), period)
    return Adjustment(
        closed, effects, filled, Cleaning.none(filled), np.zeros(n), is_slow=not effects.exist, notes=notes
    )


def _screen(search: Search, is_open: Mask, additive_only: bool) -> Screen:
    n, m, year = len(is_open), search.period, round(search.cycle)
    festive = is_festive(search.periods, n)
    if search.is_within_days and n >= 8 * m:
        return Screen(1 if n >= 1.5 * year else m, 1, m, festive, additive_only)
    if year and 1 < m <= 7 and n >= 8 * m:
        return Screen(m, year, m, festive, additive_only)
    return Screen(m if m <= LONG_SEASON else 1, m, 1, festive, additive_only, is_open)


def _breaks(cleaning: Cleaning, least: int) -> list[Anomaly]:
    """The large steps, and the large disruptions that last `least` periods or end that near the end."""
    n = len(cleaning.values)
    return [
        each
        for each in filter(cleaning.is_large, cleaning.found)
        if each.kind is Kind.STEP
        or each.left
        or each.stop - each.start >= least
        or (each.kind is Kind.DISRUPTION and n - least <= each.stop < n)
    ]


def _without_one_offs(cleaning: Cleaning, residuals: Pattern, scores: Array) -> Cleaning:
    """Set aside the few wildest days or hours, which a search by blocks does not see."""
    values, levels = cleaning.values, cleaning.levels
    usual, is_wild = residuals.remove(values), np.abs(scores) > _WILD
    if levels.multiplies:
        usual, least = usual.clip(0), levels.shift or values.min() / 10
        sizes = np.log((values + levels.shift) / (usual + levels.shift).clip(least))
        is_wild &= np.abs(sizes) > math.log(2)
    else:
        sizes = values - usual
    if is_wild.sum() > 3 + len(values) // 100:
        return cleaning
    one_offs = [Anomaly(Kind.ONE_OFF, t, t + 1, float(sizes[t])) for t in np.flatnonzero(is_wild).tolist()]
    found = sorted((*cleaning.found, *one_offs), key=lambda each: each.start)
    return Cleaning(tuple(found), np.where(is_wild, usual, values), levels)


def _excess(cleaning: Cleaning, residuals: Pattern, ratios: Array) -> Array:
    """What to clip off the residuals whose `ratios` to the bound are over 1, less its mean."""
    values, is_clipped = cleaning.values, (ratios > 1) & ~cleaning.is_set_aside
    clipped = residuals._replace(terms=residuals.terms * (1 - 1 / ratios.clip(1))).remove(values)
    excess = np.where(is_clipped, values - clipped, 0.0)
    shares = np.abs(values - excess) if residuals.multiplies else np.ones(len(values))
    return np.asarray(excess - shares * excess.sum() / (shares.sum() or 1.0))
