"""ACCURACY for a table of series: each one's errors, totals weighted over them, and the value added."""

from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.sales.zeros import launch
from xlforecast.engine.evaluation.accuracy import (
    Measures,
    accuracy,
    by_series,
    naive_error,
    seasonal_naive,
    with_groups,
)
from xlforecast.errors import warn
from xlforecast.functions.batch import items
from xlforecast.functions.batch.items import Attempt, attempt
from xlforecast.functions.batch.job import Group
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.reader.align import slots_among
from xlforecast.reader.headings import listed, names_baseline
from xlforecast.reader.notes import Refusal, counted
from xlforecast.reader.panel.forecasts import Forecasts, read_panel_forecasts
from xlforecast.reader.panel.members import values_of
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.sales import as_sales
from xlforecast.reader.table import Coded, as_fields
from xlforecast.reader.timeline.time_index import Timeline

_DETAILS = ("me", "rmse", "mae", "mape", "smape", "mase")


class Judged(NamedTuple):
    """The figures of each series and then of each group, the last of which is the total."""

    panel: Panel
    """With the series that only the forecasts have, after its own."""
    groups: list[Group]
    headings: list[str]
    measures: list[Measures]
    """For each forecast, as are `added` and `forecasts`."""
    naive: Array
    """Seasonal naive's WAPE."""
    added: list[Array]
    """By how many points a forecast lowered the WAPE of the one before it, or of seasonal naive."""
    notes: list[str]
    actual: Array
    forecasts: Array

    def total(self, key: str) -> list[Cell]:
        """One figure of the total, for each forecast."""
        if key in self.measures[0]:
            return [(int if key == "n" else float)(each[key][-1]) for each in self.measures]
        # Theil's figures, over all the series. The gap after each keeps U2 from stepping to the next.
        actual, *forecasts = np.pad(
            [self.actual, *self.forecasts], ((0, 0), (0, 0), (0, 1)), constant_values=np.nan
        )
        return [
            np.nan if np.isnan(actual + each).all() else accuracy(actual.ravel(), each.ravel(), None, 1)[key]
            for each in forecasts
        ]

    def report(self, longest: int, has_details: bool = True) -> Report:
        last, names = self.measures[-1], self.headings

        def titled(name: str, key: str) -> str:
            title = (MEASURES | PLANNERS)[key][0]
            return title if len(names) == 1 else f"{name} {title}"

        columns: Columns = [
            (MEASURES["n"][0], Coded.of(last["n"].astype(int).tolist())),
            (PLANNERS["volume"][0], last["volume"]),
            (names[-1], last["forecast"]),
        ]
        for name, own in zip(names, self.measures, strict=True):
            columns += [(titled(name, key), own[key]) for key in ("bias.percent", "wape")]
        columns.append(("Seasonal naive WAPE (%)", self.naive))
        for name, before, added in zip(names, ["seasonal naive", *names], self.added, strict=False):
            columns.append((f"Value added: {name} over {before}", added))
        for name, own in zip(names, self.measures, strict=True) if has_details else ():
            columns += [(titled(name, key), own[key]) for key in _DETAILS]
        return items.report_of(self.panel, self.groups, columns, self.notes, longest=longest)


def accuracy_report(
    sales: Panel, plan: object, argument: str = "the previous plan", period: int | None = None
) -> Report:
    """A row for each series, group and the total, with only the figures for a plan's meeting.

    `plan` is a range or a file's `Source`, and `argument` is its name in messages. Raises `FormulaError` if
    it has none of the series, or a `Problem` with the code NOT_YET_PAST if it has none of the periods.
    """
    with np.errstate(all="ignore"):
        forecasts = read_panel_forecasts(as_fields(plan, argument), argument, sales)
        return judge(sales, forecasts, None, period).report(32_767, has_details=False)


def judge(panel: Panel, table: Forecasts, history: Panel | None, period: int | None) -> Judged:
    timeline, options, groups = panel.shared.timeline, panel.shared.options, items.with_total(panel)
    period = timeline.whole.season(period or (history and history.shared.timeline.whole.calendar.period))
    order = sorted(range(len(table.headings)), key=lambda k: not names_baseline(table.headings[k]))
    headings, forecasts = [table.headings[k] for k in order], table.values[order]
    as_planned = table.is_demand_plan and not (options.absent or options.missing)
    y, attempts = _values(panel, timeline, period if as_planned else None)
    for i, problem in table.problems.items():
        y[i], attempts[i] = np.nan, Attempt(None, (str(problem),), fault=problem.code)
    items.check(panel, attempts)
    if table.problems and np.isnan(np.delete(forecasts, list(table.problems), axis=1)).all():
        raise next(iter(table.problems.values()))

    start, stop = table.start, table.start + forecasts.shape[2]
    actual = y[:, start:stop].copy()
    if as_planned or options.absent_is_zero or options.missing == "zero":  # it had not yet begun to sell
        is_early = np.arange(start, stop) < np.isnan(y).argmin(axis=1)[:, None]
        actual[is_early] = 0.0
    if np.isnan(actual + forecasts).all():
        raise Refusal.NOTHING_SHARED(ranges="The actual values and the forecasts", both="both")
    past, scales = _past(panel, y, history), _scales(panel, y, start, forecasts, history, period)
    past = past[:, : past.shape[1] - timeline.length + stop]
    naive = seasonal_naive(
        _launched(past, period), past.shape[1] - stop + start, period, table.has_one_origin
    )

    count, members = len(panel.names), [group.members for group in groups]

    def scored(forecast: Array, scale: Array, other: Array | float = 0.0) -> Measures:
        """The measures in the periods that `other` has too, with empty rows for the series of `others`."""
        measures = with_groups(by_series(actual, forecast + 0 * other, scale), members)
        fill = {key: np.full(len(table.others), 0.0 if key == "n" else np.nan) for key in measures}
        return {key: np.insert(values, count, fill[key]) for key, values in measures.items()}

    measures = [scored(forecast, scale) for forecast, scale in zip(forecasts, scales, strict=True)]
    pairs = [
        (scored(before, scales[0], after), scored(after, scales[0], before))
        for before, after in zip([naive, *forecasts], forecasts, strict=False)
    ]
    added = [before["wape"] - after["wape"] for before, after in pairs]
    notes = _left_out(panel, table, attempts, actual, forecasts[-1], groups)
    for row, note in _uneven(headings, measures, [after for _, after in pairs]):
        notes[row] = f"{notes[row]} {note}".strip()
    panel = _with_others(panel, list(table.others))
    return Judged(panel, groups, headings, measures, pairs[0][0]["wape"], added, notes, actual, forecasts)


def _values(
    panel: Panel, timeline: Timeline, season: int | None = None
) -> tuple[Array, list[Attempt[Array]]]:
    """A row for each series, which is NaN if it cannot be read. With a `season`, as DEMAND_PLAN reads it."""

    def read(i: int) -> tuple[Array, tuple[()]]:
        member, shared = panel.member(i), panel.shared
        if season:
            member, shared = as_sales(member, shared, season)
        return values_of(member, timeline, shared.options), ()

    y, attempts = np.full((len(panel.names), timeline.length), np.nan), []
    for i in range(len(y)):
        attempts.append(own := attempt(partial(read, i)))
        if own.result is not None:
            y[i] = own.result
    return y, attempts


def _of_history(panel: Panel, history: Panel) -> Array:
    """The history's row for each of the panel's series."""
    y, _ = _values(history, history.shared.timeline)
    if ((places := places_of(panel.names, history.names)) < 0).all():
        raise Refusal.NO_NAME_SHARED(argument="history", other="actual", names=listed(panel.names))
    return np.vstack((y, np.full(y.shape[1], np.nan)))[places]


def _past(panel: Panel, y: Array, history: Panel | None) -> Array:
    """The values up to the panel's last period, after any that `history` has or that `start=` left out."""
    whole, longer = panel.shared.timeline.whole, panel.shared.longer
    if history:
        earlier, before = history.shared.timeline.whole, _of_history(panel, history)
    elif longer:
        earlier, before = longer.whole, _values(panel, longer)[0]
    else:
        return y
    if (
        ahead := int(np.diff(earlier.calendar.number(np.array([earlier.stamps[-1], whole.stamps[-1]])))[0])
    ) >= 0:
        earlier = earlier.extended(ahead + 1)
    places = slots_among(whole, earlier)
    if (places < 0).any() or (np.diff(places) != 1).any():
        return y
    past = np.full((len(y), places[-1] + 1), np.nan)
    past[:, : before.shape[1]] = before[:, : past.shape[1]]
    past[:, places] = np.where(np.isnan(y), past[:, places], y)
    return past


def _scales(
    panel: Panel, y: Array, start: int, forecasts: Array, history: Panel | None, period: int
) -> Array:
    """MASE's divisor by forecast and series: from the history, or else from before the first forecast."""
    if history:
        scale = [[naive_error(row, period)] for row in _of_history(panel, history)]
        return np.array([scale] * len(forecasts))
    firsts = start + np.isnan(forecasts).argmin(axis=2)
    return np.array(
        [[[naive_error(row[:n], period)] for row, n in zip(y, own, strict=True)] for own in firsts]
    )


def _launched(y: Array, period: int) -> Array:
    """Without the zeros before a launch, which would make seasonal naive easy to beat."""
    y, firsts = y.copy(), np.isnan(y).argmin(axis=1)
    for i in np.flatnonzero(y[np.arange(len(y)), firsts] == 0).tolist():
        own = y[i, firsts[i] :]
        if not np.nan_to_num(own[: (first := launch(own, period))]).any():
            own[:first] = np.nan
    return y


def _left_out(
    panel: Panel,
    table: Forecasts,
    attempts: list[Attempt[Array]],
    actual: Array,
    forecast: Array,
    groups: list[Group],
) -> list[str]:
    """For each row, a note on what could not be scored. Those of the total are warnings too."""
    timeline, is_failed = panel.shared.timeline, np.array([each.result is None for each in attempts])
    is_due = ~np.isnan(forecast).all(axis=0)
    unmet, unplanned = np.isnan(actual) & ~np.isnan(forecast), ~np.isnan(actual) & np.isnan(forecast) & is_due
    unmet[is_failed] = False
    planned, sold = np.where(unmet, forecast, 0).sum(axis=1), np.where(unplanned, actual, 0).sum(axis=1)
    cure = "absent=zero" if panel.shared.options.absent is None and _lacks_rows(panel) else "missing=zero"
    has_cure = not (panel.shared.options.absent_is_zero and panel.shared.options.missing)
    notes = [each.note for each in attempts]
    for i in np.flatnonzero(unmet.any(axis=1)).tolist():
        notes[i] += (
            f" No actual value for {counted(unmet[i].sum(), 'period')}, with {_units(planned[i])} forecast"
        )
        notes[i] += f": if nothing was sold, add {cure}." if has_cure and planned[i] else "."
    for i in np.flatnonzero(unplanned.any(axis=1)).tolist():
        notes[i] += (
            f" No forecast for {counted(unplanned[i].sum(), 'period')}, with a volume of {_units(sold[i])}."
        )
    for i in np.flatnonzero(
        np.isnan(actual).all(axis=1) & np.isnan(forecast).all(axis=1) & ~is_failed
    ).tolist():
        notes[i] += " It has neither an actual value nor a forecast in these periods."
    notes += [
        f"It is not among the actual values, so its forecast of {_units(total)} is left out."
        for total in table.others.values()
    ]
    for group in groups:
        own, is_total = group.members, group is groups[-1]
        others = list(table.others.values()) if is_total else []
        parts = [
            f"{count:,} series {what}"
            for count, what in (
                (is_failed[own].sum(), "that could not be read"),
                (
                    np.count_nonzero(planned[own]) + np.count_nonzero(others),
                    f"where a forecast of {_units(planned[own].sum() + sum(others))} has no actual value",
                ),
                (np.count_nonzero(sold[own]), f"where a volume of {_units(sold[own].sum())} has no forecast"),
            )
            if count
        ]
        notes.append(f"Not scored: {'; '.join(parts)}." if parts else "")
    warn(filter(None, notes[-1:]))
    is_scored = ~np.isnan(actual + forecast).all(axis=0)
    span = (
        dict.fromkeys(timeline.text(table.start + i) for i in np.flatnonzero(is_scored)[[0, -1]])
        if is_scored.any()
        else ()
    )
    later = f" The forecasts go on for {counted(table.n_later, 'period')}." if table.n_later else ""
    notes[-1] = " ".join((f"Scored: {' to '.join(span)}.{later}", *items.table_notes(panel), notes[-1]))
    return [note.strip() for note in notes]


def _lacks_rows(panel: Panel) -> bool:
    """Whether the table leaves out the row of a period with no value, as a long one may."""
    return bool(np.ptp(np.diff(panel.ends)))


def _units(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 10 else f"{amount:.2g}"


def _uneven(headings: list[str], measures: list[Measures], compared: list[Measures]) -> list[tuple[int, str]]:
    """Notes for the rows whose value added rests on fewer periods than their WAPE, so that the two differ."""
    notes = []
    for name, before, own, same in zip(
        headings, ["Seasonal naive", *headings], measures, compared, strict=False
    ):
        for row in (
            np.flatnonzero(same["n"] < own["n"]).tolist() if same["n"][-1] or name != headings[0] else ()
        ):
            count, of, wape = int(same["n"][row]), int(own["n"][row]), same["wape"][row]
            there = f", where the WAPE of {name} is {wape:.1f}%" if np.isfinite(wape) else ""
            covers = f"only {count:,} of the {of:,} observations" if count else "none of these periods"
            notes.append((row, f"{before} has a value for {covers}{there}."))
    return notes


def _with_others(panel: Panel, others: list[Cell]) -> Panel:
    def longer(labels: dict[Cell, list[Cell]]) -> dict[Cell, list[Cell]]:
        return {heading: cells + [None] * len(others) for heading, cells in labels.items()}

    return panel._replace(
        names=panel.names + others,
        keys=longer(panel.keys),
        groups=longer(panel.groups),
        details=longer(panel.details),
    )
