"""The distribution of an item's demand over its lead time."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, observed

PATHS = 1000


class LeadTimeDemand(NamedTuple):
    mean: float
    totals: Array
    """Equally likely, and sorted."""
    is_whole: bool
    """Whether the item is sold in whole units."""


def lead_time_demand(y: Array, one_step: Array, point: Array, paths: Array, shares: Array) -> LeadTimeDemand:
    """Demand over these `shares` of the coming periods, from the forecasts and their sample paths."""
    shares = np.asarray(shares, float)
    totals = np.sort(paths[:, : len(shares)] @ shares)[2::5].copy()
    return LeadTimeDemand(float(point[: len(shares)] @ shares), totals, not (observed(y) % 1).any())
