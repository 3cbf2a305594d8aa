"""Defined names, table references and sheet spans, expanded into the cells or formulas they stand for."""

import re
from dataclasses import dataclass
from itertools import count

from xlforecast.calc.formulas.areas import Area, Position, corners_of, quoted
from xlforecast.calc.formulas.references import area_of, moved, split_sheet
from xlforecast.calc.formulas.syntax import (
    Expression,
    Node,
    call,
    parameters,
    parse,
    replace,
    walk,
    without_spaces,
)
from xlforecast.calc.obstacles import KEPT, Obstacle
from xlforecast.calc.xlsx.archive import damaged
from xlforecast.calc.xlsx.cell_xml import unescaped
from xlforecast.calc.xlsx.package import MAIN, Element, Package
from xlforecast.cells import show
from xlforecast.functions import FORMULAS

# In a list, XlsxWriter leaves a column's name without brackets of its own.
_ITEM = re.compile(r"\[((?:'.|[^'\[\]])*)\]|([^\s\[\],:][^\[\],:]*)", re.DOTALL)
NAMED = "XLFORECAST_NAMED"
"""A pseudo-function around a defined name's formula, which Excel always calculates as an array formula."""

_MOST_USES = 1000
_DEEPEST = 20


@dataclass(frozen=True)
class ListTable:
    """An Excel table, to which a structured reference such as Sales[[#All],[Units]] refers."""

    name: str
    area: Area
    columns: tuple[str, ...]
    has_header: bool
    has_totals: bool
    is_filtered: bool

    @classmethod
    def read(cls, root: Element, sheet: str) -> "ListTable":
        if root.tag != f"{MAIN}table":
            raise damaged()
        columns = (unescaped(column.get("name", "")) for column in root.iter(f"{MAIN}tableColumn"))
        return cls(
            root.get("displayName") or root.get("name", ""),
            Area(sheet, *corners_of(root.get("ref", ""))),
            tuple(column.upper() for column in columns),
            root.get("headerRowCount") != "0",
            root.get("totalsRowCount", "0") != "0",
            any(len(column) for column in root.iter(f"{MAIN}filterColumn")),
        )

    def part(self, inside: str, row: int) -> Area | str | None:
        """The cells for what is in the outer brackets, read from `row`; or Excel's error; None if unknown."""
        (top, left), (bottom, right) = self.area.first, self.area.last
        data = range(top + self.has_header, bottom - self.has_totals + 1)
        bands = {
            "#ALL": range(top, bottom + 1),
            "#HEADERS": range(top, data.start),
            "#DATA": data,
            "#TOTALS": range(data.stop, bottom + 1),
            "#THIS ROW": range(row, row + 1) if row in data else range(0),
        }
        rest = inside.upper().removeprefix("@")
        items = ["#THIS ROW"] if inside.startswith("@") else []
        if rest.lstrip().startswith("["):
            items += [bracketed or bare.strip() for bracketed, bare in _ITEM.findall(rest)]
        elif rest:
            items.append(rest)
        names = [re.sub("'(.)", r"\1", item) for item in items if item not in bands]
        if not set(names) <= set(self.columns):
            return None
        columns = [left + self.columns.index(name) for name in names] or [left, right]
        chosen = [bands[item] for item in items if item in bands] or [data]
        if not (rows := [band[end] for band in chosen if band for end in (0, -1)]):
            return "#VALUE!" if "#THIS ROW" in items else "#REF!"
        return Area(self.area.sheet, (min(rows), min(columns)), (max(rows), max(columns)))


class UnknownName(Obstacle):
    """A reference is no address, defined name or part of a table."""


@dataclass(frozen=True)
class Name:
    name: str
    sheet: str | None
    """None if it belongs to the whole workbook."""
    expression: Expression | None

    @property
    def calls_ours(self) -> bool:
        return any(node.function in FORMULAS for node in walk(self.expression or ()))

    @property
    def label(self) -> str:
        return f"{self.sheet}!{self.name}" if self.sheet else self.name


class Names:
    """A workbook's defined names, tables and sheets."""

    def __init__(self, package: Package) -> None:
        book = package.xml(package.book)
        owners = {str(i): sheet.get("name", "") for i, sheet in enumerate(book.iter(f"{MAIN}sheet"))}
        self.defined = [
            Name(each.get("name", ""), owners.get(each.get("localSheetId", "")), parse(each.text or ""))
            for each in book.iter(f"{MAIN}definedName")
        ]
        self.tables = [
            ListTable.read(package.xml(table), sheet)
            for sheet, part in package.sheets.items()
            for table in package.related(part, "table")
        ]
        self._defined = {((each.sheet or "").upper(), each.name.upper()): each for each in self.defined}
        self._tables = {table.name.upper(): table for table in self.tables}
        self._sheets = list(package.sheets)
        self._spellings = {sheet.upper(): sheet for sheet in package.sheets}

    def find(self, reference: str, scope: str | None) -> Name | None:
        sheet, name = split_sheet(reference.upper())
        if sheet and sheet.startswith("[") and sheet != "[0]":  # [0] is this workbook
            return None
        return self._defined.get((sheet or (scope or "").upper(), name)) or self._defined.get(("", name))

    def reach_ours(self, expression: Expression, scope: str | None) -> bool:
        """Whether an expression calls an xlforecast formula, directly or through defined names."""
        waiting, seen = [(expression, scope)], set()
        while waiting:
            expression, scope = waiting.pop()
            for node in walk(expression):
                name = self.find(node.text, scope) if node.kind in ("reference", "call") else None
                if name and name.label not in seen:
                    seen.add(name.label)
                    waiting.append((name.expression or (), name.sheet))
                if node.function in FORMULAS and not (name and _is_lambda(name)):
                    return True
        return False

    def written_out(
        self, expression: Expression, sheet: str, position: Position, obstacles: list[Obstacle] | None = None
    ) -> Expression:
        """Expand a cell's formula until it has only addresses. Raises Obstacle, or adds to `obstacles`."""
        uses = count()

        def expand(expression: Expression, scope: str | None, depth: int) -> Expression:
            own = parameters(expression)

            def change(node: Node) -> Node:
                if node.kind == "call":
                    if (found := self.find(node.text, scope)) and _is_lambda(found):
                        raise Obstacle(f"{show(found.name)} is a LAMBDA with a name, {KEPT}")
                    return node
                if node.kind != "reference" or node.text.upper() in own:
                    return node
                prefix, rest = split_sheet(node.text)
                if prefix and "[" in prefix and prefix != "[0]":
                    raise Obstacle(f"The formula reads another workbook, {KEPT}")
                if area_of(node, sheet):
                    return self._across_sheets(prefix, rest) if prefix and ":" in prefix else node
                if (name := self.find(node.text, scope)) is None:
                    if "[" not in rest and ":" in rest:  # first:last, of which one is a name
                        start, _, end = node.text.rpartition(":")
                        ends = (change(Node("reference", each)) for each in (start, end))
                        return call("", (next(ends), Node("operator", ":"), next(ends)))
                    return self._in_table(rest, sheet, position)
                if name.expression is None:
                    raise Obstacle(f"The name {show(name.name)} cannot be read, {KEPT}")
                if depth > _DEEPEST or next(uses) > _MOST_USES:
                    raise Obstacle(f"The name {show(name.name)} is circular or nested too deeply, {KEPT}")
                # A name's addresses are stored as seen from A1.
                inner = expand(
                    moved(name.expression, position[0] - 1, position[1] - 1), name.sheet, depth + 1
                )
                return inner[0] if len(inner) == 1 and inner[0].kind != "call" else call(NAMED, inner)

            def change_or_note(node: Node) -> Node:
                try:
                    return change(node)
                except Obstacle as obstacle:
                    if obstacles is None:
                        raise
                    obstacles.append(obstacle)
                    return node

            return replace(expression, change_or_note)

        return expand(expression, sheet, 0)

    def spelled_by(self, text: str, sheet: str, position: Position) -> Expression | None:
        """The address, name or table in INDIRECT's text, written out. None if it is none of these."""
        nodes = without_spaces(parse(text) or ())
        if not nodes or any(node.kind != "reference" and node.text != ":" for node in nodes):
            return None
        try:
            return self.written_out(nodes, sheet, position)
        except UnknownName:
            return None

    def area(self, address: Node, home: str) -> Area | None:
        """With the sheet's name as the workbook spells it. None for a sheet that it does not have."""
        area = area_of(address, home)
        sheet = self._spellings.get(area.sheet.upper()) if area else None
        return Area(sheet, area.first, area.last) if area and sheet else None

    def _across_sheets(self, span: str, address: str) -> Node:
        """Jan:Mar!A1 as the list (Jan!A1,Feb!A1,Mar!A1)."""
        ends = [i for i, sheet in enumerate(self._sheets) if sheet.upper() in span.upper().split(":")]
        if len(ends) != len(set(span.upper().split(":"))):
            return Node("constant", "#REF!")

        nodes = []
        for sheet in self._sheets[ends[0] : ends[-1] + 1]:
            nodes += [Node("operator", ","), Node("reference", f"{quoted(sheet)}!{address}")]
        return call("", tuple(nodes[1:]))

    def _in_table(self, reference: str, sheet: str, position: Position) -> Node:
        name, _, inside = reference.partition("[")
        here = Area(sheet, position, position)
        around = (table for table in self.tables if table.area.overlaps(here))
        table = self._tables.get(name.upper()) if name else next(around, None)
        if (part := table.part(inside[:-1], position[0]) if table else None) is None:
            raise UnknownName(
                f"The name {show(reference)} is not known here, so the stored value stays: "
                "check the spelling, and put options in quotes."
            )
        return Node("constant", part) if isinstance(part, str) else Node("reference", part.absolute())


def _is_lambda(name: Name) -> bool:
    return [node.function for node in without_spaces(name.expression or ())] == ["LAMBDA"]
