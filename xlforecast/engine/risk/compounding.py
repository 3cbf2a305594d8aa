"""How the returns of several periods make one."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array

_RUIN = -1000.0  # in place of the logarithm of 0, so that sums stay finite


class Compounding(NamedTuple):
    whole: float | None = None
    """What 100% is written as: 1 or 100. None for amounts, such as profits and losses, which add."""
    is_log: bool = False

    @property
    def multiplies(self) -> bool:
        """Whether a total depends on more than the sum of the returns."""
        return bool(self.whole) and not self.is_log

    def terms(self, returns: Array) -> Array:
        """In the form that adds up over time."""
        if not self.whole:
            return returns
        if self.is_log:
            return returns / self.whole
        with np.errstate(divide="ignore"):
            return np.maximum(np.log1p(np.maximum(returns / self.whole, -1)), _RUIN)

    def total(self, sums: Array) -> Array:
        """The change in value that each sum of `terms` stands for, in the returns' unit."""
        return self.whole * np.expm1(sums) if self.whole else sums

    def simple(self, returns: Array) -> Array:
        """The change in value that each return stands for."""
        return self.total(self.terms(returns)) if self.is_log else returns
