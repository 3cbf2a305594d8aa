"""Which columns of a table hold its times."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader.dates.numeric import Evidence, weigh
from xlforecast.reader.dates.split import join_times
from xlforecast.reader.dates.times import Stamps, Times, fineness, read_stamps, spells_time
from xlforecast.reader.header import MOST_LABELS
from xlforecast.reader.headings import (
    is_words,
    listed,
    names_id,
    names_quantity,
    names_time,
    pick,
    plain_words,
)
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.layout import Frame
from xlforecast.reader.notes import BadCell, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.table import Coded, Codes, Flags, cells_of, is_empty, renumbered


class TimeColumn(NamedTuple):
    columns: tuple[int, ...]
    """Several, if the time is split."""
    cells: Coded
    found: Stamps
    """By row."""
    heading: str | None
    weighed: Times | None = None
    """For plain numbers, which had to be sorted to be judged."""

    @property
    def stamps(self) -> Integers:
        return self.found.meaning.stamps

    @property
    def is_dated(self) -> bool:
        return self.found.meaning.is_dated

    def share_distinct(self, rows: Flags) -> float:
        stamps = self.stamps[rows & (self.stamps > NO_TIME)]
        return len(np.unique(stamps)) / max(len(stamps), 1)

    @property
    def codes(self) -> Codes:
        return renumbered(self.stamps - self.stamps.min())[1]


def find_times(
    frame: Frame, free: list[int], labels: set[int], options: ReadOptions
) -> tuple[list[TimeColumn], set[int]]:
    """Among the `free` columns: the times, several if series have their own, and all that hold times."""
    if plain_words(options.time) == "none" and options.time is not None:
        return [], set()
    argument, line = frame.layout.argument, frame.layout.line
    named = tuple(pick("time", options.time, frame.headings, line, argument)) or frame.times
    found = [_named(frame, named, options)] if named else []
    if len(free) > 1 and len(frame.fields) > 2 and not named:
        joined = join_times(frame.headings, {i: frame.fields[i] for i in free[:MOST_LABELS]})
        found += filter(None, [joined and _read(frame, *joined, "Period", options)])
    free = [i for i in free if not any(i in each.columns for each in found)]
    first, doubtful = next((i for i in free if i not in labels), 0), None
    for count, i in enumerate(free):
        is_alone = len(free) + len(found) <= 2 and any(each.is_dated for each in found)
        if is_alone or (count >= MOST_LABELS and len(found) < 2):
            break
        column = _candidate(frame, i, i <= first and not named, found, options)
        evidence = column and column.weighed and column.weighed.evidence
        is_weak = evidence not in (None, Evidence.TIMES)
        if (
            column
            and is_weak
            and i != free[-1]
            and _keeps_calendar(column, i <= first, bool(labels - {i}), frame, options)
        ):
            found.append(column._replace(found=column.found._replace(are_numbers=False), weighed=None))
        elif column and not is_weak:
            found.append(column)
        elif evidence == Evidence.DOUBT and i == first:
            doubtful = i
    every = {i for each in found for i in each.columns}
    if not found and doubtful is not None:
        raise Refusal.DOUBTFUL_TIMES(Line=line.capitalize(), number=doubtful + 1, argument=argument)
    best = (
        [each for each in found if each.is_dated] or [each for each in found if not each.weighed] or found[:1]
    )
    if options.time is not None or len(best) < 2:
        return (found if options.time is not None else best)[:1], every
    # Series have times of their own if each has a row for each of them, and stands on their right.
    starts, values = sorted(each.columns[0] for each in best), set(range(len(frame.fields))) - every - labels
    led = {
        max((start for start in starts if start < i), default=None)
        for i in values
        if not is_empty(frame.fields[i])
    }
    own = [
        each for each in best if each.columns[0] in led and each.share_distinct(each.stamps > NO_TIME) > 0.5
    ]
    return own if len(own) > 1 and None not in led else [_finest(best, frame)], every


def _read(
    frame: Frame, columns: tuple[int, ...], cells: Coded, heading: Cell, options: ReadOptions
) -> TimeColumn | None:
    def blame(index: int, detail: str) -> FormulaError:
        place = frame.layout.place(frame.layout.start + int((cells.codes == index).argmax()))
        return BadCell(Refusal.BAD_DATE, cells.cells[index], detail).at(place)

    if not (found := read_stamps(cells.cells, heading, options, blame)):
        return None
    found = found._replace(meaning=found.meaning._replace(stamps=found.meaning.stamps[cells.codes]))
    weighed = found.times(options, frame.layout.start) if found.are_numbers else None
    return TimeColumn(
        columns, cells, found, frame.heading(columns[0]) if len(columns) == 1 else "Period", weighed
    )


def _named(frame: Frame, columns: tuple[int, ...], options: ReadOptions) -> TimeColumn:
    """Those that `time=` or the layout names."""
    joined: tuple[tuple[int, ...], Coded] | None = columns, cells_of(frame.fields[columns[0]])
    heading = frame.headings[columns[0]]
    if len(columns) > 1:
        headings = dict(zip(frame.times, ("Year", "Period"), strict=False))
        every = [headings.get(i, cell) for i, cell in enumerate(frame.headings[: max(columns) + 1])]
        joined = join_times(every, {i: frame.fields[i] for i in columns})
    found = joined and _read(frame, *joined, heading if names_time(heading) else "Period", options)
    if not found or (
        options.time is not None and np.mean(found.cells.where(is_words) & (found.stamps == NO_TIME)) > 0.25
    ):
        if options.time is None:
            raise Refusal.NO_TIMES(argument=frame.layout.argument)
        raise Refusal.NAMED_NOT_TIMES(names=listed([frame.name(i) for i in columns]))
    return found


def _candidate(
    frame: Frame, i: int, is_first: bool, found: list[TimeColumn], options: ReadOptions
) -> TimeColumn | None:
    """Plain numbers need better evidence anywhere but in the first column of numbers."""
    field, heading = frame.fields[i], frame.headings[i]
    top = [cell for cell in field.top(9) if not is_missing(cell)]
    if names_time(heading) or any(map(spells_time, top)):
        return _read(frame, (i,), cells_of(field), heading, options)
    if any(map(is_words, top[1:])) or (names_quantity(heading) and not is_first):
        return None
    if not is_first:
        try:
            steps = np.diff(np.array(top, float)) if all(map(fineness, top)) else None
        except (TypeError, ValueError):
            return None
        if steps is None or (found and (steps > 0).any() and (steps < 0).any()):
            return None
    is_sure = is_first and not names_id(heading)
    column = _read(frame, (i,), cells_of(field), heading, options if is_sure else ReadOptions())
    times = column and column.weighed
    if not times or is_sure:
        return column
    if names_id(heading):  # 1, 2, 3 under No. may number the periods
        return column if times.calendar and not times.is_dated else None
    is_counted = len(frame.fields) == 2 and bool(found)
    return column if times.is_dated and len(times.stamps) >= 5 and not is_counted else None


def _keeps_calendar(
    column: TimeColumn, is_first: bool, has_labels: bool, frame: Frame, options: ReadOptions
) -> bool:
    """Whether numbers are times after all: once each in a long table, or just where there are values."""
    stamps, meaning = column.stamps, column.found.meaning
    if has_labels:
        steps = np.diff(stamps)
        if not column.is_dated and not (
            is_first and max(np.isin(way * steps, (0, 1)).mean() for way in (1, -1)) >= 0.7
        ):
            return False
        return weigh(np.unique(stamps[stamps > NO_TIME]), meaning, True, ReadOptions())[0] == Evidence.TIMES
    rows = np.flatnonzero(frame.fields[-1].split(None).is_filled)
    if len(frame.fields) > 2 or not len(rows) or not (stamps[rows] > NO_TIME).any():
        return False
    beside = column.found._replace(meaning=meaning._replace(stamps=stamps[rows[0] : rows[-1] + 1]))
    return beside.times(options).evidence == Evidence.TIMES


def _finest(found: list[TimeColumn], frame: Frame) -> TimeColumn:
    """Month and Quarter beside Date only repeat it, and a launch date has few values."""
    shares = [each.share_distinct(each.stamps > NO_TIME) for each in found]
    best = found[min(range(len(found)), key=lambda i: (-shares[i], found[i].columns))]
    for other, share in zip(found, shares, strict=True):
        both = (best.stamps > NO_TIME) & (other.stamps > NO_TIME)
        order = np.lexsort((-other.stamps[both], best.stamps[both]))
        follows = (np.diff(other.stamps[both][order]) >= 0).all()
        if not follows and (3 * share > max(shares) or names_time(other.heading)):
            first, second = sorted(each.columns[0] for each in (best, other))
            names, layout = listed([frame.name(first), frame.name(second)]), frame.layout
            raise Refusal.SEVERAL_TIMES(
                argument=layout.argument, line=layout.line, names=names, first=first + 1
            )
    return best
