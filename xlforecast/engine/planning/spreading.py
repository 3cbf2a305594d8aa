"""Overrides, spread over the items and periods that they cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.planning.borrowing import Lognormal

_ROUNDS = 100


class Change(NamedTuple):
    """An override: a total quantity for these items in these periods, or else a fraction to add to each."""

    items: Indices
    steps: Indices
    quantity: float
    fraction: float
    is_group: bool
    """Whether it names a group, which may have only one item."""


def spread(forecasts: Array, is_on_sale: Mask, changes: Sequence[Change]) -> tuple[Array, Indices]:
    """The plan, and the index of the change that set each of its figures, or -1.

    The narrower change wins: an item's, then that of fewer items, and then of fewer periods. A wider quantity
    counts what those have set, and shares the rest among the other figures in proportion to their forecasts.
    """

    def width(i: int) -> tuple[bool, int, int, list[int], list[int]]:
        items, steps, *_, is_group = changes[i]
        return is_group, len(items), len(steps), sorted(items.tolist()), steps.tolist()

    plan, setters, order = (
        forecasts.copy(),
        np.full(forecasts.shape, -1),
        sorted(range(len(changes)), key=width),
    )
    for i in order:
        change, block = changes[i], np.ix_(*changes[i][:2])
        is_free = setters[block] < 0
        if change.is_group or is_on_sale[block].any():  # an item's own override may be a last order
            is_free &= is_on_sale[block]
        _apply(change, plan, is_free)
        setters[block] = np.where(is_free, i, setters[block])
    totals = {i: changes[i] for i in order if changes[i].is_group and changes[i].quantity >= 0}
    _meet_all(totals, forecasts, plan, setters)
    return plan, setters


def _apply(change: Change, plan: Array, is_free: Mask) -> None:
    block = np.ix_(change.items, change.steps)
    values = plan[block]
    if np.isnan(change.quantity):
        values[is_free] *= 1 + change.fraction
    elif is_free.any():
        weights = np.maximum(values[is_free], 0.0)
        weights = weights / weights.sum() if weights.any() else weights + 1 / len(weights)
        values[is_free] = max(change.quantity - values[~is_free].sum(), 0.0) * weights
    plan[block] = values


def _meet_all(totals: dict[int, Change], forecasts: Array, plan: Array, setters: Indices) -> None:
    """Where groups' quantities cross, as a region's and a family's do, fit them proportionally by turns."""
    free, is_crossed = {}, False
    for i, (items, steps, *_) in totals.items():
        own = setters[np.ix_(items, steps)]
        others = [(k, totals[k]) for k in np.unique(own).tolist() if k in totals]
        crossing = [
            k for k, x in others if not (np.isin(x.items, items).all() and np.isin(x.steps, steps).all())
        ]
        free[i], is_crossed = np.isin(own, [i, *crossing]), is_crossed or bool(crossing)
    if is_crossed:
        np.copyto(plan, forecasts, where=np.isin(setters, list(totals)))
        for i in list(totals) * _ROUNDS:
            _apply(totals[i], plan, free[i])


def moved(limits: Array, forecasts: Array, plan: Array, probabilities: Sequence[float]) -> Array:
    """Prediction limits that follow the plan: in proportion to a cut, and with the root of a rise.

    A plan that has no forecast behind it is as unsure as a new item's.
    """
    ratio = np.divide(plan, forecasts, out=np.ones(plan.shape), where=forecasts > 0)
    raised = plan + (limits - forecasts) * np.sqrt(ratio.clip(1))
    limits = np.where(plan == forecasts, limits, np.where(ratio < 1, limits * ratio, raised))
    return np.where(
        (forecasts == 0) & (plan > 0), [Lognormal(plan).quantile(p) for p in probabilities], limits
    )
