"""Regression with ARIMA errors, on a series that may have gaps. The constant is the first regressor."""

from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arima import kernels, likelihood
from xlforecast.engine.arima.estimation import Task, best_coefficients
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.likelihood import BACKCAST, conditional_errors
from xlforecast.engine.arrays import ROUNDING, Array, max_abs
from xlforecast.engine.inference import central_differences, covariance_from, inverse_information
from xlforecast.engine.qr import first_collinear
from xlforecast.errors import FormulaError


def drift(differencing: Array, count: int) -> Array:
    """The regressor whose differences are all 1: the constant of the differenced series."""
    values, lost = np.ones(count), len(differencing) - 1
    values[:lost] = 0.0
    kernels.divide(values, differencing, lost)
    return values


@dataclass(frozen=True)
class Regression:
    """The data of the regression. For precision, y is its OLS residual and the regressors are orthogonal."""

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
