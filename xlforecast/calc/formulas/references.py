"""References in a formula's text: reading them, shifting them, and converting R1C1 and spill references."""

import re
from collections.abc import Mapping
from functools import lru_cache

from xlsxwriter.utility import xl_col_to_name

from xlforecast.calc.formulas.areas import MOST_COLUMNS, Area, Position, position_of
from xlforecast.calc.formulas.syntax import SPILLED, Expression, Node, replace, without_spaces
from xlforecast.cells import MOST_ROWS

_SHEET = re.compile(r"(?:'((?:[^']|'')+)'|((?:\[\d+\])?[^'\[\]!]*))!(.*)", re.DOTALL)
_COLUMN, _ROW = r"\$?[A-Z]{1,3}", r"\$?[0-9]{1,7}"
_AREA = re.compile(rf"{_COLUMN}{_ROW}(:{_COLUMN}{_ROW})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW}", re.IGNORECASE)
_COORDINATE = re.compile(r"(\$?)(?:([A-Z]+)|([0-9]+))", re.IGNORECASE)
_R1C1 = re.compile(r"(?:R(\[-?\d{1,7}\]|\d{0,7}))?(?:C(\[-?\d{1,7}\]|\d{0,7}))?", re.IGNORECASE)


def split_sheet(reference: str) -> tuple[str | None, str]:
    """What stands before the !, without its quotes, and the rest."""
    if match := _SHEET.fullmatch(reference):
        return match[1].replace("''", "'") if match[1] else match[2], match[3]
    return None, reference


@lru_cache(maxsize=4096)
def _corners(text: str) -> tuple[Position, Position] | None:
    if not _AREA.fullmatch(text):
        return None
    found = _COORDINATE.findall(text)
    rows = [int(row) for _, _, row in found if row] or [1, MOST_ROWS]
    columns = [position_of(f"{column}1")[1] for _, column, _ in found if column] or [1, MOST_COLUMNS]
    if min(rows) < 1 or max(rows) > MOST_ROWS or max(columns) > MOST_COLUMNS:  # a name, such as ZZZ1
        return None
    return (min(rows), min(columns)), (max(rows), max(columns))


def area_of(node: Node, home: str) -> Area | None:
    """The area that a node refers to, if it is an address. `home` is the sheet of its formula."""
    sheet, rest = split_sheet(node.text)
    corners = _corners(rest) if node.kind == "reference" else None
    return Area(sheet or home, *corners) if corners else None


def moved(expression: Expression, down: int, right: int) -> Expression:
    """Shift the relative references, as copying does. One that leaves the sheet wraps round."""

    def coordinate(match: re.Match[str]) -> str:
        if match[1]:
            return match[0]
        if match[3]:
            return str((int(match[3]) - 1 + down) % MOST_ROWS + 1)
        return str(xl_col_to_name((position_of(f"{match[2]}1")[1] - 1 + right) % MOST_COLUMNS))

    def change(node: Node) -> Node:
        if node.kind != "reference" or not _corners(rest := split_sheet(node.text)[1]):
            return node
        return Node("reference", node.text.removesuffix(rest) + _COORDINATE.sub(coordinate, rest))

    return replace(expression, change) if down or right else expression


def from_r1c1(text: str, home: Position) -> str:
    """A reference such as R[-1]C2 in A1 style. Empty if it is an A1 address already."""
    sheet, mark, rest = text.rpartition("!")
    if not all(ends := [_R1C1.fullmatch(end) for end in rest.split(":")]):
        return "" if _corners(rest) else text

    def number(coordinate: str, own: int) -> int:
        return own + int(coordinate[1:-1]) if coordinate.startswith("[") else int(coordinate or own)

    corners = []
    for row, column in (end.groups() for end in ends if end):
        if column is not None and not 0 < number(column, home[1]) <= MOST_COLUMNS:
            return ""
        letters = "" if column is None else xl_col_to_name(number(column, home[1]) - 1)
        corners.append(letters + ("" if row is None else str(number(row, home[0]))))
    return f"{sheet}{mark}{corners[0]}:{corners[-1]}"


Extents = Mapping[tuple[str, Position], Position]
"""The far corners of spills, by the sheet's name in upper case and the formula's place."""


def with_spills_as_ranges(expression: Expression, home: str, extents: Extents) -> Expression:
    """Write A1# as a plain range wherever A1 is in `extents`."""

    def change(node: Node) -> Node:
        if (
            node.function == SPILLED
            and len(node.arguments) == 1
            and len(without_spaces(node.arguments[0])) == 1
        ):
            area = area_of(without_spaces(node.arguments[0])[0], home)
            if area and (last := extents.get((area.sheet.upper(), area.first))):
                return Node("reference", area._replace(last=last).absolute())
        return node

    return replace(expression, change)
