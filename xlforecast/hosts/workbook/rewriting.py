"""A formula rewritten so that formualizer calculates it as Excel would. The file keeps the original."""

import re
from dataclasses import dataclass
from functools import lru_cache

import formualizer

from xlforecast.functions import FORMULAS

CALL, EACH = "XLFORECAST_CALL", "XLFORECAST_EACH"

# Excel applies these to each cell of a range. formualizer gives #VALUE!, or takes the first cell alone.
_CELL_BY_CELL = frozenset(
    """ABS ACOS ASIN ATAN CEILING COS DATE DATEVALUE DAY EDATE EOMONTH EXP FLOOR HOUR INT
    ISBLANK ISERR ISERROR ISEVEN ISLOGICAL ISNA ISNUMBER ISODD ISTEXT LEFT LEN LN
    LOG LOG10 LOWER MID MINUTE MOD MONTH NORM.DIST NORM.INV NORM.S.DIST NORM.S.INV
    NOT NUMBERVALUE POWER RIGHT ROUND ROUNDDOWN ROUNDUP SIGN SIN SQRT SUBSTITUTE TAN
    TEXT TIME TRIM TRUNC UPPER VALUE WEEKDAY YEAR""".split()  # noqa: SIM905
)
# How Excel stores a call to an add-in or to a newer function.
_PREFIX = re.compile(r"^(.*!|_xludf\.|_xlfn\.(_xlws\.)?)", re.IGNORECASE)
_ONE_CELL = re.compile(r"(.*!)?\$?[A-Z]{1,3}\$?[0-9]+", re.IGNORECASE)
_OTHER_BOOK = re.compile(r"'?\[[^\]]+\][^\[\]]*!")


@dataclass(frozen=True)
class Rewritten:
    text: str
    calls_ours: bool
    functions: frozenset[str]
    """The other functions that it calls, as they are stored."""
    reads_spill: bool
    reads_other_book: bool


@dataclass
class _OpenCall:
    name: str
    index: int
    """Of its piece of the text."""
    takes_arrays: bool = False


@lru_cache(maxsize=4096)
def rewrite(text: str, sheet_index: int) -> Rewritten | None:
    """None for text that is not a formula."""
    try:
        formualizer.parse(f"={text}")
        tokens = formualizer.tokenize(f"={text}").tokens()
    except (formualizer.TokenizerError, formualizer.ParserError):
        return None
    pieces: list[str] = []
    calls: list[_OpenCall] = []
    functions = set()
    ours = reads_spill = reads_other_book = expects_argument = False
    for token in tokens:
        piece, kind, opens = token.value, str(token.token_type), str(token.subtype) == "Open"
        if kind == "Operand" and str(token.subtype) == "Range":
            reads_other_book |= bool(_OTHER_BOOK.match(piece))
            is_array = not _ONE_CELL.fullmatch(piece)
        else:
            is_array = (kind in ("Array", "Func") and opens) or piece == "#"
        reads_spill |= piece == "#" or piece.upper().endswith("ANCHORARRAY(")
        for call in calls if is_array else ():
            call.takes_arrays = True

        # formualizer would pass a skipped argument as 0.
        if expects_argument and (kind == "Sep" or (kind == "Func" and not opens)):
            pieces.append('""')
        if kind == "Func" and opens:
            name = _PREFIX.sub("", piece[:-1]).upper()
            calls.append(_OpenCall(name, len(pieces)))
            if name in FORMULAS:
                ours, piece = True, f'{CALL}("{name}",{sheet_index},ROW(),COLUMN(),'
            else:
                functions.add(piece[:-1])
        elif kind == "Func" and calls:
            call = calls.pop()
            if call.name in _CELL_BY_CELL and call.takes_arrays:
                pieces[call.index] = f'{EACH}("{call.name}",'
        if kind != "Whitespace":
            begins_argument = kind == "Sep" or (kind == "Func" and opens)
            expects_argument = begins_argument and bool(calls) and calls[-1].name in FORMULAS
        pieces.append(piece)
    return Rewritten("".join(pieces), ours, frozenset(functions), reads_spill, reads_other_book)
