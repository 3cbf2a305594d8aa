"""Coefficients of a system that the user gives: a key, then a value or a ? for each series."""

import math
import re

from xlforecast.cells import Cell
from xlforecast.engine.multivariate.restricted import MOST_FIXED, Fixed
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import Key
from xlforecast.options.kinds import Amount, Numbers
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader.system import MOST_SERIES

_KEY = re.compile(r"(?:ar|gamma)\d+_\d+|(?:b|season|alpha|beta|restricted)\d+|const|trend2")


class ForEachSeries(Numbers):
    """NaN for one that is to be estimated."""

    def describe(self) -> str:
        return "a number or a ? for each series, such as 0 ? ?"

    def read_cell(self, name: str, cell: Cell) -> float:
        return math.nan if isinstance(cell, str) and cell == "?" else super().read_cell(name, cell)


def option_for(key: Key) -> AnyOption:
    meaning = key.help.partition(" In the equation")[0].replace("series=", "each series")
    if key.name == "restricted<n>":
        return Option(key.name, Amount(), f"{meaning} Default: estimated.")
    return Option(
        key.name, ForEachSeries(Amount(), MOST_SERIES), f"{meaning} Default: ?, which is estimated."
    )


def can_be_fixed(key: Key) -> bool:
    """The option trend says which terms there are, so its key has none."""
    return bool(_KEY.fullmatch(key.name.replace("<n>", "1")))


def _given(options: Options) -> dict[str, tuple[float, ...]]:
    own = sorted(name for name, value in options.items() if value is not None and _KEY.fullmatch(name))
    return {name: options[name] if isinstance(options[name], tuple) else (options[name],) for name in own}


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
