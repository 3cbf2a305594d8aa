"""Regression with ARIMA errors, on a series that may have gaps. The constant is the first regressor."""

from dataclasses import dataclass

import numpy as np

from xlforecast.engine.arima import kernels, likelihood
from xlforecast.engine.arima.estimation import best_coefficients, inverse_information
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.kernels import Shape
from xlforecast.engine.model import ROUNDING, Array
from xlforecast.errors import FormulaError


def drift(differencing: Array, count: int) -> Array:
    """The regressor whose differences are all 1."""
    values, lost = np.ones(count), len(differencing) - 1
    values[:lost] = 0.0
    kernels.divide(values, differencing, lost)
    return values


@dataclass(frozen=True)
class Regression:
    """To keep the digits, least squares is taken out of the series and the regressors are made orthogonal."""

    columns: Array
    differencing: Array
    start: Array
    """The least-squares terms."""
    to_terms: Array
    """From coefficients of `columns` to terms in the data's units."""
    unit: float
    """0 for an exact fit."""

    @classmethod
    def of(cls, y: Array, x: Array | None, differencing: Array, constant: bool) -> "Regression":
        rows = np.vstack(
            (y, *[drift(differencing, len(y))] * constant, *([] if x is None else x[: len(y)].T))
        )
        sizes = np.nanmax(np.abs(np.where(np.isnan(y), np.nan, rows)), axis=1)
        if len(differencing) > 1:
            rows -= rows[:, :1]
        white = np.array([_as_noise(row, y, differencing) for row in rows]).T
        basis, triangle = np.linalg.qr(white[:, 1:])
        idle = np.abs(np.diag(triangle)) <= 1e3 * ROUNDING * np.sqrt(len(white)) * sizes[1:]
        if idle.any():
            raise FormulaError(
                f"Regressor {idle.argmax() + 1 - constant} of x adds nothing to the constant, the "
                "differences and the regressors before it: leave it out."
            )
        inverse = np.linalg.inv(triangle)
        start = inverse @ (basis.T @ white[:, 0])
        unit = float(np.abs(white[:, 0] - white[:, 1:] @ start).max())
        unit = unit if unit > 10 * ROUNDING * sizes[0] else 0.0
        inverse *= np.sqrt(len(white))
        columns = np.vstack(((rows[0] - start @ rows[1:]) / (unit or 1.0), inverse.T @ rows[1:]))
        return cls(np.ascontiguousarray(columns), differencing, start, unit * inverse, unit)

    @property
    def errors(self) -> Array:
        """Those of least squares."""
        return np.asarray(self.columns[0] * self.unit)

    def estimate(self, shape: Shape) -> tuple[Array, Array]:
        """The ARMA coefficients, and the terms."""
        if not self.unit:
            return np.zeros(sum(shape[:4])), self.start
        arma = best_coefficients(shape, (self.columns, self.differencing, False, False))
        products = filter_columns(
            *kernels.polynomials(arma, shape), self.differencing, self.columns, np.empty(0)
        )[0]
        products += np.tril(products, -1).T
        return arma, self.start + self.to_terms @ np.linalg.solve(products[1:, 1:], products[1:, 0])

    def covariance(self, shape: Shape, arma: Array, terms: Array) -> Array:
        """Of the ARMA coefficients and then the terms."""
        k, at = len(arma), np.linalg.solve(self.to_terms, terms - self.start)

        def value(move: Array) -> float:
            errors = self.columns[0] - (at + move[k:]) @ self.columns[1:]
            return likelihood.deviance(
                arma + move[:k], shape, (errors[None], self.differencing, False, False)
            )

        units = np.eye(k + len(terms))
        units[k:, k:] = self.to_terms
        return np.asarray(units @ inverse_information(value, len(units)) @ units.T)


def _as_noise(row: Array, y: Array, differencing: Array) -> Array:
    """The row's differences, where those that span a gap of `y` are scaled like the rest."""
    errors, one = np.full(len(y), np.nan), np.ones(1)
    if filter_columns(one, one, differencing, np.where(np.isnan(y), np.nan, row)[None], errors)[2] < 0:
        raise FormulaError(
            "One period of the season has too few values for a seasonal difference: "
            "fill the gaps, or use an order without one."
        )
    return np.asarray(errors[~np.isnan(errors)])
