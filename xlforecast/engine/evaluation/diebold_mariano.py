"""Diebold and Mariano's (1995) test that two forecasts are equally accurate."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant, max_abs, sliding_products
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.errors import FormulaError

_LEAST_PAIRS = 3
_NO_VARIANCE = 1e-10  # of the variance at lag 0


class Comparison(NamedTuple):
    stat: float
    """Negative where the first forecast has the lower loss."""
    below: float
    above: float
    """The one-sided p-values: of a lower, and of a higher statistic."""
    n: int
    losses: tuple[float, float]
    kernel: str


def diebold_mariano(
    actual: Array,
    forecasts: Array,
    h: int,
    loss: str,
    quantile: float | None,
    kernel: str | None,
    corrected: bool,
) -> Comparison:
    """Test whether the two rows of `forecasts`, made h steps ahead, have the same expected loss.

    `corrected` applies Harvey, Leybourne and Newbold's (1997) correction, with Student's t. With no `kernel`,
    the autocovariances up to lag h - 1 count in full, or with Bartlett weights if that leaves no variance.
    """
    errors = actual - forecasts
    known = ~np.isnan(errors.sum(axis=0))
    n = int(known.sum())
    if n < max(h + 1, _LEAST_PAIRS):
        cure = "select more data or lower h" if h >= _LEAST_PAIRS else "select more data"
        raise FormulaError(
            f"The test needs at least {max(h + 1, _LEAST_PAIRS):,} periods with an actual value and both "
            f"forecasts, and there are {n:,}: {cure}."
        )
    unit = max_abs(errors[:, known]) or 1.0
    losses = _losses(errors[:, known] / unit, loss, quantile)
    differences = losses[0] - losses[1]
    if is_constant(differences, max(1.0, max_abs(actual[known]) / unit)):
        raise FormulaError(
            "The two losses are equal, or differ by the same amount, in every period, so there is nothing "
            "to test: select two different forecasts."
        )
    # A period that is left out keeps its place, so that lags stay true.
    centred = np.zeros(len(actual))
    centred[known] = differences - differences.mean()
    covariances = sliding_products(centred, centred, 0, h - 1) / n
    variance = 2 * covariances.sum() - covariances[0]
    is_usable = variance > _NO_VARIANCE * covariances[0]
    if kernel == "truncated" and not is_usable:
        raise FormulaError("The truncated kernel gives no positive variance here: use kernel=bartlett.")
    kernel = kernel or ("truncated" if is_usable else "bartlett")
    if kernel == "bartlett":
        variance = 2 * covariances @ (1 - np.arange(h) / h) - covariances[0]
    stat = float(differences.mean()) / math.sqrt(variance / n)
    if corrected:
        stat *= math.sqrt((n - h) * (n - h + 1)) / n
    below, above = (
        float(special().stdtr(n - 1, side)) if corrected else STANDARD_NORMAL.cdf(side)
        for side in (stat, -stat)
    )
    first, second = (losses.mean(axis=1) * unit ** (2 if loss == "squared" else 1)).tolist()
    return Comparison(stat, below, above, n, (first, second), kernel)


def _losses(errors: Array, loss: str, quantile: float | None) -> Array:
    if quantile is not None:  # the pinball loss
        return errors * (quantile - (errors < 0))
    return errors**2 if loss == "squared" else np.abs(errors)
