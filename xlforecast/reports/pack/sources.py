"""Which items and overrides a run uses, when a flag, the previous pack and the output may each have some.

A pack records a digest of the list that it was made from. While that list is unchanged, the pack's own sheet
is the later one, so that the same command can be run again after the pack has been filled in.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple

from xlforecast.calc.xlsx.archive import is_workbook
from xlforecast.cells import Cell, Table, is_blank
from xlforecast.errors import WorkbookError
from xlforecast.files.data_file import read_data
from xlforecast.files.disk import read_file
from xlforecast.files.sheets import read_sheets
from xlforecast.reader.headings import spelt
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import Mark
from xlforecast.reader.planning import items, overrides
from xlforecast.reader.planning.listing import Listing, read_listing
from xlforecast.reports.pack import ITEMS, OVERRIDES
from xlforecast.reports.pack.earlier import Pack, read_pack

_HEADINGS = {ITEMS: items.HEADINGS, OVERRIDES: overrides.HEADINGS}
_COUNTS = ("Pack size", "On hand", "On order", overrides.QUANTITY)
_FIGURES = (*_COUNTS, "Lead time", "Service level", "Price", overrides.CHANGE)


class Chosen(NamedTuple):
    """The list of items or of overrides that a run uses."""

    listing: Listing | None = None
    file: str = ""
    pack: Pack | None = None
    """The pack that holds it, if one does."""
    base: str = ""
    """The digest of the list from which it descends."""
    is_typed: bool = False
    """Whether it has been edited since."""
    warning: str | None = None

    @property
    def range(self) -> Table | None:
        """The list as a formula takes it, with each entry in the row that it has in its file."""
        if not (listing := self.listing):
            return None
        rows: Table = [[None] * len(listing.headings) for _ in range(max(listing.rows, default=1))]
        rows[0] = listing.headings
        for row, *cells in zip(listing.rows, *listing.columns, strict=True):
            rows[row - 1] = cells
        return rows

    def record(self, written: Listing) -> str:
        """What the new pack keeps under `record_label`, if its sheet has this list."""
        return f"{self.base or '-'} {'typed' if self.is_typed else digest_of(written)}"


def record_label(sheet: str) -> str:
    return f"{sheet}: check"


def choose(
    sheet: str, path: Path | None, previous: Pack | None, output: Pack | None, decimal: Mark | None
) -> Chosen:
    """The list for a sheet, from the flag's `path` or else `previous`, unless a pack has a later one."""
    given = _from_file(sheet, path, decimal) if path else _from_pack(sheet, previous, decimal)
    given = given._replace(base=digest_of(given.listing))
    if path and not given.listing:
        raise WorkbookError(f"{path} is empty: save the list in it, or leave out --{sheet.lower()}.")
    if path and not given.pack and previous and sheet in previous.sheets:
        given = _later(sheet, given, previous, decimal, is_named=True)
    if not (output and sheet in output.sheets):
        return given
    return _later(sheet, given, output, decimal, is_named=bool(path))


def _later(sheet: str, given: Chosen, pack: Pack, decimal: Mark | None, is_named: bool) -> Chosen:
    """The pack's sheet, if it was made from the given list and then filled in. Otherwise that list."""
    own, record = _from_pack(sheet, pack, decimal), spelt(pack.fact(record_label(sheet)))
    base, _, written = record.partition(" ")
    own = own._replace(base=base, is_typed=(digest := digest_of(own.listing)) != written)
    if not given.listing or (given.pack and given.base == digest) or (given.base == base and own.is_typed):
        return own
    if not (own.is_typed and own.listing and own.listing.rows):
        return given
    if not is_named:
        raise WorkbookError(
            f"The {sheet} sheets of {given.file} and {own.file} have both been changed: "
            f"name the one to use with --{sheet.lower()}."
        )
    return given._replace(
        warning=f"{given.file} replaces what was typed on the {sheet} sheet of {own.file}, "
        "which is only in the earlier file."
    )


def digest_of(listing: Listing | None) -> str:
    """The same for the same entries, in any order and whichever program saved them."""
    entries = sorted(
        sorted(
            (spelt(x), spelt(cell))
            for x, cell in zip(listing.headings, row, strict=True)
            if not is_blank(cell)
        )
        for row in (zip(*listing.columns, strict=True) if listing else ())
        if listing
    )
    return hashlib.sha256(ascii(entries).encode()).hexdigest()[:16]


def _from_pack(sheet: str, pack: Pack | None, decimal: Mark | None) -> Chosen:
    if not (pack and sheet in pack.sheets):
        return Chosen()
    return Chosen(_listing(sheet, pack.sheets[sheet], decimal), pack.name, pack)


def _from_file(sheet: str, path: Path, decimal: Mark | None) -> Chosen:
    """A text file's list, or a workbook's: from the sheet of that name, or that with most of the headings."""
    if not is_workbook(data := read_file(path)):
        file = read_data(path)
        listing = _listing(sheet, file.rows, file.dialect.decimal or decimal)
        return Chosen(listing and _with_numbers(listing), path.name)
    if (pack := read_pack(path)) and sheet in pack.sheets:
        return _from_pack(sheet, pack, decimal)
    sheets = read_sheets(data, [sheet]) or read_sheets(data)
    listings = filter(None, (_listing(sheet, rows, decimal) for rows in sheets.values()))
    return Chosen(max(listings, key=lambda each: len(each.known), default=None), path.name)


def _listing(sheet: str, rows: Table, decimal: Mark | None) -> Listing | None:
    return read_listing(rows, sheet.lower(), _HEADINGS[sheet], decimal) if any(rows) else None


def _with_numbers(listing: Listing) -> Listing:
    """A text file's figures as numbers, by its own decimal mark, which the sales may not share."""

    def is_figure(cell: Cell) -> bool:
        amount = read_amount(cell) if isinstance(cell, str) and not cell.strip().startswith("+") else None
        return amount is not None and amount.unit != "%"

    columns = list(listing.columns)
    for name in (each for each in _FIGURES if each in listing.known):
        which = [i for i, cell in enumerate(listing.cells(name)) if is_figure(cell)]
        read = listing.part(which).counts if name in _COUNTS else listing.part(which).numbers
        numbers = dict(zip(which, read(name).tolist(), strict=True))
        columns[listing.known[name]] = [numbers.get(i, cell) for i, cell in enumerate(listing.cells(name))]
    return listing._replace(columns=columns)
