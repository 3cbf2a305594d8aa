"""Converting cells between Calc's form and that of `hosts.pipe`.

Calc takes an error value from an add-in, in the bits of a NaN, but gives up a call that has one.
So on their way in, error values travel as their text.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from . import Refusal
from .documents import bare, formulas_in, referred, size_of
from .formula_text import PREFIX, calls_in

MOST_CELLS = 10_000_000
TOO_LARGE = f"The range is past the limit of {MOST_CELLS:,} cells: select fewer."
CODES = {
    503: "#NUM!",
    519: "#VALUE!",
    521: "#NULL!",
    524: "#REF!",
    525: "#NAME?",
    532: "#DIV/0!",
    0x7FFF: "#N/A",
}

_IN_CALC = {
    text: struct.unpack("<d", struct.pack("<Q", 0x7FF8 << 48 | code))[0] for code, text in CODES.items()
}
_IN_PIPE = {"": None, **{text: {"error": text} for text in CODES.values()}}
_STRIDE = 1000
_NEVER_ZERO = re.compile(
    rf'|-?[\d.]*[1-9][\d.]*(E.\d+)?|".*|\{{.*|{re.escape(PREFIX)}XLF_RANGE\(.*', re.DOTALL
)


def as_rows(value: Any) -> Any:
    return value if isinstance(value, tuple) else ((value,),)


def with_errors(rows: Any) -> Any:
    return tuple(tuple(map(_IN_CALC.get, row, row)) for row in rows)


def to_pipe(value: Any) -> list[list[Any]]:
    rows = _trimmed(as_rows(value))
    if len(rows) * len(rows[0]) > MOST_CELLS or rows[0] == (TOO_LARGE,):
        raise Refusal(TOO_LARGE)
    return [list(map(_IN_PIPE.get, row, row)) for row in rows]


def _trimmed(rows: Sequence[Any]) -> Sequence[Any]:
    """The rows without most of the million empty ones of a whole column."""
    end, empty = len(rows), ("",) * len(rows[0])
    while end > _STRIDE + 1 and rows[end - _STRIDE : end].count(empty) == _STRIDE:
        end -= _STRIDE
    return rows[:end]


def from_pipe(reply: dict[str, Any], dates: set[float]) -> Any:
    """A reply as Calc's rows. Adds the serials that are dates to `dates`."""

    def special(cell: dict[str, Any]) -> Any:
        if "date" not in cell:
            return _IN_CALC[cell["error"]]
        dates.add(cell["date"])
        return cell["date"]

    if "failure" in reply:
        return failure(reply["failure"], reply["explain"])
    return tuple(
        tuple(special(cell) if isinstance(cell, dict) else cell for cell in row) for row in reply["rows"]
    )


def failure(sentence: str, explain: bool = True) -> Any:
    return ((_IN_CALC["#VALUE!"], sentence) if explain else (_IN_CALC["#VALUE!"],),)


def zero_or_blank(document: Any, name: str, position: int) -> float | None:
    """Decide whether a 0 in this argument of this formula is a zero or an empty cell.

    Calc hands over an empty cell as 0, but an empty alpha means "estimate it". Calc does not say which cell
    is calling either, so all the document's calls of the formula are examined.
    """
    empty, may_be_zero = None, False
    for sheet in getattr(document, "Sheets", ()):  # XFunctionAccess has no document
        formulas = {text for _, _, text in formulas_in(sheet) if f"{PREFIX}{name}(" in text}
        for text in {text for formula in formulas for text in _arguments(formula, name, position)}:
            cells = referred(document, sheet, text)
            if cells is None:
                may_be_zero = True
            elif size_of(cells) == (1, 1):
                cell = cells.getCellByPosition(0, 0)
                kind = cell.Type.value
                empty = cell if kind == "EMPTY" else empty
                may_be_zero |= kind == "FORMULA" or (kind == "VALUE" and cell.Value == 0)
    if empty is not None and may_be_zero:
        address = empty.AbsoluteName.replace("$", "")
        raise Refusal(
            f"LibreOffice hands {name} the empty cell {address[-80:]} as 0, which another {name} may mean: "
            "fill that cell, or put XLF_RANGE() around it in the formula."
        )
    return 0.0 if empty is None else None


@lru_cache(maxsize=10_000)
def _arguments(formula: str, name: str, position: int) -> list[str]:
    texts = (
        text.strip()
        for call in calls_in(bare(formula))
        if call.name == name
        for text in call.arguments[position : position + 1]
    )
    return [text for text in texts if not _NEVER_ZERO.fullmatch(text)]
