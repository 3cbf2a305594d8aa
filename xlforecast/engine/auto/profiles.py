"""The weekly pattern of days or hours, estimated so that an odd day hardly moves it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.engine.descriptive.seasonality import centred_average
from xlforecast.engine.preprocessing.cleaning import neighbour_medians

_NEAR = 6  # seasons on each side
# Another weekday must explain this share of a day's squared errors, and so many times a usual day's.
_LIKE, _UNLIKE = 0.7, 3.0


def detrended(z: Array, length: int) -> Array:
    return np.asarray(z - interpolated(centred_average(interpolated(z), length)))


def running_median(z: Array, width: int) -> Array:
    """Over `width` values, or one more if that is even, with the series mirrored at its ends."""
    return np.asarray(
        np.median(sliding_window_view(np.pad(z, width // 2, "reflect"), width // 2 * 2 + 1), axis=1)
    )


def local(z: Array, period: int) -> Array:
    """Each period's seasonal term, from the seasons near it but not from its own value."""
    return np.nan_to_num(neighbour_medians(detrended(z, period), period, _NEAR, _NEAR))


def fixed(z: Array, period: int, cycle: int) -> Array:
    """The term of each position in a cycle of whole days, each of `period` positions.

    It is a mean over the cycles, with little weight for odd values and odd days. Each day's shape is shrunk
    towards that of the days like it, as far as their differences may be noise.
    """
    values = np.append(detrended(z, cycle), np.full(-len(z) % cycle, np.nan)).reshape(
        -1, cycle // period, period
    )
    is_known = ~np.isnan(values)
    values = np.where(is_known, values, np.nansum(values, axis=0) / is_known.sum(axis=0).clip(1))
    terms = np.median(values, axis=0)
    for _ in range(3):
        errors = np.abs(values - terms) + 1e-12 * np.ptp(values)
        of_days, usual = errors.mean(axis=2, keepdims=True), errors[is_known].mean()
        weights = (
            np.minimum(1, 2 * usual / of_days) ** 2 * np.minimum(1, 3 * usual / errors) * is_known + 1e-9
        )
        terms = (weights * values).sum(axis=0) / weights.sum(axis=0)
    shapes, errors = terms - terms.mean(axis=1, keepdims=True), values - terms
    errors -= errors.mean(axis=2, keepdims=True)
    noise = float((weights * errors**2).sum() / max(weights.sum() - cycle, 1) / weights.sum(axis=0).mean())
    distances = np.mean((shapes[:, None] - shapes) ** 2, axis=2)
    likeness = np.minimum(1, noise / (distances + 1e-300)) ** 2 + 1e-9 * np.eye(len(terms))
    return np.asarray(terms - shapes + likeness @ shapes / likeness.sum(axis=1, keepdims=True)).ravel()


def swapped_days(z: Array, profile: Array, period: int, first: int) -> Array:
    """What to add to the `profile` on days that are like another weekday, as an unlisted holiday is.

    The first day began `first` periods before `z`. The result reaches to the end of the last day.
    """
    t = np.arange(-first, len(z) + -(first + len(z)) % period).reshape(-1, period)
    own = profile[t % len(profile)]
    errors = np.pad(z, (first, t.size - first - len(z)), constant_values=np.nan).reshape(t.shape) - own
    is_known = ~np.isnan(errors)
    counts = is_known.sum(axis=1)
    means = np.nansum(errors, axis=1) / counts
    errors = np.nan_to_num(errors - neighbour_medians(means, 1, 3, 3)[:, None])
    gaps = np.array([profile[(t + shift) % len(profile)] for shift in range(0, len(profile), period)]) - own
    products, squares = (np.sum(gaps * each * is_known, axis=2) for each in (errors, gaps))
    shares = np.nan_to_num(products / squares).clip(0, 1)
    gains, before = shares * (2 * products - shares * squares), np.sum(errors**2, axis=1)
    best = gains.argmax(axis=0), np.arange(len(t))
    is_swapped = (shares[best] > 0.5) & (
        gains[best] > np.maximum(_LIKE * before, _UNLIKE * np.median(before) * counts / period)
    )
    return np.asarray((gaps[best] * (shares[best] * is_swapped)[:, None]).ravel()[first:])
