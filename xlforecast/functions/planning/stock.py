"""An item's reorder point and order, in whole units and packs."""

import math
from typing import NamedTuple

from xlforecast.engine.planning.lead_time import LeadTimeDemand

_ROUNDING = 1e-9
_IN_DECIMALS = "Not in whole units, since its sales are small and have decimals."
_PEAKS = "The safety stock covers its recurring peaks. If they are promotions, x= can forecast them."
_ON_DEMAND = "Demand is so rare that no stock comes nearest to the service level: order when it comes."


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
    """`planned` is the plan's demand in the lead time, `cycle` in the period after. `service` is under 1.

    At or below the reorder point, the order brings the stock up to that point plus `cycle`.
    """
    planned, cycle = max(planned, 0.0), max(cycle, 0.0)
    decimals = _decimals(demand, planned or cycle, pack)
    unit = 10.0**-decimals
    expected = round(planned, decimals)
    point = max(round(demand.covered_by(service, planned, unit), decimals), expected) if planned else 0.0
    order = None
    if on_hand is not None:
        need = point + round(cycle, decimals) - on_hand if on_hand <= point else 0.0
        order = round((pack or unit) * math.ceil(need / (pack or unit) - _ROUNDING), decimals + 9)
    notes = {_ON_DEMAND: planned and not point, _PEAKS: point and demand.has_peaks, _IN_DECIMALS: decimals}
    note = " ".join(text for text, applies in notes.items() if applies) or None
    return Stock(expected, round(point - expected, decimals), point, order, note)


def _decimals(demand: LeadTimeDemand, size: float, pack: float | None) -> int:
    """None for what is counted. Weights, thousands and the like keep two significant digits."""
    if demand.is_whole or not size or (pack and not pack % 1):
        return 0
    return min(max(1 - math.floor(math.log10(size)), 0), 9)
