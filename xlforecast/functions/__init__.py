"""The catalogue. Importing a group's module registers its formulas."""

from xlforecast.functions import (
    arima,
    catalogue,
    cleaning,
    describing,
    diagnostics,
    risk,
    smoothing,
    transforms,
)
from xlforecast.functions.registry import FORMULAS, Failure, Formula

__all__ = [
    "FORMULAS",
    "Failure",
    "Formula",
    "arima",
    "catalogue",
    "cleaning",
    "describing",
    "diagnostics",
    "risk",
    "smoothing",
    "transforms",
]
