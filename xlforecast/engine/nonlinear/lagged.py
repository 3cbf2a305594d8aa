"""A standardised series, and least squares on its lags."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, is_constant, max_abs
from xlforecast.engine.qr import nested_least_squares


class Standardised(NamedTuple):
    """A series as centre + unit z, where z has a standard deviation of 1 unless it is constant."""

    z: Array
    centre: float
    unit: float
    negligible: float
    """A difference in z that may be only rounding."""

    @classmethod
    def of(cls, y: Array) -> "Standardised":
        if is_constant(y):
            return cls(np.zeros(len(y)), float(y[-1]), abs(float(y[-1])) or 1.0, 1e-9)
        unit = float(y.std())
        negligible = 1e-9 + ROUNDING / 10 * max_abs(y) / unit
        return cls((y - y.mean()) / unit, float(y.mean()), unit, negligible)

    def nested_squares(self, table: Array) -> Array:
        """At [t, j], the residual sum of squares of the last column on the first j, in rows 0 to t."""
        return nested_least_squares(table, self.negligible)[1]

    def solve(self, table: Array) -> tuple[Array, Array]:
        """The slopes of the last column on the others, and a root of (X'X)^-1.

        A column that repeats earlier ones gets a slope of 0, and a row of zeros in the root.
        """
        triangle = nested_least_squares(table, self.negligible)[0]
        kept = np.ix_(*[triangle.diagonal() > 0] * 2)
        root = np.zeros((len(triangle), len(triangle)))
        root[kept] = np.linalg.inv(triangle[kept])
        return root @ triangle[:, -1], root
