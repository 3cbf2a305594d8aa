"""The forecasts of a batch's groups and total: bottom-up sums, optionally reconciled by MinT."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.auto.sales.zeros import launch
from xlforecast.engine.ensemble.hierarchy import minimum_trace, width_of_sum
from xlforecast.errors import FormulaError
from xlforecast.functions.batch.job import Batch, Group, Job
from xlforecast.functions.batch.members import Outcome, Past
from xlforecast.functions.core.model_options import CEILING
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


def _forecast_members(group: Group, outcomes: list[Outcome]) -> list[int]:
    return [i for i in group.members.tolist() if outcomes[i].model]


def _pasts(outcomes: list[Outcome]) -> list[Past]:
    return [outcome.past for outcome in outcomes if outcome.past]


def _errors(outcomes: list[Outcome]) -> Array:
    pasts = _pasts(outcomes)
    return np.array([(past.actual[: len(past.one_step)] - past.one_step)[-_LATEST:] for past in pasts])


def needs_own(batch: Batch) -> list[int]:
    """The groups that are also forecast directly, as series: for MinT, or to check their intervals."""
    return [
        i
        for i, group in enumerate(batch.groups)
        if batch.is_reconciled or (batch.job.probabilities and len(group.members) > 1)
    ]


def histories_of(batch: Batch, outcomes: list[Outcome], which: list[int]) -> tuple[Job, list[Member]]:
    """The job and the series for forecasting these groups directly. x is the members', weighted by size."""
    job, histories = batch.job, []
    reach = int(job.ahead[-1]) + 1
    for group in (batch.groups[i] for i in which):
        pasts = _pasts([outcomes[i] for i in _forecast_members(group, outcomes)])
        values, x = np.full(reach, np.nan), None
        if pasts:
            start = min(int(np.isnan(past.actual).argmin()) for past in pasts)
            values[start : job.origin] = np.sum([_backfilled(past) for past in pasts], axis=0)[start:]
        if plans := [np.nan_to_num(past.x[:reach]) for past in pasts if past.x is not None]:
            sizes = np.array([np.abs(past.filled).mean() for past in pasts if past.x is not None])
            x = np.average(plans, axis=0, weights=sizes if sizes.any() else None)
        problem = None if pasts else FormulaError(_NO_MEMBER)
        histories.append(Member(History(np.arange(reach), values), x, problem))
    timeline = Timeline(job.shared.timeline.whole, np.arange(reach))
    options = ReadOptions(absent="missing", partial="keep", zeros="real")
    shared = job.shared._replace(timeline=timeline, options=options, longer=None)
    recipe = job.recipe._replace(options=job.recipe.options.replacing(CEILING, None))  # it is each series'
    return job._replace(shared=shared, recipe=recipe), histories


def _backfilled(past: Past) -> Array:
    """A history with its first level carried back before its launch, which would pass for group growth."""
    start = int(np.isnan(past.actual).argmin())
    if not past.filled[start]:
        start += launch(past.filled[start:], past.period)
    if not start:
        return past.filled
    later = past.filled[start:]
    return np.append(np.full(start, later[: max(past.period, _FIRST_LEVEL)].mean()), later)


def with_groups(batch: Batch, outcomes: list[Outcome], own: dict[int, Outcome]) -> list[Outcome]:
    """The series' outcomes, then the groups'. `own` has the direct forecasts of those in `needs_own`."""
    if batch.is_reconciled:
        outcomes = _reconciled(batch, outcomes, list(own.values()))
    sums = [_sum(batch, group, outcomes, own.get(i)) for i, group in enumerate(batch.groups)]
    for i, direct in own.items() if batch.is_reconciled else ():
        if direct.model:
            sums[i] = sums[i]._replace(model=f"MinT with {direct.model}")
        elif sums[i].model:
            note = f"It has no forecast of its own. {direct.notes[0]}"
            sums[i] = sums[i]._replace(notes=(*sums[i].notes, note))
    return outcomes + sums


def _reconciled(batch: Batch, outcomes: list[Outcome], own: list[Outcome]) -> list[Outcome]:
    """The series' outcomes with their forecasts moved by MinT, and their intervals shifted with them."""
    order = _forecast_members(batch.groups[-1], outcomes)
    places = np.zeros(len(outcomes), np.int64)
    places[order] = np.arange(len(order))
    usable = [i for i, direct in enumerate(own) if direct.model]
    usable.sort(key=lambda i: (spelt(batch.groups[i].level), spelt(batch.groups[i].name)))
    if not usable:
        return outcomes
    every = [*(outcomes[i] for i in order), *(own[i] for i in usable)]
    errors = _errors(every)
    points = minimum_trace(
        np.array([outcome.point for outcome in every]),
        errors[:, ~np.isnan(errors).all(axis=0)],
        [places[_forecast_members(batch.groups[i], outcomes)] for i in usable],
    )
    outcomes = list(outcomes)
    for i, point in zip(order, points, strict=True):
        before = outcomes[i]
        point = point if before.floor is None else np.maximum(point, before.floor)
        point = point if before.ceiling is None else np.minimum(point, before.ceiling)
        quantiles = before.quantiles + _shown(point - before.point, batch.job)
        if before.floor is not None:
            floor = _shown(np.full(len(point), before.floor), batch.job)
            quantiles = np.maximum(quantiles, np.minimum(before.quantiles, floor))
            # A lower end that was at the floor stays there: it would have been lower still.
            quantiles[::2] = np.where(before.quantiles[::2] == floor, floor, quantiles[::2])
        if before.ceiling is not None:
            ceiling = _shown(np.full(len(point), before.ceiling), batch.job)
            quantiles = np.minimum(quantiles, ceiling)
            quantiles[1::2] = np.where(before.quantiles[1::2] == ceiling, ceiling, quantiles[1::2])
        outcomes[i] = before._replace(point=point, quantiles=quantiles)
    return outcomes


def _shown(point: Array, job: Job) -> Array:
    return point.sum(axis=-1, keepdims=True) if job.output == "total" else point


def _sum(batch: Batch, group: Group, outcomes: list[Outcome], own: Outcome | None) -> Outcome:
    members = [outcomes[i] for i in _forecast_members(group, outcomes)]
    if not members:
        return Outcome((_NO_MEMBER,))
    notes = []
    if failed := [batch.table.names[i] for i in group.members.tolist() if not outcomes[i].model]:
        notes.append(f"Leaves out {len(failed):,} series with no forecast: {listed(failed)}.")
    points = np.array([member.point for member in members])
    quantiles = members[0].quantiles
    if len(members) > 1 and batch.job.probabilities:
        quantiles = _sum_quantiles(members, _shown(points, batch.job), own, batch.job, notes)
    past = _scored(members, batch.job) if batch.job.output == "accuracy" else None
    point = points.sum(axis=0)
    if past and len(point):  # a member with no actual value is left out of that period's forecast too
        is_missing = np.isnan([each.actual[batch.job.ahead] for each in _pasts(members)])
        point = np.where(is_missing, 0, points).sum(axis=0)
    return Outcome(tuple(notes), f"Sum of {len(members):,} series", point, quantiles, past=past)


def _sum_quantiles(
    members: list[Outcome], points: Array, own: Outcome | None, job: Job, notes: list[str]
) -> Array:
    """A sum's prediction intervals: from its members', and no narrower than its `own` direct forecast's.

    A drift that the members share can be lost in the noise of each, and plain in their sum.
    """
    quantiles, errors = np.array([member.quantiles for member in members]), _errors(members)
    floors = np.array([[-np.inf if each.floor is None else each.floor] for each in members])
    periods = len(job.ahead) if job.output == "total" else 1
    floors = floors * periods
    most = periods * sum(np.inf if each.ceiling is None else each.ceiling for each in members)
    if unknown := int((~np.isfinite(quantiles)).any(axis=(1, 2)).sum()):
        notes.append(f"The limits leave out the uncertainty of {unknown:,} series with no limits.")
    total, rows = points.sum(axis=0), []
    reach = np.full(quantiles.shape[1:], np.nan)
    if own and own.model and _fits_as_well(own, errors):
        reach = np.where(np.isfinite(own.quantiles), own.quantiles, np.nan)
    for i in range(0, quantiles.shape[1], 2):
        lower, upper = quantiles[:, i], quantiles[:, i + 1]
        above = np.nan_to_num(np.maximum(upper - points, 0), posinf=0)
        below = np.nan_to_num(np.maximum(points - lower, 0), posinf=0)
        # A lower end that a floor has cut understates the spread, so the upper side stands in for it.
        below = np.where(lower == floors, np.maximum(above, below), below)
        least = np.fmin(np.fmin(lower, floors), points).sum(axis=0)
        low, high = total - width_of_sum(below, errors), total + width_of_sum(above, errors)
        low, high = np.fmin(low, reach[i]), np.fmax(high, reach[i + 1])
        rows += [np.maximum(low, least), np.minimum(high, most)]
    return np.array(rows)


def _fits_as_well(own: Outcome, errors: Array) -> bool:
    """Whether a group's direct fit is about as good as its members' sum, which may use their promotions."""
    direct = _errors([own])[0]
    known = ~np.isnan(direct) & ~np.isnan(errors).all(axis=0)
    summed = np.nansum(errors, axis=0)
    return bool(np.linalg.norm(direct[known]) <= _MUCH_WORSE * np.linalg.norm(summed[known]))


def _scored(members: list[Outcome], job: Job) -> Past:
    """The sum of the members' histories, each counted where it has both a value and a forecast."""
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
