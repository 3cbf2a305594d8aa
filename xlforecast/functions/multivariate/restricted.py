"""The options that fix a VAR's or a VECM's coefficients: a value or a ? for each series."""

import math

from xlforecast.cells import Cell
from xlforecast.engine.multivariate.restricted import MOST_FIXED, Fixed
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Amount, Numbers
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader.system import MOST_SERIES

MEANINGS = {
    "const": "The constant.",
    "trend": "The coefficient of t, which is 1 in the sample's first period.",
    "trend2": "The coefficient of t squared.",
    "season<n>": "A season's difference from the last season.",
    "b<n>": "A regressor's coefficient.",
    "ar<n>_<n>": "A lag and a series: ar1_2 is the first lag of the second series.",
    "gamma<n>_<n>": "A lag and a series: gamma1_2 is the second series' last change.",
    "alpha<n>": "The adjustment to a relation.",
    "beta<n>": "The weight of each series in a relation.",
}


class ForEachSeries(Numbers):
    """A number for each series, where ? is read as NaN and means that it is estimated."""

    description = "a number or a ? for each series, such as 0 ? ?"

    def read_cell(self, name: str, cell: Cell) -> float:
        return math.nan if isinstance(cell, str) and cell == "?" else super().read_cell(name, cell)


_FOR_EACH_SERIES = [
    Option(name, ForEachSeries(Amount(), MOST_SERIES), f"{meaning} Default: ?, which is estimated.")
    for name, meaning in MEANINGS.items()
    if name != "trend"  # the option of that name says which terms there are
]
_RESTRICTED = Option(
    "restricted<n>", Amount(), "The constant or the trend inside a relation. Default: estimated."
)
FIXED_OPTIONS: dict[str, AnyOption] = {option.name: option for option in (*_FOR_EACH_SERIES, _RESTRICTED)}
"""The option that fixes a coefficient, by the name of its key."""


def _given(options: Options) -> dict[str, tuple[float, ...]]:
    restricted = {name: (value,) for name, value in options.given(_RESTRICTED).items()}
    return dict(sorted((options.given(*_FOR_EACH_SERIES) | restricted).items()))


def fixed_of(options: Options, k: int) -> Fixed:
    fixed = []
    for name, values in _given(options).items():
        if len(values) != k and not name.startswith("restricted"):
            raise FormulaError(
                f"{name} needs a value for each of the {k} series and has {len(values)}: "
                f"write ? for one to estimate, as in {name}=0{' ?' * (k - 1)}."
            )
        fixed += [(name, j, value) for j, value in enumerate(values) if not math.isnan(value)]
    if len(fixed) > MOST_FIXED:
        raise FormulaError(f"The fixed coefficients are past the limit of {MOST_FIXED}: fix fewer.")
    return tuple(fixed)


def fixed_text(options: Options) -> dict[str, str]:
    return {
        name: " ".join("?" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)
        for name, values in _given(options).items()
    }
