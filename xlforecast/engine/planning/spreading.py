"""Overrides, spread over the items and periods that they cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.planning.borrowing import Rough


class Change(NamedTuple):
    """An override: a total quantity for these items in these periods, or else a fraction to add to each."""

    items: Indices
    steps: Indices
    quantity: float
    fraction: float


def spread(forecasts: Array, is_on_sale: Mask, changes: Sequence[Change]) -> tuple[Array, Indices]:
    """The plan, and the index of the change that set each of its figures, or -1.

    The narrower change wins: that of fewer items, and then of fewer periods. A wider quantity counts what
    those have set, and shares the rest among the other figures in proportion to their forecasts.
    """
    plan, setters = forecasts.copy(), np.full(forecasts.shape, -1)
    for i in sorted(range(len(changes)), key=lambda i: (len(changes[i].items), len(changes[i].steps))):
        items, steps, quantity, fraction = changes[i]
        block = np.ix_(items, steps)
        values, is_free = plan[block], setters[block] < 0
        if len(items) > 1 or is_on_sale[block].any():  # an item's own override may be a last order
            is_free &= is_on_sale[block]
        if np.isnan(quantity):
            values[is_free] *= 1 + fraction
        elif is_free.any():
            weights = np.maximum(values[is_free], 0.0)
            weights = weights / weights.sum() if weights.any() else weights + 1 / len(weights)
            values[is_free] = max(quantity - values[~is_free].sum(), 0.0) * weights
        plan[block], setters[block] = values, np.where(is_free, i, setters[block])
    return plan, setters


def moved(limits: Array, forecasts: Array, plan: Array, probabilities: Sequence[float]) -> Array:
    """Prediction limits that follow the plan: in proportion to a cut, and with the root of a rise.

    A plan that has no forecast behind it is as unsure as a new item's.
    """
    ratio = np.divide(plan, forecasts, out=np.ones(plan.shape), where=forecasts > 0)
    raised = plan + (limits - forecasts) * np.sqrt(ratio.clip(1))
    limits = np.where(plan == forecasts, limits, np.where(ratio < 1, limits * ratio, raised))
    return np.where((forecasts == 0) & (plan > 0), [Rough(plan).quantile(p) for p in probabilities], limits)
