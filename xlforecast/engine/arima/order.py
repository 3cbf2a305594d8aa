"""The order of an ARIMA model, and its differencing."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from xlforecast.engine.arima.kernels import Shape
from xlforecast.engine.arrays import Array

FACTORS = ("ar", "ma", "sar", "sma")


@dataclass(frozen=True)
class Order:
    p: int
    d: int
    q: int
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    period: int = 1

    def __str__(self) -> str:
        season = f"({self.seasonal_p},{self.seasonal_d},{self.seasonal_q})[{self.period}]"
        return f"({self.p},{self.d},{self.q}){season if self.is_seasonal else ''}"

    @property
    def is_seasonal(self) -> bool:
        return bool(self.seasonal_p or self.seasonal_d or self.seasonal_q)

    @property
    def shape(self) -> Shape:
        return self.p, self.q, self.seasonal_p, self.seasonal_q, self.period

    @property
    def names(self) -> list[str]:
        blocks = zip(FACTORS, self.shape, strict=False)
        return [f"{stem}{lag}" for stem, count in blocks for lag in range(1, count + 1)]

    @property
    def ar_lags(self) -> int:
        return self.p + self.period * self.seasonal_p

    @property
    def longest_lag(self) -> int:
        return max(self.ar_lags, self.q + self.period * self.seasonal_q)

    @property
    def differences(self) -> int:
        return self.d + self.seasonal_d

    @property
    def lost(self) -> int:
        """How many observations differencing uses up."""
        return self.d + self.seasonal_d * self.period

    @property
    def lags(self) -> list[int]:
        """The lag of each difference."""
        return [self.period] * self.seasonal_d + [1] * self.d

    @property
    def differencing(self) -> Array:
        """(1-B)^d (1-B^m)^D, as the coefficients of a polynomial in B."""
        factors = (np.array([1.0] + [0.0] * (lag - 1) + [-1.0]) for lag in self.lags)
        return reduce(np.convolve, factors, np.ones(1))

    def difference(self, y: Array) -> Array:
        for lag in self.lags:
            y = y[lag:] - y[:-lag]
        return y


@dataclass(frozen=True)
class Arma:
    p: int
    q: int

    def __str__(self) -> str:
        return f"ARMA({self.p},{self.q})"

    @property
    def order(self) -> Order:
        return Order(self.p, 0, self.q)
