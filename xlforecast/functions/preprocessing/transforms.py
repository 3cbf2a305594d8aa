"""Differences, lags and returns, row for row beside the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.arrays import Array
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import DESCRIPTIVE, Data, Example, Output, Trait, formula
from xlforecast.functions.risk.closures import holes, is_daily
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Choice, Whole, Wholes
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.output.tables import Results
from xlforecast.reader import read_all_series
from xlforecast.reader.series import Series

_COLUMNS = "a column each, after an optional column of dates. A header is fine."
SERIES = Data("y", f"One series or several: {_COLUMNS}")
_SEVERAL = replace(SERIES, reader=read_all_series)
_MOST_CELLS = 20_000_000
_LONGEST_CLOSURE = 31  # days, with any that are listed as holidays
_LAG = Option("lag", Whole(1, MOST_ROWS), "How many periods back; 12 compares a month with a year before.", 1)
_ORDER = Option("order", Whole(0, 10), "How many times to difference.", 1)
_LAGS = Option(
    "lags",
    Wholes(-MOST_ROWS, MOST_ROWS),
    "How many periods back; each gives a column, and -1 is a lead.",
    (1,),
)
_KIND = Option(
    "kind", Choice(("simple", "log")), "p(t) / p(t-1) - 1, or the logarithm of that ratio.", "simple"
)
_UNITS = Option("units", Choice(("decimal", "percent")), "Whether 1% is 0.01 or 1.", "decimal")


def _beside(name: str, help: str) -> list[Output]:
    return [Output(name, f"{help}, row for row beside the data.", tables.along, is_table=False)]


def headed(columns: list[Series], make: Callable[[Series], dict[str, Array]]) -> Results:
    """What `make` gives for each series, with the series' name before each heading, as in Sales lag 1."""

    def heading(series: Series, word: str) -> str:
        return f"{series.name} {word}" if series.name else word.capitalize()

    return [(each, {heading(each, word): values for word, values in make(each).items()}) for each in columns]


def _shifted(values: Array, lag: int) -> Array:
    """Lagged values, which run on past the last row; or for a negative `lag`, leads."""
    blanks = np.full(abs(lag), np.nan)
    return np.append(blanks, values) if lag >= 0 else np.append(values[-lag:], blanks)


@formula(
    DESCRIPTIVE,
    arguments=[_SEVERAL, _LAG, _ORDER],
    options=[DATES],
    outputs=_beside("differences", "The differences"),
    example=Example("air_passengers", (12,)),
    traits=Trait.PRESAMPLE,
)
def TS_DIFF(columns: list[Series], options: Options) -> Results:
    """Gives each value less the one a period, or a season, before.

    A difference is #N/A where either value is missing.
    """
    lag, order = options[_LAG], options[_ORDER]

    def differences(series: Series) -> dict[str, Array]:
        longer = series.reaching_back(lag * order)
        values = longer.values
        require_length(values, lag * order + 1, "TS_DIFF", "lower lag or order")
        for _ in range(order):
            values = values - _shifted(values, lag)[:-lag]
        return {"difference": values[longer.n_before :]}

    return headed(columns, differences)


@formula(
    DESCRIPTIVE,
    arguments=[_SEVERAL, _LAGS],
    options=[DATES],
    outputs=_beside("lags", "The earlier values"),
    example=Example("treasury_bill", ("1 4",)),
    traits=Trait.PRESAMPLE,
)
def TS_LAG(columns: list[Series], options: Options) -> Results:
    """Gives the value of one or more periods before.

    Dated rows after the last value get theirs too, so that a lag can be a regressor in a forecast.
    """
    lags = options[_LAGS]
    if len(lags) * sum(max(series.layout.length, len(series.values)) for series in columns) > _MOST_CELLS:
        raise FormulaError(f"The result is past the limit of {_MOST_CELLS:,} cells: use fewer lags.")

    def lagged(series: Series) -> dict[str, Array]:
        longer = series.reaching_back(max(0, *lags))
        if max(lags) > longer.slots.max() or -min(lags) >= len(series.values):
            raise FormulaError(
                f"lags reaches beyond the {len(series.values):,} periods of y: use a lower lag."
            )
        return {
            f"lag {lag}" if lag >= 0 else f"lead {-lag}": _shifted(longer.values, lag)[longer.n_before :]
            for lag in lags
        }

    return headed(columns, lagged)


def returns_of(prices: Series, options: Options, cure: str) -> Array:
    """Simple returns along the prices. A daily return spans a market's closure, but not a longer hole."""
    if (longer := prices.reaching_back(_LONGEST_CLOSURE if is_daily(prices) else 1, True)) is not prices:
        return returns_of(longer, options, cure)[longer.n_before :]
    values = prices.values
    if np.fmin.reduce(values) <= 1e-100 * abs(np.fmax.reduce(values)):
        place = prices.place(int(np.nanargmin(values)))
        raise FormulaError(f"A price must be above zero and {place} is not: {cure}.")
    if not is_daily(prices):
        return values / _shifted(values, 1)[:-1] - 1
    known, returns = np.flatnonzero(~np.isnan(values)), np.full(len(values), np.nan)
    changes = values[known[1:]] / values[known[:-1]] - 1
    returns[known[1:]] = np.where(holes(prices.stamps[known], options), np.nan, changes)
    return returns


@formula(
    DESCRIPTIVE,
    arguments=[
        Data("prices", f"The prices of one asset or several: {_COLUMNS}", reader=read_all_series),
        _KIND,
    ],
    options=[_UNITS, DATES],
    outputs=_beside("returns", "The returns"),
    example=Example("air_passengers", ("log",)),
    traits=Trait.PRESAMPLE | Trait.POSITIVE,
)
def TS_RETURNS(columns: list[Series], options: Options) -> Results:
    """Gives the return, or growth rate, from each price to the next.

    In daily prices the return after a market's closure runs from the last price. After a longer gap, and at
    other frequencies, it is #N/A.
    """

    def returns(series: Series) -> dict[str, Array]:
        require_length(series.values, 2, "TS_RETURNS")
        values = returns_of(series, options, "correct it, or use TS_DIFF")
        values = np.log1p(values) if options[_KIND] == "log" else values
        heading = "log return" if options[_KIND] == "log" else "return"
        return {heading: values * (100 if options[_UNITS] == "percent" else 1)}

    return headed(columns, returns)
