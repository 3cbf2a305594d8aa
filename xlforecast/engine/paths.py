"""Simulated future paths of any fit, whose quantiles agree with its prediction intervals."""

import numpy as np

from xlforecast.engine.arrays import Array, Indices
from xlforecast.engine.intervals import MOST_DRAWS, Empirical, Intervals, Simulated, resample
from xlforecast.engine.model import Distribution, Fit, Student
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.errors import FormulaError

_LEAST_RANKED = 200  # a rank among a few paths says little
_LEAST_CENTRED = 1000


def sample_paths(fit: Fit, intervals: Intervals, h: int, x: Array | None, gaps: Indices, count: int) -> Array:
    """`count` paths of the next h values, in the data's units. The rest is as for `Intervals.forecast`.

    A value is infinite where it is above the range of the fit's transform.
    """
    if h * count > MOST_DRAWS:
        raise FormulaError(
            f"The simulation is past the limit of {MOST_DRAWS:,} for h times paths: lower h or paths."
        )
    own = untransformed(fit)
    distribution = intervals.on_model_scale(own, h, x, gaps)
    drawn = max(count, _LEAST_RANKED) if isinstance(distribution, Empirical) else count
    draws = _innovations(own, distribution, h, drawn, intervals.seed)
    paths = own.simulate(draws)
    if np.isnan(paths).any():
        raise FormulaError.too_short(
            "The model cannot tell how far this series may stray", "try a simpler model"
        )
    if isinstance(distribution, Empirical):
        paths = distribution.in_order_of(paths, draws)[:count]
    if isinstance(fit, TransformedFit):
        paths = fit.transform.nearest_inverse(paths)
    return paths if intervals.floor is None else np.maximum(paths, intervals.floor)


def _innovations(fit: Fit, distribution: Distribution, h: int, count: int, seed: int) -> Array:
    """A row of innovations for each path, drawn step by step so that a longer h keeps the earlier steps."""
    if isinstance(distribution, Simulated) and distribution.pool is not None:
        return resample(distribution.pool, h, count, seed)
    random = np.random.RandomState(seed)
    if (own := fit.draw_innovations(random, h, count)) is not None:
        return own
    # Student's intervals allow for the error in sigma, which a whole path shares.
    scale = (
        np.sqrt(distribution.df / random.chisquare(distribution.df, count))
        if isinstance(distribution, Student)
        else 1.0
    )
    draws = scale * random.standard_normal((h, count))
    if count >= _LEAST_CENTRED:  # so that a linear model's paths have its forecast as their exact mean
        draws -= draws.mean(axis=1, keepdims=True)
    return draws.T
