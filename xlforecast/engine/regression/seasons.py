"""Seasonal regressors: Fourier terms and dummies."""

import math

import numpy as np

from xlforecast.engine.arrays import Array


def fourier(t: Array, period: float, k: int) -> dict[str, Array]:
    """Sines and cosines of 2 pi j t / period, less the sine that is always 0."""
    terms = {}
    for j in range(1, k + 1):
        angle = 2 * math.pi / period * (j * t % period)
        if 2 * j != period:
            terms[f"sin{j}"] = np.sin(angle)
        terms[f"cos{j}"] = np.cos(angle)
    return {name: np.where(np.abs(wave) < 1e-15, 0.0, wave) for name, wave in terms.items()}


def dummies(t: Array, period: int) -> Array:
    """A column for each position in the season. t = 1 is in the first."""
    return np.asarray((t[:, None] - 1) % period == np.arange(period), float)
