"""Gaps filled with their expected values under an automatic ARIMA model."""

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.models import ArimaFit
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.arrays import Array, interpolated
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.preprocessing.cleaning import within_sign
from xlforecast.engine.qr import regress
from xlforecast.errors import FormulaError

MOST_WORK = 10_000_000  # observations x gaps


def kalman_fill(y: Array, period: int | None) -> tuple[Array, str]:
    """The series with its gaps filled, and a phrase that names the method."""
    if len(y) * np.isnan(y).sum() > MOST_WORK:
        raise FormulaError(
            f"The Kalman fill is past its limit of {MOST_WORK:,} observations times gaps: use another method."
        )
    fit = AutoArima(period or detect_period(y)).fit(y)
    return within_sign(smoothed(fit), y), f"by the Kalman smoother of ARIMA{fit.order}"


def smoothed(fit: ArimaFit) -> Array:
    """Fill the gaps with their expected values: those that minimise the complete-data sum of squares."""
    ar, ma = kernels.polynomials(fit.arma, fit.order.shape)

    def errors(values: Array, mean: float = 0.0) -> Array:
        w = fit.order.difference(values) - mean
        out = np.empty((len(w), 2))
        kernels.kalman(ar, ma, w, False, out)
        return out[:, 0]

    y, gaps = interpolated(fit.y), np.flatnonzero(np.isnan(fit.y))
    pulses = np.array([errors(np.eye(1, len(y), gap)[0]) for gap in gaps.tolist()])
    y[gaps] -= regress(pulses.T, errors(y, fit.mean or 0.0))
    return y
