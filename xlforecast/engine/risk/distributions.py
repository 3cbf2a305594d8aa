"""Distributions of a volatility model's shocks (standardised errors), each with mean 0 and variance 1."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import RandomState

from xlforecast.engine.arrays import Array
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.risk.likelihood import student_constants

# The trapezoid rule in the logit of a probability converges quickly, whatever the tails.
_LOGITS = np.arange(-24, 24.25, 0.5)
_NODES = 1 / (1 + np.exp(-_LOGITS))
_WEIGHTS = _NODES * _NODES[::-1] / 2


class Shocks(ABC):
    @abstractmethod
    def log_density(self, z: Array) -> Array: ...

    @abstractmethod
    def quantiles(self, p: Array) -> Array: ...

    @abstractmethod
    def tail_mean(self, p: float) -> float:
        """The mean of the shocks below the `p` quantile."""

    @abstractmethod
    def draw(self, random: RandomState, shape: tuple[int, int]) -> Array: ...

    def quantile(self, p: float) -> float:
        return float(self.quantiles(np.array(p)))

    @property
    def negative(self) -> tuple[float, float]:
        """The share of shocks that are negative, and their share of the variance."""
        return 0.5, 0.5

    def tail(self, p: float) -> tuple[Array, Array]:
        """Quadrature nodes and weights for the mean of a function of the shocks below the `p` quantile."""
        return self.quantiles(p * _NODES), _WEIGHTS

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Nodes and weights for the mean of a function of the shocks, which may have a kink at 0."""
        below = self.negative[0]
        probabilities = np.concatenate((below * _NODES, below + (1 - below) * _NODES))
        return self.quantiles(probabilities), np.concatenate((below * _WEIGHTS, (1 - below) * _WEIGHTS))


@dataclass(frozen=True)
class Gaussian(Shocks):
    def log_density(self, z: Array) -> Array:
        return -(z * z + math.log(2 * math.pi)) / 2

    def quantiles(self, p: Array) -> Array:
        return np.asarray(special().ndtri(p))

    def quantile(self, p: float) -> float:
        return STANDARD_NORMAL.inv_cdf(p)

    def tail_mean(self, p: float) -> float:
        return -STANDARD_NORMAL.pdf(self.quantile(p)) / p

    def draw(self, random: RandomState, shape: tuple[int, int]) -> Array:
        return random.standard_normal(shape)


@dataclass(frozen=True)
class SkewedT(Shocks):
    """Hansen's (1994) skewed t with `nu` degrees of freedom. With no skew it is Student's t."""

    nu: float
    skew: float

    @cached_property
    def _constants(self) -> tuple[float, float, float]:
        return student_constants(self.nu, self.skew)

    @property
    def _unit(self) -> float:
        return math.sqrt((self.nu - 2) / self.nu)

    def log_density(self, z: Array) -> Array:
        a, b, c = self._constants
        u = (b * z + a) / (1 + self.skew * np.sign(b * z + a))
        return math.log(b * c) - (self.nu + 1) / 2 * np.log1p(u * u / (self.nu - 2))

    def quantiles(self, p: Array) -> Array:
        a, b, _ = self._constants
        side = np.where(p < (1 - self.skew) / 2, -1.0, 1.0)
        stretch = 1 + side * self.skew
        t = special().stdtrit(self.nu, np.where(side < 0, p, 1 - p) / stretch)
        return np.asarray((-side * stretch * self._unit * t - a) / b)

    def tail_mean(self, p: float) -> float:
        a, b, _ = self._constants
        mass, first, _ = self._moments_below(b * self.quantile(p) + a)
        return float((first / mass - a) / b)

    def draw(self, random: RandomState, shape: tuple[int, int]) -> Array:
        a, b, _ = self._constants
        t = self._unit * random.standard_t(self.nu, shape)
        if self.skew:
            t = np.abs(t) * (self.skew + np.where(random.random_sample(shape) < (1 - self.skew) / 2, -1, 1))
        return (t - a) / b

    @cached_property
    def negative(self) -> tuple[float, float]:
        if not self.skew:
            return 0.5, 0.5
        a, b, _ = self._constants
        mass, first, second = self._moments_below(a).tolist()
        return mass, (second - 2 * a * first + a * a * mass) / b**2

    def _moments_below(self, limit: float) -> Array:
        """The partial moments of orders 0, 1 and 2 of b z + a."""
        nu, c = self.nu, self._constants[2]

        def of_t(u: float) -> Array:
            mass = special().stdtr(nu, u / self._unit)
            first = -c * (nu - 2) / (nu - 1) * (1 + u * u / (nu - 2)) ** ((1 - nu) / 2)
            return np.array([mass, first, mass + u * first * (nu - 1) / (nu - 2)])

        left, right, powers = 1 - self.skew, 1 + self.skew, np.arange(1, 4)
        moments = left**powers * of_t(min(limit, 0) / left)
        return moments + right**powers * (of_t(max(limit, 0) / right) - of_t(0))


@dataclass(frozen=True)
class Ged(Shocks):
    """The generalised error distribution, for which |z / scale|^nu is gamma-distributed."""

    nu: float

    @cached_property
    def _scale(self) -> float:
        return math.exp((math.lgamma(1 / self.nu) - math.lgamma(3 / self.nu)) / 2)

    def log_density(self, z: Array) -> Array:
        return -(np.abs(z / self._scale) ** self.nu) - math.log(2 * self._scale * math.gamma(1 + 1 / self.nu))

    def quantiles(self, p: Array) -> Array:
        power = special().gammainccinv(1 / self.nu, 2 * np.minimum(p, 1 - p))
        return np.asarray(np.sign(p - 0.5) * self._scale * power ** (1 / self.nu))

    def tail_mean(self, p: float) -> float:
        k = 1 / self.nu
        beyond = float(special().gammaincc(2 * k, abs(self.quantile(p) / self._scale) ** self.nu))
        return -self._scale * math.exp(math.lgamma(2 * k) - math.lgamma(k)) * beyond / (2 * p)

    def draw(self, random: RandomState, shape: tuple[int, int]) -> Array:
        k = 1 / self.nu
        return self._scale * random.uniform(-1, 1, shape) * random.standard_gamma(1 + k, shape) ** k
