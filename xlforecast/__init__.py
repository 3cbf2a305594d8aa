"""Forecasting and time-series econometrics as spreadsheet formulas.

Every formula is an attribute of this package: `xlforecast.HOLTWINTERS(rows, 24)`.
They load on first use, because numba takes a second to import.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from xlforecast.errors import ForecastWarning, FormulaError

if TYPE_CHECKING:
    from xlforecast.functions import Formula

__version__ = "0.1.0"
__all__ = ["ForecastWarning", "FormulaError"]


def _call(formula: "Formula", arguments: Sequence[Any]) -> Any:
    cells, sentences = formula.answer(arguments)
    for sentence in sentences:
        warnings.warn(sentence, ForecastWarning, stacklevel=3)  # past this and the formula's function
    return cells


def __getattr__(name: str) -> Callable[..., Any]:
    if name.isupper():
        from xlforecast.functions import FORMULAS

        if name in FORMULAS:
            formula = FORMULAS[name]
            function = globals()[name] = formula.as_function(partial(_call, formula), __name__)
            return function
    raise AttributeError(f"module 'xlforecast' has no attribute {name!r}")


def __dir__() -> list[str]:
    from xlforecast.functions import FORMULAS

    return sorted({*globals(), *FORMULAS})
