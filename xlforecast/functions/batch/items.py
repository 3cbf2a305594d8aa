"""What the formulas share that take either one series or TS_BATCH's table, and then give rows for each."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, show
from xlforecast.engine.arrays import Indices
from xlforecast.errors import CollectedWarnings, FormulaError, warn
from xlforecast.functions.batch.job import EXCLUDE, GROUP, SERIES, TOTAL, Group, groups_of
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.core.registry import Data
from xlforecast.options.common import HEADER
from xlforecast.options.option import Options
from xlforecast.output.notes import cut
from xlforecast.output.tables import LONGEST_CELL, WithNotes, padded
from xlforecast.reader.headings import as_name, listed, spelt
from xlforecast.reader.notes import Noted, Problem
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.members import Shared
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.table import Coded

Result = TypeVar("Result")

ITEM_OPTIONS = (SERIES, EXCLUDE, GROUP)
Y_OR_ITEMS = Data(
    "y", "A column of values, with or without their dates; or a table of many series, as in TS_BATCH."
)
UNSUMMED = (SERIES, EXCLUDE, replace(GROUP, help="Columns of groups, which are repeated beside each series."))
"""The same, for a formula that has no rows for groups."""


def with_items(how: ReadOptions, options: Options) -> ReadOptions:
    return how._replace(series=options[SERIES], exclude=options[EXCLUDE], group=options[GROUP])


class Attempt(NamedTuple, Generic[Result]):
    """One series' result, or None if it failed. Its first note then says why."""

    result: Result | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    fault: object = None
    """The kind of its failure."""

    @property
    def note(self) -> str:
        return " ".join(dict.fromkeys((*self.warnings, *self.notes)))


def attempt(do: Callable[[], tuple[Result, Sequence[str]]]) -> Attempt[Result]:
    """Get a series' result and notes. A failure becomes a note, so that it spoils no other series."""
    try:
        with np.errstate(all="ignore"), CollectedWarnings() as warnings:
            result, notes = do()
    except FormulaError as error:
        return Attempt(None, (str(error),), fault=error.code if isinstance(error, Problem) else type(error))
    return Attempt(result, tuple(notes), tuple(warnings))


def check(panel: Panel, attempts: Sequence[Attempt[Result]]) -> None:
    """Raise the commonest failure if every series failed. Otherwise give the table's and series' warnings."""
    failed = [i for i, each in enumerate(attempts) if each.result is None]
    if len(failed) == len(attempts):
        kinds = Counter(each.fault for each in attempts)
        first = max(failed, key=lambda i: kinds[attempts[i].fault])
        raise placed(attempts[first].notes[0], panel.shared, panel.names[first : first + 1])
    warn(table_notes(panel))
    if flagged := failed or [i for i, each in enumerate(attempts) if each.warnings]:
        own = attempts[flagged[0]]
        warn([f"{show(panel.names[flagged[0]])}: {(own.warnings or own.notes)[0]}"])
    if (count := sum(each.result is None or bool(each.warnings) for each in attempts)) > 1:
        warn([f"{count:,} of the {len(attempts):,} series failed or have a warning: see the Note column."])


def placed(sentence: str, shared: Shared, names: list[Cell]) -> FormulaError:
    """The error with its table and any series' names after the cause, if a cell has room for them."""
    table = shared.timeline.whole.layout.argument
    longer = sentence.replace(": ", f" (in {f'{listed(names)} of {table}' if names else table}): ", 1)
    return FormulaError(longer if len(longer) <= LONGEST_CELL else sentence)


def table_notes(panel: Panel) -> list[str]:
    """What a reader must know about the whole table, such as that its last period was dropped."""
    return [note.text for note in panel.notes if note.is_warning or note.code is Noted.PARTIAL]


def with_total(panel: Panel) -> list[Group]:
    """Any groups, and then the total."""
    order = sorted(
        range(len(panel.names)), key=lambda i: spelt(panel.names[i])
    )  # so that no sum depends on it
    return groups_of(panel) or [Group(TOTAL, TOTAL, None, np.array(order))]


def report_of(
    panel: Panel,
    groups: Sequence[Group],
    columns: Columns,
    notes: Sequence[str],
    owners: Indices | None = None,
    longest: int = LONGEST_CELL,
) -> Report:
    """Series, the columns and Note, and then the labels to filter by.

    `notes` has one for each series and then each group. `owners` has each row's index among those, unless
    they have a row each.
    """
    codes = (np.arange(len(notes)) if owners is None else owners).astype(np.int32)

    def column(cells: Sequence[Cell]) -> Coded:
        return Coded(list(map(as_name, cells)), codes)

    every: Columns = [("Series", column([*panel.names, *(group.name for group in groups)])), *columns]
    every.append(("Note", column([cut(note, longest) or None for note in notes])))
    if groups:
        every.append(("Level", column(["Series"] * len(panel.names) + [spelt(x.level) for x in groups])))
    for heading, cells in (
        (panel.keys if len(panel.keys) > 1 else {}) | panel.groups | panel.details
    ).items():
        labels = (group.label if group.level == heading else None for group in groups)
        is_taken = any(spelt(heading) == each for each, _ in every)
        every.append((spelt(heading) + " (data)" * is_taken, column([*cells, *labels])))
    return Report([heading for heading, _ in every], [values for _, values in every], len(codes))


def cells_of(report: Report, options: Options) -> WithNotes:
    if report.length >= MOST_ROWS:
        raise FormulaError(f"The result is past the limit of {MOST_ROWS:,} rows: show fewer series.")
    return WithNotes(padded(report.rows(options[HEADER])))
