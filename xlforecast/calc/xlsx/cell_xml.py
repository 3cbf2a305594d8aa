"""One cell's XML: what it holds, and a value written into it."""

import io
import math
import re
from collections.abc import Sequence

from lxml import etree

from xlforecast.calc.xlsx.archive import damaged
from xlforecast.calc.xlsx.package import MAIN, Element
from xlforecast.cells import Cell, CellError

_FILE_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def formula_of(cell: Element) -> Element | None:
    """A cell's formula element, if any. The empty one that marks a volatile spill is no formula."""
    f = cell.find(f"{MAIN}f")
    return f if f is not None and (f.text or f.get("t") in ("shared", "dataTable")) else None


def has_value(cell: Element) -> bool:
    """Whether a cell has a stored value, which may be empty text."""
    text = cell.findtext(f"{MAIN}v")
    return bool(text) or (text is not None and cell.get("t") == "str") or cell.find(f"{MAIN}is") is not None


def lacks_result(cell: Element, zero_is_placeholder: bool) -> bool:
    """Whether it is a formula with no stored value, or with only the zero that XlsxWriter writes for one."""
    is_placeholder = zero_is_placeholder and cell.get("t", "n") == "n" and cell.findtext(f"{MAIN}v") == "0"
    return formula_of(cell) is not None and (is_placeholder or not has_value(cell))


def lacks_results(xml: bytes, zero_is_placeholder: bool) -> bool:
    """Whether any cell of a sheet lacks its result. It reads a row at a time, so any size will do."""
    try:
        for _, row in etree.iterparse(io.BytesIO(xml), tag=f"{MAIN}row", resolve_entities=False):
            if any(lacks_result(cell, zero_is_placeholder) for cell in row):
                return True
            row.clear()
    except etree.XMLSyntaxError:
        raise damaged() from None
    return False


def text_of(string: Element) -> str:
    """The text of a shared or an inline string, without its phonetic guide."""
    runs = (*string.iterfind(f"{MAIN}t"), *string.iterfind(f"{MAIN}r/{MAIN}t"))
    return unescaped("".join(run.text or "" for run in runs))


def unescaped(text: str) -> str:
    """Decode escapes such as _x000D_. Each is a UTF-16 code unit, so two may make one character."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def read_value(cell: Element, shared_strings: Sequence[str], from_1904: bool) -> Cell:
    """A cell's value, or None. A date is its serial number, also where the file has it in ISO form."""
    kind, text = cell.get("t"), cell.findtext(f"{MAIN}v")
    if (inline := cell.find(f"{MAIN}is")) is not None:
        return text_of(inline)
    if text is not None and kind in ("str", "inlineStr"):
        return unescaped(text)
    if not text:
        return None
    try:
        if kind == "s":
            return shared_strings[int(text)]
        if kind == "d":
            from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_ISO8601, to_excel

            return float(to_excel(from_ISO8601(text), MAC_EPOCH if from_1904 else WINDOWS_EPOCH))
        if kind == "b":
            return text.strip().lower() in ("1", "true")
        if kind == "e":
            return CellError(text)
        return number if math.isfinite(number := float(text)) else CellError("#NUM!")
    except (ValueError, IndexError):
        raise damaged() from None


def as_stored(value: Cell) -> Cell:
    """A value as the file holds it: Excel stores its newer errors, such as #SPILL!, as #VALUE!."""
    return CellError("#VALUE!") if isinstance(value, CellError) and value.code not in _FILE_ERRORS else value


def write_value(cell: Element, value: Cell) -> None:
    for stored in (*cell.findall(f"{MAIN}v"), *cell.findall(f"{MAIN}is")):
        cell.remove(stored)
    cell.attrib.pop("t", "")
    cell.attrib.pop("vm", "")
    if value is None:
        return
    if isinstance(value, CellError):
        kind, text = "e", as_stored(value).code
    elif isinstance(value, bool):
        kind, text = "b", str(int(value))
    elif isinstance(value, str):
        kind, text = "str", _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    else:
        kind, text = "", repr(float(value)).removesuffix(".0")
    if kind:
        cell.set("t", kind)
    element = cell.makeelement(f"{MAIN}v")
    element.text = text
    cell.insert(len(cell.findall(f"{MAIN}f")), element)


def make_constant(cell: Element) -> None:
    """Turn a formula's stored result into a typed value. For text, the two are stored differently."""
    drop_spill_mark(cell)
    if cell.get("t") == "str":
        text = cell.findtext(f"{MAIN}v") or ""
        cell[:] = [cell.makeelement(f"{MAIN}is")]
        cell.set("t", "inlineStr")
        etree.SubElement(cell[0], f"{MAIN}t", {_SPACE: "preserve"}).text = text


def drop_spill_mark(cell: Element) -> bool:
    """Remove the empty formula of a cell in a volatile spill. Returns whether there was one."""
    marks = cell.findall(f"{MAIN}f") if formula_of(cell) is None else []
    for mark in marks:
        cell.remove(mark)
    return bool(marks)
