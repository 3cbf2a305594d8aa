"""Forecasts one series of a batch. This may run in another thread, process or machine, and keeps no fit."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, interpolated
from xlforecast.errors import CollectedWarnings, FormulaError, NoRegressorsError, sentence_for
from xlforecast.functions.batch.job import Job
from xlforecast.functions.core.families import Fitted
from xlforecast.reader.notes import Problem, Refusal, warn_of
from xlforecast.reader.panel.members import Member, Ready, prepare


class Past(NamedTuple):
    """A series' history along the whole table's timeline, for groups and for accuracy measures."""

    actual: Array
    one_step: Array
    """Up to the origin."""
    filled: Array
    """What the series adds to its group's history: 0 before it starts, and an estimate in a gap."""
    x: Array | None
    period: int


class Outcome(NamedTuple):
    """The forecasts of one series or group, or why it has none."""

    notes: tuple[str, ...]
    model: str | None = None
    """None for a series that failed, whose first note says why."""
    point: Array = np.empty(0)
    quantiles: Array = np.empty((0, 0))
    """A row for each probability: of each period, or of their sum."""
    floor: float | None = None
    ceiling: float | None = None
    past: Past | None = None
    has_warning: bool = False
    fault: Refusal | type[Exception] | None = None
    """The kind of its failure."""


def forecast(job: Job, history: Member) -> Outcome:
    """A series' outcome with its warnings. A failure becomes a note, so that it spoils no other series."""
    try:
        reach = int(job.ahead[-1]) + 1 if len(job.ahead) else job.origin
        with np.errstate(all="ignore"), CollectedWarnings() as warnings:
            outcome = _forecast(job, prepare(history, job.shared, job.origin, reach), reach)
        if not warnings:
            return outcome
        return outcome._replace(notes=tuple(dict.fromkeys((*warnings, *outcome.notes))), has_warning=True)
    except NoRegressorsError as error:  # the fault is the call's, even if other series need no x
        raise FormulaError(error.curing("remove x, or use AUTO or ARIMA")) from None
    except Exception as error:
        fault = error.code if isinstance(error, Problem) else type(error)
        return Outcome((sentence_for(error, "TS_BATCH"),), fault=fault)


def _forecast(job: Job, ready: Ready, reach: int) -> Outcome:
    warn_of(ready.notes)
    fitted = job.recipe.fit(ready.series, ready.x)
    end = ready.start + len(ready.series.values)
    steps, count = job.ahead - end, max(reach - end, 1)
    ahead = fitted.forecast(count)
    point = ahead.point
    if not np.isfinite(point).all():
        raise FormulaError("The forecast grows past any number: lower h, or try another model.")
    if job.output == "total":
        paths = fitted.paths(count, fitted.intervals.paths)
        quantiles = np.quantile(paths[:, steps].sum(axis=1), job.probabilities)[:, None]
    else:
        quantiles = np.array([ahead.quantile(p)[steps] for p in job.probabilities]).reshape(
            -1, len(steps) or 1
        )
    past = past_of(job, ready, fitted, point) if job.keeps_past else None
    floor = fitted.intervals.floor
    if floor is None and past and np.nanmin(ready.series.values) >= 0:
        floor = 0.0
    notes, model = tuple(map(str, ready.notes)), fitted.text if job.shows_model_text else fitted.description
    return Outcome(notes, model, point[steps], quantiles, floor, fitted.intervals.ceiling, past)


def past_of(job: Job, ready: Ready, fitted: Fitted, point: Array) -> Past:
    series, start = ready.series, ready.start
    one_step, filled = np.full(job.origin, np.nan), np.zeros(job.origin)
    one_step[start + series.stamps.searchsorted(fitted.series.stamps)] = fitted.fit.one_step
    end = start + len(series.values)
    filled[:end] = np.nan_to_num(ready.actual[:end])
    filled[start:end] = interpolated(series.filled().values)
    filled[end:] = point[: job.origin - end]
    return Past(ready.actual, fitted.intervals.clip(one_step), filled, ready.every_x, fitted.period)
