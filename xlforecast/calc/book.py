"""A workbook as loaded from its file: its parsed formulas, stored values and calculation settings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from xlforecast.calc.evaluation.cell_values import Cells, Columns, Layout
from xlforecast.calc.evaluation.scalars import Date
from xlforecast.calc.formulas.areas import MOST_COLUMNS, Area, AreaIndex, address_of
from xlforecast.calc.formulas.names import Name, Names
from xlforecast.calc.formulas.references import moved
from xlforecast.calc.formulas.syntax import SPILLED, Expression, Node, parameters, parse, unparse, walk
from xlforecast.calc.obstacles import KEPT, TOO_DEEP, UNREADABLE, Obstacle
from xlforecast.calc.supported_functions import obstacle_for
from xlforecast.calc.xlsx.cell_xml import read_value, text_of
from xlforecast.calc.xlsx.number_formats import NumberFormats
from xlforecast.calc.xlsx.package import MAIN, NO, Package, serialise
from xlforecast.calc.xlsx.worksheet import StoredFormula, Worksheet
from xlforecast.functions import FORMULAS

_FIND_THEIR_CELLS = frozenset(("OFFSET", "INDIRECT", "SUMIF", "AVERAGEIF", "LOOKUP", SPILLED))
_COLON = Node("operator", ":")
_CALC_ID = 191_029
"""The version of Excel 2019 to 365. Excel recalculates a file with a lower one when it opens it."""
_BEFORE_SETTINGS = ("sheets", "functionGroups", "externalReferences", "definedNames")


@dataclass(eq=False)
class Job:
    """One formula of the workbook, parsed and ready to be evaluated in its cell."""

    sheet: str
    stored: StoredFormula
    expression: Expression = ()
    """With its defined names and table references expanded."""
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
        """Whether its result may spill. Some programs, such as openpyxl, do not mark dynamic arrays."""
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
    """Parse a stored formula. Even one that cannot be calculated gets its references."""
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
    """A defined name as a formula. None if its value depends on the cell that uses it."""
    if name.expression is None or moved(name.expression, 1, 1) != name.expression:
        return None
    stored = StoredFormula((1, 1), unparse(name.expression), "array", (1, 1), is_dynamic=True)
    return job_for(name.sheet or "", stored, names)


def _areas(expression: Expression, home: str, names: Names) -> Iterator[Area]:
    return filter(None, (names.area(node, home) for node in walk(expression) if node.kind == "reference"))


def _edges(table: Area) -> frozenset[Area]:
    """The row above a what-if data table and the column to its left, which hold its inputs."""
    (top, left), (bottom, right) = table.first, table.last
    corner = top - 1, left - 1
    return frozenset(Area(table.sheet, corner, end) for end in ((top - 1, right), (bottom, left - 1)))


class Book:
    def __init__(self, data: bytes) -> None:
        self.package = package = Package(data)
        self.sheets = {name: Worksheet(package.xml(part)) for name, part in package.sheets.items()}
        self.names, self.formats = Names(package), NumberFormats(package)
        self.jobs = [
            job_for(name, stored, self.names)
            for name, sheet in self.sheets.items()
            for stored in sheet.formulas()
        ]
        self._root = package.xml(package.book)
        self.rounds_to_display = package.calculation.get("fullPrecision") in NO

        strings = [
            text_of(string)
            for part in package.related(package.book, "sharedStrings")
            if package.parts.get(part)
            for string in package.xml(part).iterfind(f"{MAIN}si")
        ]
        self._values = {name: self._read(sheet, strings) for name, sheet in self.sheets.items()}
        self._layout = self._read_layout()
        self.no_spills = AreaIndex[None]()
        """Where no result may spill: formulas' own cells, tables and merged cells."""
        merged = (Area(name, *corners) for name, sheet in self.sheets.items() for corners in sheet.merged())
        for area in (*(job.cell for job in self.jobs), *(table.area for table in self.names.tables), *merged):
            self.no_spills.add(area, None)

    def cells(self, before_reading: Callable[[Area], None]) -> Cells:
        """A new copy of the stored values."""
        extents = {job.cell: job.extent for job in self.jobs}
        return Cells(self._values, extents, self._layout, before_reading)

    def marked_as_calculated(self) -> dict[str, bytes]:
        """The workbook's own part, if it has to change to stop Excel recalculating on opening."""
        before = serialise(self._root)
        if (settings := self._root.find(f"{MAIN}calcPr")) is None:
            earlier = [each for each in self._root if each.tag in (MAIN + tag for tag in _BEFORE_SETTINGS)]
            earlier[-1].addnext(settings := self._root.makeelement(f"{MAIN}calcPr"))
        for key in ("fullCalcOnLoad", "calcCompleted"):
            settings.attrib.pop(key, "")
        version = settings.get("calcId", "")
        if not version.isdecimal() or int(version) < _CALC_ID:
            settings.set("calcId", str(_CALC_ID))
        return {self.package.book: after} if (after := serialise(self._root)) != before else {}

    def _read_layout(self) -> Layout:
        filtered = {table.area.sheet for table in self.names.tables if table.is_filtered}
        filtered |= {name for name, sheet in self.sheets.items() if sheet.is_filtered}
        layout = Layout(self.package.from_1904, AreaIndex(), AreaIndex(), filtered)
        totals = [job for job in self.jobs if not job.functions.isdisjoint(("SUBTOTAL", "AGGREGATE"))]
        for job in totals:
            layout.subtotals.add(job.cell, None)
        for name, sheet in self.sheets.items() if totals else ():
            for row in sheet.hidden_rows():
                layout.hidden_rows.add(Area(name, (row, 1), (row, MOST_COLUMNS)), None)
        return layout

    def _read(self, sheet: Worksheet, strings: list[str]) -> Columns:
        columns: Columns = {}
        for (row, column), cell in sheet.cells.items():
            if len(cell) and (value := read_value(cell, strings, self.package.from_1904)) is not None:
                is_date = type(value) is float and value >= 1 and self.formats.is_date(cell)
                columns.setdefault(column, {})[row] = Date(value) if is_date else value
        return columns
