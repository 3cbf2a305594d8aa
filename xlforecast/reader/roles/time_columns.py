"""Which columns of a table hold its times."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_missing
from xlforecast.errors import FormulaError
from xlforecast.reader import headings as words
from xlforecast.reader.dates.numeric import Evidence
from xlforecast.reader.dates.split import Joined, from_one_column, join_times
from xlforecast.reader.dates.times import Stamps, Times, granularity, read_stamps, spells_time
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_words, listed, names_time
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.layout.header import MOST_LABELS
from xlforecast.reader.notes import BadCell, Refusal
from xlforecast.reader.options import AS_IT_COMES, ReadOptions
from xlforecast.reader.table import Coded, Flags, cells_of, is_empty


class TimeColumn(NamedTuple):
    columns: tuple[int, ...]
    """More than one if the time is split over columns."""
    cells: Coded
    found: Stamps
    """The time of each row."""
    heading: str | None
    assessed: Times | None = None
    """The sorted times, if they are plain numbers, which had to be sorted to be assessed."""

    @property
    def stamps(self) -> Integers:
        return self.found.meaning.stamps

    @property
    def is_dated(self) -> bool:
        return self.found.meaning.is_dated

    @property
    def evidence(self) -> Evidence | None:
        return self.assessed.evidence if self.assessed else Evidence.TIMES

    def share_distinct(self, rows: Flags | bool = True) -> float:
        stamps = self.stamps[rows & (self.stamps > NO_TIME)]
        return len(np.unique(stamps)) / max(len(stamps), 1)

    def times(self, stamps: Integers, options: ReadOptions) -> Times:
        """Sort a selection of this column's stamps. The positions are indices into that selection."""
        return self.found._replace(meaning=self.found.meaning._replace(stamps=stamps)).times(options)


def find_times(
    frame: Frame, free: list[int], labels: set[int], options: ReadOptions
) -> tuple[list[TimeColumn], set[int]]:
    """Find the time column, or one for each series, among `free`. Also return all that hold any times."""
    if str(options.time).lower() == "none" and options.time is not None:
        return [], set()
    found = _candidates(frame, free, labels, options)
    every = {i for each in found for i in each.columns}
    best = [each for each in found if each.is_dated] or [each for each in found if not each.assessed]
    if options.time is not None or not best:
        return found[:1], every
    if len(best) == 1:
        return best, every
    # Series have times of their own if each has a row for each of them, and stands on their right.
    starts = [each.columns[0] for each in best]
    values = [i for i, field in enumerate(frame.fields) if i not in every | labels and not is_empty(field)]
    led = {max((start for start in starts if start < i), default=None) for i in values}
    own = [each for each in best if each.columns[0] in led and each.share_distinct() > 0.5]
    return own if len(own) > 1 and None not in led else [_finest(best, frame)], every


def _candidates(frame: Frame, free: list[int], labels: set[int], options: ReadOptions) -> list[TimeColumn]:
    """Every column of times, after any that `time=` or the layout names."""
    layout, fields, headings = frame.layout, frame.fields, frame.headings
    named = tuple(words.pick("time", options.time, headings, layout.line, layout.argument)) or frame.times
    found = [_named(frame, named, options)] if named else []
    if len(free) > 1 and len(fields) > 2 and not named:
        joined = join_times(headings, {i: fields[i] for i in free[:MOST_LABELS]})
        found += filter(None, [joined and _read(frame, joined, "Period", options)])
    free = [i for i in free if not any(i in each.columns for each in found)]
    first, is_ambiguous = next((i for i in free if i not in labels), 0), False
    for count, i in enumerate(free):
        is_settled = len(free) + len(found) <= 2 and any(each.is_dated for each in found)
        if is_settled or (count >= MOST_LABELS and len(found) < 2):
            break
        if not (column := _candidate(frame, i, i <= first and not named, bool(found), options)):
            continue
        if column.evidence == Evidence.TIMES:
            found.append(column)
        elif i != free[-1] and _keeps_calendar(column, i <= first, bool(labels - {i}), frame):
            found.append(column._replace(found=column.found._replace(are_numbers=False), assessed=None))
        is_ambiguous |= column.evidence == Evidence.AMBIGUOUS and i == first
    if is_ambiguous and not found:
        raise Refusal.AMBIGUOUS_TIMES(Line=layout.line.title(), number=first + 1, argument=layout.argument)
    return found


def _read(frame: Frame, joined: Joined, heading: Cell, options: ReadOptions) -> TimeColumn | None:
    columns, cells, notes = joined

    def refuse(index: int, detail: str) -> FormulaError:
        place = frame.layout.place(frame.layout.start + int((cells.codes == index).argmax()))
        return BadCell(Refusal.BAD_DATE, cells.cells[index], detail).at(place)

    if not (found := read_stamps(cells.cells, heading, options, refuse)):
        return None
    meaning = found.meaning._replace(stamps=found.meaning.stamps[cells.codes])
    found = Stamps(meaning, found.are_numbers, found.notes + notes)
    heading = frame.heading(columns[0]) if len(columns) == 1 else "Period"
    assessed = found.times(options, frame.layout.start) if found.are_numbers else None
    return TimeColumn(columns, cells, found, heading, assessed)


def _named(frame: Frame, columns: tuple[int, ...], options: ReadOptions) -> TimeColumn:
    field, headings = frame.fields[columns[0]], list(frame.headings[: max(columns) + 1])
    if len(columns) > 1:
        headings[-2:] = ("Year", "Period") if columns == frame.times else headings[-2:]
        joined = join_times(headings, {i: frame.fields[i] for i in columns})
    else:
        joined = from_one_column(columns[0], "Period", field) or (columns, cells_of(field), ())
    found = joined and _read(frame, joined, headings[-1] if names_time(headings[-1]) else "Period", options)
    is_wordy = found and (found.cells.where(is_words) & (found.stamps == NO_TIME)).mean() > 0.25
    if found and (options.time is None or not is_wordy):
        return found
    if options.time is None:
        raise Refusal.NO_TIMES(argument=frame.layout.argument)
    raise Refusal.NAMED_NOT_TIMES(names=listed([frame.name(i) for i in columns]))


def _candidate(
    frame: Frame, i: int, is_first: bool, has_any: bool, options: ReadOptions
) -> TimeColumn | None:
    """Read column `i` as times, if it may be. Numbers need better evidence after the first column of them."""
    field, heading = frame.fields[i], frame.headings[i]
    if joined := from_one_column(i, heading, field):
        return _read(frame, joined, "Period", options)
    top = [cell for cell in field.top(9) if not is_missing(cell)]
    is_spelt, is_id = names_time(heading) or any(map(spells_time, top)), words.names_id(heading)
    if not is_spelt and 2 * sum(map(is_words, top)) > len(top):
        return None
    if is_spelt or (is_first and not is_id):
        return _read(frame, ((i,), cells_of(field), ()), heading, options)
    if is_first and not words.names_thing(heading):  # 1, 2, 3 under No. may number the periods
        column = _read(frame, ((i,), cells_of(field), ()), heading, AS_IT_COMES)
        is_regular = column and column.assessed and column.assessed.calendar and not column.is_dated
        return column if is_regular else None
    texts = [str(cell) for cell in top if not is_words(cell)]
    is_likely = not has_any or (len(frame.fields) > 2 and sorted(texts) in (texts, texts[::-1]))
    is_likely = is_likely and len(texts) >= 5 and all(map(granularity, texts))
    if is_id or words.names_quantity(heading) or not is_likely:
        return None
    column = _read(frame, ((i,), cells_of(field), ()), heading, AS_IT_COMES)
    return column if column and (column.is_dated or isinstance(top[0], str)) else None


def _keeps_calendar(column: TimeColumn, is_first: bool, has_labels: bool, frame: Frame) -> bool:
    """Whether numbers are times after all: without a long table's repeats, or in the rows with values."""
    stamps = column.stamps
    if has_labels:
        is_counting = is_first and any(np.isin(np.diff(stamps), (0, way)).mean() >= 0.7 for way in (1, -1))
        stamps = np.unique(stamps) if column.is_dated or is_counting else stamps[:0]
    else:
        rows = np.flatnonzero(frame.fields[-1].split(None).is_filled)
        stamps = stamps[rows[0] : rows[-1] + 1] if len(rows) and len(frame.fields) == 2 else stamps[:0]
    return bool((stamps > NO_TIME).any()) and column.times(stamps, AS_IT_COMES).evidence == Evidence.TIMES


def _finest(found: list[TimeColumn], frame: Frame) -> TimeColumn:
    """Choose the column with the most distinct times: Month only repeats Date, and a launch date has few."""
    shares = [each.share_distinct() for each in found]
    best = found[min(range(len(found)), key=lambda i: (-shares[i], found[i].columns))]
    for other, share in zip(found, shares, strict=True):
        both = (best.stamps > NO_TIME) & (other.stamps > NO_TIME)
        along = other.stamps[both][np.lexsort((-other.stamps[both], best.stamps[both]))]
        if (np.diff(along) < 0).any() and (3 * share > max(shares) or names_time(other.heading)):
            first, second = sorted(each.columns[0] for each in (best, other))
            names = listed([frame.name(first), frame.name(second)])
            raise Refusal.SEVERAL_TIMES(layout=frame.layout, names=names, first=first + 1)
    return best
