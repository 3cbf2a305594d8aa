"""Lays out a batch's outcomes as a table. It is held by columns, because a file may take millions of rows."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_LINES, MOST_ROWS, Cell
from xlforecast.engine.arrays import Array
from xlforecast.engine.evaluation.accuracy import accuracy, by_series, with_groups
from xlforecast.errors import FormulaError
from xlforecast.functions.batch.job import Batch
from xlforecast.functions.batch.members import Outcome
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.options.common import DATES, HEADER
from xlforecast.options.option import Options
from xlforecast.output.notes import cut
from xlforecast.reader.headings import as_name, spelt
from xlforecast.reader.notes import Noted
from xlforecast.reader.table import Coded

VIEWS = {
    "forecast": "Series | Period | Forecast | Model | Note | Lower 95% | Upper 95%",
    "wide": "Series | Model | Note, then a column of forecasts for each period.",
    "accuracy": "A row of error measures for each series: of holdout, else of every one-step forecast.",
    "total": "Series | Through | Total | Model | Note | Lower 95% | Upper 95%: the sum over the h periods.",
}
_MEASURES = ("n", "me", "rmse", "mae", "mape", "smape", "wape", "mase")
_CELLS_AT_ONCE = 100_000

Columns = list[tuple[Cell, Array | Coded]]


class Report(NamedTuple):
    header: list[Cell]
    columns: list[Array | Coded]
    length: int

    def rows(
        self, has_header: bool, write: Callable[[list[Cell]], list[Cell]] = list
    ) -> Iterator[list[Cell]]:
        """The table row by row, made in chunks. `write` converts each run of numbers."""
        if has_header:
            yield self.header
        size = max(1, _CELLS_AT_ONCE // len(self.columns))
        for start in range(0, self.length, size):
            part = slice(start, start + size)
            lines = (
                each.line(part) if isinstance(each, Coded) else write(each[part].tolist())
                for each in self.columns
            )
            yield from map(list, zip(*lines, strict=True))


def check_grid(batch: Batch, options: Options) -> None:
    """Refuse a result that would not fit on a sheet."""
    count, h, output = len(batch.table.names) + len(batch.groups), len(batch.periods), batch.job.output
    rows = count * (h if output == "forecast" else 1) + options[HEADER]
    columns = 3 + (h if output == "wide" else 0) + len(_labels(batch))  # at least
    if rows > MOST_ROWS or columns > MOST_LINES:
        size = f"{rows:,} rows" if rows > MOST_ROWS else f"{columns:,} columns"
        raise FormulaError(
            f"The result would have {size}, past the limit of a sheet ({MOST_ROWS:,} by {MOST_LINES:,}): "
            "lower h, choose another output, or have xlforecast batch write a .csv."
        )


def report_of(
    batch: Batch,
    outcomes: list[Outcome],
    options: Options,
    longest: int = 32_767,
    details: Mapping[Cell, list[Cell]] | None = None,
) -> Report:
    """The table for the job's output, then the series' `details`. Text is cut to `longest` characters."""
    output, h = batch.job.output, len(batch.periods)
    each = np.repeat(np.arange(len(outcomes), dtype=np.int32), h if output == "forecast" else 1)

    def column(cells: list[Cell]) -> Coded:
        return Coded([as_name(cell) for cell in cells], each)

    names = "Series", column([*batch.table.names, *(group.name for group in batch.groups)])
    if output == "accuracy":
        outcomes, scores = _scores(batch, outcomes)
    words: Columns = [
        ("Model", column([outcome.model and cut(outcome.model, longest) for outcome in outcomes])),
        ("Note", column([_note(outcome, batch, longest) for outcome in outcomes])),
    ]
    labels: Columns = [(heading, column(cells)) for heading, cells in _labels(batch)]
    points = _stacked([outcome.point for outcome in outcomes], outcomes, (h,))
    columns: Columns
    if output == "accuracy":
        how = "out-of-sample, dynamic" if h else "in-sample, static"
        columns = [names, *scores, *words, ("Evaluation", Coded([how], 0 * each)), *labels]
        columns += _weighted(batch, outcomes)
    elif output == "wide":
        columns = [names, *words, *zip(batch.periods, points.T, strict=True), *labels]
    else:
        is_total = output == "total"
        shape = len(batch.job.probabilities), 1 if is_total else h
        quantiles = _stacked([outcome.quantiles for outcome in outcomes], outcomes, shape).swapaxes(0, 1)
        headings = by_level(options[LEVEL], "Lower", "Upper")
        steps = np.resize(np.arange(h - 1 if is_total else 0, h, dtype=np.int32), len(each))
        periods = "Through" if is_total else "Period", Coded(batch.periods, steps)
        columns = [
            *([names] if options[DATES] == "no" else [names, periods]),
            ("Total", points.sum(axis=1)) if is_total else ("Forecast", points.ravel()),
            *words,
            *((heading, values.ravel()) for heading, values in zip(headings, quantiles, strict=True)),
            *labels,
        ]
    for heading, cells in (details or {}).items():
        columns.append((spelt(heading), column([*cells, *[None] * len(batch.groups)])))
    header: list[Cell] = []
    for heading, _ in columns:  # the user's own column may be called Model or Level too
        header.append(f"{heading} (data)" if isinstance(heading, str) and heading in header[:99] else heading)
    return Report(header, [values for _, values in columns], len(each))


def _stacked(arrays: list[Array], outcomes: list[Outcome], shape: tuple[int, ...]) -> Array:
    stack = np.full((len(arrays), *shape), np.nan)
    for i, outcome in enumerate(outcomes):
        if outcome.model:
            stack[i] = arrays[i]
    stack[np.isinf(stack)] = np.nan
    return stack


def _note(outcome: Outcome, batch: Batch, longest: int) -> str | None:
    """A row's Note cell. The whole table's warnings come first, because they may explain the forecast."""
    if not outcome.model:
        return cut(outcome.notes[0], longest)
    warnings = [note.text for note in batch.table.notes if note.is_warning or note.code is Noted.PARTIAL]
    rest = [note.text for note in batch.table.notes if note.text not in warnings]
    return cut(" ".join((*warnings, *outcome.notes, *rest)), longest) or None


def _labels(batch: Batch) -> list[tuple[Cell, list[Cell]]]:
    """The columns for a filter or a SUMIFS: each part of a name, each group, and which rows are sums."""
    table = batch.table
    columns = (table.keys if len(table.keys) > 1 else {}) | table.groups
    labels = [
        (
            spelt(heading),
            [*cells, *(group.label if group.level == heading else None for group in batch.groups)],
        )
        for heading, cells in columns.items()
    ]
    levels = ["Series"] * len(table.names) + [spelt(group.level) for group in batch.groups]
    return [("Level", levels), *labels] if batch.groups else labels


def _scores(batch: Batch, outcomes: list[Outcome]) -> tuple[list[Outcome], Columns]:
    job, scores, noted = batch.job, [], []
    for i, outcome in enumerate(outcomes):
        measures: dict[str, float] = dict.fromkeys(_MEASURES, math.nan) | {"n": 0}
        if past := outcome.past:
            actual, forecast = (past.actual[job.ahead], outcome.point) if len(job.ahead) else past[:2]
            history = past.actual[: job.origin] if i < len(batch.table.names) else past.filled
            if np.isnan(actual + forecast).all():
                note = "No period has both a value and a forecast."
                outcome = outcome._replace(notes=(note, *outcome.notes))
            else:
                measures = accuracy(actual, forecast, history, past.period)
        scores.append([measures[key] for key in _MEASURES])
        noted.append(outcome)
    counts, *rest = np.where(np.isinf(scores), np.nan, scores).T
    columns = [Coded.of([int(count) for count in counts]), *rest]
    return noted, [(MEASURES[key][0], values) for key, values in zip(_MEASURES, columns, strict=True)]


def _weighted(batch: Batch, outcomes: list[Outcome]) -> Columns:
    """Volume, bias and WAPE, for which a group adds up its series' errors, so that none cancels another."""
    job, count = batch.job, len(batch.table.names)
    actual, forecast = np.full((2, count, len(job.ahead) or job.origin), np.nan)
    for i, outcome in enumerate(outcomes[:count]):
        if past := outcome.past:
            actual[i], forecast[i] = (past.actual[job.ahead], outcome.point) if len(job.ahead) else past[:2]
    measures = with_groups(by_series(actual, forecast, np.zeros(1)), [each.members for each in batch.groups])
    columns: Columns = [(title, measures[key]) for key, (title, _) in PLANNERS.items()]
    return [*columns, ("Weighted WAPE (%)", measures["wape"])] if batch.groups else columns
