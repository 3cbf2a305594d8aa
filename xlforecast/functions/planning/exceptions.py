"""What a planner should look at, with the units at stake over the plan's first year."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, observed
from xlforecast.functions.batch.job import TOTAL
from xlforecast.functions.planning.plan import Plan

_FAR = 0.25  # from last year
_LARGE = 0.2  # of an override, against the statistical forecast
_BIASED = 0.1, 3.0  # of the sales, and standard errors
RECENT = 1.5  # years. A huge outlier counts for twice as long.
_HUGE = 2.5
_FEW = 3  # units, or periods
_IF_ENDED = "If it has ended, give its End in the items."

Found = tuple[str, float, str]
"""The kind of issue, the units at stake and the detail."""


class Issue(NamedTuple):
    name: Cell
    item: int | None
    """None for an override of several items."""
    kind: str
    units: float
    value: float
    """The units at their prices. An item with none counts at the median price."""
    detail: str


def issues_of(plan: Plan) -> list[Issue]:
    """The largest first."""
    names, prices = plan.setup.batch.table.names, prices_of(plan)
    found = [
        Issue(name, i, kind, units, units * prices[i], detail)
        for i, name in enumerate(names)
        for kind, units, detail in _of_item(plan, i)
    ]
    if low := low_end(plan):
        found.append(Issue(TOTAL, None, "Data", low[0], low[0] * float(np.median(prices)), low[1]))
    return sorted(
        (*found, *_overrides(plan, prices)), key=lambda each: (-each.value, -each.units, str(each.name))
    )


def prices_of(plan: Plan) -> Array:
    prices = plan.setup.items.price
    return np.where(np.isnan(prices), np.median(known) if len(known := observed(prices)) else 1.0, prices)


def figure(units: float) -> str:
    return f"{units:,.0f}" if abs(units) >= 9.95 else f"{units:.2g}"


def _change(now: float, before: float) -> str:
    ratio = now / before
    return f"{ratio:,.1f} times" if ratio > 2 else f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"


def lacks_basis(plan: Plan, i: int) -> bool:
    """Whether a new item is planned at 0 for want of anything to go by."""
    setup, own = plan.setup, plan.alone[i]
    is_new = setup.is_launch(i) or np.isnan(own.past.actual).all()
    return bool(
        is_new and not (own.profile or plan.is_borrowed[i] or setup.has_ended(i) or plan.plan[i].any())
    )


def sold_after_end(plan: Plan, i: int) -> tuple[float, str] | None:
    """The units and a sentence, if an ended item still sells more than its last stock would explain."""
    own, after = plan.alone[i], max(math.ceil(plan.setup.items.end[i]) + 1, 0)
    sold = own.past.actual[after:]
    if not (own.profile and len(sold) and sold[-1] > own.profile.level / 4):
        return None
    units = float(np.nansum(sold))
    return units, f"It has sold {figure(units)} since its End, and its plan is 0: check the End."


def low_end(plan: Plan) -> tuple[float, str] | None:
    """The shortfall and a sentence, if nearly all items sold less in the last period than was expected."""
    pairs = np.array([(own.past.actual[-1], own.past.one_step[-1]) for own in plan.alone])
    sold, expected = pairs[(pairs[:, 0] > 0) & (pairs[:, 1] > 0)].T
    if len(sold) < 8 or np.mean(sold < expected) < 0.85 or (share := sold.sum() / expected.sum()) > 0.87:
        return None
    last = plan.setup.periods.text(plan.setup.batch.job.origin - 1)
    cause = f"Nearly all items are low in {last}, at {share:.0%} of the forecast"
    return float(expected.sum() - sold.sum()), f"{cause}: leave that period out if it is incomplete."


def pause(plan: Plan, i: int) -> str:
    last = plan.setup.periods.text(plan.setup.batch.job.origin - plan.alone[i].n_paused - 1)
    return f"It has sold nothing since {last}, which the plan takes to pass. {_IF_ENDED}"


def _of_item(plan: Plan, i: int) -> Iterator[Found]:
    setup, own = plan.setup, plan.alone[i]
    span = int((setup.steps < setup.year).sum())
    if setup.has_ended(i):
        if late := sold_after_end(plan, i):
            yield "Data", *late
        return
    if lacks_basis(plan, i):
        yield "New item", 0.0, "It has no sales, so its plan is 0: give it a Like in the items, or overrides."
    elif not own.profile and setup.items.launch[i] + 1 <= setup.batch.job.origin:
        detail = "Its Launch is over and it has sold nothing: correct the Launch, or its name."
        yield "New item", float(plan.plan[i, :span].sum()), detail
    elif own.profile and setup.items.like[i] < 0 and 0 < own.start > setup.batch.job.origin - _FEW:
        detail = "Its plan rests on a period or two of sales: check it, or give it a Like in the items."
        yield "New item", float(plan.plan[i, :span].sum()), detail
    if own.doubts:
        yield "Data", abs(float(plan.statistical[i].mean())), " ".join(own.doubts)
    if own.n_paused:
        yield "Stop", float(plan.statistical[i, :span].sum()), pause(plan, i)
    if own.n_stopped:
        if own.profile and own.n_stopped <= RECENT * setup.year and np.isnan(setup.items.end[i]):
            level, last = own.profile.level, setup.periods.text(setup.batch.job.origin - own.n_stopped - 1)
            detail = f"It sold about {figure(level)} a period up to {last}, and then stopped."
            yield "Stop", level * span, f"{detail} {_IF_ENDED}"
        return
    yield from _surprises(plan, i, span)
    errors = np.where(own.is_set_aside, np.nan, own.past.actual - own.past.one_step)
    latest = max((each.stop + 1 for each in own.surprises if each.is_step and each.is_allowed_for), default=0)
    found = list(_against_last_year(plan, i, errors, span))
    if not plan.is_borrowed[i]:
        found += _bias(own.past.actual[latest:], errors[latest:], setup.year, span)
    yield from (each for each in found if each[1] >= _FEW or not own.forecast.demand.is_whole)


def _surprises(plan: Plan, i: int, span: int) -> Iterator[Found]:
    setup, text = plan.setup, plan.setup.periods.text
    for is_step, start, stop, actual, usual, is_allowed_for in plan.alone[i].surprises:
        is_huge, age = not is_step and actual > _HUGE * usual, setup.batch.job.origin - stop
        if age > RECENT * setup.year * (1 + is_huge) or (plan.is_borrowed[i] and not is_huge):
            continue
        if is_step:
            detail = f"From {text(start)} the level is {figure(actual)} a period, and it was {figure(usual)}."
            detail += " The forecast takes that to last." * is_allowed_for
            yield "Step", abs(actual - usual) * span, detail
        else:
            when = text(start) + f" to {text(stop - 1)}" * (stop > start + 1)
            detail = f"It sold {figure(actual)} in {when}, against a usual {figure(usual)}."
            yield "Outlier", abs(actual - usual), detail + " The forecast sets that aside." * is_allowed_for


def _against_last_year(plan: Plan, i: int, errors: Array, span: int) -> Iterator[Found]:
    setup, own = plan.setup, plan.alone[i]
    origin, year = setup.batch.job.origin, setup.year
    if own.start > origin - year or setup.items.end[i] < origin + year:
        return
    planned, statistical = float(plan.plan[i, :span].sum()), float(plan.statistical[i, :span].sum())
    before = float(own.past.filled[origin - year + setup.steps[:span]].sum())
    known = observed(errors[-2 * year :])
    noise = 2 * math.sqrt(span * np.mean(known**2)) if len(known) else 0.0
    # What a group's override alone has done is listed once, and not for each item.
    setters = [setup.overrides.current[k] for k in set(plan.setters[i].tolist()) - {-1}]
    is_own = any(not each.change.is_group for each in setters)
    gap = min(abs(planned - before), math.inf if is_own else abs(statistical - before))
    first = origin - year  # nor is last year's one-off listed again
    passing = (x for x in own.surprises if not x.is_step and first <= x.start and x.stop <= first + span)
    gap = min(gap, abs(planned - before + sum(each.actual - each.usual for each in passing)))
    if gap > max(_FAR * abs(before), noise):
        how = f"{_change(planned, before)} the {figure(before)}" if before > 0 else "and nothing was"
        through = setup.periods.text(origin + int(setup.steps[span - 1]))
        detail = f"The plan up to {through} is {figure(planned)}, {how} sold in those periods a year before."
        yield "Far from last year", abs(planned - before), detail


def _bias(actual: Array, errors: Array, year: int, span: int) -> Iterator[Found]:
    """Whether the latest one-step forecasts were too high or too low, beyond chance."""
    n = min(max(6, year // 4), 28)
    is_known = ~np.isnan(errors[-n:])
    errors, sold = errors[-n:][is_known], actual[-n:][is_known]
    if len(errors) < n - 1 or 2 * np.sum(sold > 0) < n:
        return
    mean = float(errors.mean())
    if abs(mean) > max(_BIASED[0] * sold.mean(), _BIASED[1] * errors.std(ddof=1) / math.sqrt(len(errors))):
        how = _change(float(sold.mean()) - mean, float(sold.mean()))
        yield "Bias", abs(mean) * span, f"In the last {n} periods the model's forecasts were {how} the sales."


def _overrides(plan: Plan, prices: Array) -> Iterator[Issue]:
    for k, (name, (items, steps, quantity, _, is_group), reason, _) in enumerate(
        plan.setup.overrides.current
    ):
        block, item = np.ix_(items, steps), None if is_group else int(items[0])
        is_own = plan.setters[block] == k
        moves = is_own * (plan.plan[block] - plan.statistical[block])
        units, base = float(moves.sum()), float(plan.statistical[block][is_own].sum())
        first, last = map(plan.setup.periods.text, plan.setup.batch.job.ahead[steps[[0, -1]]])
        when = first + f" to {last}" * (last != first)
        if missed := unmet(plan, k):
            gap = abs(float(plan.plan[block].sum()) - quantity) if quantity >= 0 else 0.0
            value = gap * float(prices[items].mean())
            yield Issue(name, item, "Override not met", gap, value, f"For {when}, {missed}")
        elif units and abs(units) >= _LARGE * abs(base) * (1 - 1e-9):
            how = f"{_change(base + units, base)} the" if base > 0 else "against a"
            detail = f"The plan for {when} is {figure(base + units)}, {how} statistical {figure(base)}."
            detail += f" {reason or 'No reason is given.'}"
            value = abs(float(moves.sum(axis=1) @ prices[items]))
            yield Issue(name, item, "Large override", abs(units), value, detail)


def unmet(plan: Plan, k: int) -> str | None:
    """Why the plan does not do as the kth override says, or None if it does."""
    items, steps, quantity, fraction, _ = plan.setup.overrides.current[k].change
    total = float(plan.plan[np.ix_(items, steps)].sum())
    if quantity >= 0 and not math.isclose(total, quantity, rel_tol=1e-6, abs_tol=1e-9):
        cause = "other overrides, or a Launch or End, leave no room"
        return f"the plan is {figure(total)} and not {figure(quantity)}: {cause}."
    if fraction > 0 and not total:
        return "a percentage of a forecast of 0 is 0: give a Quantity."
    return None
