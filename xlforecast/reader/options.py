"""The options that say how a table is read. The manual's page on ranges explains each."""

from typing import Literal, NamedTuple

from xlforecast.cells import Cell

Mark = Literal["point", "comma"]
Gaps = Literal["zero", "interpolate", "error"]
Absent = Literal["zero", "missing"]
Frequency = Literal["hour", "day", "week", "month", "quarter", "year"]
Partial = Literal["drop", "keep"]
Zeros = Literal["real"]
Aggregate = Literal["sum", "mean", "last", "first", "min", "max", "median", "count"]


class ReadOptions(NamedTuple):
    """The reader's options. Those of type Cell hold what was typed, as its meaning depends on the table."""

    start: Cell = None
    end: Cell = None
    missing: Gaps | None = None
    absent: Absent | None = None
    frequency: Frequency | None = None
    aggregate: Aggregate | None = None
    partial: Partial = "drop"
    holidays: list[Cell] | None = None
    dayfirst: bool | None = None
    decimal: Mark | None = None
    time: Cell = None
    values: Cell = None
    zeros: Zeros | None = None

    # Only a panel has these.
    series: Cell = None
    x: Cell = None
    exclude: Cell = None
    group: Cell = None

    # These come from the formula.
    period: int | None = None
    """The season length used to fill gaps."""
    xtime: bool | None = None
    """Whether numbers in x may be its times. None outside the regressions."""
    h: int | None = None
    """The horizon: 0 if none was given, and None if the formula needs no future values of x."""
    is_market: bool = False
    """Whether the values are prices or returns, so that a working day with no row is no gap."""
    is_sales: bool = False
    """Whether the values are known to add up, however much they look like a price."""
    can_group: bool = True
    """Whether aggregate= applies. It does not to x, since a sum of y would not suit a price beside it."""
    forecasts: bool = False
    """Whether a model is fitted, for which a last value that is far too low is set aside."""
    describes: bool = False
    """Whether the formula only shows what was read, so that closing zeros give a warning and no error."""

    @property
    def absent_is_zero(self) -> bool:
        return self.absent == "zero" or (self.aggregate == "count" and not self.absent)

    def beside(self) -> "ReadOptions":
        """The options for a second range: the same notation, and a period with no row counts as missing."""
        return ReadOptions(
            absent="missing", dayfirst=self.dayfirst, decimal=self.decimal, zeros="real", can_group=False
        )


AS_IT_COMES = ReadOptions()
