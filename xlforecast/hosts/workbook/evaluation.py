"""formualizer, with our formulas registered in it and its cells translated."""

import math
from functools import cache
from typing import Any

import formualizer

from xlforecast.errors import WorkbookError
from xlforecast.functions import FORMULAS, Failure
from xlforecast.hosts.results import for_sheet
from xlforecast.hosts.workbook.rewriting import CALL, EACH
from xlforecast.hosts.workbook.worksheet import Position, address_of, end_of
from xlforecast.sheet.cells import Cell, CellError, Table
from xlforecast.sheet.dates import date_system

_CODES = {
    "Null": "#NULL!",
    "Div": "#DIV/0!",
    "Value": "#VALUE!",
    "Ref": "#REF!",
    "Name": "#NAME?",
    "Num": "#NUM!",
    "Na": "#N/A",
    "Spill": "#SPILL!",
    "Calc": "#CALC!",
    "Circ": "#CIRCULAR!",
}
SPILL, CIRCULAR, UNSUPPORTED = CellError("#SPILL!"), CellError("#CIRCULAR!"), CellError("#UNSUPPORTED!")
CAPTURE = "XLFORECAST_CAPTURE"


def _error(kind: str) -> dict[str, str]:
    return {"type": "Error", "kind": kind}


def _stored(value: Any) -> Cell:
    if isinstance(value, dict):
        return CellError(_CODES[value["kind"]]) if value.get("kind") in _CODES else UNSUPPORTED
    return CellError("#NUM!") if isinstance(value, float) and not math.isfinite(value) else value


def _neutral(value: Any) -> Any:
    if isinstance(value, list):
        return [_neutral(part) for part in value]
    return math.nan if value == _error("Na") else _stored(value)


def _scratch(from_1904: bool = False) -> formualizer.Workbook:
    config = formualizer.EvaluationConfig()
    config.date_system = "1904" if from_1904 else "1900"
    book = formualizer.Workbook(config=formualizer.WorkbookConfig(eval_config=config))
    book.set_temporal_egress("serial")
    book.add_sheet("S")
    return book


@cache
def knows(function: str) -> bool:
    book = _scratch()
    book.set_formula("S", 1, 1, f"={function}()")
    return bool(book.evaluate_cell("S", 1, 1) != _error("Name"))


class Evaluation:
    """A workbook whose formulas have been through `rewrite`, calculated."""

    def __init__(self, data: bytes, from_1904: bool) -> None:
        self.failures: dict[tuple[int, Position], str] = {}
        """The sentence of each failed call of ours, by the sheet's index and the cell."""
        self.captured: dict[str, Table] = {}
        """What CAPTURE(label, expression) was given, by label. It returns the first cell alone."""
        self._from_1904 = from_1904
        try:
            self._book = formualizer.Workbook.from_bytes(data)
            self._book.set_temporal_egress("serial")
            self._book.register_function(CALL, self._call, min_args=4)
            self._book.register_function(EACH, self._each, min_args=2)
            self._book.register_function(CAPTURE, self._capture, min_args=2)
            self._book.evaluate_all()
        except Exception as error:  # it raises several kinds, none of them with a common base
            cause = " ".join(str(error).split())[:200]
            raise WorkbookError(
                f"The workbook cannot be calculated ({cause}): open it in Excel instead."
            ) from None

    def result(self, sheet: str, position: Position) -> Table:
        """A formula's value, with all that it spills."""
        quoted = sheet.replace("'", "''")
        spill = self._book.inspect_cell(f"'{quoted}'!{address_of(position)}").cell.spill
        last = end_of(spill.extent) if spill and spill.extent else position
        rows, columns = range(position[0], last[0] + 1), range(position[1], last[1] + 1)
        return [[self.value(sheet, (row, column)) for column in columns] for row in rows]

    def value(self, sheet: str, position: Position) -> Cell:
        return _stored(self._book.get_value(sheet, *position))

    def _capture(self, label: str, value: Any) -> Any:
        rows = value if isinstance(value, list) else [[value]]
        self.captured[label] = [list(map(_stored, row)) for row in rows]
        return rows[0][0]

    def _call(self, name: str, sheet: float, row: float, column: float, *arguments: Any) -> Any:
        with date_system(self._from_1904):
            result = FORMULAS[name].attempt([_neutral(argument) for argument in arguments])
            if not isinstance(result, Failure):
                rows = for_sheet(result, _error("Na"))
                return rows if isinstance(result, list) else rows[0][0]
        self.failures.setdefault((int(sheet), (int(row), int(column))), result.sentence)
        return [[_error("Value"), result.sentence]] if result.explain else _error("Value")

    def _each(self, name: str, *arguments: Any) -> Any:
        """Apply one of formualizer's own functions cell by cell, in a workbook of its own."""
        tables = [argument if isinstance(argument, list) else [[argument]] for argument in arguments]
        height, width = max(map(len, tables)), max(len(table[0]) if table else 0 for table in tables)
        cases = [[_pick(table, i, j) for table in tables] for i in range(height) for j in range(width)]
        if not cases:
            return _error("Calc")
        book, size, rows = _scratch(self._from_1904), len(tables), range(1, len(cases) + 1)
        book.set_values_batch("S", 1, 1, cases)
        calls = [[f"={name}({','.join(address_of((row, j + 1)) for j in range(size))})"] for row in rows]
        book.set_formulas_batch("S", 1, size + 1, calls)
        book.evaluate_all()
        values = [book.get_value("S", row, size + 1) for row in rows]
        return (
            values[0] if len(values) == 1 else [values[i : i + width] for i in range(0, len(values), width)]
        )


def _pick(table: Table, i: int, j: int) -> Cell:
    """One row or one column repeats to fill the result, and anything else that falls short is #N/A."""
    try:
        row = table[i if len(table) > 1 else 0]
        return row[j if len(row) > 1 else 0]
    except IndexError:
        return _error("Na")
