"""The options that most formulas share: the horizon, a table's layout, and how a range is read."""

import re
from dataclasses import dataclass

import numpy as np

from xlforecast.cells import Cell, as_number, show
from xlforecast.engine.evaluation.backtest import MOST_FOLDS
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Choice, OneCell, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.dates.times import OLDEST_FIRST, Times
from xlforecast.reader.kernels import DAY
from xlforecast.reader.options import Absent, Aggregate, Frequency, Gaps, Mark, Partial, ReadOptions, Zeros
from xlforecast.reader.series import MOST_STEPS, Series
from xlforecast.reader.timeline.sample import bound_of

LONGEST_PERIOD = 1000

H = Option("h", Whole(1, MOST_STEPS), "How many periods ahead. Default: two seasons, or 10 without a season.")
PERIOD = Option("period", Whole(1, LONGEST_PERIOD), "The season's length. Default: from the dates, else 1.")
HEADER = Option("header", YesNo(), "Whether a table has its header row.", True)
DATES = Option(
    "dates",
    Choice(("yes", "text", "no")),
    "The column of periods: dates (format the cells to see them), ISO text, or left out.",
    "yes",
)
XTIME = Option(
    "xtime",
    YesNo(),
    "Whether x may have a column of times. With no, each column is a regressor.",
    True,
)
FOLDS = Option(
    "folds",
    Whole(1, MOST_FOLDS),
    "How many origins to forecast from. Default: up to 12, in the last third of the series.",
)
LABELLED = Option("labelled", YesNo(), "Whether every table has a header and labels for its rows.", False)
"""No formula declares it: it is set for a result that becomes a pandas object."""


_MOST_LISTED = 5000


@dataclass(frozen=True)
class AnyCell(OneCell[Cell]):
    """Text, a number or a date, whose meaning depends on the range."""

    description: str

    def read_cell(self, name: str, cell: Cell) -> Cell:
        if isinstance(cell, str) and "=" not in cell:
            return cell.strip()
        number = as_number(cell)
        if not (as_datetime(cell) or (number is not None and np.isfinite(number))):
            raise self.refuse(name, cell)
        return as_datetime(cell) or number


class DateList(AnyCell):
    def read(self, name: str, cells: list[Cell]) -> list[Cell]:
        if len(cells) > _MOST_LISTED:
            raise FormulaError(f"{name} is past the limit of {_MOST_LISTED:,} dates: list fewer.")
        return [self.read_cell(name, part) for cell in cells for part in self._split(cell)]

    @staticmethod
    def _split(cell: Cell) -> list[Cell]:
        if not isinstance(cell, str) or form_of_text(cell):
            return [cell]
        parts = [part for part in re.split(r"[,|\n]", cell) if part.strip()]
        return [word for part in parts for word in ([part] if form_of_text(part) else part.split())]


FREQUENCY = Option(
    "frequency",
    Choice[Frequency](
        ("hour", "day", "week", "month", "quarter", "year"),
        {
            **{f"{unit}ly": unit for unit in ("hour", "week", "month", "quarter", "year")},
            "daily": "day",
            "annual": "year",
        },
    ),
    "Group the rows into these periods.",
)
AGGREGATE = Option(
    "aggregate",
    Choice[Aggregate](("sum", "mean", "last", "first", "min", "max", "median", "count"), {"average": "mean"}),
    "How the rows of one period become one value.",
)
BOUND = AnyCell("a date, a period like 1959Q3, a year or a position")

START = Option("start", BOUND, "The first period to use.")
END = Option("end", BOUND, "The last period to use; a forecast starts after it.")
MISSING = Option(
    "missing",
    Choice[Gaps](("zero", "interpolate", "error")),
    "What a gap in the data is. Default: skipped where the method can, else interpolated.",
)
ABSENT = Option(
    "absent",
    Choice[Absent](("zero", "missing")),
    "What a period with no row is. Default: missing, if at most a tenth are absent.",
)
PARTIAL = Option(
    "partial",
    Choice[Partial](("drop", "keep")),
    "What happens to an incomplete period at either end.",
    "drop",
)
HOLIDAYS = Option(
    "holidays", DateList("dates, separated by spaces"), "Working days that a forecast leaves out."
)
DAYFIRST = Option(
    "dayfirst", YesNo(), "Whether 01/02/2024 is in February. Default: as the whole column shows."
)
DECIMAL = Option(
    "decimal",
    Choice[Mark](("point", "comma"), {".": "point", ",": "comma", "dot": "point"}),
    "The decimal mark of numbers stored as text. Default: as the whole column shows.",
)
TIME = Option("time", AnyCell("a heading, a column's number in the range, or none"), "The column of times.")
COLUMNS = AnyCell("headings or columns' numbers, separated by commas")
VALUES = Option("values", COLUMNS, "The values to use.")
ZEROS = Option(
    "zeros", Choice[Zeros](("real",)), "Closing zeros are observations, and not periods still to come."
)
READING = (
    *(START, END, MISSING, ABSENT, FREQUENCY, AGGREGATE),
    *(PARTIAL, HOLIDAYS, DAYFIRST, DECIMAL, TIME, VALUES, ZEROS),
)
"""How a range is read. Every formula that takes one has these."""


def reading(
    options: Options, *, is_market: bool = False, describes: bool = False, forecasts: bool = False
) -> ReadOptions:
    """A formula's options as the reader takes them. `ReadOptions` explains the flags."""
    return ReadOptions(
        options[START],
        options[END],
        options[MISSING],
        options[ABSENT],
        options[FREQUENCY],
        options[AGGREGATE],
        options[PARTIAL],
        options[HOLIDAYS],
        options[DAYFIRST],
        options[DECIMAL],
        options[TIME],
        options[VALUES],
        options[ZEROS],
        period=options.get(PERIOD),
        xtime=options.get(XTIME),
        h=(options[H] or 0) if H in options and FOLDS not in options else None,
        is_market=is_market,
        forecasts=forecasts or H in options,
        describes=describes,
    )


def period_at(name: str, cell: Cell, series: Series, options: ReadOptions) -> int:
    """The index of the first period from that time on. It is read as `start` is."""
    times, stamps = series.times, series.stamps
    if times is None or series.is_grouped:
        every = stamps if times or series.calendar.is_dated else np.arange(1, stamps[-1] + 1)
        times = Times(every, every, OLDEST_FIRST, series.calendar.is_dated, series.labels)
    bound = bound_of(name, cell, times, options)
    if isinstance(bound, int):
        bound = (
            (int(times.stamps[bound - 1]),) * 2 if bound <= len(times.stamps) else (int(stamps[-1]) + 1,) * 2
        )
    index = int(stamps.searchsorted(bound[0]))
    if series.calendar.is_dated and 0 < index < len(stamps) and stamps[index] > bound[1]:
        # A month is the same period whether it is dated by its first day or its last.
        months = np.array([stamps[index - 1], bound[0]], "datetime64[s]").astype("datetime64[M]")
        index -= bool(series.calendar.length > 28 * DAY and months[0] == months[1])
    if index == len(stamps) or bound[1] < stamps[0] - series.calendar.length:
        raise FormulaError(
            f"{name} is {show(cell)}, which is outside the sample: use a period from "
            f"{series.text(stamps[0])} to {series.text(stamps[-1])}."
        )
    return index
