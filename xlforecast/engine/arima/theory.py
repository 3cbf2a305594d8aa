"""What given ARMA coefficients imply: autocorrelations, weights, roots, and a simulated series."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.order import FACTORS, Order
from xlforecast.engine.arrays import Array, max_abs
from xlforecast.engine.runtime.jit import kernel
from xlforecast.errors import FormulaError

# A repeated root is found only to about this.
_ON_THE_CIRCLE = 1e-7
_MOST_BURN_IN = 1_000_000


class Process(NamedTuple):
    """An ARIMA process with known coefficients, in the order ar, ma, sar, sma."""

    order: Order
    coefficients: Array

    @property
    def polynomials(self) -> tuple[Array, Array]:
        """The AR polynomial times the differences, and the MA polynomial."""
        ar, ma = kernels.polynomials(self.coefficients, self.order.shape)
        return np.convolve(ar, self.order.differencing), ma

    @property
    def is_stationary(self) -> bool:
        return self.least_root("ar") > 1 + _ON_THE_CIRCLE

    @property
    def is_invertible(self) -> bool:
        return self.least_root("ma") > 1 + _ON_THE_CIRCLE

    def factor_roots(self) -> dict[str, Array]:
        """The roots of each factor, the seasonal ones in B^period."""
        blocks = np.split(self.coefficients, np.cumsum(self.order.shape[:3]))
        inverse = (np.roots([1, *sign * block]) for sign, block in zip((-1, 1, -1, 1), blocks, strict=True))
        return {name: 1 / z[z != 0].astype(complex) for name, z in zip(FACTORS, inverse, strict=True)}

    def roots(self) -> dict[str, Array]:
        """The roots of each factor as a polynomial in B, by increasing modulus."""
        m, roots = self.order.period, self.factor_roots()
        for name in ("sar", "sma"):
            roots[name] = np.outer(roots[name] ** (1 / m), np.exp(2j * np.pi * np.arange(m) / m)).ravel()
        for name, each in roots.items():
            roots[name] = each[np.lexsort(np.round((-each.imag, np.abs(np.angle(each)), np.abs(each)), 9))]
        return roots

    def least_root(self, side: str) -> float:
        """The smallest modulus of a root of `side`, "ar" or "ma". Infinity if it has no root."""
        roots = self.factor_roots()
        plain, seasonal = (float(np.abs(roots[name]).min(initial=math.inf)) for name in (side, f"s{side}"))
        return float(min(plain, seasonal ** (1 / self.order.period)))

    def autocovariances(self, lags: int) -> Array:
        """The autocovariances from lag 0, for errors of variance 1."""
        if not self.is_stationary:
            raise FormulaError(
                "The AR coefficients are not stationary, so there are no autocorrelations: "
                "check them with ARMA_ROOTS."
            )
        return kernels.autocovariances(*self.polynomials, lags + 1)

    def weights(self, lags: int) -> tuple[Array, Array]:
        """The psi weights of past errors and the pi weights of past values, from lag 1."""
        (ar, ma), impulse = self.polynomials, np.eye(1, lags + 1)[0]
        return kernels.filtered(impulse, ma, ar)[1:], 0.0 - kernels.filtered(impulse, ar, ma)[1:]

    def simulate(self, n: int, mean: float, sigma: float, seed: int) -> tuple[Array, Array]:
        """A random series and its errors. A stationary process starts from its stationary distribution."""
        ar, ma = kernels.polynomials(self.coefficients, self.order.shape)
        burn_in = len(ma) - 1
        if self.is_stationary and len(ar) > 1:
            burn_in += min(math.ceil(20 / math.log(self.least_root("ar"))) + len(ar), _MOST_BURN_IN)
        # Two streams, so that one seed gives every model the same errors.
        before = np.random.RandomState((seed, 1)).standard_normal(burn_in)[::-1]
        before = before if self.is_stationary else np.zeros(burn_in)
        errors = sigma * np.append(before, np.random.RandomState(seed).standard_normal(n))
        y = kernels.filtered(errors, ma, ar)[burn_in:] + mean
        kernels.divide(y, self.order.differencing, 0)
        if not max_abs(y) < 1e100:
            raise FormulaError("The series explodes past 1e100: lower n or the AR coefficients.")
        return y, errors[burn_in:]


def partial_autocorrelations(covariances: Array) -> Array:
    """The partial autocorrelations from lag 1, by the Durbin-Levinson recursion."""
    partials, ar = np.empty((2, len(covariances) - 1))
    _durbin_levinson(covariances, partials, ar)
    return partials


@kernel
def _durbin_levinson(covariances: Array, partials: Array, ar: Array) -> None:
    variance = covariances[0]
    for p in range(len(partials)):
        rest = covariances[p + 1]
        for j in range(p):
            rest -= ar[j] * covariances[p - j]
        k = partials[p] = ar[p] = rest / variance
        for j in range((p + 1) // 2):
            ar[j], ar[p - 1 - j] = ar[j] - k * ar[p - 1 - j], ar[p - 1 - j] - k * ar[j]
        variance *= 1 - k * k
