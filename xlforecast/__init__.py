"""Forecasting and time-series econometrics as spreadsheet formulas.

Every formula is an attribute of this package: `xlforecast.HOLTWINTERS(rows, 24)`.
They load on first use, because numba takes a second to import.
"""

from collections.abc import Callable
from typing import Any

from xlforecast.errors import FormulaError

__version__ = "0.1.0"
__all__ = ["FormulaError"]


def __getattr__(name: str) -> Callable[..., Any]:
    if name.isupper():
        from xlforecast.functions import FORMULAS

        if name in FORMULAS:
            formula = FORMULAS[name]
            function = globals()[name] = formula.as_function(formula.call, __name__)
            return function
    raise AttributeError(f"module 'xlforecast' has no attribute {name!r}")


def __dir__() -> list[str]:
    from xlforecast.functions import FORMULAS

    return sorted({*globals(), *FORMULAS})
