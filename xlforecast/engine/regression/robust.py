"""Robust covariances: heteroskedasticity-consistent (White) and autocorrelation-consistent (HAC)."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, sliding_products
from xlforecast.engine.qr import regress
from xlforecast.engine.regression.least_squares import Solution
from xlforecast.errors import FormulaError

KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "quadratic spectral", "truncated": "truncated"}
# Andrews (1991): each kernel's factor, and its order at zero.
_ANDREWS = {"bartlett": (1.1447, 1), "parzen": (2.6614, 2), "qs": (1.3221, 2), "truncated": (0.6611, 2)}
_FEW_LAGS = 40


class Hac(NamedTuple):
    kernel: str = "bartlett"
    bandwidth: float | str = "fixed"
    """A number, or the rule: fixed or andrews."""
    prewhiten: bool = False


def white(solution: Solution, kind: str) -> Array:
    """White's covariance of `solution.effects`, divided by the errors' variance. "white" is HC1."""
    basis, n = solution.basis, len(solution.residuals)
    errors = solution.residuals / solution.sigma * math.sqrt(n / solution.df if kind == "white" else 1.0)
    if kind in ("hc2", "hc3"):
        rest = 1 - solution.leverages
        if rest.min() < 1e-10:
            raise FormulaError(
                f"se={kind} is undefined where a regressor, such as a dummy, fits one observation exactly: "
                "use se=white."
            )
        errors /= rest if kind == "hc3" else np.sqrt(rest)
    scores = basis * errors[:, None]
    return scores.T @ scores


def hac(solution: Solution, periods: Indices, how: Hac) -> tuple[Array, float]:
    """The HAC covariance, scaled as in `white`, and its bandwidth. Gaps in `periods` have a score of 0."""
    n, k = solution.basis.shape
    scores: Array = np.zeros((periods[-1] - periods[0] + 1, k))
    recolour: Array = np.eye(k)
    scores[periods - periods[0]] = solution.basis * (solution.residuals / solution.sigma)[:, None]
    if how.prewhiten:
        ar = regress(scores[:-1], scores[1:], rcond=1e-10)
        if np.abs(np.linalg.eigvals(ar)).max() > 1 - 1e-9:
            raise FormulaError(
                "The errors do not return to their mean, so they have no long-run variance: "
                "difference the data first."
            )
        scores, recolour = scores[1:] - scores[:-1] @ ar, np.asarray(np.linalg.inv(recolour - ar), float)
    if how.bandwidth == "andrews":
        # Standardised regressors, so that their units do not weigh; the constant counts only if it is alone.
        columns = solution.triangle[:, int(solution.constant and k > 1) :]
        bandwidth = _andrews_bandwidth(scores @ (columns / np.linalg.norm(columns, axis=0)), how.kernel)
    else:
        bandwidth = int(4 * (n / 100) ** (2 / 9)) + 1 if how.bandwidth == "fixed" else float(how.bandwidth)
        if bandwidth > len(scores):
            raise FormulaError(
                f"The bandwidth of {bandwidth:g} exceeds the {len(scores):,} periods: lower it or lags."
            )
    middle = recolour.T @ _kernel_sum(scores, how.kernel, bandwidth) @ recolour
    if np.linalg.eigvalsh(middle)[0] < -1e-10:
        raise FormulaError("The truncated kernel gives a negative variance here: use kernel=bartlett.")
    return middle * n / solution.df, float(bandwidth)


def _andrews_bandwidth(scores: Array, kernel: str) -> float:
    """The plug-in bandwidth of Andrews (1991), from an AR(1) model of each column."""
    before, after = (part - part.mean(axis=0) for part in (scores[:-1], scores[1:]))
    squares = (before * before).sum(axis=0)
    rho = np.clip((before * after).sum(axis=0) / np.where(squares > 0, squares, 1.0), -0.9999, 0.9999)
    weights = (((after - rho * before) ** 2).sum(axis=0) + 1e-100) ** 2 / (1 - rho) ** 4
    factor, order = _ANDREWS[kernel]
    ratios = 4 * rho**2 / ((1 - rho**2) ** 2 if order == 1 else (1 - rho) ** 4)
    alpha = float(weights @ ratios / weights.sum())
    return min(max(factor * math.pow(len(scores) * alpha, 1 / (2 * order + 1)), 1e-6), len(scores))


def _weights(kernel: str, bandwidth: float, n: int) -> Array:
    """The kernel's weights, from lag 1."""
    x = np.arange(1, n if kernel == "qs" else min(n, int(bandwidth) + 1)) / bandwidth
    if kernel == "qs":
        angle = 6 * math.pi / 5 * x
        return 3 / angle**2 * (np.sin(angle) / angle - np.cos(angle))
    if kernel == "parzen":
        return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)
    return 1 - x if kernel == "bartlett" else np.ones(len(x))


def _kernel_sum(scores: Array, kernel: str, bandwidth: float) -> Array:
    """The sum over s and t of K((s - t) / bandwidth) scores(s)' scores(t)."""
    n = len(scores)
    weights = _weights(kernel, bandwidth, n)
    if len(weights) <= _FEW_LAGS:
        half = scores.T @ scores / 2
        for lag, weight in enumerate(weights.tolist(), 1):
            half += weight * (scores[lag:].T @ scores[:-lag])
    else:
        window = np.append(0.5, weights)
        half = np.array([sliding_products(window, each, 0, n - 1) @ scores for each in scores.T])
    return half + half.T
