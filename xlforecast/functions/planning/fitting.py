"""Fits one item of a plan alone, and keeps all that any output needs. This may run in another process."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Mask, interpolated, observed
from xlforecast.engine.auto.findings import Finding
from xlforecast.engine.auto.model import AutoFit
from xlforecast.engine.auto.sales import zeros
from xlforecast.engine.planning.borrowing import Lognormal, Profile, profile
from xlforecast.engine.planning.lead_time import LEAST_STEPS, PATHS, LeadTimeDemand, lead_time_demand
from xlforecast.errors import CollectedWarnings, FormulaError, NoRegressorsError, sentence_for
from xlforecast.functions.auto.report import has_season
from xlforecast.functions.batch.job import Job
from xlforecast.functions.batch.members import Past, past_of
from xlforecast.functions.core.any_model import recipe_of
from xlforecast.functions.planning.surprises import Surprise, surprises_of
from xlforecast.options.option import defaults_of
from xlforecast.reader.notes import NoteCode, Noted, Problem, Warned
from xlforecast.reader.panel.members import Member, prepare, values_of
from xlforecast.reader.planning.sales import as_sales, repaired
from xlforecast.reader.series import Series

_DOUBTS: dict[NoteCode, str] = {
    Noted.LAST_VALUE: " The rest is taken to be late: enter 0 if nothing was sold.",
    **dict.fromkeys((Warned.LOW_END, Warned.LOW_END_ASIDE, Warned.SENTINEL), ""),
}
_OF_STOPS = (Warned.STOPPED, Noted.ZERO_END)  # which the plan puts in its own words


class Task(NamedTuple):
    member: Member | None
    """None for an item that is not in the sales."""
    shares: Array
    """The part of each coming period that its lead time covers."""
    season: int
    year: int
    keeps_fit: bool


class Forecast(NamedTuple):
    point: Array
    """For each period after the sales, to the end of the plan or a period past the lead time."""
    limits: Array
    """A row for each probability, and a column for each of the plan's periods."""
    demand: LeadTimeDemand
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Fault(NamedTuple):
    """Why an item could not be forecast as it stood."""

    kind: object
    sentence: str


class Alone(NamedTuple):
    """An item's forecast from its own sales, and what those show."""

    forecast: Forecast
    past: Past
    start: int
    """Its first period that counts: after a launch or a restart, and any pipeline fill."""
    is_set_aside: Mask
    n_stopped: int = 0
    """The number of closing periods in which it has stopped selling."""
    n_paused: int = 0
    """The same, if they are too few to be sure of that."""
    profile: Profile | None = None
    """None if it has sold nothing."""
    surprises: tuple[Surprise, ...] = ()
    is_seasonal: bool = False
    uses_x: bool = False
    doubts: tuple[str, ...] = ()
    """What was wrong with its cells."""
    fault: Fault | None = None


def reach_of(job: Job, shares: Array) -> int:
    """How many periods to forecast."""
    return max(int(job.ahead[-1]) + 1 - job.origin, len(shares) + 1, LEAST_STEPS)


def from_lognormal(lognormal: Lognormal, sales: Array, job: Job, shares: Array) -> Forecast:
    """The limits and lead-time demand of a lognormal forecast, which rests on these `sales`."""
    limits = np.array([lognormal.quantile(p)[job.ahead - job.origin] for p in job.probabilities])
    sales, n = sales if len(observed(sales)) else np.zeros(1), max(len(shares), LEAST_STEPS)
    paths = lognormal.first(n).paths(PATHS if lognormal.point[:n].any() else 1)
    return Forecast(
        lognormal.point, limits, lead_time_demand(sales, np.nan * sales, lognormal.point, paths, shares)
    )


@np.errstate(all="ignore")
def fit(job: Job, task: Task) -> Alone:
    """Forecast an item from its own sales.

    No item may drop out of a total, so one that fails is tried without its bad cells, and then by AUTO.
    """
    if not task.member:
        return _by_mean(job, task, np.full(job.origin, np.nan))
    try:
        return _fitted(job, task, task.member)
    except NoRegressorsError as error:  # the fault is the call's
        raise FormulaError(error.curing("remove x, or use AUTO or ARIMA")) from None
    except Exception as error:
        sentence = sentence_for(error, "DEMAND_PLAN")
        fault = Fault(error.code if isinstance(error, Problem) else type(error), sentence)
    member = repaired(task.member, job.shared)
    y = values_of(member, job.shared.timeline, job.shared.options)
    if len(observed(y)) < 2 and not task.member.problem:
        return _by_mean(job, task, y)
    by_auto = job._replace(recipe=recipe_of(defaults_of(())))
    tries = (
        (job, member, "The plan does without that."),
        (by_auto, member, "The plan uses AUTO."),
        (by_auto, member._replace(x=None), "The plan uses AUTO, without x."),
    )
    for other, rows, remedy in tries:
        try:
            alone = _fitted(other, task, rows)
        except Exception:
            continue
        return alone._replace(doubts=(f"{sentence} {remedy}", *alone.doubts), fault=fault)
    return _by_mean(job, task, y)._replace(doubts=(f"{sentence} The plan uses its mean.",), fault=fault)


def _fitted(job: Job, task: Task, member: Member) -> Alone:
    origin, count = job.origin, reach_of(job, task.shares)
    with CollectedWarnings() as warnings:
        ready = prepare(*as_sales(member, job.shared, task.season), origin, origin + count)
        series, n_paused = _without_pause(ready.series, task)
        if not job.shared.options.zeros and zeros.stop(series.values, task.season):
            series = series._replace(has_stopped=True)  # its rows may just have ended
        ready = ready._replace(series=series)
        fitted = job.recipe.fit(series, ready.x, task.keeps_fit)
        late = origin - ready.start - len(series.values)
        ahead = fitted.forecast(late + count)
        paths = fitted.paths(late + max(len(task.shares), LEAST_STEPS), PATHS)[:, late:]
    if not np.isfinite(ahead.point).all():
        raise FormulaError("The forecast grows past any number: lower h, or try another model.")
    past = past_of(job, ready, fitted, ahead.point)
    y, auto = past.actual[ready.start :], fitted.fit if isinstance(fitted.fit, AutoFit) else None
    least = 0.0 if np.nansum(y) >= 0 else -np.inf  # a line of returns stays negative
    point = np.maximum(ahead.point[late:], least)
    limits = np.maximum([ahead.quantile(p)[late + job.ahead - origin] for p in job.probabilities], least)
    demand = lead_time_demand(y, past.one_step[ready.start :], point, paths, task.shares)

    start = ready.start + (auto.start if auto else zeros.launch(y, task.season))
    n_stopped = _n_stopped(y, task.season) if series.has_stopped else 0
    surprises, usual = surprises_of(fitted, past.filled[start : origin - late], start, task.season, task.year)
    is_set_aside = np.zeros(origin, bool)
    for each in surprises:
        is_set_aside[each.start : each.stop] = True
    is_set_aside[origin - late :] = True
    usual = usual[: origin - n_stopped - start]
    doubts = tuple(note.text + _DOUBTS[note.code] for note in ready.notes if note.code in _DOUBTS)
    others = [note for note in ready.notes if note.code not in (*_DOUBTS, *_OF_STOPS)]
    notes = tuple(note.text for note in others if not note.is_warning)
    if all(each.stop < origin - task.year for each in surprises):  # no reason to look again each month
        old = {note for note in fitted.fit.notes if isinstance(note, Finding)}
        warnings = [each for each in warnings if each not in old]
    warnings += [note.text for note in others if note.is_warning]
    return Alone(
        Forecast(point, limits, demand, notes, tuple(warnings)),
        past,
        start,
        is_set_aside,
        n_stopped,
        n_paused,
        profile(usual, start, task.season) if (usual > 0).any() else None,
        surprises,
        has_season(auto) or bool(auto.adjustment.closed.any()) if auto else fitted.fit.period > 1,
        bool(ready.x and (not auto or np.nan_to_num(auto.adjustment.effects.slopes).any())),
        doubts,
    )


def _without_pause(series: Series, task: Task) -> tuple[Series, int]:
    """A steady seller without a few closing zeros, which may be a stock-out or sales not yet invoiced."""
    n = int(np.flatnonzero(series.values > 0).max(initial=-1)) + 1
    run = len(series.values) - n
    if not (series.has_stopped and n and 0 < run < zeros.least_stop(task.season)):
        return series, 0
    return series.part(slice(n))._replace(has_stopped=False, overhang=series.overhang + run), run


def _n_stopped(y: Array, season: int) -> int:
    return zeros.stop(y, season) or len(y) - 1 - int(np.flatnonzero(y > 0).max(initial=0))


def _by_mean(job: Job, task: Task, y: Array) -> Alone:
    """For an item with a single value or none, or that no model can fit."""
    known = np.flatnonzero(~np.isnan(y))
    start, filled = int(known[0]) if len(known) else job.origin, np.zeros(job.origin)
    filled[start:] = interpolated(y[start:]) if len(known) else 0.0
    level = max(float(y[known[-task.year :]].mean()), 0.0) if len(known) else 0.0
    forecast = from_lognormal(Lognormal(np.full(reach_of(job, task.shares), level)), y, job, task.shares)
    past = Past(y, np.full(job.origin, np.nan), filled, None, task.season)
    own = profile(y[start:], start, task.season) if level else None
    return Alone(forecast, past, start, np.zeros(job.origin, bool), profile=own)
