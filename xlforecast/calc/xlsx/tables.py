"""A workbook's tables, and the cells that a reference such as Sales[[#All],[Units]] stands for."""

import re
from dataclasses import dataclass

from xlforecast.calc.formulas.addresses import corners_of
from xlforecast.calc.formulas.references import Area
from xlforecast.calc.xlsx.archive import damaged
from xlforecast.calc.xlsx.cell_xml import unescaped
from xlforecast.calc.xlsx.package import MAIN, Element

# In a list, XlsxWriter leaves a column's name without brackets of its own.
_ITEM = re.compile(r"\[((?:'.|[^'\[\]])*)\]|([^\s\[\],:][^\[\],:]*)", re.DOTALL)


@dataclass(frozen=True)
class ListTable:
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
            "#THIS ROW": range(row, row + (row in data)),
        }
        rest = inside.upper().removeprefix("@")
        items = ["#THIS ROW"] * inside.startswith("@")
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
