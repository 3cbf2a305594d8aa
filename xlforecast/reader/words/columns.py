"""The columns of an `x` that has words in it. Each column of categories gives way to its indicators."""

import re

import numpy as np

from xlforecast.cells import is_blank
from xlforecast.reader.frame import Frame, Layout
from xlforecast.reader.headings import as_flag, is_words, plain_words
from xlforecast.reader.layout.header import top_rows
from xlforecast.reader.layout.orientation import find_layout
from xlforecast.reader.notes import BadCell, Refusal
from xlforecast.reader.observations import Column, observe
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.roles.columns import Purpose, find_roles
from xlforecast.reader.table import Cells, Field, Line, is_empty, transposed
from xlforecast.reader.words.categories import categories_of, holds_categories, is_faulty, is_label, is_none

_HEADING = re.compile(r"promo(?:tion)?|event|holiday|campaign|offer|deal|sale")
"""Headings that may come again below themselves, as marks."""


def frame_with_words(fields: list[Field], of_y: Layout, options: ReadOptions) -> Frame | None:
    """x below its header, or None unless it has a column of words. It runs across if y does."""
    is_across = of_y.across and len(fields) > max(3, len(fields[0]))
    if is_across:
        fields = list(map(Cells, transposed(fields, options.decimal)))
    is_one_event = len(fields) == 2 and len(fields[0]) == 1
    if not (is_one_event or any(map(_has_words, fields))):
        return None
    if all(_has_words(field) or is_empty(field) for field in fields):
        frame = _only_words(fields, of_y)
    else:
        frame = find_layout(fields, "x", options, is_down=is_across or len(fields) <= 3)
    is_worded = not frame.layout.across and any(map(holds_categories, frame.fields))
    return frame._replace(layout=frame.layout._replace(across=is_across)) if is_worded else None


def _has_words(field: Field) -> bool:
    """Whether a column, which may have a heading, holds categories."""
    top = field.top(20)
    if len(top) > 9 and not any(is_label(cell) or is_none(cell) for cell in top[1:10]):
        return False  # most columns, and quickly
    first = next((i for i, cell in enumerate(top) if not is_blank(cell)), 0)
    rest = field.part(first + 1, len(field)) if is_words(top[first]) else field
    return holds_categories(rest) or (first > 0 and holds_categories(field) and _is_lone(rest, top[first]))


def _is_lone(rest: Field, cell: object) -> bool:
    return all(map(is_none, rest.coded().cells)) and not _HEADING.fullmatch(plain_words(cell))


def _only_words(fields: list[Field], of_y: Layout) -> Frame:
    """The frame of a table with no number or date to show where its data starts."""
    length = len(fields[0])
    rows = top_rows(fields, length)
    start = next(i for i, row in enumerate(rows) if not all(map(is_blank, row)))
    names = of_y.names if of_y.names and of_y.names < length and _heads(rows, of_y.names, True) else None
    if names is None and not start and _heads(rows, 0, of_y.header is not None):
        names = 0
    layout = Layout("x", False, length, start)
    if names is not None:
        header = min(of_y.top, length - 1) - 1 if names == of_y.names else names
        layout = layout._replace(start=header + 1, header=header, names=names)
    body = [field.part(layout.start, length) for field in fields]
    return Frame(
        body, list(rows[: layout.start]), [None] * len(fields) if names is None else rows[names], layout
    )


def _heads(rows: list[Line], index: int, has_y_header: bool) -> bool:
    """Whether a row is of headings: words that do not come again below, as a category would."""
    for j, cell in enumerate(rows[index]):
        if is_words(cell) and as_flag(cell) is None and not is_none(cell):
            below = set(map(plain_words, {str(row[j]) for row in rows[index + 1 :]}))
            if plain_words(cell) not in below or (has_y_header and _HEADING.fullmatch(plain_words(cell))):
                return True
    return False


def with_indicators(frame: Frame, options: ReadOptions) -> list[Column]:
    """The columns of x. A blank among categories is none of them, and not a gap."""
    if len(frame.fields) == 1:
        options = options._replace(time="none")
    roles, start = find_roles(frame, Purpose.REGRESSORS, options), frame.layout.start
    worded = {i: frame.fields[i].coded() for i in roles.values if holds_categories(frame.fields[i])}
    # A number stands in for each word, so that one with no date is found as a number would be.
    marks = {i: Cells(np.where(each.where(is_none), np.nan, 1.0).tolist()) for i, each in worded.items()}
    marked = frame._replace(fields=[marks.get(i, field) for i, field in enumerate(frame.fields)])
    columns = []
    for column in observe(marked, roles, options).columns(options):
        if (cells := worded.get(column.number)) is None:
            columns.append(column)
            continue
        bad = {
            row: cell._replace(cell=cells.at(row - start)) if cell.code is Refusal.NO_TIME else cell
            for row, cell in (column.bad or {}).items()
        }
        for row in np.flatnonzero(cells.where(is_faulty)).tolist():
            bad[row + start] = BadCell(Refusal.ERROR_VALUE, cells.at(row))
        has_blanks = bool(cells.where(lambda cell: is_blank(cell) or cell != cell).any())
        column = column._replace(bad=bad, is_indicator=True, has_blanks=has_blanks)
        names, values = categories_of(cells, frame.heading(column.number))
        for name, own in zip(names, values.T, strict=True):
            columns.append(column._replace(values=np.pad(own, (start, 0)), name=name))
    return columns


def down_to(columns: list[Column], of_y: Layout, last_value: int) -> list[Column]:
    """An x of categories alone, with a row for each of y: a range loses the blank rows at its end.

    If it has no blank of its own, it must still reach the position of y's `last_value`.
    """
    layout = columns[0].layout
    extra = of_y.n_rows - layout.n_rows
    if extra <= 0 or not (all(x.has_blanks for x in columns) or layout.n_rows > last_value - of_y.top):
        return columns
    length = layout.length + extra
    return [
        each._replace(values=np.pad(each.values, (0, extra)), layout=each.layout._replace(length=length))
        for each in columns
    ]
