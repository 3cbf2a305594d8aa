"""A workbook as its file has it: formulas, stored values, and what it says about its own calculation."""

from collections.abc import Callable

from xlforecast.calc.evaluation.cells import Cells, Columns, Layout
from xlforecast.calc.evaluation.scalars import Date
from xlforecast.calc.formulas.addresses import MOST_COLUMNS
from xlforecast.calc.formulas.area_index import AreaIndex
from xlforecast.calc.formulas.names import Names
from xlforecast.calc.formulas.references import Area
from xlforecast.calc.jobs import job_for
from xlforecast.calc.xlsx.cell_xml import read_value, text_of
from xlforecast.calc.xlsx.number_formats import NumberFormats
from xlforecast.calc.xlsx.package import MAIN, NO, Package, serialise
from xlforecast.calc.xlsx.worksheet import Worksheet

_CALC_ID = 191_029
"""That of Excel 2019 to 365. Excel recalculates a file with a lower one when it opens it."""
_BEFORE_SETTINGS = ("sheets", "functionGroups", "externalReferences", "definedNames")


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
        """Formulas' own cells, tables and merged cells."""
        merged = (Area(name, *corners) for name, sheet in self.sheets.items() for corners in sheet.merged())
        for area in (*(job.cell for job in self.jobs), *(table.area for table in self.names.tables), *merged):
            self.no_spills.add(area, None)

    def cells(self, before_reading: Callable[[Area], None]) -> Cells:
        """A new copy of the stored values."""
        extents = {job.cell: job.extent for job in self.jobs}
        return Cells(self._values, extents, self._layout, before_reading)

    def marked_as_calculated(self) -> dict[str, bytes]:
        """The workbook's own part, if it must change so that Excel opens the file on its stored values."""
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
