"""What a planner should look at, with the units at stake over the plan's first year."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, observed
from xlforecast.functions.planning.plan import Plan

_FAR = 0.25  # from last year
_LARGE = 0.2  # of an override, against the statistical forecast
_BIASED = 0.1, 3.0  # of the sales, and standard errors
_RECENT = 1.5  # years. A huge outlier counts for twice as long.
_HUGE = 2.5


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
    is_new = setup.items.launch[i] >= 0 or setup.items.like[i] >= 0 or np.isnan(own.past.actual).all()
    has_ended = setup.items.end[i] < setup.batch.job.origin
    return bool(is_new and not (own.profile or plan.is_borrowed[i] or has_ended or plan.plan[i].any()))


def _of_item(plan: Plan, i: int) -> Iterator[tuple[str, float, str]]:
    setup, own = plan.setup, plan.alone[i]
    origin, year, text = setup.batch.job.origin, setup.year, setup.periods.text
    span = int((setup.steps < year).sum())
    if setup.items.end[i] < origin:
        return
    if lacks_basis(plan, i):
        yield "New item", 0.0, "It has no sales, so its plan is 0: give it a Like in the items, or overrides."
    if own.doubts:
        yield "Data", abs(float(plan.statistical[i].mean())), " ".join(own.doubts)
    if own.n_stopped:
        if own.profile and own.n_stopped <= _RECENT * year and not setup.items.end[i] >= 0:
            level, last = own.profile.level, text(origin - own.n_stopped - 1)
            detail = f"It sold about {figure(level)} a period up to {last}, and then stopped."
            yield "Stop", level * span, f"{detail} If it has ended, give its End in the items."
        return
    latest = 0
    for each in own.surprises:
        actual, usual, age = each.actual, each.usual, origin - each.stop
        is_huge = not each.is_step and actual > _HUGE * usual
        if age > _RECENT * year * (1 + is_huge) or (plan.is_borrowed[i] and not is_huge):
            continue
        if each.is_step:
            latest = each.stop + 1
            detail = (
                f"From {text(each.start)} the level is {figure(actual)} a period, and it was {figure(usual)}."
            )
            yield (
                "Step",
                abs(actual - usual) * span,
                detail + " The forecast takes that to last." * each.is_allowed_for,
            )
        else:
            when = text(each.start) + f" to {text(each.stop - 1)}" * (each.stop > each.start + 1)
            detail = f"It sold {figure(actual)} in {when}, against a usual {figure(usual)}."
            yield (
                "Outlier",
                abs(actual - usual),
                detail + " The forecast sets that aside." * each.is_allowed_for,
            )
    errors = np.where(own.is_set_aside, np.nan, own.past.actual - own.past.one_step)
    if not plan.is_borrowed[i]:
        yield from _bias(own.past.actual[latest:], errors[latest:], year, span)
    if own.start <= origin - year and not setup.items.end[i] < origin + year:
        planned, statistical = float(plan.plan[i, :span].sum()), float(plan.statistical[i, :span].sum())
        before = float(own.past.filled[origin - year + setup.steps[:span]].sum())
        known = observed(errors[-2 * year :])
        noise = 2 * math.sqrt(span * np.mean(known**2)) if len(known) else 0.0
        # What a group's override alone has done is listed once, and not for each item.
        setters = [setup.overrides.current[k] for k in set(plan.setters[i].tolist()) - {-1}]
        is_own = any(len(each.change.items) == 1 for each in setters)
        gap = min(abs(planned - before), math.inf if is_own else abs(statistical - before))
        if gap > max(_FAR * abs(before), noise):
            how = f"{_change(planned, before)} the {figure(before)}" if before > 0 else "and nothing was"
            through = text(origin + int(setup.steps[span - 1]))
            detail = (
                f"The plan up to {through} is {figure(planned)}, {how} sold in those periods a year before."
            )
            yield "Far from last year", abs(planned - before), detail


def _bias(actual: Array, errors: Array, year: int, span: int) -> Iterator[tuple[str, float, str]]:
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
    for k, (name, change, reason, _) in enumerate(plan.setup.overrides.current):
        block = np.ix_(change.items, change.steps)
        is_own = plan.setters[block] == k
        before, moves = (
            plan.statistical[block],
            np.where(is_own, plan.plan[block] - plan.statistical[block], 0.0),
        )
        units, base, total = float(moves.sum()), float(before[is_own].sum()), float(plan.plan[block].sum())
        first, last = (plan.setup.periods.text(t) for t in plan.setup.batch.job.ahead[change.steps[[0, -1]]])
        when, item = (
            first + f" to {last}" * (last != first),
            None if len(change.items) > 1 else int(change.items[0]),
        )
        if missed := unmet(plan, k):
            gap = abs(total - change.quantity) if change.quantity >= 0 else 0.0
            yield Issue(
                name,
                item,
                "Override not met",
                gap,
                gap * float(prices[change.items].mean()),
                f"For {when}, {missed}",
            )
        elif abs(units) >= _LARGE * abs(base) * (1 - 1e-9) and units:
            how = (
                f"{_change(base + units, base)} the statistical {figure(base)}"
                if base > 0
                else "where the forecast is 0"
            )
            detail = (
                f"The plan for {when} is {figure(base + units)}, {how}. {reason or 'No reason is given.'}"
            )
            yield Issue(
                name,
                item,
                "Large override",
                abs(units),
                abs(float(moves.sum(axis=1) @ prices[change.items])),
                detail,
            )


def unmet(plan: Plan, k: int) -> str | None:
    """Why the plan does not do as the kth override says, or None if it does."""
    items, steps, quantity, fraction = plan.setup.overrides.current[k].change
    total = float(plan.plan[np.ix_(items, steps)].sum())
    if quantity >= 0 and not math.isclose(total, quantity, rel_tol=1e-9, abs_tol=1e-9):
        cause = "narrower overrides, or a Launch or End, come first"
        return f"the plan is {figure(total)} and not {figure(quantity)}: {cause}."
    if fraction > 0 and not total:
        return "a percentage of a forecast of 0 is 0: give a Quantity."
    return None
