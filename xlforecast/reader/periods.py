"""From rows to periods: their calendar, a time that comes twice, a clock change and a partial period."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader import kernels
from xlforecast.reader.calendar import COUNTING, Calendar, Months, Steps, coverage, find_calendar
from xlforecast.reader.columns import Column
from xlforecast.reader.dates.labels import Labels
from xlforecast.reader.dates.serials import Seconds, to_datetimes, to_text
from xlforecast.reader.dates.times import Times
from xlforecast.reader.grouping import Groups, aggregated, groups_of, starts_of_periods
from xlforecast.reader.kernels import DAY, HOUR, WEEK, WEEKDAY, Integers
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.sample import Sample
from xlforecast.reader.series import NONE


class Rows(NamedTuple):
    """The sample's rows, oldest first."""

    stamps: Seconds
    values: Array
    positions: Integers
    span: slice
    """From the first value to the last."""


class Periods(NamedTuple):
    """The periods that have a row, from the first value to the last."""

    calendar: Calendar
    numbers: Integers
    stamps: Seconds
    values: Array
    rows: Integers
    """The positions of all the rows that are on the calendar, with or without a value."""
    row_numbers: Integers
    labels: Labels | None = None
    is_grouped: bool = False
    cut: tuple[bool, bool] = (False, False)
    """Whether a partial period was dropped at the start, and at the end."""
    skipped: Integers = NONE
    """The hours that summer time left out."""
    notes: tuple[str, ...] = ()


def into_periods(
    rows: Rows, column: Column, times: Times, sample: Sample, options: ReadOptions, one_is_enough: bool
) -> Periods:
    if options.missing == "error" and options.aggregate:  # a mean of the other rows would hide the gap
        for position in rows.positions[rows.span][np.isnan(rows.values[rows.span])][:1]:
            place = column.layout.place(position)
            raise FormulaError(f"There is no value in {place}: fill it in, or remove missing=error.")
    if options.frequency and (groups := groups_of(rows.stamps[rows.span], sample, times.stamps, options)):
        return _grouped(rows, groups, column, options)
    stamps = rows.stamps[rows.span]
    if stamps.item(0) == stamps.item(-1) and times.is_dated and not (one_is_enough and len(stamps) == 1):
        raise FormulaError(f"{column.layout.argument} has only one observation: select more data.")
    calendar = times.calendar if len(stamps) == len(times.stamps) or column.times is None else None
    has_repeats = not calendar and len(stamps) > 1 and not kernels.step_range(stamps)[0]
    distinct = np.unique(stamps) if has_repeats else stamps
    calendar = calendar or (find_calendar(distinct, times.is_dated) if len(distinct) > 1 else COUNTING)
    numbers = calendar.number(stamps)
    is_whole = not has_repeats and not calendar.slack and numbers.item(-1) - numbers.item(0) < len(numbers)
    if not is_whole and calendar.is_dated and (earlier := _before_a_partial_end(distinct, calendar)):
        return _with_partial_end(rows, earlier, column, times, options)
    return _on_calendar(rows, calendar, numbers, column, times, options, is_whole)


def _on_calendar(
    rows: Rows,
    calendar: Calendar,
    numbers: Integers,
    column: Column,
    times: Times,
    options: ReadOptions,
    is_whole: bool = False,
) -> Periods:
    stamps, values = rows.stamps[rows.span], rows.values[rows.span]
    positions, row_numbers = rows.positions, numbers
    if len(stamps) < len(positions):  # the rows with no value, at either end, need not keep the calendar
        row_numbers = calendar.number(rows.stamps)
        keeps = np.abs(calendar.at(row_numbers) - rows.stamps) <= calendar.slack
        keeps[rows.span] = True
        positions, row_numbers = positions[keeps], row_numbers[keeps]
    periods = Periods(calendar, numbers, stamps, values, positions, row_numbers, times.labels)
    if is_whole:
        return periods

    is_hourly = isinstance(calendar, Steps) and calendar.is_dated and HOUR % calendar.length == 0
    steps = np.diff(numbers)
    if is_hourly:
        jumps = np.flatnonzero(steps == HOUR // calendar.length + 1)
        starts = _clock_changes(stamps[jumps] + calendar.length)
        skipped = calendar.number((starts[:, None] + np.arange(0, HOUR, calendar.length)).ravel())
        notes = (f"The clock skipped {text}, so that hour was interpolated." for text in to_text(starts)[:3])
        periods = periods._replace(skipped=skipped, notes=tuple(notes))
    again = np.flatnonzero(steps == 0) + 1
    if not len(again):
        return periods
    how = options.aggregate
    if how:
        periods = periods._replace(
            is_grouped=True, notes=(*periods.notes, f"Rows with the same time became their {how}.")
        )
    else:
        hours, counts = np.unique(stamps[again] // HOUR * HOUR, return_counts=True)
        doubled = _clock_changes(hours[counts == HOUR // calendar.length]) if is_hourly else hours[:0]
        if len(wrong := again[~np.isin(stamps[again] // HOUR * HOUR, doubled)]):
            raise _twice(stamps[wrong[:1]], rows.positions[rows.span][wrong[0]], column, times, options)
        notes = (
            f"The clock repeated {text}, so that hour is the mean of both." for text in to_text(doubled)[:3]
        )
        periods = periods._replace(notes=(*periods.notes, *notes))
    return _merged(periods, how or "mean", options)


def _twice(stamp: Seconds, position: int, column: Column, times: Times, options: ReadOptions) -> FormulaError:
    cure = "group it with TS_RESAMPLE" if not options.can_group else "add aggregate=sum, mean or last"
    text = (
        stamp[0] if not times.is_dated else (times.labels.write(stamp) if times.labels else to_text(stamp))[0]
    )
    return FormulaError(
        f"The {'date' if times.is_dated else 'period'} {text} comes a second time in "
        f"{column.layout.place(position)}: keep one row for each period, or {cure}."
    )


def _clock_changes(hours: Seconds) -> Seconds:
    """Those that are in the night before a Sunday of spring or autumn, and alone in their season."""
    moments = to_datetimes(hours + HOUR)
    likely = hours[[m.weekday() == 6 and m.hour <= 4 and m.month in (3, 4, 9, 10, 11) for m in moments]]
    alone = np.diff(likely, prepend=-(2**60), append=2**60) > 100 * DAY
    return np.asarray(likely[alone[1:] & alone[:-1]])


def _merged(periods: Periods, how: str, options: ReadOptions) -> Periods:
    firsts = np.flatnonzero(np.diff(periods.numbers, prepend=periods.numbers[0] - 1))
    values = np.nan_to_num(periods.values) if options.missing == "zero" else periods.values
    return periods._replace(
        numbers=periods.numbers[firsts], stamps=periods.stamps[firsts], values=aggregated(values, firsts, how)
    )


def _before_a_partial_end(times: Seconds, whole: Calendar) -> Calendar | None:
    """The calendar of weeks or months, if all the times keep one but the last, which came early."""
    if len(times) < 4 or np.median(np.diff(times[-9:])) < WEEK:
        return None
    calendar = find_calendar(times[:-1])
    if calendar.length < WEEK or coverage(calendar, times[:-1]) < 0.8 or calendar.period is None:
        return None
    due, following = calendar.at(calendar.number(times[-2:-1]) + np.array([1, 2])).tolist()
    # A holiday brings a Friday, or a month's last trading day, forward.
    if isinstance(calendar, Months):
        leeway = max(calendar.slack, 4 * DAY * (calendar.rule == WEEKDAY))
    else:
        leeway = max(calendar.slack, DAY * ((due // DAY + 3) % 7 == 4))
    if not _marks_starts(calendar):
        return calendar if times[-1] < due - leeway - DAY / 2 else None
    # Where a month goes by its first day, an export may date the current one by today.
    return calendar if whole.length < WEEK and times[-1] < following else None


def _marks_starts(calendar: Calendar) -> bool:
    return isinstance(calendar, Months) and calendar.day == 1


def _with_partial_end(
    rows: Rows, calendar: Calendar, column: Column, times: Times, options: ReadOptions
) -> Periods:
    last = rows.stamps[rows.span.stop - 1]
    cut = int(rows.stamps.searchsorted(last))
    if options.partial == "keep":
        stamps = rows.stamps.copy()
        number = calendar.number(stamps[cut - 1 : cut]) + 1
        stamps[cut : rows.span.stop] = calendar.at(
            number - (_marks_starts(calendar) and last < calendar.at(number)[0])
        )
        return _on_calendar(
            rows._replace(stamps=stamps), calendar, calendar.number(stamps[rows.span]), column, times, options
        )
    span = slice(rows.span.start, kernels.survey(rows.values[:cut])[1] + 1)
    periods = _on_calendar(
        rows._replace(span=span), calendar, calendar.number(rows.stamps[span]), column, times, options
    )
    note = _dropped(f"last period, to {to_text(np.array([last]))[0]},")
    return periods._replace(cut=(False, True), notes=(*periods.notes, note))


def _dropped(period: str) -> str:
    return f"The {period} is incomplete, so it was dropped; partial=keep keeps it."


def _grouped(rows: Rows, groups: Groups, column: Column, options: ReadOptions) -> Periods:
    calendar, how, unit = groups.calendar, options.aggregate, options.frequency
    starts = starts_of_periods(calendar, rows.stamps[rows.span])
    numbers, positions = calendar.number(starts), rows.positions[rows.span]
    again = np.flatnonzero(np.diff(numbers) == 0)
    if not how and len(again):
        raise FormulaError(
            f"The {unit} from {to_text(starts[again[:1]])[0]} has several rows in {column.layout.argument}: "
            "add aggregate=sum, mean or last to say how they become one."
        )
    periods = Periods(calendar, numbers, starts, rows.values[rows.span], positions, numbers, is_grouped=True)
    periods = _merged(periods, how or "last", options)
    values = periods.values
    if options.missing != "zero":
        values[np.isin(periods.stamps, starts_of_periods(calendar, groups.lacking))] = np.nan
    notes = [f"The rows of each {unit} became their {how}."] * bool(how) + list(groups.notes)
    cut = (
        (groups.is_first_partial, groups.is_last_partial)
        if options.partial == "drop" and how
        else (False, False)
    )
    for is_cut, end, text in zip(cut, ("first", "last"), to_text(periods.stamps[[0, -1]]), strict=True):
        notes += [_dropped(f"{end} {unit}, from {text},")] * is_cut
    kept = slice(int(cut[0]), len(values) - cut[1])
    if not len(values[kept]):
        raise FormulaError(
            f"{column.layout.argument} has no complete {unit}: select more data, or add partial=keep."
        )
    spoilt = np.flatnonzero(np.isnan(values[kept]))
    if how == "sum" and len(spoilt) > min(max(1, len(values[kept]) / 10), len(values[kept]) - 1):
        raise FormulaError(
            f"{len(spoilt):,} of the sums lack a value, the first in the {unit} from "
            f"{to_text(periods.stamps[kept][spoilt[:1]])[0]}: add missing=zero if a gap means none, "
            "or fill it with TS_FILL."
        )
    return periods._replace(
        numbers=periods.numbers[kept],
        stamps=periods.stamps[kept],
        values=values[kept],
        cut=cut,
        notes=tuple(notes),
    )
