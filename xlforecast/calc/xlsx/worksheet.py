"""A worksheet's XML: the formulas in it, and values written into it."""

from bisect import bisect
from collections.abc import Iterator
from dataclasses import dataclass

from lxml import etree

from xlforecast.calc.formulas.areas import (
    MOST_COLUMNS,
    Position,
    address_of,
    corners_of,
    end_of,
    position_of,
    range_of,
)
from xlforecast.calc.xlsx.archive import damaged
from xlforecast.calc.xlsx.cell_xml import formula_of, has_value, make_constant, write_value
from xlforecast.calc.xlsx.package import MAIN, YES, Element
from xlforecast.cells import MOST_ROWS, Cell

_NARROW = 64


@dataclass(frozen=True)
class StoredFormula:
    """A formula as the worksheet's XML has it."""

    position: Position
    text: str
    """With no "=". A cell that shares another's formula has that cell's text."""
    kind: str
    """normal, array, shared or dataTable."""
    last: Position
    """The far corner of an array formula's stored result."""
    is_dynamic: bool
    has_value: bool = False
    share: str | None = None
    offset: tuple[int, int] = (0, 0)
    """Rows and columns from the cell whose text it shares."""
    is_flagged: bool = False
    """Whether the file tells Excel to calculate this cell on opening."""


class Worksheet:
    def __init__(self, root: Element) -> None:
        self.root = root
        data = root.find(f"{MAIN}sheetData")
        if data is None:
            raise damaged()
        self._data = data
        self._rows: dict[int, Element] = {}
        self.cells: dict[Position, Element] = {}
        row_number = 0
        for row in data.iterfind(f"{MAIN}row"):  # a row or a cell with no address follows the one before
            row_number, column = position_of(f"A{row.get('r', row_number + 1)}")[0], 0
            row.set("r", str(row_number))
            self._rows[row_number] = row
            for cell in row.iterfind(f"{MAIN}c"):
                if cell.get("r") is None:
                    cell.set("r", address_of((row_number, column + 1)))
                stated, column = position_of(cell.get("r", ""))
                is_inside = 0 < row_number <= MOST_ROWS and column <= MOST_COLUMNS
                if stated != row_number or not is_inside or (row_number, column) in self.cells:
                    raise damaged()
                self.cells[row_number, column] = cell
        self._row_numbers = sorted(self._rows)
        try:
            self._column_styles = [
                (range(int(each.get("min", 0)), int(each.get("max", 0)) + 1), each.get("style"))
                for each in root.iterfind(f"{MAIN}cols/{MAIN}col")
            ]
        except ValueError:
            raise damaged() from None

    def formulas(self) -> list[StoredFormula]:
        found = [(at, cell, f) for at, cell in self.cells.items() if (f := formula_of(cell)) is not None]
        shared = {f.get("si"): (at, f.text) for at, _, f in found if f.get("t") == "shared" and f.text}
        formulas = []
        for at, cell, f in found:
            kind = f.get("t", "normal")
            share = f.get("si") if kind == "shared" else None
            last = end_of(f.get("ref", address_of(at))) if kind in ("array", "dataTable") else at
            last = max(last[0], at[0]), max(last[1], at[1])
            origin, text = (at, f.text) if f.text else shared.get(share, (at, ""))
            text, offset = (text or "").removeprefix("="), (at[0] - origin[0], at[1] - origin[1])
            is_dynamic, is_flagged = "cm" in cell.attrib, f.get("ca") in YES
            formulas.append(
                StoredFormula(at, text, kind, last, is_dynamic, has_value(cell), share, offset, is_flagged)
            )
        return formulas

    def merged(self) -> list[tuple[Position, Position]]:
        merges = self.root.iterfind(f"{MAIN}mergeCells/{MAIN}mergeCell")
        return [corners_of(each.get("ref", "")) for each in merges]

    @property
    def is_filtered(self) -> bool:
        is_advanced = self.root.find(f"{MAIN}sheetPr[@filterMode='1']") is not None
        return is_advanced or self.root.find(f"{MAIN}autoFilter/{MAIN}filterColumn") is not None

    def hidden_rows(self) -> list[int]:
        return [number for number in self._row_numbers if self._rows[number].get("hidden") in YES]

    def freeze(self, formula: StoredFormula) -> None:
        """Remove a formula, and leave its stored result as typed values."""
        cell, f = self._formula_at(formula.position)
        cell.attrib.pop("cm", "")
        cell.remove(f)
        for position in self.filled_by(formula):
            make_constant(self.cells[position])

    def set_text(self, position: Position, text: str) -> None:
        """Replace a formula's text. A shared formula becomes the cell's own."""
        f = self._formula_at(position)[1]
        f.text = text
        if f.get("t") == "shared":
            for name in ("t", "si", "ref"):
                f.attrib.pop(name, "")

    def flag(self, position: Position) -> None:
        """Have Excel calculate a formula, and all that depends on it, when it opens the file."""
        self._formula_at(position)[1].set("ca", "1")

    def set_spill(self, position: Position, last: Position, marker: str | None) -> None:
        cell, f = self._formula_at(position)
        f.set("t", "array")
        f.set("ref", range_of(position, last))
        if marker:
            cell.set("cm", marker)

    def set_value(self, position: Position, value: Cell) -> None:
        write_value(self.cell(position), value)

    def widen(self, column: int, width: int) -> None:
        """Make room for so many characters, as Excel does on entry, unless the user has set the width."""
        if (group := self.root.find(f"{MAIN}cols")) is None:
            group = self.root.makeelement(f"{MAIN}cols")
        spans = {each: range(int(each.get("min", 0)), int(each.get("max", 0)) + 1) for each in group}
        old = next((each for each, span in spans.items() if column in span), None)
        settings = {} if old is None else {str(key): str(value) for key, value in old.items()}
        usual = self.root.find(f"{MAIN}sheetFormatPr[@defaultColWidth]")
        present = settings.get("width") or ("0" if usual is None else usual.get("defaultColWidth", "0"))
        if settings.get("customWidth") in YES or _number(present) >= width:
            return
        span = range(column, column + 1) if old is None else spans.pop(old)
        pieces = range(span.start, column), range(column, column + 1), range(column + 1, span.stop)
        for piece in filter(None, pieces):
            changes = {"min": str(piece[0]), "max": str(piece[-1])}
            if column in piece:
                changes |= {"width": str(width), "bestFit": "1"}
            spans[group.makeelement(f"{MAIN}col", settings | changes)] = piece
        group[:] = sorted(spans, key=lambda each: spans[each].start)
        self._data.addprevious(group)

    def fit_dimension(self) -> None:
        """Update the sheet's stated dimension, past which some programs do not read."""
        dimension = self.root.find(f"{MAIN}dimension")
        if dimension is not None and self.cells:
            rows, columns = zip(*self.cells, strict=True)
            dimension.set("ref", range_of((min(rows), min(columns)), (max(rows), max(columns))))

    def filled_by(self, formula: StoredFormula) -> Iterator[Position]:
        yield formula.position
        if formula.last != formula.position:
            inside = self._within(formula.position, formula.last)
            yield from (at for at in inside if formula_of(self.cells[at]) is None)

    def _within(self, first: Position, last: Position) -> Iterator[Position]:
        """The cells that the file has in a range, which may be far larger than the sheet."""
        rows, columns = self._row_numbers, range(first[1], last[1] + 1)
        for row in rows[bisect(rows, first[0] - 1) : bisect(rows, last[0])]:
            if len(columns) <= _NARROW:
                yield from ((row, column) for column in columns if (row, column) in self.cells)
            else:
                places = (position_of(cell.get("r", "")) for cell in self._rows[row].iterfind(f"{MAIN}c"))
                yield from ((row, column) for _, column in places if column in columns)

    def _formula_at(self, position: Position) -> tuple[Element, Element]:
        cell = self.cells[position]
        return cell, cell.findall(f"{MAIN}f")[0]

    def cell(self, position: Position) -> Element:
        """The cell's element. A new one takes its row's style or its column's, as in Excel."""
        if position not in self.cells:
            row, column = self._row(position[0]), position[1]
            row.attrib.pop("spans", "")
            cell = self.cells[position] = row.makeelement(f"{MAIN}c", {"r": address_of(position)})
            style = next((style for columns, style in self._column_styles if column in columns), None)
            if style := row.get("s") if row.get("customFormat") in YES else style:
                cell.set("s", style)
            row.insert(
                bisect(row.findall(f"{MAIN}c"), column, key=lambda c: position_of(c.get("r", ""))[1]), cell
            )
        return self.cells[position]

    def _row(self, number: int) -> Element:
        if number not in self._rows:
            row = self._rows[number] = etree.Element(f"{MAIN}row", r=str(number))
            index = bisect(self._row_numbers, number)
            if index:
                self._rows[self._row_numbers[index - 1]].addnext(row)
            else:
                self._data.insert(0, row)
            self._row_numbers.insert(index, number)
        return self._rows[number]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise damaged() from None
