"""Any table as one entry for each series and time."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank, show
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.many.amounts import Fault
from xlforecast.reader.many.frame import Clock
from xlforecast.reader.many.words import listed, spelt, total_of
from xlforecast.reader.table import Coded, Codes, Flags, together

BLANK = "(blank)"


class Entries(NamedTuple):
    keys: dict[Cell, list[Cell]]
    """By heading, the cell that names each series."""
    groups: dict[Cell, list[Cell]]
    clock: Clock
    series: Codes
    time: Codes
    """An index in the clock."""
    values: Array
    faults: dict[int, Fault]
    """By entry."""
    notes: tuple[str, ...] = ()
    x: Array | None = None
    x_names: tuple[str, ...] = ()
    excluded: Flags | None = None

    @property
    def names(self) -> list[Cell]:
        if len(self.keys) == 1:
            return [BLANK if cell is None else cell for cell in next(iter(self.keys.values()))]
        return [" | ".join(map(spelt, cells)) for cells in zip(*self.keys.values(), strict=True)]

    def only(self, series: Flags) -> "Entries":
        def part(columns: dict[Cell, list[Cell]]) -> dict[Cell, list[Cell]]:
            return {name: [cells[i] for i in np.flatnonzero(series)] for name, cells in columns.items()}

        kept = series[self.series]
        places = np.cumsum(kept) - 1
        return self._replace(
            keys=part(self.keys),
            groups=part(self.groups),
            series=(np.cumsum(series, dtype=np.int32) - 1)[self.series[kept]],
            time=self.time[kept],
            values=self.values[kept],
            faults={int(places[i]): fault for i, fault in self.faults.items() if kept[i]},
            x=None if self.x is None else self.x[kept],
            excluded=None if self.excluded is None else self.excluded[kept],
        )


def named(columns: dict[Cell, Coded]) -> tuple[dict[Cell, list[Cell]], Codes]:
    """The series that these columns name together, and each row's."""
    joined = together(list(columns.values()))
    return {name: [cells[i] for cells in joined.cells] for i, name in enumerate(columns)}, joined.codes


def group_of(column: Coded, series: Codes, stamps: Integers) -> list[Cell]:
    """Each series' group is that of its latest row which has one."""
    rows = np.flatnonzero(column.where(lambda cell: cell is not None))
    latest = np.full(int(series.max()) + 1, NO_TIME)
    np.maximum.at(latest, series[rows], stamps[rows])
    rows = rows[stamps[rows] == latest[series[rows]]]
    ranked = sorted(column.cells, key=spelt)  # so that the order of the rows does not settle a tie
    ranks = {id(cell): rank for rank, cell in enumerate(ranked)}
    chosen = np.full(len(latest), -1)
    np.maximum.at(chosen, series[rows], np.array([ranks[id(c)] for c in column.cells])[column.codes[rows]])
    return [ranked[rank] if rank >= 0 else None for rank in chosen.tolist()]


def untimed(cell: Cell) -> Fault:
    if is_blank(cell):
        return "A row has a value but no time: give it its date, or leave the row out.", ""
    return f"A row's time is {show(cell)}, which is not read as a date: write dates like 2024-03-31.", ""


def without_totals(entries: Entries, skipped: list[Cell]) -> Entries:
    """A series with Total in its name is one if it adds up all the others, its group, or a run beside it."""
    names, notes = entries.names, []
    is_suspect = np.any(
        [[total_of(cell) is not None for cell in cells] for cells in entries.keys.values()], axis=0
    )
    if is_suspect.any():
        # With a weight for each time, sums agree only if the series agree in every period.
        weights = np.random.RandomState(0).uniform(1, 2, len(entries.clock.stamps))[entries.time]
        sums = np.bincount(entries.series, weights * np.nan_to_num(entries.values), len(names))
        others = np.where(is_suspect, 0, sums)
        running, codes = (
            np.append(0, others.cumsum()),
            [Coded.of(cells).codes for cells in entries.groups.values()],
        )
        is_total = np.zeros(len(names), bool)
        for i in np.flatnonzero(is_suspect & (sums != 0)).tolist():
            runs = np.append(
                np.abs(running - running[i]),
                [running[-1], *(others[each == each[i]].sum() for each in codes)],
            )
            is_total[i] = np.isclose(runs, sums[i], rtol=1e-9, atol=0).any()
        skipped = [*skipped, *(names[i] for i in np.flatnonzero(is_total))]
        if entries.groups and (
            kept := sorted(spelt(names[i]) for i in np.flatnonzero(is_suspect & ~is_total))
        ):
            notes.append(f"Counted as series, not as totals: {listed(kept)}.")
        entries = entries.only(~is_total) if is_total.any() else entries
    if skipped:
        notes.append(f"Skipped as totals: {listed(sorted(set(map(spelt, skipped))))}.")
    return entries._replace(notes=(*entries.notes, *notes))


def no_series(argument: str) -> FormulaError:
    return FormulaError(f"{argument} holds no series: select the names, the times and the values.")
