"""Forecasts of series and of their groups that add up. Nothing here has a series-by-series matrix."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array

Members = NDArray[np.int64]


def _scaled(errors: Array) -> tuple[Array, Array]:
    """Each row with a sum of squares of 1 and 0 for NaN, or all 0; and its root mean square."""
    known = np.nan_to_num(errors)
    norms = np.linalg.norm(known, axis=1)
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=1), 1)
    return known / np.where(norms > 0, norms, 1.0)[:, None], norms / np.sqrt(counts)


def width_of_sum(widths: Array, errors: Array) -> Array:
    """sqrt(w' R w) for each column w, where R is the correlation of the rows of one-step errors.

    A series with no errors to go by counts as independent of the rest.
    """
    scaled, sizes = _scaled(errors)
    return np.asarray(np.sqrt(((scaled.T @ widths) ** 2).sum(axis=0) + (widths[sizes == 0] ** 2).sum(axis=0)))


def shrinkage(scaled: Array) -> float:
    """How far to shrink the correlations towards 0 (Schäfer and Strimmer, 2005)."""
    periods, squares = scaled.shape[1], scaled**2
    # The sums over all pairs of series come from sums over pairs of periods.
    correlations = float(((scaled.T @ scaled) ** 2).sum() - (squares.sum(axis=1) ** 2).sum())
    products = float((squares.sum(axis=0) ** 2).sum() - (squares**2).sum())
    if periods < 2 or correlations <= 1e-12:
        return 1.0
    return min(max((periods * products - correlations) / (periods - 1) / correlations, 0.0), 1.0)


def minimum_trace(forecasts: Array, errors: Array, groups: Sequence[Members]) -> Array:
    """The series' forecasts, reconciled by MinT (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

    The rows are the series and then the groups. With C y = 0 for forecasts that add up, the result is
    y - W C' (C W C')^-1 C y, and the shrunk covariance W is a diagonal plus a matrix of low rank.
    """
    from scipy.sparse import csr_array, eye_array, hstack

    count = len(forecasts) - len(groups)
    starts = np.cumsum([0, *map(len, groups)])
    adding = csr_array((np.ones(starts[-1]), np.concatenate(groups), starts), (len(groups), count))
    gaps = hstack((-adding, eye_array(len(groups))), "csr")
    scaled, sizes = _scaled(errors)
    weight, sizes = shrinkage(scaled), sizes / (sizes.max() or 1.0)
    diagonal, factors = weight * sizes**2, np.sqrt(1 - weight) * sizes[:, None] * scaled
    shared = gaps @ factors
    covariance = ((gaps * diagonal) @ gaps.T).toarray() + shared @ shared.T
    # In each group's own unit, or a small group beside a large one would pass for an exact fit.
    units = np.sqrt(np.diag(covariance))[:, None]
    units[units == 0] = 1.0
    inverse = np.linalg.pinv(covariance / units / units.T, 1e-12, hermitian=True)
    pull = inverse @ (gaps @ forecasts / units) / units
    return np.asarray(forecasts - diagonal[:, None] * (gaps.T @ pull) - factors @ (shared.T @ pull))[:count]
