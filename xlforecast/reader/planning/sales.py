"""An item's rows in an export of sales, which has no row or a blank where nothing was sold."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.sales.zeros import MANY, least_stop
from xlforecast.reader.notes import Problem, Refusal
from xlforecast.reader.panel.members import Member, Shared, values_of

_MOST_MISSING = 0.2


def as_sales(member: Member, shared: Shared, period: int) -> tuple[Member, Shared]:
    """The item with 0 where it has no value, unless it sells steadily and has but a few gaps.

    absent= and missing= overrule this.
    """
    options, timeline, history = shared.options, shared.timeline, member.history
    if options.absent or options.missing or options.absent_is_zero:
        return member, shared
    y = values_of(member._replace(history=history._replace(excluded=None)), timeline, options)
    known = np.flatnonzero(~np.isnan(y))
    if not len(known) or len(known) == len(y) - known[0]:
        return member, shared
    if _are_missing(y[known[0] :], period):
        return member, shared._replace(options=options._replace(absent="missing"))
    slots = timeline.slots[history.time]
    is_zero = np.isnan(history.values) & (slots >= known[0]) & (slots < timeline.length)
    history = history._replace(values=np.where(is_zero, 0.0, history.values))
    return member._replace(history=history), shared._replace(options=options._replace(absent="zero"))


def _are_missing(y: Array, period: int) -> bool:
    """Whether the gaps are too few, and the sales too large, for chance, a closed season or a stop."""
    is_gap = np.isnan(y)
    sold, gaps = y[~is_gap], np.flatnonzero(is_gap)
    if len(gaps) > max(_MOST_MISSING * len(y), 1) or is_gap[-least_stop(period) :].all():
        return False
    places = np.bincount(gaps % period, minlength=period)
    is_closed = (places > 1) & (places == np.bincount(np.arange(len(y)) % period, minlength=period))
    if period > 1 and 2 * places[is_closed].sum() > len(gaps):
        return False
    low, usual = np.quantile(sold, (0.1, 0.5))
    return bool(low >= MANY or ((sold % 1).any() and low > usual / 2))


def repaired(member: Member, shared: Shared) -> Member:
    """The item without its bad cells, or the few periods that it has twice. Many of those are an error."""
    member, history = member._replace(problem=None), member.history
    try:
        values_of(member, shared.timeline, shared.options)
    except Problem as problem:
        slots = np.where(np.isnan(history.values), -1, shared.timeline.slots[history.time])
        periods, counts = np.unique(slots[slots >= 0], return_counts=True)
        if problem.code is not Refusal.TWICE_IN_PANEL or (counts > 1).sum() > max(len(periods) / 10, 1):
            raise
        values = np.where(np.isin(slots, periods[counts > 1]), np.nan, history.values)
        return member._replace(history=history._replace(values=values))
    return member
