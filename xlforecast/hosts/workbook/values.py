"""A calculated workbook's copy for people without the add-in: our formulas give way to their results."""

from collections.abc import Iterable

from xlforecast.functions import FORMULAS
from xlforecast.hosts.workbook.package import MAIN, Element, Package, serialise
from xlforecast.hosts.workbook.references import Extents, moved, with_spills_as_ranges
from xlforecast.hosts.workbook.syntax import Expression, parse, spell, walk
from xlforecast.hosts.workbook.worksheet import Worksheet

# Where conditional formats and validations keep their formulas. Their newer forms use an f of another schema.
_RULES = (
    *(f"{MAIN}{tag}" for tag in ("formula", "formula1", "formula2")),
    "{http://schemas.microsoft.com/office/excel/2006/main}f",
)


def values_copy(data: bytes) -> bytes:
    package = Package(data)
    sheets = {name: Worksheet(package.xml(part)) for name, part in package.sheets.items()}
    extents, changed = {}, set()
    for name, sheet in sheets.items():
        for formula in sheet.formulas():
            if _calls_ours(parse(formula.text) or ()):
                sheet.freeze(formula)
                extents[name.upper(), formula.position] = formula.last
                changed.add(name)
    for name, sheet in sheets.items():
        if _redirect_cells(sheet, name, extents) | _redirect(sheet.root.iter(*_RULES), name, extents):
            changed.add(name)
    for name in changed:
        package.parts[package.sheets[name]] = serialise(sheets[name].root)
    book = package.xml(package.book)
    if _redirect(book.iter(f"{MAIN}definedName"), "", extents):
        package.parts[package.book] = serialise(book)
    if extents:  # Excel calls a file damaged if this list of formulas has a cell without one
        for part in package.related(package.book, "calcChain"):
            package.remove(part)
    return package.to_bytes({})


def _calls_ours(expression: Expression) -> bool:
    return any(node.function in FORMULAS for node in walk(expression))


def _redirect_cells(sheet: Worksheet, name: str, extents: Extents) -> bool:
    """Point the formulas that stay at the ranges that were spills. Returns whether there were any."""
    texts, formulas = {}, sheet.formulas()
    for formula in formulas:
        before = moved(parse(formula.text) or (), *formula.offset)
        after = with_spills_as_ranges(before, name, extents)
        texts[formula] = after, after != before
    shares = {formula.share for formula in formulas if texts[formula][1]} - {None}
    redirected = [formula for formula in formulas if texts[formula][1] or formula.share in shares]
    for formula in redirected:
        sheet.set_text(formula.position, spell(texts[formula][0]))
    return bool(redirected)


def _redirect(elements: Iterable[Element], home: str, extents: Extents) -> bool:
    found = False
    for element in elements:
        before = parse(element.text or "") or ()
        if (after := with_spills_as_ranges(before, home, extents)) != before:
            element.text, found = spell(after), True
    return found
