"""Each formula of a workbook, with what its text and its place say about how to calculate it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from xlforecast.calc.formulas.addresses import address_of
from xlforecast.calc.formulas.names import Name, Names
from xlforecast.calc.formulas.references import Area, moved
from xlforecast.calc.formulas.syntax import SPILLED, Expression, Node, parameters, parse, spell, walk
from xlforecast.calc.obstacles import KEPT, TOO_DEEP, UNREADABLE, Obstacle
from xlforecast.calc.support import obstacle_for
from xlforecast.calc.xlsx.worksheet import StoredFormula
from xlforecast.functions import FORMULAS

_FIND_THEIR_CELLS = frozenset(("OFFSET", "INDIRECT", "SUMIF", "AVERAGEIF", "LOOKUP", SPILLED))
_COLON = Node("operator", ":")


@dataclass(eq=False)
class Job:
    """One formula in its cell, ready to be evaluated."""

    sheet: str
    stored: StoredFormula
    expression: Expression = ()
    """With its names written out."""
    functions: frozenset[str] = frozenset()
    references: frozenset[Area] = frozenset()
    """The ranges that its text names."""
    obstacle: str | None = None
    """Why it cannot be calculated, whatever its inputs are."""

    @cached_property
    def calls_ours(self) -> bool:
        return not self.functions.isdisjoint(FORMULAS)

    @property
    def may_spill(self) -> bool:
        """Files from other tools, and those that openpyxl has saved again, do not mark what spills."""
        stored = self.stored
        is_new = stored.kind == "normal" and not stored.has_value
        return stored.kind != "shared" and (
            stored.is_dynamic or is_new or self.calls_ours or SPILLED in self.functions
        )

    @property
    def reads_unnamed_cells(self) -> bool:
        """Whether only evaluating it shows all the cells that it reads."""
        return not self.functions.isdisjoint(_FIND_THEIR_CELLS) or _COLON in walk(self.expression)

    @cached_property
    def cell(self) -> Area:
        return Area(self.sheet, self.stored.position, self.stored.position)

    @cached_property
    def extent(self) -> Area:
        """The cells of its stored result."""
        return Area(self.sheet, self.stored.position, self.stored.last)

    @property
    def address(self) -> str:
        return f"{self.sheet}!{address_of(self.stored.position)}"


def job_for(sheet: str, stored: StoredFormula, names: Names) -> Job:
    """A formula that cannot be calculated still has its references, which say when it is out of date."""
    job, obstacles = Job(sheet, stored), list[Obstacle]()
    if stored.kind == "dataTable":
        job.obstacle, job.references = f"This is a what-if data table, {KEPT}", _edges(job.extent)
        return job
    if (expression := parse(stored.text)) is None:
        job.obstacle = UNREADABLE
        return job
    try:
        job.expression = names.written_out(
            moved(expression, *stored.offset), sheet, stored.position, obstacles
        )
        calls = [node for node in walk(job.expression) if node.kind == "call"]
        job.references = frozenset(_areas(job.expression, sheet, names))
    except RecursionError:
        job.obstacle = TOO_DEEP
        return job
    job.functions = frozenset(node.function or "" for node in calls)
    own_names = parameters(job.expression)
    causes = [
        *map(str, obstacles),
        *(obstacle_for(node) for node in calls if node.text.upper() not in own_names),
    ]
    job.obstacle = next(filter(None, causes), None)
    return job


def job_for_name(name: Name, names: Names) -> Job | None:
    """None unless it has one value for the whole workbook, as it has not with a relative address."""
    if name.expression is None or moved(name.expression, 1, 1) != name.expression:
        return None
    stored = StoredFormula((1, 1), spell(name.expression), "array", (1, 1), is_dynamic=True)
    return job_for(name.sheet or "", stored, names)


def _areas(expression: Expression, home: str, names: Names) -> Iterator[Area]:
    return filter(None, (names.area(node, home) for node in walk(expression) if node.kind == "reference"))


def _edges(table: Area) -> frozenset[Area]:
    """A data table's inputs and formulas stand in the row above it and the column to its left."""
    (top, left), (bottom, right) = table.first, table.last
    corner = top - 1, left - 1
    return frozenset(Area(table.sheet, corner, end) for end in ((top - 1, right), (bottom, left - 1)))
