"""Evaluating one formula into the cells that it fills, and comparing that with the stored values."""

import math
from dataclasses import dataclass
from functools import cached_property

from xlforecast.calc.book import Book, Job
from xlforecast.calc.evaluation.arrays import Array, fitted
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.evaluator import Context, Evaluator
from xlforecast.calc.evaluation.scalars import OMITTED, SPILL, VALUE
from xlforecast.calc.evaluation.xlforecast_calls import OurFormulas
from xlforecast.calc.formulas.areas import MOST_COLUMNS, Area, cells_from, far_corner
from xlforecast.calc.obstacles import TOO_DEEP, Obstacle
from xlforecast.calc.xlsx.cell_xml import as_stored
from xlforecast.cells import MOST_ROWS, Cell, Table


@dataclass(frozen=True)
class Outcome:
    """A formula's result, as the rows that it fills from its own cell."""

    job: Job
    rows: Table
    failure: str | None = None
    """The error sentence of a failed xlforecast formula, or of a spill that has no room."""
    needs_arrays: bool = False
    """Whether Excel gives this result only to a formula that is marked as an array formula."""
    takes_one_cell_in_total: bool = False
    """Whether it took one cell of a range where its writer probably meant them all, as in SUM(A1:A9*2)."""

    @cached_property
    def extent(self) -> Area:
        return self.job.cell._replace(last=far_corner(self.job.cell.first, self.rows))

    def is_stored(self, stored: Cells, relative: float, absolute: float = 0.0) -> bool:
        """Whether the file has these values, to within a tolerance."""
        return self.extent == self.job.extent and all(
            is_same(stored.peek(self.job.sheet, position), value, relative, absolute)
            for position, value in cells_from(self.extent.first, self.rows)
        )


def is_same(one: Cell, other: Cell, relative: float, absolute: float = 0.0) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=relative, abs_tol=absolute)
    return type(one) is type(other) and bool(as_stored(one) == as_stored(other))


def blocked(job: Job, failure: str | None) -> Outcome:
    """The #SPILL! result of a formula whose spill has no room."""
    no_room = (
        "The result has no room to spill: clear or unmerge the cells below it and to its right, "
        "and keep it out of tables."
    )
    return Outcome(job, [[SPILL]], failure or no_room)


def outcome_of(job: Job, book: Book, cells: Cells, ours: OurFormulas, as_plain: bool = False) -> Outcome:
    """Evaluate a formula on `cells`; with `as_plain`, as one that cannot spill. Raises Obstacle."""
    if job.obstacle:
        raise Obstacle(job.obstacle)
    is_marked = job.stored.kind == "array"
    is_array = is_marked or (job.may_spill and not as_plain)
    has_fixed_size = as_plain or not job.may_spill
    evaluator = Evaluator(cells, book.names, ours, job.extent if has_fixed_size else job.cell, is_array)
    try:
        result = evaluator.result(job.expression)
    except RecursionError:
        raise Obstacle(TOO_DEEP) from None
    array = result if isinstance(result, Array) else Array.of([[result]])
    top, left = job.cell.first
    if has_fixed_size:
        array = fitted(array, job.extent.size)
    elif not is_marked and max(array.shape[0] / MOST_ROWS, array.shape[1] / MOST_COLUMNS) == 1:
        return outcome_of(job, book, cells, ours, as_plain=True)  # A:A*2 in a plain formula means its own row
    elif top + array.shape[0] - 1 > MOST_ROWS or left + array.shape[1] - 1 > MOST_COLUMNS:
        return blocked(job, evaluator.failure)
    rows = array.rows(convert=lambda value: 0.0 if value is None or value is OMITTED else value)
    beside = Area(job.sheet, (top, left + 1), (top, left + 1))
    if job.may_spill and rows == [[VALUE, evaluator.failure]] and any(map(beside.overlaps, job.references)):
        rows = [[VALUE]]  # the sentence would land in the formula's own input
    if book.rounds_to_display and job.sheet in book.sheets:
        rows = _as_displayed(job, rows, book)
    used = evaluator.ranges_as_values
    needs_arrays = is_array and not used.isdisjoint((Context.PLAIN, Context.TOTAL))
    return Outcome(job, rows, evaluator.failure, needs_arrays, not is_array and Context.TOTAL in used)


def _as_displayed(job: Job, rows: Table, book: Book) -> Table:
    (top, left), elements = job.cell.first, book.sheets[job.sheet].cells
    return [
        [
            book.formats.displayed(elements.get((i, j)), value) if type(value) is float else value
            for j, value in enumerate(row, left)
        ]
        for i, row in enumerate(rows, top)
    ]
