"""Makes the plan: fits the items, lets young ones borrow, applies the overrides and adds up the groups."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, Indices, Mask
from xlforecast.engine.planning.spreading import moved, spread
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.functions.batch.items import placed
from xlforecast.functions.batch.job import Job
from xlforecast.functions.batch.members import Outcome
from xlforecast.functions.batch.running import Workers, each, summed
from xlforecast.functions.planning.fitting import Alone, Forecast, Task, fit
from xlforecast.functions.planning.setup import Setup
from xlforecast.functions.planning.young import with_borrowing
from xlforecast.reader.notes import Problem
from xlforecast.reader.planning.periods import shares_of

_BYTES = 80_000, 300  # of a fit, and for each of its periods
_CURE = "select fewer items, use a simpler model, run xlforecast plan"


class Plan(NamedTuple):
    """The arrays have a row for each item and then each group, and a column for each period."""

    setup: Setup
    history: Array
    """The sales, with NaN before an item's first and in a gap."""
    statistical: Array
    plan: Array
    limits: Array
    """Around the plan: such an array for each probability."""
    setters: Indices
    """For the items alone: the index of the override that set each figure, or -1."""
    alone: list[Alone]
    forecasts: list[Forecast]
    """Each item's, with any borrowing, and before its Launch, End and overrides."""
    is_borrowed: Mask


def make(setup: Setup, workers: Workers) -> Plan:
    batch, count, steps = setup.batch, setup.n_items, setup.steps
    table = batch.table
    # While there is room, the models are kept too, so that another h or lead time refits nothing.
    size = count * (_BYTES[0] + _BYTES[1] * batch.job.origin)
    keeps_fit = workers.remembers and size < FITS.max_bytes / 2
    tasks = [
        Task(
            table.member(i) if i < table.n_read else None,
            shares_of(setup.lead_time(i)),
            setup.season,
            setup.year,
            keeps_fit,
        )
        for i in range(count)
    ]
    alone = each(
        partial(_fit, batch.job),
        list(zip(table.names, tasks, strict=True)).__getitem__,
        count,
        workers,
        _CURE,
    )
    _check(setup, alone)
    loans = with_borrowing(setup, alone, tasks, workers)
    alone = [own._replace(n_stopped=0) if i in loans else own for i, own in enumerate(alone)]
    forecasts = [loans.get(i, own.forecast) for i, own in enumerate(alone)]

    points = np.array([own.point[steps] for own in forecasts])
    on_sale = setup.on_sale(np.arange(count), steps)
    statistical = on_sale * points
    plan, setters = spread(statistical, on_sale > 0, [each.change for each in setup.overrides.current])
    limits = np.array([own.limits for own in forecasts]).swapaxes(0, 1)
    limits = moved(np.where(on_sale > 0, on_sale * limits, 0.0), statistical, plan, batch.job.probabilities)
    history = np.array([own.past.actual for own in alone])

    def with_sums(values: Array) -> Array:
        parts = (values[group.members] for group in batch.groups)
        sums = [np.where(np.isnan(part).all(axis=0), np.nan, np.nansum(part, axis=0)) for part in parts]
        return np.vstack((values, *sums))

    of_groups = _group_limits(setup, alone, forecasts, plan, limits, workers)
    return Plan(
        setup,
        with_sums(history),
        with_sums(statistical),
        with_sums(plan),
        np.concatenate((limits, *(own[:, None] for own in of_groups)), axis=1),
        setters,
        alone,
        forecasts,
        np.isin(np.arange(count), list(loans)),
    )


def _fit(job: Job, named: tuple[Cell, Task]) -> Alone:
    try:
        return fit(job, named[1])
    except Problem as problem:
        raise placed(str(problem), job.shared, [named[0]]) from None


def _check(setup: Setup, alone: list[Alone]) -> None:
    """Raise the commonest failure if every item with sales failed, since it is then the call's own."""
    faults = {i: own.fault for i, own in enumerate(alone) if own.fault}
    if faults and all(own.fault or np.isnan(own.past.one_step).all() for own in alone):
        kinds = Counter(fault.kind for fault in faults.values())
        first = max(faults, key=lambda i: kinds[faults[i].kind])
        raise placed(faults[first].sentence, setup.batch.job.shared, [setup.batch.table.names[first]])


def _group_limits(
    setup: Setup, alone: list[Alone], forecasts: list[Forecast], plan: Array, limits: Array, workers: Workers
) -> list[Array]:
    """Those of the batch's sums, moved to the plan, and widened by those of the items with no sales."""
    batch, found = setup.batch, []
    has_sold = np.array([own.profile is not None or bool(own.past.filled.any()) for own in alone])
    outcomes = [
        Outcome((), "Plan", forecast.point[setup.steps], forecast.limits, 0.0, past=own.past)
        if is_old
        else Outcome(())
        for own, forecast, is_old in zip(alone, forecasts, has_sold, strict=True)
    ]
    sides = np.sign(np.array(batch.job.probabilities) - 0.5)[:, None]
    for group, total in zip(batch.groups, summed(batch, outcomes, workers)[setup.n_items :], strict=True):
        old, new = group.members[has_sold[group.members]], group.members[~has_sold[group.members]]
        planned, widths = plan[old].sum(axis=0), (limits[:, new] - plan[new]).sum(axis=1)
        if total.model:
            widths = np.hypot(
                widths, moved(total.quantiles, total.point, planned, batch.job.probabilities) - planned
            )
        planned = plan[group.members].sum(axis=0)
        found.append(np.maximum(planned + sides * np.abs(widths), np.minimum(planned, 0.0)))
    return found
