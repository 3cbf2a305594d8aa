"""Forecasts of a curve with ARMA errors that allow for the error in the estimated curve."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.fits import ArimaFit, run
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Normal, Student
from xlforecast.engine.parameter_uncertainty import with_parameter_uncertainty

_BIAS = 3  # with it, 95% limits cover 91 to 96% of simulated AR(1) errors around lines and parabolas


class UncertainCurve(NamedTuple):
    moves: Array
    """A row for each independent error in the terms: what one standard error adds to the mean and slopes."""
    df: int | None

    @classmethod
    def of(cls, fit: ArimaFit, width: int) -> "UncertainCurve":
        """`width` of the terms make the curve, and the rest a season.

        A curve takes up slow swings of the errors, so they seem less persistent and it seems surer than it
        is. That is allowed for by its terms' share of the effective sample size.
        """
        model = fit.model
        held = {name: fit.coefficients[name] for name in fit.order.names} | dict(model.fixed)
        terms = ["const", *(f"b{i + 1}" for i in range(len(fit.estimates.slopes)))]
        free = [i for i, name in enumerate(terms) if name in fit.coefficients and name not in held]
        moves = np.zeros((len(free), len(terms)))
        if free and fit.sigma:
            covariance = replace(model, fixed=tuple(held.items())).covariance(fit)
            errors = np.sqrt(covariance.diagonal())
            sizes, directions = np.linalg.eigh(np.nan_to_num(covariance / np.outer(errors, errors)))
            moves[:, free] = (directions * np.sqrt(sizes.clip(0))).T * np.nan_to_num(errors)
        if fit.fitdf:
            ar, ma = kernels.polynomials(fit.arma, fit.order.shape)
            variance, long_run = kernels.autocovariances(ar, ma, 1)[0], (ma.sum() / ar.sum()) ** 2
            moves *= 1 + _BIAS * np.fmin(0.5, width * max(1.0, long_run / variance) / fit.n_residuals)
        return cls(moves, None if model.sigma else fit.n_residuals - len(free) - fit.fitdf)

    def _reach(self, fit: ArimaFit, point: Array) -> Array:
        """A row for each step, and a column for each of `moves`."""
        (_, mean, slopes, _), reach = fit.estimates, np.empty((len(point), len(self.moves)))
        for i, move in enumerate(self.moves):
            moved = fit.estimates._replace(
                mean=None if mean is None else mean + move[0], slopes=slopes + move[1:]
            )
            reach[:, i] = run(fit.model, moved, fit.y, fit.x, fit.sigma).forecast(len(point)).point - point
        return reach

    def forecast(self, fit: ArimaFit, h: int) -> Normal | Student:
        point, se = fit.forecast(h)
        se = np.hypot(se, np.linalg.norm(self._reach(fit, point), axis=1))
        return Student(point, se, self.df) if self.df else Normal(point, se)

    def simulate(self, fit: ArimaFit, innovations: Array) -> Array:
        reach = self._reach(fit, fit.forecast(innovations.shape[1]).point)
        return fit.simulate(
            with_parameter_uncertainty(innovations, fit.causes(reach.T).T) if fit.sigma else innovations
        )
