"""Calc hands over a reference to one empty cell as 0, and does not say which formula is calling.

An empty alpha means "estimate it", so the two must not be confused. All the document's calls are looked at.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from . import Refusal
from .documents import bare, formulas_in, referred, size_of
from .formula_text import PREFIX, calls_in

_NEVER_ZERO = re.compile(
    rf'|-?[\d.]*[1-9][\d.]*(E.\d+)?|".*|\{{.*|{re.escape(PREFIX)}XLF_RANGE\(.*', re.DOTALL
)


def zero_or_blank(document: Any, name: str, position: int) -> float | None:
    """What a 0 in this position of this formula stands for."""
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
