"""The season of a history with under three cycles, in which a season, a trend and noise look alike.

Several accounts of the history are weighed by their prior odds and their marginal likelihoods: no season, a
weak or a strong one, smooth or jagged, with or without one great peak, around a steady or a wandering level.
The season is the mean over them. So it grows with the evidence, month by month.
"""

from itertools import product

import numpy as np

from xlforecast.engine.arrays import Array, Mask
from xlforecast.engine.ensemble.adjusted import Pattern

CYCLES = 3

# Variances over that of the noise, each with its prior probability.
_STEPS = {0.01: 0.3, 0.1: 0.3, 1.0: 0.25, 10.0: 0.15}
_NO_SEASON = 0.5
_SEASONS = {0.3: 0.3, 2.0: 0.3, 10.0: 0.25, 50.0: 0.13, 1e3: 0.015, 1e6: 0.005}
_SMOOTH = (0.0, 4.0)  # the variance of a yearly wave, over that of the jagged part
_PEAK = 25.0
_DRIFT = 0.02


def opening(y: Array, period: int, is_festive: Mask) -> int:
    """How many of the first values fill the pipeline, or climb to the level after a launch.

    They stand far from all the values of the next season, which do not go on falling or rising at that pace.
    """
    for count in (3, 2, 1):
        first, rest = y[:count], y[count : count + max(6, period)]
        if len(rest) > count and np.min(y[: count + len(rest)]) > 0:
            gap, pace = np.log(first[0] / rest[0]) / count, np.abs(np.log(rest[1:] / rest[:-1]))
            may_be_season = len(y) >= period > 1 and is_festive[:count].any()
            is_high = first.min() > (4 if may_be_season else 1.8) * rest.max()
            is_low = (
                first[0] < 0.55 * rest.min() and first[-1] < 0.85 * rest.min() and (np.diff(first) > 0).all()
            )
            if (is_high or is_low) and abs(gap) > 3 * max(np.median(pace), pace[0] / 2):
                return count
    return 0


def season(y: Array, period: int, peak: int | None, additive_only: bool) -> tuple[Pattern, float]:
    """One cycle of the season, and the degrees of freedom that it uses up.

    `peak` is the position where one is expected, such as December's.
    """
    multiplies = bool(y.min() > 0) and not additive_only
    z = np.log(y) if multiplies else y
    n, known = len(z), np.flatnonzero(~np.isnan(z))
    priors, odds = _priors(period, peak, min(1.0, n / period) ** 6)
    x = np.diff(np.eye(period)[known % period], axis=0)  # differences remove the unknown level
    changes, gaps = np.diff(z[known]) / np.ptp(z[known]), np.diff(known)
    noise = 2 * np.eye(len(gaps)) - np.eye(len(gaps), k=1) - np.eye(len(gaps), k=-1)
    logs, means, used = [], [], []
    for step, chance in _STEPS.items():
        errors = noise + step * np.diag(gaps) + _DRIFT * (1 + step) * np.outer(gaps, gaps)
        solved = np.linalg.solve(errors, np.column_stack((x, changes)))
        gram, moments = x.T @ solved[:, :-1], x.T @ solved[:, -1]
        spread = np.eye(period) + priors @ gram
        covariances = np.linalg.solve(spread, priors)
        mean = covariances @ moments
        squares = np.maximum(changes @ solved[:, -1] - mean @ moments, 1e-15)
        determinants = np.linalg.slogdet(spread)[1] + np.linalg.slogdet(errors)[1]
        logs.append(np.log(chance * odds) - (determinants + len(gaps) * np.log(squares)) / 2)
        means.append(mean)
        used.append((covariances * gram).sum(axis=(1, 2)))
    weights = np.exp(np.concatenate(logs) - np.max(logs))
    weights /= weights.sum()
    terms = weights @ np.vstack(means) * np.ptp(z[known])
    terms -= np.log(np.exp(terms).mean()) if multiplies else terms.mean()
    return Pattern(terms, multiplies), min(float(weights @ np.concatenate(used)), n - 2)


def _priors(period: int, peak: int | None, seen: float) -> tuple[Array, Array]:
    """The covariance of the seasonal terms in each account, and its prior probability.

    A part of a wave looks like a launch, so waves count by `seen`, which is 1 from a whole cycle on.
    """
    lags = 2 * np.pi / period * np.subtract.outer(np.arange(period), np.arange(period))
    wave, places = np.cos(lags) + np.cos(2 * lags) / 4, range(period) if period <= 13 else ()
    peaks = {None: 0.5} | ({peak: 0.5} if peak is not None else dict.fromkeys(places, 0.3 / period))
    covariances, odds = [np.zeros((period, period))], [_NO_SEASON]
    for (size, chance), smooth, (place, own) in product(_SEASONS.items(), _SMOOTH, peaks.items()):
        shape = np.zeros(period)
        if place is not None:
            shape[[place - 1, place]] = 0.15, 1.0
        covariances.append(size * (np.eye(period) + seen * smooth * wave + _PEAK * np.outer(shape, shape)))
        odds.append((1 - _NO_SEASON) * chance * own / len(_SMOOTH))
    return np.array(covariances), np.array(odds)
