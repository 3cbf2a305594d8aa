"""Standard errors that allow for the automatic choice of the noise's order and of the delay.

The noise is chosen after the effect is taken out, so a slow swing that was mistaken for an effect also makes
the noise look less persistent than it is. And the best of many delays overstates its significance.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from xlforecast.engine.arima import kernels
from xlforecast.engine.arima.gaps import filter_columns
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.qr import triangular_factor
from xlforecast.engine.runtime.timeout import check_time
from xlforecast.engine.transfer.problem import Problem

_LEVEL = 0.05
_CRITICAL = STANDARD_NORMAL.inv_cdf(1 - _LEVEL / 2)
_MOST_WORK = 5_000_000  # observations x terms x lags, for each model of the noise

# The factors (1 + ma B) / (1 - ar B), closer together towards a unit root.
_GRID = np.sin(1.47 * np.linspace(-1, 1, 15))
_FACTORS = np.array(list(product(_GRID, _GRID)))
# These weights, and the penalty, were set by simulation to give tests their level.
_PRIOR = (
    0.35 / len(_FACTORS)
    + 0.55 * np.isclose(_FACTORS[:, 1], 0) / len(_GRID)
    + 0.1 * (_FACTORS[:, 0] == _GRID[-1]) / len(_GRID)
)
_PENALTY = 0.75  # for each chosen AR or MA term, times log n


def model_averaged_errors(problem: Problem, arma: Array, errors: Array, slopes: Array) -> Array:
    """For each row of `slopes`, the standard error whose 95% interval holds over a mixture of noise models.

    The models are each of _FACTORS, instead of the chosen AR and MA terms or times them, weighted by its
    restricted likelihood. `errors` is y less the fitted mean. Gives zeros where it would take too long.
    """
    order, count = problem.noise.order, len(slopes)
    if len(errors) * (count + 1) * (count + order.longest_lag + order.lost + 5) > _MOST_WORK:
        return np.zeros(count)
    # In these units the slopes are uncorrelated and of one size, which keeps the products' digits.
    whiten = problem.whitener(arma)
    units = np.linalg.inv(triangular_factor(whiten(slopes).T))
    size = float(np.linalg.norm(whiten(errors[None])))
    columns = np.ascontiguousarray(np.vstack((errors / size, units.T @ slopes)))
    scores, shifts, spreads = [], [], []
    for sides, terms in _bases(order, arma):
        products, determinants, n = _filtered(*sides, order.differencing, columns)
        inverse, df = np.linalg.inv(products[:, 1:, 1:]), n - count
        shift = np.einsum("kij,kj->ki", inverse, products[:, 0, 1:])
        squares = np.maximum(products[:, 0, 0] - (shift * products[:, 0, 1:]).sum(axis=1), 1e-300)
        neg_loglik = (determinants + np.linalg.slogdet(products[:, 1:, 1:])[1] + df * np.log(squares)) / 2
        scores.append(np.log(_PRIOR) - neg_loglik - _PENALTY * terms * math.log(n + 1))
        shifts.append(shift @ units.T)
        spreads.append(np.sqrt(np.einsum("ai,kij,aj->ka", units, inverse, units) * squares[:, None] / df))
    score = np.concatenate(scores)
    weights = np.exp(score - score.max())
    kept = weights > 1e-5
    weights = weights[kept] / weights[kept].sum()
    margins = _margins(weights, np.vstack(shifts)[kept], np.vstack(spreads)[kept], df)
    return size * margins / _CRITICAL


def _bases(order: Order, arma: Array) -> Iterator[tuple[tuple[Array, Array], int]]:
    """The AR and MA polynomials that the factors multiply, each with its count of non-seasonal terms."""
    plain = order.p + order.q
    yield kernels.polynomials(np.append(np.zeros(plain), arma[plain:]), order.shape), 0
    if plain:
        yield kernels.polynomials(arma, order.shape), plain
    if order.seasonal_d:  # a season that hardly moves, whose root is too near 1 for the search to choose
        yield kernels.polynomials(np.array([-0.95]), (0, 0, 0, 1, order.period)), 0


def _filtered(ar: Array, ma: Array, differencing: Array, columns: Array) -> tuple[Array, Array, int]:
    """For each factor, the whitened columns' products and the log-determinant; then the errors' count."""
    products = np.tile(np.eye(len(columns)), (len(_FACTORS), 1, 1))
    determinants, count = np.full(len(_FACTORS), np.inf), 0
    for i, (a, b) in enumerate(_FACTORS.tolist()):
        check_time()
        sides = np.convolve(ar, (1.0, -a)), np.convolve(ma, (1.0, b))
        lower, determinant, n = filter_columns(*sides, differencing, columns, np.empty((0, 2)))[:3]
        if math.isfinite(determinant):  # beside a double unit root, the filter has too few digits
            products[i], determinants[i], count = lower, determinant, n
    return products + np.tril(products, -1).transpose(0, 2, 1), determinants, count


def _margins(weights: Array, shifts: Array, spreads: Array, df: int) -> Array:
    """For each column, the distance from zero that holds 95% of a mixture of t distributions."""
    low, high = np.zeros(shifts.shape[1]), (np.abs(shifts) + 13 * spreads).max(axis=0)
    for _ in range(40):
        middle = (low + high) / 2
        beyond = sum(weights @ special().stdtr(df, (side * shifts - middle) / spreads) for side in (-1, 1))
        low, high = np.where(beyond > _LEVEL, middle, low), np.where(beyond > _LEVEL, high, middle)
    return np.asarray(high)


def widening_for_search(t: float, tried: int, df: int) -> float:
    """The factor on standard errors when `t` is the best of `tried`: Bonferroni's, fading as t grows."""
    # The noise and the response's shape are choices too, which thickens the far tail of a short sample.
    best, single = special().stdtrit(max(df / 4, 3), np.array([_LEVEL / 2 / tried, _LEVEL / 2]))
    critical = _CRITICAL * float(best / single)
    return 1 / math.sqrt(1 - (critical**2 - _CRITICAL**2) / max(t, critical) ** 2)
