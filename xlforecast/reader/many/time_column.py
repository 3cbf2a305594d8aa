"""Which column of a table holds its times."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.split import join_times, role_of
from xlforecast.reader.headings import is_date, is_words, names_time, plain_words
from xlforecast.reader.many.frame import MOST_LABELS, Clock, Frame, read_clock
from xlforecast.reader.many.words import listed, names_id, names_quantity
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Codes, together


class TimeColumn(NamedTuple):
    columns: tuple[int, ...]
    clock: Clock
    codes: Codes


def find_time(frame: Frame, taken: set[int], options: ReadOptions) -> TimeColumn | None:
    """`taken` are the columns that options have given other roles."""
    if options.time is not None:
        return None if plain_words(options.time) == "none" else _named(frame, options)
    free = [i for i in range(min(len(frame.fields), MOST_LABELS)) if i not in taken]
    if len(frame.fields) < 2:
        return None
    pairs = [each] if (each := _joined(frame, tuple(free), options)) else []
    free = [i for i in free if not any(i in pair.columns for pair in pairs)]
    found = [each for i in free if _may_be_times(frame, i, free) and (each := _single(frame, i, options))]
    best = max((each.clock.certainty for each in found + pairs), default=0)
    found = [each for each in found + pairs if each.clock.certainty == best]
    if best == 3 and len(found) > 1:
        return _finest(found, frame)
    return found[0] if found else None


def _may_be_times(frame: Frame, column: int, free: list[int]) -> bool:
    """Plain numbers may be only under a heading for times, or before any other column of numbers."""

    def is_numeric(i: int) -> bool:
        cells = [cell for cell in frame.fields[i].top(9) if not is_missing(cell)]
        return bool(cells) and not names_id(frame.headings[i]) and not any(map(is_words, cells))

    heading = frame.headings[column]
    if names_id(heading) or names_quantity(heading):
        return False
    if names_time(str(heading)) or any(map(is_date, frame.fields[column].top(9))):
        return True
    return is_numeric(column) and sum(map(is_numeric, free[: free.index(column)])) < 2 and column != free[-1]


def _single(frame: Frame, column: int, options: ReadOptions, is_named: bool = False) -> TimeColumn | None:
    coded, heading = frame.fields[column].coded(), frame.headings[column]
    if is_named or names_time(str(heading)) or any(map(is_date, coded.cells[:9])):
        clock = read_clock(coded.cells, heading, options, is_named)
    else:
        before = zip(frame.fields[:column], frame.headings, strict=False)
        clock = _in_numbers(
            coded, all(is_words(field.top(1)[0]) or names_id(name) for field, name in before), options
        )
    return TimeColumn((column,), clock._replace(cells=coded.cells), coded.codes) if clock else None


def _in_numbers(column: Coded, is_first: bool, options: ReadOptions) -> Clock | None:
    """Serials show in the distinct values. A count must also come in order, and before other numbers."""
    ordered = sorted(column.cells, key=lambda cell: (len(plain_words(cell)), plain_words(cell)))
    clock = read_clock(ordered, None, options)
    if clock and clock.is_dated:
        found = read_clock(column.cells, None, options, is_named=True)
        return found and found._replace(certainty=clock.certainty)
    if not clock or not is_first or np.isin(np.diff(column.codes), (0, 1)).mean() < 0.7:
        return None
    clock = read_clock(column.cells, None, options)
    return clock if clock and clock.is_sorted else None


def _named(frame: Frame, options: ReadOptions) -> TimeColumn:
    columns = frame.columns("time", options)
    found = _joined(frame, tuple(columns), options) if len(columns) > 1 else None
    found = _single(frame, columns[0], options, is_named=True) if len(columns) == 1 else found
    if not found or np.mean(Coded(list(found.clock.cells), found.codes).where(is_words)) > 0.25:
        raise FormulaError(
            f"time names {listed([frame.name(i) for i in columns])}, which is not read as times: "
            "name a column with dates, years or 1, 2, 3."
        )
    return found


def _joined(frame: Frame, pair: tuple[int, ...], options: ReadOptions) -> TimeColumn | None:
    joined = join_times(frame.headings, {i: frame.fields[i] for i in pair})
    if joined and (clock := read_clock(joined[1].cells, "Period", options)):
        return TimeColumn(joined[0], clock._replace(cells=joined[1].cells), joined[1].codes)
    return None


def _finest(found: list[TimeColumn], frame: Frame) -> TimeColumn:
    """Month and Quarter beside Date only repeat it, and a launch date has few values."""
    first, *others = sorted(found, key=lambda each: -len(each.clock.cells))
    size = len(first.clock.cells)
    for other in others:
        pairs = together([Coded(list(each.clock.cells), each.codes) for each in (first, other)])
        is_part = role_of(frame.headings[other.columns[0]]) in ("year", "quarter", "month", "week")
        is_rival = 3 * len(other.clock.cells) > size or names_time(str(frame.headings[other.columns[0]]))
        if is_rival if len(pairs.cells) > size else len(other.clock.cells) == size and not is_part:
            names = [frame.name(each.columns[0]) for each in (first, other)]
            raise FormulaError(
                f"{frame.argument} has times in several columns ({listed(names)}): "
                f"choose one, as with time={listed(names[:1])}."
            )
    return first
