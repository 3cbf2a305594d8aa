"""Calc's cells to and from those of the pipe.

Calc takes an error value from an add-in, in the bits of a NaN, but gives up a call that has one.
So on their way in, error values travel as their text.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

from . import Refusal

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
    """Less most of the million empty rows of a whole column."""
    end, empty = len(rows), ("",) * len(rows[0])
    while end > _STRIDE + 1 and rows[end - _STRIDE : end].count(empty) == _STRIDE:
        end -= _STRIDE
    return rows[:end]


def from_pipe(reply: dict[str, Any], dates: set[float]) -> Any:
    """Adds the serials that are dates to `dates`."""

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
    return ((_IN_CALC["#VALUE!"], sentence)[: 1 + explain],)
