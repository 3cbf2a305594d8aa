"""Reading back a pack that an earlier run wrote, and that a planner may since have filled in."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from xlforecast.calc.xlsx.archive import MOST_BYTES, is_workbook
from xlforecast.cells import Cell, Table, as_number, is_blank
from xlforecast.files.disk import read_file
from xlforecast.files.sheets import read_sheets
from xlforecast.reader.headings import is_only_total, is_words
from xlforecast.reader.panel.names import places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.planning.periods import Periods
from xlforecast.reports.pack import ABOUT, ITEMS, LAST_PLAN, OVERRIDES, PLAN, STATISTICAL

_DEEPEST = 30


class Pack(NamedTuple):
    name: str
    sheets: dict[str, Table]

    def table(self, sheet: str) -> Table:
        """A sheet's rows from its header on. It has none if the sheet has been deleted."""
        rows = self.sheets.get(sheet, [])
        return next((rows[i:] for i, row in enumerate(rows[:_DEEPEST]) if "Series" in row), [])

    def rows(self, sheet: str) -> dict[Cell, Sequence[Cell]]:
        """A sheet's rows by the name of their series."""
        header, *rows = self.table(sheet) or [["Series"]]
        return {row[at]: row for at in [header.index("Series")] for row in rows if not is_blank(row[at])}

    def typed_over(self, periods: Periods) -> list[Cell]:
        """The rows of the plan whose figures no longer add up to their Total, which is no formula."""
        header, columns, found = self.table(PLAN)[0], self.columns(PLAN, periods), []
        for name, row in self.rows(PLAN).items() if "Total" in header else ():
            total, *figures = (
                as_number(row[j]) or 0 for j in (header.index("Total"), *(j for _, j in columns))
            )
            if not math.isclose(total, sum(figures), rel_tol=1e-9, abs_tol=1e-9):
                found.append(name)
        return found

    def is_of(self, sales: Panel) -> bool:
        """Whether it plans any of these items."""
        names = [name for name in self.rows(PLAN) if not is_only_total(name)]
        return bool((places_of(names, sales.names) >= 0).any())

    def fact(self, label: str) -> Cell:
        """What the About sheet says beside a label."""
        return next((row[1] for row in self.sheets.get(ABOUT, []) if row[1:] and row[0] == label), None)

    def columns(self, sheet: str, periods: Periods) -> list[tuple[int, int]]:
        """Each period that heads a column of the sheet, by its index among `periods`, and that column."""
        header = next(iter(self.table(sheet)), [])
        dated = [j for j, cell in enumerate(header) if not (is_blank(cell) or is_words(cell))]
        cells, place = [header[j] for j in dated], f"sheet {sheet} of {self.name}"
        listing = Listing(place, ["A heading"], [cells], [1] * len(cells), {"A heading": 0}, None)
        return [(x[0], j) for j, x in zip(dated, periods.named(listing, "A heading"), strict=True) if x]


def read_pack(path: Path) -> Pack | None:
    """None if the file is something else."""
    if not is_workbook(data := read_file(path, MOST_BYTES)):
        return None
    pack = Pack(path.name, read_sheets(data, (PLAN, STATISTICAL, LAST_PLAN, ITEMS, OVERRIDES, ABOUT)))
    return pack if pack.table(PLAN) and {ITEMS, OVERRIDES, ABOUT} & pack.sheets.keys() else None
