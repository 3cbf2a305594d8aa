"""An item's reorder point and order."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.engine.planning.lead_time import LeadTimeDemand


class Stock(NamedTuple):
    lead_time_demand: float
    safety_stock: float
    reorder_point: float
    order: float | None
    """None if the stock on hand is not known."""
    note: str | None


def stock_of(
    demand: LeadTimeDemand,
    planned: float,
    service: float,
    pack: float | None,
    on_hand: float | None,
    cycle: float,
) -> Stock:
    """`planned` is the plan's demand in the lead time, `cycle` in the period after. `service` is under 1."""
    expected = round(max(planned, 0.0))
    scale = planned / demand.mean if demand.mean > 0 else 0.0
    point = max(round(scale * float(np.quantile(demand.totals, service))), expected)
    order = None
    if on_hand is not None:
        need = point + round(cycle) - on_hand if on_hand <= point else 0.0
        order = (pack or 1) * math.ceil(max(need, 0.0) / (pack or 1))
    return Stock(expected, point - expected, point, order, None)
