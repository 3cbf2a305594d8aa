"""Estimation of ARMA coefficients, alone or with a regression: starts, the search and the covariance."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels, likelihood
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import NO_ERRORS, Shape
from xlforecast.engine.arima.likelihood import BACKCAST, CONDITIONAL, Data, conditional_errors
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import ROUNDING, Array, Mask, max_abs
from xlforecast.engine.inference import central_differences, covariance_from, inverse_information
from xlforecast.engine.optimize import FINE
from xlforecast.engine.qr import first_collinear
from xlforecast.engine.runtime.timeout import stoppable
from xlforecast.engine.validation import not_converged
from xlforecast.errors import FormulaError

# Partial autocorrelations stay within 0.9999 of zero.
_MA_BOUND = 0.9999
_AR_BOUND = math.atanh(0.9999)
_NEAR_UNIT_ROOT = math.atanh(0.99)
_AR_BLOCKS = 1 | 4
_UNDIFFERENCED = np.ones(1)
_MOST_THOROUGH_WORK = 50_000  # observations x longest lag
# In log-likelihood: the tolerance of a first optimisation, and how near the best it must come to be finished.
_ROUGH, _CLOSE = 3e-4, 0.5


class Task(NamedTuple):
    """An ARMA estimation problem, apart from its data."""

    shape: Shape
    fixed: Array
    """The ARMA coefficients, with NaN for those that are estimated."""
    method: int
    sigma: float | None
    is_rough: bool = False
    """Whether the fit only screens an order, and can do with fewer starts and fewer digits."""

    @property
    def free(self) -> Mask:
        return np.isnan(self.fixed)

    def data(self, columns: Array, unit: float, differencing: Array | None, with_mean: bool = False) -> Data:
        """Pack the arguments for the kernels. `differencing` is None for one complete, differenced row."""
        steps = _UNDIFFERENCED if differencing is None else differencing
        return columns, steps, differencing is None, with_mean, self.method, (self.sigma or 0.0) / unit

    def moved(self, arma: Array, move: Array) -> Array:
        """`arma` with the first entries of `move` added to its free coefficients."""
        arma = arma.copy()
        arma[self.free] += move[: self.free.sum()]
        return arma


def estimate(w: Array, task: Task, with_mean: bool) -> tuple[Array, float]:
    """The coefficients and the mean of the differenced series `w`, which must vary around that mean."""
    centre = float(w.mean()) if with_mean else 0.0
    unit = max_abs(w - centre)
    z = (w - centre) / unit
    coefficients = best_coefficients(task, task.data(z[None], unit, None, with_mean))
    if with_mean:
        centre += unit * kernels.kalman(*kernels.polynomials(coefficients, task.shape), z, True, NO_ERRORS)[2]
    return coefficients, centre


def best_coefficients(task: Task, data: Data) -> Array:
    """Optimise roughly from several starts, refine the promising ones, and return the best coefficients."""
    shape, raw_blocks = task.shape, 0
    work = data[0].shape[1] * (max(shape[:2]) + shape[4] * max(shape[2:4]) + 10)
    starts = list(_starts(shape, not task.is_rough and work <= _MOST_THOROUGH_WORK).copy())
    upper = np.repeat((_AR_BOUND, _MA_BOUND, _AR_BOUND, _MA_BOUND), shape[:4])
    lower = -upper
    if task.method >= CONDITIONAL or not task.free.all():
        # A given coefficient is no partial autocorrelation, and least squares lets the AR side explode.
        blocks = np.repeat((1, 2, 4, 8), shape[:4])
        raw_blocks = sum(set(blocks[~task.free].tolist())) | (_AR_BLOCKS if task.method >= CONDITIONAL else 0)
        is_raw = blocks & raw_blocks > 0
        lower = np.where(task.free, np.where(is_raw, -math.inf, lower), task.fixed)
        upper = np.where(task.free, np.where(is_raw, math.inf, upper), task.fixed)
        starts = _feasible_starts(task, starts, is_raw, raw_blocks)
    problem, best, least = (shape, raw_blocks, data), None, math.inf

    def optimise(x: Array, tolerance: float) -> tuple[float, bool]:
        return stoppable(likelihood.optimise, x, lower, upper, problem, tolerance, size=work * len(data[0]))

    results = [optimise(x, _ROUGH) for x in starts]
    if not raw_blocks & _AR_BLOCKS and (np.abs(starts) * (upper == _AR_BOUND) > _NEAR_UNIT_ROOT).any():
        # A long first step can land where the filter has too few digits left to show the way back.
        starts.append(np.where(task.free, _start_from_data(shape, data), task.fixed))
        results.append(optimise(starts[-1], _ROUGH))
    for i in sorted(range(len(starts)), key=lambda i: round(results[i][0], 2)):
        (value, converged), x = results[i], starts[i]
        # A rough search can stop short on a ridge, above all one that runs beside a unit root.
        if (value < least and not _is_inside(x, problem)) if task.is_rough else value < least + _CLOSE:
            value, converged = optimise(x, FINE)
        if converged and value < least - 1e-6:  # a tie goes to the earlier start, whatever the rounding
            best, least = x, value
    if best is None:
        raise not_converged("ARIMA")
    return kernels.from_partials(best, shape, raw_blocks)


def _is_inside(x: Array, problem: likelihood.Problem) -> bool:
    """Whether every root is well outside the unit circle."""
    shape, raw_blocks, _ = problem
    return kernels.has_roots_beyond(kernels.from_partials(x, shape, raw_blocks), shape, 1.02, 1.02)


def covariance(w: Array, task: Task, coefficients: Array, mean: float | None = None) -> Array:
    """The covariance of the free coefficients and then of the mean, if there is one."""
    unit = max_abs(w - (mean or 0.0)) or 1.0
    z, k = (w - (mean or 0.0)) / unit, int(task.free.sum())
    size = k + (mean is not None)

    def value(move: Array) -> float:
        data = task.data((z - move[k:].sum())[None], unit, None)
        return likelihood.neg_loglik(task.moved(coefficients, move), task.shape, data)

    units = np.where(np.arange(size) < k, 1.0, unit)
    return np.asarray(inverse_information(value, size) * np.outer(units, units))


def _start(shape: Shape, **partials: float) -> Array:
    """A starting point with the named partial autocorrelations, or all zeros if the shape lacks one."""
    names = Order(shape[0], 0, shape[1], shape[2], 0, shape[3]).names
    if not set(partials) <= set(names):
        partials = {}
    return np.array([(math.atanh if "ar" in name else float)(partials.get(name, 0.0)) for name in names])


def _start_from_data(shape: Shape, data: Data) -> Array:
    """Burg's estimates of the two AR factors, and no MA terms."""
    columns, differencing = data[:2]
    w = np.convolve(columns[0], differencing, "valid")
    plain, errors = burg(w[np.isfinite(w)], shape[0])
    seasonal = burg(errors, shape[2], shape[4])[0]
    partials = np.concatenate((plain, np.zeros(shape[1]), seasonal, np.zeros(shape[3])))
    return np.arctanh(np.clip(partials, -0.999, 0.999))


@lru_cache(512)
def _starts(shape: Shape, is_thorough: bool) -> Array:
    """Starting points: white noise, then those that find other local maxima (cancelling or unit roots)."""
    starts = [
        _start(shape),
        _start(shape, ar1=0.9, ma1=-0.8),
        _start(shape, ar1=-0.8, ma1=0.8),
        _start(shape, ar2=-0.85, ma2=0.8),
        _start(shape, sar1=0.9, sma1=-0.7),
    ]
    if is_thorough:
        starts.append(_start(shape, ma1=-0.9))
        starts += [_start(shape, ma1=a, ma2=b) for a, b in ((-0.75, 0.6), (-0.95, 0.85))]
        starts += [_start(shape, sar1=-0.9, sma1=0.8), _start(shape, ar1=-0.8, ma1=0.7, sar1=-0.9, sma1=0.8)]
        # A pair of roots on each side, at each of several frequencies.
        starts += [
            _start(shape, ar1=k, ar2=-0.9, ma1=-k, ma2=0.95)
            for k in (-0.97, -0.85, -0.5, 0.0, 0.5, 0.85, 0.97)
        ]
    return np.array(list({x.tobytes(): x for x in starts}.values()))


def _feasible_starts(task: Task, starts: list[Array], is_raw: Mask, blocks: int) -> list[Array]:
    """Starts with the fixed coefficients in place, or random ones if none is stationary and invertible."""
    shape, ar_radius = task.shape, float(task.method < CONDITIONAL)

    def placed(x: Array) -> Array:
        return np.where(task.free, np.where(is_raw, kernels.from_partials(x, shape, 0), x), task.fixed)

    def within(points: list[Array], ma_radius: float) -> list[Array]:
        arma = (kernels.from_partials(x, shape, blocks) for x in points)
        return list(
            compress(points, (kernels.has_roots_beyond(a, shape, ar_radius, ma_radius) for a in arma))
        )

    starts = list({x.tobytes(): x for x in map(placed, starts)}.values())
    if found := within(starts, 1.0):
        return found
    scale = np.repeat((3.0, 1.0, 3.0, 1.0), shape[:4])
    draws = np.random.RandomState(0).uniform(-scale, scale, (1000 if task.free.any() else 0, len(scale)))
    starts += map(placed, draws)
    if found := within(starts, 1.0) or within(starts, 0.0):
        return found[:5]
    raise FormulaError(
        "The given AR coefficients are not stationary, which exact likelihood needs: "
        "add a difference to the order, or use method=css."
    )


def burg(z: Array, count: int, step: int = 1) -> tuple[Array, Array]:
    """Burg's partial autocorrelations at the first `count` multiples of `step`, and the forward errors."""
    partials, forward, backward = np.zeros(count), z, z
    for lag in range(count):
        forward, backward = forward[step:], backward[:-step]
        squares = forward @ forward + backward @ backward
        k = partials[lag] = 2 * (forward @ backward) / squares if squares > len(z) * ROUNDING**2 else 0.0
        forward, backward = forward - k * backward, backward - k * forward
    return partials, forward


def drift(differencing: Array, count: int) -> Array:
    """The regressor whose differences are all 1: the constant of the differenced series."""
    values, lost = np.ones(count), len(differencing) - 1
    values[:lost] = 0.0
    kernels.divide(values, differencing, lost)
    return values


@dataclass(frozen=True)
class Regression:
    """A regression with ARIMA errors, on a series that may have gaps. Any constant is the first regressor.

    For precision, y is its OLS residual and the regressors are orthogonal.
    """

    columns: Array
    differencing: Array
    start: Array
    """The OLS coefficients."""
    to_terms: Array
    """The matrix that maps coefficients of `columns` to changes in `start`."""
    unit: float
    """The scale of the residuals, or 0 for an exact fit."""

    @classmethod
    def of(cls, y: Array, x: Array | None, differencing: Array, constant: bool) -> "Regression":
        trend = [drift(differencing, len(y))] if constant else []
        rows = np.vstack((y, *trend, *([] if x is None else x[: len(y)].T)))
        sizes = np.nanmax(np.abs(np.where(np.isnan(y), np.nan, rows)), axis=1)
        if len(differencing) > 1:
            rows -= rows[:, :1]
        white = np.array([_whitened_differences(row, y, differencing) for row in rows]).T
        basis, triangle = np.linalg.qr(white[:, 1:])
        rounding = 1e3 * ROUNDING * np.sqrt(len(white)) * sizes[1:]
        if (j := first_collinear(triangle, rounding)) is not None:
            raise FormulaError(
                f"Regressor {j + 1 - constant} of x adds nothing to the constant, the "
                "differences and the regressors before it: leave it out."
            )
        inverse = np.linalg.inv(triangle)
        start = inverse @ (basis.T @ white[:, 0])
        unit = max_abs(white[:, 0] - white[:, 1:] @ start)
        unit = unit if unit > 10 * ROUNDING * sizes[0] else 0.0
        inverse *= np.sqrt(len(white))
        columns = np.vstack(((rows[0] - start @ rows[1:]) / (unit or 1.0), inverse.T @ rows[1:]))
        return cls(np.ascontiguousarray(columns), differencing, start, unit * inverse, unit)

    @property
    def errors(self) -> Array:
        """The OLS residuals."""
        return np.asarray(self.columns[0] * self.unit)

    def estimate(self, task: Task) -> tuple[Array, Array]:
        """The ARMA coefficients, and the regression's coefficients by generalised least squares."""
        if not self.unit:
            return np.nan_to_num(task.fixed), self.start
        data = task.data(self.columns, self.unit, self.differencing)
        arma = best_coefficients(task, data)
        products = likelihood.products_of(*kernels.polynomials(arma, task.shape), data)[0]
        products += np.tril(products, -1).T
        return arma, self.start + self.to_terms @ np.linalg.solve(products[1:, 1:], products[1:, 0])

    def covariance(self, task: Task, arma: Array, terms: Array, sigma: float) -> Array:
        """The covariance of the free ARMA coefficients and then of the regression's `terms`."""
        k, at = int(task.free.sum()), np.linalg.solve(self.to_terms, terms - self.start)

        def column(move: Array) -> Array:
            return np.asarray(self.columns[0] - (at + move[k:]) @ self.columns[1:])

        def value(move: Array) -> float:
            data = task.data(column(move)[None], self.unit, self.differencing)
            return likelihood.neg_loglik(task.moved(arma, move), task.shape, data)

        def residuals(move: Array) -> Array:
            ar, ma = kernels.polynomials(task.moved(arma, move), task.shape)
            errors = conditional_errors(ar, ma, self.differencing, column(move), True, np.empty(0))
            return errors[len(ma) - 1 :]

        units = np.eye(k + len(terms))
        units[k:, k:] = self.to_terms
        if task.method == BACKCAST and len(units):  # as in nonlinear least squares
            slopes = central_differences(residuals, np.eye(len(units)), 1e-6)
            inverse = covariance_from(slopes @ slopes.T) * (sigma / self.unit) ** 2
        else:
            inverse = inverse_information(value, len(units))
        return units @ inverse @ units.T


def _whitened_differences(row: Array, y: Array, differencing: Array) -> Array:
    """The row's differences, where those that span a gap of `y` are scaled like the rest."""
    errors, one = np.full((len(y), 2), np.nan), np.ones(1)
    if filter_columns(one, one, differencing, np.where(np.isnan(y), np.nan, row)[None], errors)[2] < 0:
        raise FormulaError(
            "One period of the season has too few values for a seasonal difference: "
            "fill the gaps, or use an order without one."
        )
    return np.asarray(errors[~np.isnan(errors[:, 0]), 0])
