"""One series of a table, from its rows to what a model is given."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array, is_constant
from xlforecast.errors import FormulaError
from xlforecast.reader.grouping import aggregated
from xlforecast.reader.kernels import WEEK, Integers, survey
from xlforecast.reader.many.timeline import BEFORE, Timeline
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.reading import with_ending
from xlforecast.reader.regressors import Regressors, where_known
from xlforecast.reader.series import Series
from xlforecast.reader.table import Codes, Flags
from xlforecast.reader.values import SMALLEST

_FEW = 6
_UNPLANNED = "is not planned"


class History(NamedTuple):
    """A series' rows, oldest first."""

    time: Codes
    """An index in the timeline's stamps."""
    values: Array
    x: Array | None = None
    excluded: Flags | None = None
    fault: str | None = None


class Shared(NamedTuple):
    timeline: Timeline
    x_names: tuple[str, ...]
    events: tuple[bool, ...]
    """For each of x, whether no value means none, as for a promotion, or no change, as for a price."""
    options: ReadOptions
    longer: Timeline | None = None
    """With the periods before `start=` too."""
    is_alone: bool = False


class Ready(NamedTuple):
    series: Series
    start: int
    """The slot of its first value."""
    x: Regressors | None
    actual: Array
    """In every period of the timeline, held out or not."""
    every_x: Array | None
    notes: list[str]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def prepare(history: History, shared: Shared, origin: int, reach: int) -> Ready:
    """The first `origin` periods are for the fit, and the forecast goes on to `reach`."""
    if history.fault:
        raise FormulaError(history.fault)
    timeline, options = shared.timeline, shared.options
    whole, notes = timeline.whole, []
    slots = timeline.slots[history.time]
    y, has_row, is_excluded = _by_period(history, slots, shared)
    first, last, largest, count = survey(y)
    if count < len(y) or is_excluded.any():
        is_zero = options.absent_is_zero
        if is_zero and (~np.isnan(history.values[slots == BEFORE])).any():
            first = 0
        if first >= 0:
            notes = _mend(y, first, has_row, is_excluded, is_zero, shared)
        first, last, largest, count = survey(y[:origin])
    last = min(last, origin - 1)
    if first < 0 or first >= origin:
        if np.isnan(y).all():
            raise FormulaError(
                "The series has no value to forecast from: fill in its history, or leave it out."
            )
        raise FormulaError("The series has no value before the periods held out: lower holdout.")
    if 0 < abs(y[largest]) < SMALLEST:
        raise FormulaError(f"The values are past the limit of {SMALLEST:g}: use other units.")
    values = y[first : last + 1].copy()
    gaps = np.flatnonzero(np.isnan(values))
    stamps = np.append(whole.stamps, whole.following(whole.overhang)) if whole.overhang else whole.stamps
    series = whole._replace(
        values=values,
        stamps=stamps[first : last + 1],
        layout=whole.layout._replace(argument="the series"),
        gaps=gaps,
        n_missing=len(gaps),
        overhang=origin - 1 - last,
    )
    if values[-1] or not np.isnan(history.values[slots == last]).all():
        series = with_ending(series._replace(name=None), options, shared.is_alone, is_named=False)
        last = first + len(series.values) - 1
    if options.missing == "interpolate":
        series = series.filled(options.period)
    if len(values) - len(gaps) < _FEW:
        notes.append(f"The forecast rests on only {counted(len(values) - len(gaps), 'value')}.")
    earlier = None
    if shared.longer and not first:
        series, earlier = _with_earlier(series, history, shared, shared.longer)
    if history.x is None:
        return Ready(series, first, None, y, None, notes)
    every_x = _x_by_period(history.x, slots, (last, origin, max(reach, len(y))), shared, notes)
    series, x = _with_x(series, every_x[first:reach], earlier, shared, notes)
    return Ready(series, last + 1 - len(series.values), x, y, every_x, notes)


def _with_earlier(
    series: Series, history: History, shared: Shared, longer: Timeline
) -> tuple[Series, Array | None]:
    """With its values before `start=`, and its regressors along those."""
    options = shared.options._replace(
        absent=shared.options.absent or (None if shared.options.absent_is_zero else "missing")
    )
    with suppress(FormulaError):
        whole = prepare(
            history._replace(x=None), Shared(longer, (), (), options), longer.length, longer.length
        )
        series = series.after(whole.series)
        if history.x is not None:
            bounds = (longer.length,) * 3
            return series, _x_by_period(history.x, longer.slots[history.time], bounds, shared, [])[
                whole.start :
            ]
    return series, None


def _by_period(history: History, slots: Integers, shared: Shared) -> tuple[Array, Flags, Flags]:
    """The values, the periods that have a row, and those that are excluded."""
    timeline, options = shared.timeline, shared.options
    n = timeline.length
    inside = (slots >= 0) & (slots < n)
    slots, values = slots[inside], history.values[inside]
    y, has_row, is_excluded = np.full(n, np.nan), np.zeros(n, bool), np.zeros(n, bool)
    has_row[slots] = True
    if history.excluded is not None:
        is_excluded[slots[history.excluded[inside]]] = True
    if not len(slots) or (np.count_nonzero(has_row) == len(slots) and not options.aggregate):
        y[slots] = values
        return y, has_row, is_excluded
    if not options.aggregate:
        again = slots[1:][np.diff(slots) == 0][0]
        raise FormulaError(
            f"The series has several rows for {timeline.text(again)}: keep one, add aggregate=sum to add "
            "them up, or name every column that tells the series apart in series=."
        )
    firsts = np.flatnonzero(np.diff(slots, prepend=-1))
    has_value = np.logical_or.reduceat(~np.isnan(values), firsts)
    values = np.nan_to_num(values) if options.missing == "zero" else values
    y[slots[firsts]] = np.where(has_value, aggregated(values, firsts, options.aggregate), np.nan)
    if options.missing != "zero":
        y[: len(timeline.whole.values)] *= timeline.whole.values
        y[_lacking(history.time[inside], shared)] = np.nan
    return y, has_row, is_excluded


def _lacking(time: Codes, shared: Shared) -> Integers:
    """The periods whose sum lacks a week that the table has, if the series mostly has its weeks."""
    timeline, own = shared.timeline, np.unique(time)
    source = timeline.source
    if source is None or (source.length < WEEK and shared.options.absent != "missing"):
        return np.empty(0, np.int64)
    if len(own) < (0.5 if source.length >= WEEK else 0.9) * (own[-1] - own[0] + 1):
        return np.empty(0, np.int64)
    slots = np.delete(timeline.slots, own)
    return slots[(slots >= 0) & (slots < timeline.length)]


def _mend(
    y: Array, first: int, has_row: Flags, is_excluded: Flags, is_zero: bool, shared: Shared
) -> list[str]:
    """Applies absent, missing and exclude from the first value on, and says what is left without one."""
    timeline, options, notes = shared.timeline, shared.options, []
    n, whole = len(y), timeline.whole
    absent = first + np.flatnonzero(~has_row[first:])
    if len(whole.holidays):
        within = absent[absent < len(whole.stamps)]
        absent = np.setdiff1d(
            absent, within[np.isin(whole.calendar.number(whole.stamps[within]), whole.holidays)]
        )
    if len(absent) > (n - first) / 10 and not (is_zero or options.absent):
        raise FormulaError(
            f"{len(absent):,} of the series' {n - first:,} periods have no row, the first "
            f"{timeline.text(absent[0])}: add absent=zero if there was nothing in them, or absent=missing."
        )
    idle = n - 1 - max(survey(y)[1], first - 1)
    if is_zero:
        y[absent] = 0.0
    gaps = first + np.flatnonzero(np.isnan(y[first:]) & ~is_excluded[first:])
    if len(gaps) and options.missing == "error":
        raise FormulaError(
            f"There is no value for {timeline.text(gaps[0])}: fill it in, or remove missing=error."
        )
    if options.missing == "zero":
        y[gaps] = 0.0
    y[is_excluded] = np.nan
    last = survey(y)[1]
    if 0 <= last < n - 1:
        notes.append(
            f"The last value is for {timeline.text(last)}, {counted(n - 1 - last, 'period')} before the end."
        )
    elif idle > 2:
        notes.append(f"The last {idle:,} periods have no value and count as zero.")
    if options.missing != "zero" and (inner := int((gaps < last).sum())):
        notes.append(f"{counted(inner, 'period')} with no value: taken as missing, not as zero.")
    if excluded := int(is_excluded[first:].sum()):
        notes.append(f"{counted(excluded, 'period')} excluded.")
    return notes


def _x_by_period(
    rows: Array, slots: Integers, bounds: tuple[int, int, int], shared: Shared, notes: list[str]
) -> Array:
    """With a value wherever the series has no row, and after its last value."""
    last, origin, reach = bounds
    inside = (slots >= 0) & (slots < reach)
    rows, slots = rows[inside], slots[inside]
    x, periods = np.full((reach, rows.shape[1]), np.nan), np.arange(reach)
    is_open = (periods > last) | ~np.isin(periods, slots)
    for name, is_event, own, column in zip(shared.x_names, shared.events, rows.T, x.T, strict=True):
        order = np.lexsort((own, slots))
        order = order[~np.isnan(own[order])]
        counts = np.bincount(slots[order], minlength=reach)
        if not len(order):
            continue
        column[:] = np.bincount(slots[order], own[order], reach) / np.where(counts, counts, np.nan)
        latest = np.maximum.accumulate(np.where(counts > 0, periods, slots[order[0]]))
        if unplanned := int(np.isnan(column[origin:]).sum()):
            taken = "0" if is_event else "unchanged"
            notes.append(f"{name} {_UNPLANNED} for {counted(unplanned, 'period')}: taken as {taken}.")
        empty = is_open & (counts == 0)
        column[empty] = 0.0 if is_event else column[latest[empty]]
        if shared.options.missing == "zero":
            column[np.isnan(column)] = 0.0
    return x


def _with_x(
    series: Series, x: Array, earlier: Array | None, shared: Shared, notes: list[str]
) -> tuple[Series, Regressors | None]:
    """Less the columns whose effect this series' history cannot show."""
    n = len(series.values)
    kept: list[int] = []
    for i, name in enumerate(shared.x_names):
        past = x[:n].take([*kept, i], axis=1)
        past = past[~np.isnan(series.observed + past.sum(axis=1))]
        if len(past) and not is_constant(past[:, -1]):
            centred = past - past.mean(axis=0)
            if not kept or np.linalg.matrix_rank(
                centred / np.maximum(np.abs(centred).max(axis=0), SMALLEST), 1e-9
            ) > len(kept):
                kept.append(i)
            else:
                notes.append(f"{name} only repeats the rest of x here, so it was left out.")
        elif not len(past) or not is_constant(np.append(past[:, -1], x[n:, i])):
            notes.append(
                f"{name} never changed in this series' history, so the forecast leaves out its effect."
            )
    if not kept:
        return series, None
    names: list[str | None] = [shared.x_names[i] for i in kept]
    earlier = None if earlier is None else earlier[:, kept]
    series, regressors = where_known(series, x[:, kept], names, shared.options, earlier)
    notes += [note for note in series.notes if note.startswith(("x starts", "Periods in which x"))]
    if any(_UNPLANNED in note for note in notes):  # a lag of the values needs no plan
        of_lags = tuple(f"{names[lag.column]} {_UNPLANNED}" for lag in regressors.whole.lags)
        notes[:] = [note for note in notes if not note.startswith(of_lags)]
    return series, regressors
