"""From the periods that have a row to every period of the sample: holidays, absent periods and gaps."""

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.model import interpolated
from xlforecast.errors import FormulaError
from xlforecast.reader import kernels
from xlforecast.reader.calendar import MONDAY_TO_FRIDAY, Calendar, Steps, WorkingDays, number_at
from xlforecast.reader.columns import Column
from xlforecast.reader.dates.serials import to_text
from xlforecast.reader.kernels import DAY, WEEK, Integers
from xlforecast.reader.layout import no_numbers
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.periods import Periods
from xlforecast.reader.sample import WHOLE, Sample, holidays_of
from xlforecast.reader.series import NONE, Series

_LONGEST_CLOSURE = 10  # working days


def on_grid(periods: Periods, column: Column, sample: Sample, options: ReadOptions) -> Series:
    closed = holidays = NONE
    if isinstance(periods.calendar, WorkingDays) or options.holidays:
        periods, closed, holidays = _with_holidays(periods, options)
    calendar, numbers = periods.calendar, periods.numbers

    def slots_of(numbers: Integers) -> Integers:
        return numbers - closed.searchsorted(numbers) if len(closed) else numbers

    slots = slots_of(numbers)
    first, last = int(slots[0]), int(slots[-1])
    low, high = first, last
    if sample != WHOLE:
        low, high = _limits(periods, sample, options)
        low, high = slots_of(np.array([low, high + 1])).tolist()
        low, high = _by_position(
            first, low, high - 1, int(slots_of(periods.row_numbers)[-1]), column, sample, options
        )
    series = Series(
        periods.values,
        periods.stamps,
        periods.rows,
        slots_of(periods.row_numbers) - low,
        column.name,
        calendar,
        column.layout,
        column.times,
        periods.labels,
        is_grouped=periods.is_grouped,
        holidays=holidays,
        notes=column.notes + periods.notes,
    )
    if (low, high) == (first, last) and last - first + 1 == kernels.survey(periods.values)[3]:
        return series

    if high - low >= MOST_ROWS:
        if high - low > 10 * len(slots) and sample == WHOLE and not periods.is_grouped:
            raise _irregular(periods, column)
        raise FormulaError(
            f"The sample of {column.layout.argument} is past the limit of {MOST_ROWS:,} periods: "
            "check its first and last dates, or add frequency=."
        )
    every = np.arange(low, high + 1)
    every += (closed - np.arange(len(closed))).searchsorted(every, "right")
    inside = (low <= slots) & (slots <= high)
    values, stamps = np.full(len(every), np.nan), calendar.at(every)
    values[slots[inside] - low], stamps[slots[inside] - low] = periods.values[inside], periods.stamps[inside]
    series = series._replace(values=values, stamps=stamps)
    if not inside.any() or np.isnan(values).all():
        raise no_numbers(column.layout.argument)

    is_absent = np.full(len(every), column.times is not None)
    is_absent[series.slots[(series.slots >= 0) & (series.slots < len(every))]] = False
    is_excused = np.isin(every, holidays) & is_absent
    if len(periods.skipped):
        hours = np.flatnonzero(np.isin(every, periods.skipped))
        values[hours], is_absent[hours] = interpolated(values)[hours], False
    return _with_gaps(series, np.flatnonzero(is_absent & ~is_excused), periods, column, options)


def _with_holidays(periods: Periods, options: ReadOptions) -> tuple[Periods, Integers, Integers]:
    """Also the working days that are no period at all, and those that a forecast leaves out."""
    calendar = periods.calendar
    listed = holidays_of(options)
    if not isinstance(calendar, WorkingDays):
        if calendar.length != DAY:
            raise FormulaError(f"holidays cannot apply to dates that are {calendar.name}: remove it.")
        return periods, NONE, np.unique(calendar.number(listed + periods.stamps[-1] % DAY))
    if options.absent and calendar.weekdays != MONDAY_TO_FRIDAY:  # the days that never occur are absent too
        daily = Steps(calendar.clock, DAY)
        periods = periods._replace(
            calendar=daily,
            numbers=daily.number(calendar.at(periods.numbers)),
            row_numbers=daily.number(calendar.at(periods.row_numbers)),
        )
        return _with_holidays(periods, options)
    holidays = NONE
    if len(listed):
        numbers = calendar.number(listed)
        holidays = np.setdiff1d(numbers[calendar.at(numbers) // DAY == listed // DAY], periods.numbers)
    rows = periods.row_numbers
    if options.absent or (rows[-1] - rows[0] < len(periods.numbers) and not len(holidays)):
        return periods, NONE, holidays
    steps = np.diff(rows)
    jumps = np.flatnonzero((steps > 1) & (steps <= _LONGEST_CLOSURE + 1))
    lengths = steps[jumps] - 1
    closed = np.repeat(rows[jumps] + 1 + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    within = closed[(periods.numbers[0] < closed) & (closed < periods.numbers[-1])]
    unlisted = len(np.setdiff1d(within, holidays) if len(holidays) else within)
    if unlisted > len(periods.numbers) / 9:
        days = len(periods.numbers) + unlisted
        if unlisted > days * options.is_market / 4:
            return periods, NONE, holidays
        note = f"{unlisted:,} of the {days:,} working days have no row, and were taken for holidays."
        periods = periods._replace(notes=(*periods.notes, note))
    if not len(within):
        return periods, NONE, np.union1d(holidays, closed)
    closed = np.union1d(closed, np.setdiff1d(holidays, rows)) if len(holidays) else closed
    return (
        periods._replace(calendar=calendar._replace(has_holidays=True)),
        closed,
        closed[closed > periods.numbers[-1]],
    )


def _limits(periods: Periods, sample: Sample, options: ReadOptions) -> tuple[int, int]:
    """The numbers of the first and the last period, which a bound can put beyond the values."""
    calendar: Calendar = periods.calendar
    low, high = int(periods.numbers[0]), int(periods.numbers[-1])
    if sample.start is not None and not periods.cut[0]:
        if options.absent == "zero":
            low = min(low, number_at(calendar, sample.start - 1) + 1)
        elif options.missing == "zero":
            low = min(low, int(periods.row_numbers[0]))
    if sample.end is not None and not periods.cut[1]:
        last = number_at(calendar, sample.end)
        if periods.is_grouped and options.frequency:  # only a period that has ended
            last = number_at(calendar, sample.end + 1) - 1
        high = max(high, last)
    return low, high


def _by_position(
    first: int, low: int, high: int, last_row: int, column: Column, sample: Sample, options: ReadOptions
) -> tuple[int, int]:
    low = low if sample.first is None else first + sample.first - 1
    high = high if sample.last is None else first + sample.last - 1
    is_counted = sample.last is not None or column.times is None
    if low > high or (is_counted and high > last_row and options.missing != "zero" and not options.absent):
        fault = "start is past the end of the sample" if low > high else "end is past the last row"
        raise FormulaError(
            f"{fault} of {column.layout.argument}, which has {last_row - first + 1:,} periods: "
            "use a lower number."
        )
    return low, high


def _with_gaps(
    series: Series, absent: Integers, periods: Periods, column: Column, options: ReadOptions
) -> Series:
    values, argument = series.values, series.layout.argument
    as_zero = options.absent_is_zero
    if len(absent) > len(values) / 10 and not (options.absent or as_zero):
        if len(absent) > len(values) / 2 and _is_uneven(periods):
            raise _irregular(periods, column)
        raise FormulaError(
            f"{len(absent):,} of the {len(values):,} periods of {argument} have no row, the first "
            f"{series.text(series.stamps[absent[0]])}: add absent=zero if there was nothing in them, "
            "or absent=missing."
        )
    missing = np.isnan(values)
    notes = []
    if as_zero and len(absent):
        values[absent] = 0.0
        notes.append(f"Periods with no row ({len(absent):,}) count as zero.")
    gaps = np.flatnonzero(np.isnan(values))
    if len(gaps) and options.missing == "error":
        place = series.place(gaps[0])
        raise FormulaError(f"There is no value in {place}: fill it in, or remove missing=error.")
    if len(gaps) and options.missing == "zero":
        values[gaps] = 0.0
        notes.append(f"Missing values ({len(gaps):,}) count as zero.")
        gaps = NONE
    first, last, _, _ = kernels.survey(values)
    overhang = len(values) - 1 - last
    if overhang:
        notes.append(f"The last {overhang:,} of the periods up to end have no value.")
    return series._replace(
        gaps=gaps,
        n_missing=int(missing[first : last + 1].sum()),
        n_absent=int(((first <= absent) & (absent <= last)).sum()),
        overhang=overhang,
        notes=(*series.notes, *notes),
    ).part(slice(first, last + 1))


def _is_uneven(periods: Periods) -> bool:
    """Whether the calendar is only the finest grain that holds the times."""
    return periods.calendar.is_dated and periods.calendar.length < WEEK and not periods.is_grouped


def _irregular(periods: Periods, column: Column) -> FormulaError:
    steps = np.diff(periods.stamps)
    i = int(np.abs(steps - np.median(steps)).argmax())
    before, after = to_text(periods.stamps[i : i + 2])
    return FormulaError(
        f"The dates of {column.layout.argument} keep no regular calendar ({after} follows {before}): "
        "correct them, group them with frequency=month; aggregate=sum, or add absent=zero or absent=missing."
    )
