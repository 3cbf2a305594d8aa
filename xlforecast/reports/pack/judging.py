"""The pack's Accuracy sheet: of the last plan, or with none, of the models' own recent forecasts."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.evaluation.accuracy import by_series, seasonal_naive, with_groups
from xlforecast.errors import CollectedWarnings, FormulaError
from xlforecast.files.data_file import read_data
from xlforecast.functions.batch import items
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.functions.evaluation.item_accuracy import accuracy_report
from xlforecast.functions.planning.plan import Plan
from xlforecast.functions.planning.setup import Setup
from xlforecast.reader.headings import is_only_total
from xlforecast.reader.notes import Problem, Refusal
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.table import Source
from xlforecast.reports.pack import LAST_PLAN, PLAN, STATISTICAL
from xlforecast.reports.pack.earlier import Pack

_HEADER = ("Series", "Period", "Statistical", "Plan")


class Scored(NamedTuple):
    report: Report
    table: Table
    """The figures that were scored, which the new pack keeps for another run on the same sales."""
    warnings: list[str]


def score_packs(packs: Sequence[Pack], setup: Setup) -> Scored | None:
    """Score the first plan that has a period that is over: a pack's own, or the one that it had scored."""
    for pack in packs:
        for table in (_elapsed(pack, setup), pack.table(LAST_PLAN)):
            if table[1:] and (scored := _score(table, f"the plan in {pack.name}", setup)):
                return scored._replace(table=table)
    return None


def score_file(path: Path, setup: Setup) -> Scored | None:
    """Score a plan that is no pack, such as the output of batch or a planner's own table."""
    return _score(Source(read_data(path).fields), f"the plan in {path.name}", setup)


def _score(plan: object, name: str, setup: Setup) -> Scored | None:
    try:
        with CollectedWarnings() as warnings:
            report = accuracy_report(_with_sales(setup.batch.table), plan, name, setup.season)
    except FormulaError as error:
        if isinstance(error, Problem) and error.code in (Refusal.NOT_YET_PAST, Refusal.NOTHING_SHARED):
            return None
        raise
    return Scored(report, [], list(warnings))


def _elapsed(pack: Pack, setup: Setup) -> Table:
    """The statistical forecast and the plan of each item, in the periods that are over."""
    table: Table = [list(_HEADER)]
    past = [(t, j) for t, j in pack.columns(PLAN, setup.periods) if 0 <= t < setup.batch.job.origin]
    header, models = pack.table(PLAN)[0], pack.rows(STATISTICAL) if past else {}
    beside = dict(pack.columns(STATISTICAL, setup.periods))
    level = header.index("Level") if "Level" in header else None
    for name, row in pack.rows(PLAN).items():
        if row[level] in ("Series", None) if level is not None else not is_only_total(name):
            own = models.get(name)
            table += [
                [name, header[j], own[beside[t]] if own and t in beside else None, row[j]] for t, j in past
            ]
    return table


def _with_sales(panel: Panel) -> Panel:
    """The panel without the new items that follow those of the sales."""
    count = panel.n_read

    def shorter(labels: dict[Cell, list[Cell]]) -> dict[Cell, list[Cell]]:
        return {heading: cells[:count] for heading, cells in labels.items()}

    keys, groups, details = map(shorter, (panel.keys, panel.groups, panel.details))
    return panel._replace(names=panel.names[:count], keys=keys, groups=groups, details=details)


def in_sample(plan: Plan, count: int) -> Report:
    """The one-step forecasts of the last `count` periods, beside seasonal naive's where both have one."""
    table, history = plan.setup.batch.table, plan.history[: plan.setup.n_items]
    groups, start = items.with_total(table), history.shape[1] - count
    fitted = np.array([own.past.one_step[start:] for own in plan.alone])
    naive = seasonal_naive(history, start, plan.setup.season, has_one_origin=False)
    own, paired, rival = (
        with_groups(by_series(history[:, start:], each, np.zeros(1)), [group.members for group in groups])
        for each in (fitted, fitted + 0 * naive, naive + 0 * fitted)
    )
    columns: Columns = [
        (PLANNERS["volume"][0], own["volume"]),
        *(((MEASURES | PLANNERS)[key][0], own[key]) for key in ("bias.percent", "wape")),
        ("Seasonal naive WAPE (%)", rival["wape"]),
        ("Value added over seasonal naive", rival["wape"] - paired["wape"]),
    ]
    return items.report_of(table, groups, columns, [""] * len(own["wape"]))
