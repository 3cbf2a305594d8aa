"""Warnings laid out as cells: beside a table, under a summary, or alone."""

from collections.abc import Sequence

from xlforecast.cells import Cell, Table
from xlforecast.output.tables import LONGEST_CELL, Across, transposed

HEADING = "Note"


def cut(text: str, longest: int = LONGEST_CELL) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def _packed(sentences: Sequence[str]) -> list[str]:
    """The sentences joined into as few cells as hold each one whole."""
    cells: list[str] = []
    for sentence in sentences:
        if cells and len(cells[-1]) + len(sentence) < LONGEST_CELL:
            cells[-1] += f" {sentence}"
        else:
            cells.append(cut(sentence))
    return cells


def in_one_cell(sentences: Sequence[str]) -> str:
    """As many of the sentences as fit in a cell, followed by a count of the rest."""
    if len(text := " ".join(sentences)) <= LONGEST_CELL:
        return text
    for count in range(len(sentences) - 1, 0, -1):
        text = f"{' '.join(sentences[:count])} ({len(sentences) - count} more)"
        if len(text) <= LONGEST_CELL:
            break
    return cut(text)


def under(summary: Table, sentences: Sequence[str]) -> Table:
    """The summary with a Note row for each sentence that it does not have yet."""
    said = {cell for row in summary if row[0] == HEADING for cell in row}
    padding = [None] * (len(summary[0]) - 2)
    return summary + [[HEADING, cut(each), *padding] for each in sentences if each not in said]


def beside(table: Table, sentences: Sequence[str], may_have_header: bool) -> Table:
    """The table with a Note column, or a Note row if its periods run across. A single column gets none."""
    rows = transposed(table) if isinstance(table, Across) else table
    if len(rows[0]) == 1:
        return table
    # Results beside a range have a header only where it has one, which may be under a title.
    top = next((i for i, row in enumerate(rows) if any(cell is not None for cell in row)), 0)
    is_headed = may_have_header and _is_header(rows[top])
    above: list[Cell] = [*[None] * top, HEADING] if is_headed else []
    if len(above) == len(rows):  # a header over nothing
        rows = [*rows, [None] * len(rows[0])]
    cells, room = _packed(sentences), len(rows) - len(above)
    for start in range(0, len(cells), room):
        column = [*above, *cells[start : start + room]]
        column += [None] * (len(rows) - len(column))
        rows = [[*row, cell] for row, cell in zip(rows, column, strict=True)]
    return transposed(rows) if isinstance(table, Across) else rows


def _is_header(row: list[Cell]) -> bool:
    return any(isinstance(cell, str) for cell in row) and not any(isinstance(cell, float) for cell in row)
