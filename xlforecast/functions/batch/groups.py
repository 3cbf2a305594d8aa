"""The rows for groups and for the total."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.zeros import launch
from xlforecast.engine.ensemble.hierarchy import minimum_trace, width_of_sum
from xlforecast.errors import FormulaError
from xlforecast.functions.batch.job import Batch, Group, Job
from xlforecast.functions.batch.members import Outcome, Past
from xlforecast.reader.headings import listed, spelt
from xlforecast.reader.missing.gaps import History
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.members import Member
from xlforecast.reader.timeline.time_index import Timeline

_LATEST = 500
"""Correlations are measured over at most this many periods."""
_FIRST_LEVEL = 4
"""A series' first level is the mean of a season, or of at least this many periods."""
_MUCH_WORSE = 1.5
_NO_MEMBER = "No series of the group could be forecast: see their notes."


def _working(group: Group, outcomes: list[Outcome]) -> list[int]:
    return [i for i in group.members.tolist() if outcomes[i].model]


def _pasts(outcomes: list[Outcome]) -> list[Past]:
    return [outcome.past for outcome in outcomes if outcome.past]


def _errors(outcomes: list[Outcome]) -> Array:
    return np.array(
        [(past.actual[: len(past.one_step)] - past.one_step)[-_LATEST:] for past in _pasts(outcomes)]
    )


def needs_own(batch: Batch) -> list[int]:
    """The groups that are forecast as series of their own: for MinT, or for their limits."""
    return [
        i
        for i, group in enumerate(batch.groups)
        if batch.is_reconciled or (batch.job.probabilities and len(group.members) > 1)
    ]


def histories_of(batch: Batch, outcomes: list[Outcome], which: list[int]) -> tuple[Job, list[Member]]:
    """These groups as series of their own. Their x is their members', weighted by size."""
    job, histories = batch.job, []
    reach = int(job.ahead[-1]) + 1
    for group in (batch.groups[i] for i in which):
        pasts = _pasts([outcomes[i] for i in _working(group, outcomes)])
        values, x = np.full(reach, np.nan), None
        if pasts:
            start = min(int(np.isnan(past.actual).argmin()) for past in pasts)
            values[start : job.origin] = np.sum([_as_if_always_sold(past) for past in pasts], axis=0)[start:]
        if plans := [np.nan_to_num(past.x[:reach]) for past in pasts if past.x is not None]:
            sizes = np.array([np.abs(past.filled).mean() for past in pasts])
            x = np.average(plans, axis=0, weights=sizes if sizes.any() else None)
        problem = None if pasts else FormulaError(_NO_MEMBER)
        histories.append(Member(History(np.arange(reach), values), x, problem))
    timeline = Timeline(job.shared.timeline.whole, np.arange(reach))
    options = ReadOptions(absent="missing", partial="keep", zeros="real")
    return job._replace(
        shared=job.shared._replace(timeline=timeline, options=options, longer=None)
    ), histories


def _as_if_always_sold(past: Past) -> Array:
    """At its first level before it starts: a launch is no drift of the series that there are now."""
    start = int(np.isnan(past.actual).argmin())
    if not past.filled[start]:
        start += launch(past.filled[start:])
    if not start:
        return past.filled
    later = past.filled[start:]
    return np.append(np.full(start, later[: max(past.period, _FIRST_LEVEL)].mean()), later)


def with_groups(batch: Batch, outcomes: list[Outcome], own: dict[int, Outcome]) -> list[Outcome]:
    """`own` are the forecasts of the groups in `needs_own`."""
    if batch.is_reconciled:
        outcomes = _reconciled(batch, outcomes, list(own.values()))
    sums = [_sum(batch, group, outcomes, own.get(i)) for i, group in enumerate(batch.groups)]
    for i, alone in own.items() if batch.is_reconciled else ():
        if alone.model:
            sums[i] = sums[i]._replace(model=f"MinT with {alone.model}")
        elif sums[i].model:
            sums[i] = sums[i]._replace(
                notes=(*sums[i].notes, f"It has no forecast of its own. {alone.notes[0]}")
            )
    return outcomes + sums


def _reconciled(batch: Batch, outcomes: list[Outcome], own: list[Outcome]) -> list[Outcome]:
    order = _working(batch.groups[-1], outcomes)
    places = np.zeros(len(outcomes), np.int64)
    places[order] = np.arange(len(order))
    usable = [i for i, alone in enumerate(own) if alone.model]
    usable.sort(key=lambda i: (spelt(batch.groups[i].level), spelt(batch.groups[i].name)))
    if not usable:
        return outcomes
    every = [*(outcomes[i] for i in order), *(own[i] for i in usable)]
    errors = _errors(every)
    points = minimum_trace(
        np.array([outcome.point for outcome in every]),
        errors[:, ~np.isnan(errors).all(axis=0)],
        [places[_working(batch.groups[i], outcomes)] for i in usable],
    )
    outcomes = list(outcomes)
    for i, point in zip(order, points, strict=True):
        before = outcomes[i]
        point = point if before.floor is None else np.maximum(point, before.floor)
        limits = before.limits + _shown(point - before.point, batch.job)
        if before.floor is not None:
            floor = _shown(np.full(len(point), before.floor), batch.job)
            limits = np.maximum(limits, np.minimum(before.limits, floor))
            limits[::2] = np.where(before.limits[::2] == floor, floor, limits[::2])  # it was lower still
        outcomes[i] = before._replace(point=point, limits=limits)
    return outcomes


def _shown(point: Array, job: Job) -> Array:
    return point.sum(axis=-1, keepdims=True) if job.output == "total" else point


def _sum(batch: Batch, group: Group, outcomes: list[Outcome], own: Outcome | None) -> Outcome:
    members = [outcomes[i] for i in _working(group, outcomes)]
    if not members:
        return Outcome((_NO_MEMBER,))
    notes = []
    if failed := [batch.table.names[i] for i in group.members.tolist() if not outcomes[i].model]:
        notes.append(f"Leaves out {len(failed):,} series with no forecast: {listed(failed)}.")
    points = np.array([member.point for member in members])
    limits = members[0].limits
    if len(members) > 1 and batch.job.probabilities:
        limits = _limits(members, _shown(points, batch.job), own, batch.job, notes)
    past = _scored(members, batch.job) if batch.job.output == "accuracy" else None
    point = points.sum(axis=0)
    if past and len(point):  # a member with no actual value is left out of that period's forecast too
        point = np.where(np.isnan([each.actual[batch.job.ahead] for each in _pasts(members)]), 0, points).sum(
            axis=0
        )
    return Outcome(tuple(notes), f"Sum of {len(members):,} series", point, limits, None, past)


def _limits(members: list[Outcome], points: Array, own: Outcome | None, job: Job, notes: list[str]) -> Array:
    """From the members' limits, and at least as wide as those of the group's `own` forecast.

    A drift that the members share can be lost in the noise of each, and plain in their sum.
    """
    limits, errors = np.array([member.limits for member in members]), _errors(members)
    floors = np.array([[-np.inf if each.floor is None else each.floor] for each in members])
    floors = floors * (len(job.ahead) if job.output == "total" else 1)
    if unknown := int((~np.isfinite(limits)).any(axis=(1, 2)).sum()):
        notes.append(f"The limits leave out the uncertainty of {unknown:,} series with no limits.")
    total, rows = points.sum(axis=0), []
    reach = np.full(limits.shape[1:], np.nan)
    if own and own.model and _fits_as_well(own, errors):
        reach = np.where(np.isfinite(own.limits), own.limits, np.nan)
    for i in range(0, limits.shape[1], 2):
        lower, upper = limits[:, i], limits[:, i + 1]
        above = np.nan_to_num(np.maximum(upper - points, 0), posinf=0)
        below = np.nan_to_num(np.maximum(points - lower, 0), posinf=0)
        # A limit that a floor has cut understates how far the series strays.
        below = np.where(lower == floors, np.maximum(above, below), below)
        least = np.fmin(np.fmin(lower, floors), points).sum(axis=0)
        low, high = total - width_of_sum(below, errors), total + width_of_sum(above, errors)
        low, high = np.fmin(low, reach[i]), np.fmax(high, reach[i + 1])
        rows += [np.maximum(low, least), high]
    return np.array(rows)


def _fits_as_well(own: Outcome, errors: Array) -> bool:
    """If not, the group's model lacks something that its members' know, such as each one's promotions."""
    alone = _errors([own])[0]
    known = ~np.isnan(alone) & ~np.isnan(errors).all(axis=0)
    return bool(
        np.linalg.norm(alone[known]) <= _MUCH_WORSE * np.linalg.norm(np.nansum(errors, axis=0)[known])
    )


def _scored(members: list[Outcome], job: Job) -> Past:
    pasts = _pasts(members)
    actual, one_step = np.array([past.actual for past in pasts]), np.array([past.one_step for past in pasts])
    unknown = np.isnan(actual)
    unknown[:, : job.origin] |= np.isnan(one_step)

    def total(values: Array) -> Array:
        lacking = unknown[:, : values.shape[1]]
        return np.where(lacking.all(axis=0), np.nan, np.where(lacking, 0, values).sum(axis=0))

    filled = np.sum([past.filled for past in pasts], axis=0)
    filled[: np.isnan(actual).all(axis=0).argmin()] = np.nan
    return Past(total(actual), total(one_step), filled, None, max(past.period for past in pasts))
