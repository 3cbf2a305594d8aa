"""The cells' number formats: which show dates, how they round, and a date format for cells with none."""

import copy
import re
from itertools import count

from lxml import etree
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from xlforecast.calc.evaluation.text_format import rounded
from xlforecast.calc.obstacles import KEPT, Obstacle
from xlforecast.calc.xlsx.package import MAIN, Element, Package, serialise

# Spelled as no other program spells them, so that they can be taken off a cell that no longer has a date.
_DAY, _MINUTE, _SECOND = (f'yyyy"-"mm"-"dd{time}' for time in ("", " hh:mm", " hh:mm:ss"))
_GENERAL, _FIRST_CUSTOM = "General", 164
_NOT_DIGITS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]<>=]*\]')
_NO_STYLES = f'<styleSheet xmlns="{MAIN[1:-1]}"/>'


class NumberFormats:
    def __init__(self, package: Package) -> None:
        parts = [part for part in package.related(package.book, "styles") if package.parts.get(part)]
        self._part = parts[0] if parts else ""
        self._root = package.xml(self._part) if parts else etree.fromstring(_NO_STYLES)
        self._styles = self._root.findall(f"{MAIN}cellXfs/{MAIN}xf")
        self._n_stored = len(self._styles)
        self._codes = {str(number): code for number, code in BUILTIN_FORMATS.items()}
        for custom in self._root.iterfind(f"{MAIN}numFmts/{MAIN}numFmt"):
            self._codes[custom.get("numFmtId", "")] = custom.get("formatCode", "")
        self._by_style = {
            str(i): self._codes.get(style.get("numFmtId", "0"), "") for i, style in enumerate(self._styles)
        }
        self._dates = {style for style, code in self._by_style.items() if is_date_format(code)}
        self._variants: dict[tuple[str, str], str] = {}

    def is_date(self, cell: Element) -> bool:
        return cell.get("s", "0") in self._dates

    def displayed(self, cell: Element | None, number: float) -> float:
        """The number as the cell shows it, for a workbook with *precision as displayed*. Raises Obstacle."""
        code = _GENERAL if cell is None or self.is_date(cell) else self._code_of(cell)
        sections = _NOT_DIGITS.sub("", code).split(";")
        section = sections[1 if number < 0 and len(sections) > 1 else 0].upper()
        if "GENERAL" in section or section == "@":
            return float(f"{number:.15g}")
        if not re.search("[0#?]", section) or re.search(r"[E/\[]|,(?![0#?])", section):
            raise Obstacle(f"Precision as displayed cannot be applied to this cell's format here, {KEPT}")
        places = len(re.findall("[0#?]", section.partition(".")[2])) + 2 * section.count("%")
        return float(rounded(number, places))

    def show_date(self, cell: Element, code: str | None) -> bool:
        """Give a cell one of `date_format`'s codes, or with None take that off, unless it has a format of the
        user's. Returns whether it has changed."""
        old, new, style = self._code_of(cell), code or _GENERAL, cell.get("s", "0")
        if old == new or old not in (_GENERAL, _DAY, _MINUTE, _SECOND) or style not in self._by_style:
            return False
        if (style, new) not in self._variants:
            self._variants[style, new] = self._variant(self._styles[int(style)], new)
        cell.set("s", self._variants[style, new])
        return True

    def changed_parts(self) -> dict[str, bytes]:
        return {self._part: serialise(self._root)} if len(self._styles) > self._n_stored else {}

    def _code_of(self, cell: Element) -> str:
        code = self._by_style.get(cell.get("s", "0"), _GENERAL)
        return _GENERAL if code.lower() == _GENERAL.lower() else code

    def _variant(self, style: Element, code: str) -> str:
        """The index of a style that differs from this one in its number format alone."""
        attributes = {**dict(style.items()), "numFmtId": self._id_of(code), "applyNumberFormat": "1"}
        for i, other in enumerate(self._styles):
            is_alike = {**dict(other.items()), "applyNumberFormat": "1"} == attributes
            if is_alike and _children(other) == _children(style):
                return str(i)
        self._styles[-1].addnext(variant := copy.deepcopy(style))
        variant.attrib.update(attributes)
        self._by_style[index := str(len(self._styles))] = code
        self._styles.append(variant)
        self._root.findall(f"{MAIN}cellXfs")[0].set("count", str(len(self._styles)))
        return index

    def _id_of(self, code: str) -> str:
        if known := next((number for number, each in self._codes.items() if each == code), None):
            return known
        if (formats := self._root.find(f"{MAIN}numFmts")) is None:
            self._root.insert(0, formats := self._root.makeelement(f"{MAIN}numFmts"))
        taken = {each.get("numFmtId") for each in self._root.iter(f"{MAIN}numFmt")}
        number = next(str(i) for i in count(_FIRST_CUSTOM) if str(i) not in taken)
        etree.SubElement(formats, f"{MAIN}numFmt", numFmtId=number, formatCode=code)
        formats.set("count", str(len(formats)))
        self._codes[number] = code
        return number


def date_format(serials: list[float]) -> str:
    """A date format with as much of the time of day as any of the serials has."""
    seconds = [round(serial * 86_400) for serial in serials]
    if any(each % 60 for each in seconds):
        return _SECOND
    return _MINUTE if any(each % 86_400 for each in seconds) else _DAY


def _children(style: Element) -> list[object]:
    """A style's child elements: its alignment and protection."""
    return [(part.tag, dict(part.items())) for part in style]
