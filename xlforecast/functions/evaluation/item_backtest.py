"""TS_BACKTEST for a table of series: each is tested as it would be alone, from origins that all share."""

from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.engine.evaluation.accuracy import Measures, by_series, with_groups
from xlforecast.engine.evaluation.backtest import Forecasts, Plan
from xlforecast.errors import CollectedWarnings, FormulaError, NoRegressorsError
from xlforecast.functions.batch import items
from xlforecast.functions.batch.items import Attempt, attempt
from xlforecast.functions.batch.job import Group
from xlforecast.functions.batch.running import each, in_formula
from xlforecast.functions.core.any_model import Recipe
from xlforecast.functions.evaluation.rolling_origin import (
    Run,
    Setup,
    error_at,
    forecast_from_origins,
    setup_of,
)
from xlforecast.options.option import Options
from xlforecast.reader.notes import counted, warn_of
from xlforecast.reader.panel.members import Member, Shared, as_if_alone
from xlforecast.reader.panel.reading import Panel


class ItemBacktest(NamedTuple):
    panel: Panel
    setup: Setup
    """Of the table's timeline."""
    groups: list[Group]
    attempts: list[Attempt[Run]]
    forecasts: Forecasts
    """Each of its tables is by series, origin and step."""

    def measures(self, origins: slice | int = slice(None), steps: slice | int = slice(None)) -> Measures:
        """Each series' figures and then each group's. Those of the intervals are numbered by level."""
        count, levels = len(self.attempts), self.setup.levels
        part = self.forecasts.part(origins, steps)
        measures = by_series(*(values.reshape(count, -1) for values in part[:3]))
        is_known = ~np.isnan(part.actual + part.point).reshape(count, -1)
        for key, values in zip(("coverage", "msis"), part.intervals(levels), strict=True):
            sums = np.where(is_known, values.reshape(len(levels), count, -1), 0).sum(axis=2)
            measures |= {f"{key}{i}": own / measures["n"] for i, own in enumerate(sums)}
        return with_groups(measures, [group.members for group in self.groups])

    @property
    def notes(self) -> list[str]:
        notes = [own.note for own in self.attempts]
        for group in self.groups:
            failed = sum(self.attempts[i].result is None for i in group.members.tolist())
            notes.append(f"Leaves out {failed:,} series with no backtest." if failed else "")
        notes[-1] = " ".join((*items.table_notes(self.panel), notes[-1])).strip()
        return notes


def backtest_each(panel: Panel, recipe: Recipe, options: Options) -> ItemBacktest:
    setup, count = setup_of(panel.shared.timeline.whole, None, options), len(panel.names)
    (origins, h, _), groups = setup.plan, items.with_total(panel)
    if count * len(origins) * h > (most := 20_000_000):
        raise FormulaError(f"series times folds times h is past the limit of {most:,}: lower one of them.")
    with in_formula() as workers:
        cure = "lower folds, select fewer series, use a simpler model"
        attempts = each(partial(_attempt, panel.shared, setup, recipe), panel.member, count, workers, cure)
    if any(own.fault is NoRegressorsError for own in attempts):
        raise FormulaError(NoRegressorsError(recipe.name).curing("remove x, or use AUTO or ARIMA"))
    items.check(panel, attempts)
    blank = _blank(setup)
    tables = zip(*((own.result or blank).forecasts for own in attempts), strict=True)
    return ItemBacktest(panel, setup, groups, attempts, Forecasts(*(np.stack(x, axis=-3) for x in tables)))


def _blank(setup: Setup) -> Run:
    shape = len(setup.plan.origins), setup.plan.h
    tables = (np.full((*more, *shape), np.nan) for more in [()] * 3 + [(len(setup.levels),)] * 2)
    return Run(Forecasts(*tables), (None,) * shape[0], (None,) * shape[0])


def _attempt(shared: Shared, common: Setup, recipe: Recipe, member: Member) -> Attempt[Run]:
    return attempt(partial(_backtest, shared, common, recipe, member))


def _backtest(shared: Shared, common: Setup, recipe: Recipe, member: Member) -> tuple[Run, list[str]]:
    """One series' run. It skips the origins at which it was too young to fit, or had ended."""
    ready, (origins, h, window) = as_if_alone(member, shared), common.plan
    warn_of(ready.notes)
    series, start = ready.series._replace(overhang=0), ready.start
    kept = [i for i, origin in enumerate(origins) if 2 <= origin - start < len(series.values)]
    if not kept:
        fault = (
            "ends before the first origin" if start + 2 <= origins[0] else "starts too late for any origin"
        )
        cure = "raise folds" if start + 2 <= origins[0] else "lower h"
        raise FormulaError(f"The series {fault}: {cure}, or leave it out.")
    own = range(origins[kept[0]] - start, origins[kept[-1]] - start + 1, origins.step)
    series = series.extended(shared.timeline.length - start - len(series.values))
    setup = common._replace(series=series, x=ready.x, plan=Plan(own, h, window))
    with CollectedWarnings():  # drop them: they are about fits to part of the history
        run = forecast_from_origins(setup, recipe)
    young = next((i for i, error in enumerate(run.failures) if not error), len(own))
    for i, error in enumerate(run.failures):
        if isinstance(error, NoRegressorsError):
            raise error
        # To skip any other failure would flatter the model.
        if error and (i > young or error.other_cure is None or young == len(own) == i + 1):
            raise error_at(setup, own[i], error.about(FormulaError.series))
    whole, place = _blank(common), slice(kept[0], kept[-1] + 1)
    for table, values in zip(whole.forecasts, run.forecasts, strict=True):
        table[..., place, :] = values
    before, after = (None,) * place.start, (None,) * (len(origins) - place.stop)
    notes = list(map(str, ready.notes))
    if early := place.start + young:
        notes.append(f"It was too young to forecast at the first {counted(early, 'origin')}.")
    return whole._replace(models=(*before, *run.models, *after)), notes
