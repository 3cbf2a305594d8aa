"""Simulated futures of any fit, which agree with its forecasts' limits."""

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.arrays import Array
from xlforecast.engine.intervals import MOST_DRAWS, Empirical, Intervals, Simulated
from xlforecast.engine.model import Distribution, Fit, Student
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.errors import FormulaError

_LEAST_RANKED = 200  # a rank among a few paths says little
_LEAST_CENTRED = 1000


def future_paths(
    fit: Fit, intervals: Intervals, h: int, x: Array | None, gaps: NDArray[np.int64], count: int
) -> Array:
    """`count` rows of the next h values, in the data's units. `x` and `gaps` are as for `Intervals.forecast`.

    A value is infinite where it passes all that a transform can give back.
    """
    if h * count > MOST_DRAWS:
        raise FormulaError(
            f"The simulation is past the limit of {MOST_DRAWS:,} for h times paths: lower h or paths."
        )
    own = untransformed(fit)
    future = intervals._replace(floor=None).forecast(own, h, x, gaps)
    drawn = max(count, _LEAST_RANKED) if isinstance(future, Empirical) else count
    draws = _innovations(own, future, h, drawn, intervals.seed)
    paths = own.simulate(draws)
    if np.isnan(paths).any():
        raise FormulaError(
            "The model cannot tell how far this series may stray: select more data or try a simpler model."
        )
    if isinstance(future, Empirical):
        paths = future.in_order_of(paths, draws)[:count]
    if isinstance(fit, TransformedFit):
        paths = fit.transform.nearest_inverse(paths)
    return paths if intervals.floor is None else np.maximum(paths, intervals.floor)


def _innovations(fit: Fit, future: Distribution, h: int, count: int, seed: int) -> Array:
    """Drawn step by step from a frozen stream, so that a longer h keeps the earlier steps."""
    random = np.random.RandomState(seed)
    if isinstance(future, Simulated) and future.pool is not None:
        return random.choice(future.pool, (h, count)).T
    if (own := fit.draw_innovations(random, h, count)) is not None:
        return own
    # Student's limits allow for the error in sigma, which a whole path shares.
    scale = np.sqrt(future.df / random.chisquare(future.df, count)) if isinstance(future, Student) else 1.0
    draws = scale * random.standard_normal((h, count))
    if count >= _LEAST_CENTRED:  # so that a linear model's paths have its forecast as their exact mean
        draws -= draws.mean(axis=1, keepdims=True)
    return draws.T
