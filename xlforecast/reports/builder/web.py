"""What a workbook needs for the Office.js add-in, which serves Excel on a Mac and in a browser.

Its formulas have other names there, and a browser refuses whole columns. So each range ends some way below
its data, and a sheet warns of data beyond that end.
"""

import re
from collections.abc import Iterable, Mapping

from xlsxwriter.utility import xl_col_to_name

from xlforecast.calc.formulas.areas import MOST_COLUMNS
from xlforecast.calc.xlsx.web_add_in import NAMESPACE
from xlforecast.functions import FORMULAS

_MOST_CELLS = 9_900
"""A browser is reported to give #CALC! for a call on over 10,000 cells. The rest is for other arguments."""

_Sizes = Mapping[str, tuple[int, int]]
_PIECE = re.compile(
    r'"[^"]*"'
    r"|(?<![\w.])(?P<function>\w+)(?=\()"
    r"|(?<![\w$])(?:(?P<sheet>\w+)!)?"
    r"(?:(?P<left>[A-Z]+):(?P<right>[A-Z]+)|(?P<top>\d+):(?P<bottom>\d+))(?![\w(])"
)


class Web:
    """Rewrites formulas for the add-in. `sizes` has the rows and columns of each sheet's data.

    `bounds` has those to read of the sheets that the user pastes over, where several go into one call.
    """

    def __init__(self, sizes: _Sizes, bounds: _Sizes | None = None) -> None:
        self._sizes, self._bounds = sizes, bounds or {}
        self._across: set[str] = set()
        """The sheets whose data is read by whole rows."""

    def typed(self, formula: str, home: str) -> str:
        """A formula of the sheet `home` as the add-in's user would type it."""

        def change(piece: re.Match[str]) -> str:
            if piece["function"] in FORMULAS:
                return f"{NAMESPACE}.{piece[0]}"
            if not (piece["left"] or piece["top"]):
                return piece[0]
            sheet = piece["sheet"] or home
            if sheet in self._bounds:
                return self._bounded(sheet)
            if sheet not in self._sizes:  # a sheet of results, which only Excel's own functions read
                return piece[0]
            rows, columns = self._sizes[sheet]
            start = f"{sheet}!" if piece["sheet"] else ""
            if piece["left"]:
                return f"{start}{piece['left']}1:{piece['right']}{_with_room(rows, columns)}"
            self._across.add(sheet)
            end = xl_col_to_name(min(_with_room(columns, rows), MOST_COLUMNS) - 1)
            return f"{start}A{piece['top']}:{end}{piece['bottom']}"

        return _PIECE.sub(change, formula)

    def warning(self, home: str, formulas: Iterable[str]) -> str | None:
        """A formula that says so if there is data which these formulas of `home` do not reach."""
        text = " ".join(formulas)
        sheets = [sheet for sheet in self._sizes if sheet == home or f"{sheet}!" in text]
        parts = [self._warning(sheet, home) for sheet in sheets]
        for sheet in self._bounds:
            if whole := re.search(rf"\b{sheet}![A-Z]+:[A-Z]+\b", text):
                read = self._bounded(sheet)
                parts.append(
                    f'IF(COUNTA({whole[0]})>COUNTA({read}),"The {sheet} sheet has data past "&ROWS({read})&'
                    f'" rows or "&COLUMNS({read})&" columns, which the results leave out: clear it, insert '
                    'more among those, and paste again. ","")'
                )
        return "=" + "&".join(parts) if parts else None

    def _bounded(self, sheet: str) -> str:
        rows, columns = self._bounds[sheet]
        return f"{sheet}!A1:{xl_col_to_name(columns - 1)}{rows}"

    def _warning(self, sheet: str, home: str) -> str:
        rows, columns = self._sizes[sheet]
        start, subject = ("", "This sheet") if sheet == home else (f"{sheet}!", f"The {sheet} sheet")
        if sheet in self._across:
            whole, line, count = f"{start}1:{rows}", "column", "COLUMNS"
        else:
            whole, line, count = f"{start}A:{xl_col_to_name(columns - 1)}", "row", "ROWS"
        read = self.typed(whole, home)
        return (
            f'IF(COUNTA({whole})>COUNTA({read}),"{subject} has data past {line} "&{count}({read})&'
            f'", which the results leave out: clear it, insert {line}s before that one, and paste again.","")'
        )


def _with_room(length: int, breadth: int) -> int:
    """A round number of lines, some way past the data's. Every call sends them all, so wide data gets few."""
    step = next((step for step in (500, 100, 10) if step * breadth <= 5000), 1)
    room, most = (length // step + 2) * step, _MOST_CELLS // breadth
    return min(room, most) if length < most else room
