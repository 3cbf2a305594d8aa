"""The look that the pack's tables share."""

from collections.abc import Mapping, Sequence

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.files import look
from xlforecast.files.tables import Layout, Workbook
from xlforecast.functions.batch.views import Columns, Report
from xlforecast.functions.planning.plan import Plan
from xlforecast.reader.headings import spelt
from xlforecast.reader.table import Coded
from xlforecast.reports.pack.overview import descriptions, overview_of

LINE = 160
"""The most characters in a line of advice."""
ADDED = "Value added"
_LABELS, _BRIEF, _NARROW = 44, 25, 16
"""In characters: the widest labels, families that fit beside the names, and figures under a long heading."""


class Sheets:
    def __init__(self, book: Workbook, plan: Plan) -> None:
        self.book, self.overview, batch = book, overview_of(plan), plan.setup.batch
        self.layout = Layout(batch.job.shared.timeline.whole.calendar, shows_missing=False)
        self._names = batch.table.names
        brief = [
            x
            for x, cells in batch.table.groups.items()
            if width_of(cells) < _BRIEF and x not in batch.table.keys
        ]
        self._leading = [spelt(each) for each in (*descriptions(batch.table)[:1], *brief[:1])]

    def add(
        self,
        name: str,
        lines: Sequence[str],
        columns: Columns,
        last: Cell,
        groups: Sequence[Cell] = (),
        marks: Mapping[int, Sequence[int]] = {},
    ) -> list[Cell]:
        """Add a sheet with the items' description beside their names, and return its header.

        It is printed up to the column headed `last`. The other labels follow that, and then any Note. `marks`
        has, by row, the figures that were set by hand, counted from the first after the name.
        """
        end = [heading for heading, _ in columns].index(last) + 1
        leading = [each for heading in self._leading for each in columns[end:] if each[0] == heading]
        rest = sorted((x for x in columns[end:] if x[0] not in self._leading), key=lambda x: x[0] == "Note")
        leading, figures, rest = (list(filter(_has_cells, each)) for each in (leading, columns[1:end], rest))
        shown = list(map(self._reworded, (columns[0], *leading, *figures, *rest)))
        first, end = 1 + len(leading), len(shown) - len(rest)

        widths: dict[int, float] = {}
        if leading:  # a group's long name runs on into the next cell
            widths[0] = max(width_of(self._names, 60), _NARROW)
        for j, (heading, column) in enumerate(shown[1:], 1):
            if isinstance(column, Coded) and not first <= j < end:
                widths[j] = max(width_of([heading, *column.cells]), 12)
            elif isinstance(heading, str) and (heading.startswith(ADDED) or heading.endswith(")")):
                widths[j] = _NARROW
        layout = self.layout._replace(
            groups=groups,
            above=[(name, look.TITLE), *((self.overview.reworded(line), look.SMALL) for line in lines)],
            styles={j: {"num_format": code} for j, each in enumerate(shown) if (code := _format(*each))},
            widths=widths,
            n_printed=end,
            marks={i: [first + j for j in own] for i, own in marks.items()},
        )
        header, names = [heading for heading, _ in shown], shown[0][1]
        length = len(names.codes if isinstance(names, Coded) else names)
        self.book.table(name, Report(header, [column for _, column in shown], length), layout)
        return header

    def _reworded(self, named: tuple[Cell, Array | Coded]) -> tuple[Cell, Array | Coded]:
        heading, column = named
        if heading not in ("Detail", "Note") or not isinstance(column, Coded):
            return named
        return heading, column._replace(cells=[x and self.overview.reworded(str(x)) for x in column.cells])


def columns_of(report: Report) -> Columns:
    return list(zip(report.header, report.columns, strict=True))


def cells_in(report: Report, heading: Cell) -> list[Cell]:
    """Blanks, if it has no such column."""
    if heading not in report.header:
        return [None] * report.length
    column = report.columns[report.header.index(heading)]
    return column.line() if isinstance(column, Coded) else list(column.tolist())


def width_of(cells: Sequence[Cell], most: float = _LABELS) -> float:
    """The width of a column of labels."""
    return min(max((1.1 * len(spelt(x)) + 3 for x in cells if isinstance(x, str | int)), default=0), most)


def _has_cells(named: tuple[Cell, Array | Coded]) -> bool:
    """True too if the table has no rows."""
    return not isinstance(named[1], Coded) or set(named[1].cells) != {None}


def _format(heading: Cell, column: Array | Coded) -> str | None:
    """That of figures which are not on the scale of a period's sales."""
    if isinstance(column, Coded):
        return None
    if heading in ("Total", "Statistical total"):
        typical = float(np.median(np.abs(column[column != 0]))) if column.any() else 10
        return look.amount_format(float(np.abs(column).max()), look.decimals_for(typical, 2))
    codes = {ADDED: "+0.0;-0.0;0.0", "Lead time (": "0.0"}
    return next((code for start, code in codes.items() if spelt(heading).startswith(start)), None)
