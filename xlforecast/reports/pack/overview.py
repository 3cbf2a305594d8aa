"""The figures of the pack's first page: actuals, plan and last year, by family."""

import re
from datetime import datetime
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.files import look
from xlforecast.functions.batch.job import TOTAL
from xlforecast.functions.planning.plan import Plan
from xlforecast.reader.headings import as_name, is_words, plain_words, spelt
from xlforecast.reader.panel.reading import Panel

FIGURES = ("Actual", "Plan", "Statistical", "Last year")
_MOST_SHOWN, _MOST_ITEMS, _MOST_FAMILIES = 400, 12, 100
"""Periods of history in a chart, and rows of the table. The smaller ones share a row."""
_DATE = re.compile(r"(?:\bperiod )?\b(\d{4})-(0[1-9]|1[0-2])-(?:01|2[89]|3[01])\b")
_UNITS = {"monthly": "month", "weekly": "week", "quarterly": "quarter", "daily": "day", "yearly": "year"}


class Overview(NamedTuple):
    """The families, or the largest items if there are none, and the total. Arrays have a row for each."""

    heading: str
    names: list[Cell]
    counts: list[int]
    history: Array
    statistical: Array
    plan: Array
    times: list[Cell]
    """Of the history, and then of the plan."""
    year: int
    """In periods."""
    unit: str
    """The periods' name, such as month."""
    time_format: str

    @property
    def last_year(self) -> Array:
        """For each of `times`, the actual a year before, or NaN."""
        known = np.pad(self.history, ((0, 0), (self.year, self.plan.shape[1])), constant_values=np.nan)
        return known[:, : len(self.times)]

    @property
    def first(self) -> int:
        """The first of `times` that is drawn."""
        return max(self.history.shape[1] - min(max(self.year, 12), _MOST_SHOWN), 0)

    def drawn(self) -> dict[str, Array]:
        n, h = self.history.shape[1], self.plan.shape[1]
        arrays = (
            (self.history, (0, h)),
            (self.plan, (n, 0)),
            (self.statistical, (n, 0)),
            (self.last_year, (0, 0)),
        )
        return {
            name: np.pad(values, ((0, 0), ends), constant_values=np.nan)[:, self.first :]
            for name, (values, ends) in zip(FIGURES, arrays, strict=True)
        }

    def text(self, index: int) -> str:
        return self.spelt(self.times[index])

    def spelt(self, time: Cell) -> str:
        if not isinstance(time, datetime):
            return spelt(time)
        clock = f" {time:%H:%M}" if self.time_format == look.DATE_TIME else ""
        return f"{time:%b %Y}" if self.time_format == look.MONTH else f"{time.day} {time:%b %Y}{clock}"

    def reworded(self, sentence: str) -> str:
        """The sentence with its months written as the sheets show them: Jul 2027 for 2027-07-01."""
        if self.time_format != look.MONTH:
            return sentence
        return _DATE.sub(lambda date: f"{datetime(2000, int(date[2]), 1):%b} {date[1]}", sentence)

    def periods(self, count: int) -> str:
        return self.unit if count == 1 else f"{count:,} {self.unit}s"


def descriptions(panel: Panel) -> list[Cell]:
    """The headings of the columns that say in words what each item is, the likeliest first."""
    worded = [x for x, cells in panel.details.items() if 2 * len(set(filter(is_words, cells))) > len(cells)]
    return [x for x in panel.details if "desc" in plain_words(x)] + worded


def overview_of(plan: Plan) -> Overview:
    """The largest first. The families are those of the first column of groups."""
    batch, count, year = plan.setup.batch, plan.setup.n_items, plan.setup.year
    parts = [(each.name, each.members) for each in batch.groups[:-1] if each.level == batch.groups[0].level]
    heading, most = spelt(batch.groups[0].level) if parts else "", _MOST_FAMILIES
    if not parts or (len(parts) == 1 and count > 1):
        names = batch.table.names
        for column in descriptions(batch.table)[:1]:
            pairs = zip(names, batch.table.details[column], strict=True)
            names = [f"{spelt(name)} {words}"[:44] if is_words(words) else name for name, words in pairs]
        parts = [(name, np.array([i])) for i, name in enumerate(names)]
        heading, most = "Item", _MOST_ITEMS
    sizes = np.nansum(plan.history[:count, -year:], axis=1) + plan.plan[:count, :year].sum(axis=1)
    parts.sort(key=lambda part: -sizes[part[1]].sum())
    if len(parts) > most:
        parts[most - 1 :] = [("All others", np.concatenate([members for _, members in parts[most - 1 :]]))]
    parts.append((TOTAL, np.arange(count)))

    history, statistical, planned = (
        np.array([np.nansum(values[members], axis=0) for _, members in parts])
        for values in (plan.history, plan.statistical, plan.plan)
    )
    history[:, np.isnan(plan.history).all(axis=0)] = np.nan  # a period that the export lacks is no zero
    whole = batch.job.shared.timeline.whole
    times = [*whole.cells(whole.stamps, as_text=False), *batch.periods]
    return Overview(
        heading,
        [as_name(name) for name, _ in parts],
        [len(members) for _, members in parts],
        history,
        statistical,
        planned,
        times,
        year,
        _UNITS.get(whole.calendar.name, "period"),
        look.time_format(times, whole.calendar),
    )
