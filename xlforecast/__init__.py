"""Forecasting and time-series econometrics as spreadsheet formulas.

Every formula is an attribute of this package: `xlforecast.HOLTWINTERS(sales, 24, level=0.8)`.
They load on first use, because numba takes a second to import. Editors read them from `__init__.pyi`.
"""

from collections.abc import Callable
from typing import Any

from xlforecast.errors import ForecastWarning, FormulaError

__version__ = "0.1.0"
__all__ = ["ForecastWarning", "FormulaError"]


def __getattr__(name: str) -> Callable[..., Any]:
    if name.isupper():
        from xlforecast.functions import FORMULAS
        from xlforecast.hosts.python import function_of

        if name in FORMULAS:
            function = globals()[name] = function_of(FORMULAS[name])
            return function
    raise AttributeError(f"module 'xlforecast' has no attribute {name!r}")


def __dir__() -> list[str]:
    from xlforecast.functions import FORMULAS

    return sorted({*globals(), *FORMULAS})
