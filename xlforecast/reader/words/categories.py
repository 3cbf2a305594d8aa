"""A column of words as categories, such as kinds of promotion, with a 0/1 indicator for each."""

import re
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, CellError, as_number, is_missing, show
from xlforecast.engine.arima.models import MOST_REGRESSORS
from xlforecast.engine.arrays import Array
from xlforecast.reader.headings import as_flag, is_date, is_name, is_words, plain_words, spelt
from xlforecast.reader.notes import Refusal
from xlforecast.reader.numbers import read_value
from xlforecast.reader.table import Coded, Field

_NONE = re.compile(
    r"no|none|nil|nothing|false|0|\(?(?:blank|empty|none)\)?|nein|keine?|non|aucune?|ninguno"
    r"|(?:no|non|not on)[ -]?(?:promo\w*|events?|campaign|offer|deal|discount|holiday|activity)"
)


def is_none(cell: Cell) -> bool:
    """Whether a cell names no category: it is missing, 0, or a word such as none."""
    if type(cell) is float:
        return not abs(cell) > 0
    return is_missing(cell) or bool(_NONE.fullmatch(plain_words(cell)))


def is_label(cell: Cell) -> bool:
    return (is_name(cell) and is_words(cell)) or isinstance(cell, bool | np.bool_)


def holds_categories(field: Field) -> bool:
    """Whether a column is of words, with blanks or zeros between. Numbers with a few typos are not."""
    numbers, _, others = field.split(None)
    labels, figures = 0, np.count_nonzero(np.nan_to_num(numbers))
    if len(others.codes) <= 2 * figures:
        return False
    for cell, count in zip(others.cells, others.counts().tolist(), strict=True):
        if is_label(cell) and not (figures and is_none(cell)):
            labels += count
        elif not is_none(cell) and not ((amount := read_value(cell)) and amount.point == 0):
            figures += count
    return bool(labels > 2 * figures)


def is_faulty(cell: Cell) -> bool:
    """Whether a cell is an error value such as #REF!, which is no category."""
    is_other = isinstance(cell, str) and not (is_words(cell) or is_date(cell) or read_value(cell))
    return (isinstance(cell, CellError) or (is_other and as_number(cell) is None)) and not is_missing(cell)


def labels_of(column: Coded) -> Coded:
    """Each row's category as it is first spelt, or None. Case and stray spaces make no difference."""
    cells = [None if is_none(cell) or is_faulty(cell) else spelt(cell) for cell in column.cells]
    return Coded(cells, column.codes).merged(lambda cell: cell and plain_words(cell))


def are_marks(column: Coded) -> bool:
    """Whether a column only says yes or no, in whatever words."""
    return all(is_none(cell) or is_faulty(cell) or as_flag(cell) is not None for cell in column.cells)


class Categories(NamedTuple):
    names: list[str | None]
    values: Array
    """A column of 0 and 1 for each."""


def categories_of(column: Coded, heading: str | None) -> Categories:
    """The indicators of a column's categories, in alphabetical order. Yes and no make just one."""
    if are_marks(column):
        return Categories([heading], column.where(lambda cell: as_flag(cell) == 1)[:, None].astype(float))
    labels = labels_of(column)
    codes = sorted((i for i, x in enumerate(labels.cells) if x), key=lambda i: plain_words(labels.cells[i]))
    check_count(len(codes), heading)
    prefix = f"{spelt(heading)[:40]}: " if heading else ""
    names: list[str | None] = [prefix + labels.cells[i][:60] for i in codes]
    return Categories(names, (labels.codes[:, None] == codes).astype(float))


def check_count(count: int, heading: str | None, most: int = MOST_REGRESSORS) -> None:
    if count > most:
        subject = f"{show(heading)} in x" if heading else "x"
        raise Refusal.TOO_MANY_CATEGORIES(subject=subject, count=count, most=most)
