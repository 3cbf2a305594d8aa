"""Each item's class by volume (ABC), by how well it can be forecast (XYZ), and by its pattern of demand."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, observed
from xlforecast.functions.planning.plan import Plan

_ABC = (0.8, 0.95)  # shares of the total
_XYZ = (0.25, 0.5)  # the one-step error over the mean
_TREND = 0.15  # from one year to the next
_INTERMITTENT = 0.24  # of the periods have no sale (Syntetos, Boylan and Croston, 2005)
_FEW = 6


def abc(values: Array) -> list[str]:
    """An item is A if the larger ones make less than 80% of the total, and B if less than 95%."""
    values = np.maximum(values, 0.0)
    rising = np.sort(values)
    larger = np.append(rising[::-1].cumsum()[::-1], 0.0)[rising.searchsorted(values, "right")]
    ranks = np.searchsorted(np.array(_ABC) * values.sum() * (1 - 1e-12), larger, "right")
    return ["ABC"[rank] for rank in np.where(values > 0, ranks, 2)]


def xyz(plan: Plan, i: int) -> str:
    own, n = plan.alone[i], max(2 * plan.setup.year, 2 * _FEW)
    recent = slice(max(own.start, len(own.past.actual) - n), None)
    sales = np.where(own.is_set_aside, np.nan, own.past.actual)
    errors, sales = observed((sales - own.past.one_step)[recent]), observed(sales[recent])
    if len(errors) < _FEW or own.n_stopped or sales.mean() <= 0:
        return "Z"
    return "XYZ"[int(np.searchsorted(_XYZ, math.sqrt(np.mean(errors**2)) / sales.mean()))]


def pattern(plan: Plan, i: int) -> str:
    setup, own = plan.setup, plan.alone[i]
    y, year, is_launch = own.past.filled[own.start :], setup.year, setup.is_launch(i)
    sold = np.flatnonzero(y > 0)
    if own.n_stopped or setup.has_ended(i) or (len(sold) and len(y) - sold[-1] > 2 * year):
        return "Stopped"
    if not len(sold):
        return "New" if is_launch or not len(y) else "No sales"
    # A slow mover's wait for its first sale is no launch.
    is_late = own.start > 2 * np.diff(sold, append=len(y)).max()
    if (len(y) - sold[0] < year and is_launch) or (len(y) < year and is_late):
        return "New"
    if own.is_seasonal and len(y) > 1.5 * setup.season:
        return "Seasonal"
    if np.mean(y[-2 * max(year, _FEW) :] <= 0) >= _INTERMITTENT:
        return "Intermittent"
    if len(y) >= 2 * year:
        now, before = y[-year:].mean(), y[-2 * year : -year].mean()
        if abs(now - before) > max(_TREND * before, 2 * np.diff(y[-2 * year :]).std() / math.sqrt(year)):
            return "Growing" if now > before else "Declining"
    return "Steady"
