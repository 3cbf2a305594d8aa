"""formualizer as a library of Excel's functions. It sees values only, never the user's file or formulas."""

import math
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import formualizer

from xlforecast.calc.formulas.areas import Area, Position
from xlforecast.calc.obstacles import UNLIKE_EXCEL, Obstacle
from xlforecast.cells import Cell, CellError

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
}
_KINDS = {code: kind for kind, code in _CODES.items()}
_HOME = "Formula"


def to_library(value: Cell) -> Any:
    if isinstance(value, CellError):
        return {"type": "Error", "kind": _KINDS.get(value.code, "Value")}
    return float(value) if isinstance(value, float) else value


def _from_library(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_library(part) for part in value]
    if isinstance(value, dict):
        if value.get("kind") not in _CODES:
            raise Obstacle(UNLIKE_EXCEL)
        return CellError(_CODES[value["kind"]])
    if type(value) in (int, float):
        return float(value) if math.isfinite(value) else CellError("#NUM!")
    return value


class Library:
    def __init__(self, from_1904: bool) -> None:
        config = formualizer.EvaluationConfig()
        config.date_system, config.enable_parallel = "1904" if from_1904 else "1900", False
        self._book = formualizer.Workbook(
            config=formualizer.WorkbookConfig(eval_config=config, enable_changelog=False)
        )
        self._book.set_temporal_egress("serial")
        self._book.add_sheet(_HOME)
        self._sheets: dict[str, str] = {}
        self._arguments: dict[int, Any] = {}
        self._results: list[Any] = []
        # Values go in and out through these, so no text is ever parsed and no result has to spill. They are
        # built-in methods, inside which Ctrl+C cannot be raised: formualizer would make #VALUE! of it.
        self._book.register_function("ARGUMENT", self._arguments.get, min_args=1)
        self._book.register_function("RESULT", self._results.append, min_args=1)

    def store(self, sheet: str, position: Position, value: Cell) -> None:
        """Set a cell that a later call reads through an Area."""
        self._book.set_value(self._sheet(sheet), *position, to_library(value))

    def call(self, function: str, arguments: Sequence[Any]) -> Any:
        """Call a function. An argument is an Area, ... if skipped, or a value or rows from `to_library`."""
        texts = []
        for i, argument in enumerate(arguments):
            if isinstance(argument, Area):
                texts.append(argument._replace(sheet=self._sheet(argument.sheet)).absolute())
            else:
                self._arguments[i] = argument
                texts.append("" if argument is ... else f"ARGUMENT({i})")
        try:
            self._book.set_formula(_HOME, 1, 1, f"=RESULT({function}({','.join(texts)}))")
            early_error = self._book.evaluate_cell(_HOME, 1, 1)
        except (KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException:  # a panic in Rust is not even an Exception
            raise Obstacle(UNLIKE_EXCEL) from None
        finally:
            self._arguments.clear()
        return _from_library(self._results.pop() if self._results else early_error)

    def _sheet(self, name: str) -> str:
        if name not in self._sheets:
            self._sheets[name] = f"Data{len(self._sheets)}"
            self._book.add_sheet(self._sheets[name])
        return self._sheets[name]


@cache
def knows(function: str) -> bool:
    try:
        return bool(Library(False).call(function, []) != CellError("#NAME?"))
    except Obstacle:
        return False


@lru_cache(maxsize=4096)
def serial_of_text(text: str) -> float | None:
    """The serial number of text that spells a date (counted from 1900) or a time, or else None."""
    if not (text[:1].isalnum() and re.search(r"\d[-/:, ]|\w[-/ ]\d", text)):
        return None
    library = Library(False)
    for function in ("VALUE", "DATEVALUE"):
        if isinstance(serial := library.call(function, [text]), float):
            return serial if serial >= 0 else None
    return None
