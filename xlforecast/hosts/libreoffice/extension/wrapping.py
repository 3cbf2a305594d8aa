"""What the extension writes around a formula.

    INDEX(IF({1}; f); XLF_SPILL(ISERROR(CURRENT()); ROW(); COLUMN(); SHEET()); XLF_ACROSS(CURRENT()))

picks every cell of f in turn, because text straight from an add-in is equal to no other text in Calc, so that
VLOOKUP and SUMIF would miss it. CURRENT() repeats the value before it, which tells XLF_SPILL the size of f
without calculating it twice. Given its place too, XLF_SPILL has the array resized.
"""

from __future__ import annotations

from .formula_text import Call, calls_in, ours

_SHAPE, _PLACE = "ISERROR(CURRENT())", ("ROW()", "COLUMN()", "SHEET()")
_ACROSS = ours("XLF_ACROSS", "CURRENT()")
_DOWN, _DOWN_HERE = ours("XLF_SPILL", _SHAPE), ours("XLF_SPILL", _SHAPE, *_PLACE)


def comparable(formula: str) -> str:
    return f"INDEX({_as_array(formula)};{_DOWN};{_ACROSS})"


def spilling(formula: str) -> str:
    return f"INDEX({_as_array(formula)};{_DOWN_HERE};{_ACROSS})"


def first_cell(formula: str) -> str:
    return f"INDEX({_as_array(formula)};1;1)"


def is_spilling(formula: str) -> bool:
    call = outermost(formula)
    return call is not None and _tail(call) == [_DOWN_HERE, _ACROSS]


def unwrapped(call: Call) -> str:
    if _tail(call) not in ([_DOWN, _ACROSS], [_DOWN_HERE, _ACROSS]):
        return str(call)
    inner = outermost(call.arguments[0])
    is_forced = inner is not None and inner.name == "IF" and inner.arguments[:-1] == ["{1}"]
    return inner.arguments[1] if inner and is_forced else call.arguments[0]


def outermost(formula: str) -> Call | None:
    """The call that is the whole formula, if one is."""
    return next((call for call in calls_in(formula)[-1:] if str(call) == formula.strip()), None)


def _tail(call: Call) -> list[str]:
    return [text.replace(" ", "") for text in call.arguments[1:]] if call.name == "INDEX" else []


def _as_array(formula: str) -> str:
    """Force a result to be an array. INDEX takes no single value, and would hide which error it is."""
    return f"IF({{1}};{formula})"
