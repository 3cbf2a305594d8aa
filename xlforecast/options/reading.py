"""The options that say how a range is read. Every formula that takes a series has them."""

import re
from operator import itemgetter
from typing import Any

import numpy as np

from xlforecast.cells import Cell, as_number
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Choice, Text, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.options import ReadOptions

_MOST_LISTED = 5000


class AnyCell(Text):
    """Text, a number or a date, whose meaning depends on the range."""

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
    Choice(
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
    Choice(("sum", "mean", "last", "first", "min", "max", "median", "count"), {"average": "mean"}),
    "How the rows of one period become one value.",
)
BOUND = AnyCell("a date, a period like 1959Q3, a year or a position")

READING = (
    Option("start", BOUND, "The first period to use."),
    Option("end", BOUND, "The last period to use; a forecast starts after it."),
    Option(
        "missing",
        Choice(("zero", "interpolate", "error")),
        "What a gap in the data is. Default: skipped where the method can, else interpolated.",
    ),
    Option(
        "absent",
        Choice(("zero", "missing")),
        "What a period with no row is. Default: missing, if at most a tenth are absent.",
    ),
    FREQUENCY,
    AGGREGATE,
    Option(
        "partial", Choice(("drop", "keep")), "What happens to an incomplete period at either end.", "drop"
    ),
    Option("holidays", DateList("dates, separated by spaces"), "Working days that a forecast leaves out."),
    Option("dayfirst", YesNo(), "Whether 01/02/2024 is in February. Default: as the whole column shows."),
    Option(
        "decimal",
        Choice(("point", "comma"), {".": "point", ",": "comma", "dot": "point"}),
        "The decimal mark of numbers stored as text. Default: as the whole column shows.",
    ),
    Option("time", AnyCell("a heading, a column's number in the range, or none"), "The column of times."),
    Option("values", AnyCell("headings or columns' numbers, separated by commas"), "The values to use."),
    Option("zeros", Choice(("real",)), "Closing zeros are observations, and not periods still to come."),
)
_read = itemgetter(*ReadOptions._fields[: len(READING)])


def reading(options: Options, **own: Any) -> ReadOptions:
    """What a formula's settings say about reading. `own` sets further fields."""
    h = options["h"] or 0 if "h" in options and "folds" not in options else None
    period, xtime, forecasts = (
        options.get("period"),
        options.get("xtime"),
        own.pop("forecasts", "h" in options),
    )
    return ReadOptions(*_read(options), period=period, xtime=xtime, h=h, forecasts=forecasts, **own)  # type: ignore[misc]
