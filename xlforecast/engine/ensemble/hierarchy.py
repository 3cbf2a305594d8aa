"""Reconciliation: forecasts of series and of their groups that add up.

No series-by-series matrix is formed, so memory grows only in proportion to the number of series.
"""

from collections.abc import Sequence

import numpy as np

from xlforecast.engine.arrays import Array, Indices


def _scaled(errors: Array) -> tuple[Array, Array]:
    """The rows scaled to a sum of squares of 1, with 0 for NaN, and each row's root mean square."""
    known = np.nan_to_num(errors)
    norms = np.linalg.norm(known, axis=1)
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=1), 1)
    return known / np.where(norms > 0, norms, 1.0)[:, None], norms / np.sqrt(counts)


def width_of_sum(widths: Array, errors: Array) -> Array:
    """The interval widths of a sum of series: sqrt(w' R w) for each column w of `widths`.

    R is the correlation of the rows of one-step `errors`. A series that has none counts as independent.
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


def minimum_trace(forecasts: Array, errors: Array, groups: Sequence[Indices]) -> Array:
    """The series' forecasts, reconciled by MinT (Wickramasuriya, Athanasopoulos and Hyndman, 2019).

    The rows are the series and then the groups. With C y = 0 for forecasts that add up, the result is
    y - W C' (C W C')^-1 C y, and the shrunk covariance W is a diagonal plus a matrix of low rank.
    """
    from scipy.sparse import csr_array, eye_array, hstack

    count = len(forecasts) - len(groups)
    starts = np.cumsum([0, *map(len, groups)])
    summing = csr_array((np.ones(starts[-1]), np.concatenate(groups), starts), (len(groups), count))
    constraints = hstack((-summing, eye_array(len(groups))), "csr")
    scaled, sizes = _scaled(errors)
    weight, sizes = shrinkage(scaled), sizes / (sizes.max() or 1.0)
    diagonal, factors = weight * sizes**2, np.sqrt(1 - weight) * sizes[:, None] * scaled
    shared = constraints @ factors
    covariance = ((constraints * diagonal) @ constraints.T).toarray() + shared @ shared.T
    # In each group's own unit, or a small group beside a large one would pass for an exact fit.
    units = np.sqrt(np.diag(covariance))[:, None]
    units[units == 0] = 1.0
    inverse = np.linalg.pinv(covariance / units / units.T, 1e-12, hermitian=True)
    multipliers = inverse @ (constraints @ forecasts / units) / units
    return np.asarray(
        forecasts - diagonal[:, None] * (constraints.T @ multipliers) - factors @ (shared.T @ multipliers)
    )[:count]
