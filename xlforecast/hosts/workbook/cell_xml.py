"""One cell's XML: what it holds, and a value written into it."""

import io
import re

from lxml import etree

from xlforecast.hosts.workbook.archive import damaged
from xlforecast.hosts.workbook.package import MAIN, Element
from xlforecast.sheet.cells import Cell, CellError

# The error values that a cell can hold in a file. Excel too stores its newer ones as #VALUE!.
_FILE_ERRORS = {"#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"}
_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def has_formula(cell: Element) -> bool:
    return cell.find(f"{MAIN}f") is not None


def has_value(cell: Element) -> bool:
    """A formula's result may be empty text."""
    text = cell.findtext(f"{MAIN}v")
    return bool(text) or (text is not None and cell.get("t") == "str") or cell.find(f"{MAIN}is") is not None


def lacks_results(xml: bytes) -> bool:
    """Whether a formula has no stored value. The sheet is read a row at a time, so it may be of any size."""
    try:
        for _, row in etree.iterparse(io.BytesIO(xml), tag=f"{MAIN}row", resolve_entities=False):
            if any(has_formula(cell) and not has_value(cell) for cell in row):
                return True
            row.clear()
    except etree.XMLSyntaxError:
        raise damaged() from None
    return False


def write_value(cell: Element, value: Cell) -> None:
    for stored in (*cell.findall(f"{MAIN}v"), *cell.findall(f"{MAIN}is")):
        cell.remove(stored)
    cell.attrib.pop("t", "")
    cell.attrib.pop("vm", "")
    if value is None:
        return
    if isinstance(value, CellError):
        kind, text = "e", value.code if value.code in _FILE_ERRORS else "#VALUE!"
    elif isinstance(value, bool):
        kind, text = "b", str(int(value))
    elif isinstance(value, str):
        kind, text = "str", _NOT_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
    else:
        kind, text = "", repr(value).removesuffix(".0")
    if kind:
        cell.set("t", kind)
    element = cell.makeelement(f"{MAIN}v")
    element.text = text
    cell.insert(len(cell.findall(f"{MAIN}f")), element)


def make_constant(cell: Element) -> None:
    """A formula's text and typed text are stored as different kinds."""
    if cell.get("t") == "str":
        text = cell.findtext(f"{MAIN}v") or ""
        cell[:] = [cell.makeelement(f"{MAIN}is")]
        cell.set("t", "inlineStr")
        etree.SubElement(cell[0], f"{MAIN}t", {_SPACE: "preserve"}).text = text
