"""Reading a table of forecasts against a panel of what happened, paired by series and period.

The table may be a result of DEMAND_PLAN or TS_BATCH, long or wide, or a planner's own. Its series are found
by the panel's names, so a row for a group or a total pairs with nothing.
"""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.engine.arrays import Array
from xlforecast.reader import headings as words
from xlforecast.reader.align import slots_among
from xlforecast.reader.dates.times import Times, in_order
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_date, is_words, listed, plain_words, spelt
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.layout.header import MOST_LABELS, top_rows
from xlforecast.reader.layout.orientation import find_layout
from xlforecast.reader.notes import BadCell, Problem, Refusal
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.names import naming, places_of
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.roles.keys import LabelsAt, header_labels, is_flags, is_text, tidied
from xlforecast.reader.roles.time_columns import TimeColumn, find_times
from xlforecast.reader.table import Cells, Coded, Field, Flags, cell_at, is_empty, stacked
from xlforecast.reader.timeline.periods import aggregated
from xlforecast.reader.timeline.sample import WHOLE
from xlforecast.reader.timeline.time_index import find_timeline
from xlforecast.reader.values import Values, fill_dashes, read_values

_MOST_FORECASTS = 20
_DEEPEST_HEADER = 15


class Forecasts(NamedTuple):
    headings: list[str]
    start: int
    """The first of the panel's periods that has a forecast."""
    values: Array
    """By forecast, series, and period from `start` to the last that has one."""
    problems: dict[int, Problem]
    others: dict[Cell, float]
    """The series that the panel lacks, each with the sum of its last forecast over those periods."""
    n_later: int
    """How many of the table's periods come after the panel's last."""
    has_one_origin: bool
    """Whether the table is a result of ours, whose forecasts were all made at one time."""
    is_demand_plan: bool
    """Whether it is DEMAND_PLAN's, so that the panel holds sales."""


class _Entries(NamedTuple):
    """The table in long form. Every field but `headings` and `is_ours` has a row for each entry."""

    names: Coded
    is_sum: Flags
    kinds: Integers
    """Each entry's index in `headings`."""
    headings: list[str]
    time: TimeColumn
    rows: Integers
    """Each entry's row in `time`."""
    values: Values
    is_ours: bool


def read_panel_forecasts(fields: list[Field], argument: str, panel: Panel) -> Forecasts:
    """Raises if the table names none of the panel's series, or has none of its periods."""
    timeline, options = panel.shared.timeline, panel.shared.options
    reading = options.beside()._replace(frequency=options.frequency, aggregate=options.aggregate)
    is_one_row = bool(fields) and len(fields[0]) == 2
    is_one_row = is_one_row and any(is_date(cell_at(field, 1)) for field in fields[:MOST_LABELS])
    frame = find_layout(_with_periods(fields), argument, reading, is_down=is_one_row)
    entries = _entries(frame, panel, reading)
    places = places_of(entries.names.cells, panel.names)
    series, values = places[entries.names.codes], entries.values.numbers
    is_used = ~entries.is_sum & (entries.time.stamps[entries.rows] > NO_TIME)
    is_known = is_used & ~np.isnan(values)
    if not is_known.any():
        raise Refusal.NO_NUMBERS(argument=argument)
    slots, n_later = _slots(entries, is_known, frame, panel, reading._replace(partial=options.partial))
    is_past = (slots >= 0) & (slots < timeline.length)
    if not len(used := np.flatnonzero(is_known & is_past & (series >= 0))):
        raise Refusal.NOT_YET_PAST(
            argument=argument,
            other=timeline.whole.layout.argument,
            first=timeline.text(0),
            last=timeline.text(timeline.length - 1),
        )
    start, problems = int(slots[used].min()), {}
    shape = len(entries.headings), len(panel.names), int(slots[used].max()) + 1 - start
    cells = np.ravel_multi_index((entries.kinds[used], series[used], slots[used] - start), shape)
    order = np.lexsort((entries.time.stamps[entries.rows[used]], cells))
    used, cells, table = used[order], cells[order], np.full(shape, np.nan)
    is_first = np.diff(cells, prepend=-1) > 0
    table.flat[cells[is_first]] = aggregated(
        values[used], np.flatnonzero(is_first), options.aggregate or "sum"
    )
    for i in () if options.aggregate else used[~is_first][::-1].tolist():
        problems[int(series[i])] = Refusal.FORECAST_TWICE(argument=argument, time=timeline.text(slots[i]))
    is_lost = ~entries.is_sum & ~is_used & ~np.isnan(values) & (frame.layout.across is False)
    for i in np.flatnonzero(is_lost & (series >= 0)).tolist():
        if not words.names_total(cell := entries.time.cells.at(entries.rows[i])) and not is_blank(cell):
            problems[int(series[i])] = BadCell(Refusal.NOT_A_DATE, cell).problem(f"a row of {argument} holds")
    for i, cell in entries.values.bad.items():
        if is_used[i] and is_past[i] and series[i] >= 0:
            problems[int(series[i])] = cell.problem(f"The forecast for {timeline.text(slots[i])} is")
    has_any = ~np.isnan(table).all(axis=(1, 2))
    is_other = is_known & is_past & (series < 0) & (entries.kinds == np.flatnonzero(has_any)[-1])
    headings = [heading for heading, has in zip(entries.headings, has_any, strict=True) if has]
    others = _others(entries.names.part(is_other), values[is_other], panel)
    is_plan = any(map(_heads_demand_plan, top_rows(fields, _DEEPEST_HEADER)))
    return Forecasts(headings, start, table[has_any], problems, others, n_later, entries.is_ours, is_plan)


def _heads_demand_plan(row: Sequence[Cell]) -> bool:
    """Whether a row is the header of its long table, or of its wide one: TS_BATCH's has a Model."""
    if not row or row[0] != "Series" or "Model" in row:
        return False
    return "Statistical" in row if "Period" in row else "Level" in row or "Note" in row


def beside_rows(fields: list[Field], actual: Sequence[Field], panel: Panel) -> list[Field]:
    """Bare columns of forecasts, row for row beside a long table, with that table's names and times."""
    if panel.rows.heading is None or not fields or len(fields[0]) != len(actual[0]):
        return fields
    frame = find_layout(list(actual), "actual", panel.shared.options)
    if (top := frame.layout.names) is None or frame.layout.across:
        return fields

    def is_label(field: Field) -> bool:
        heading = cell_at(field, top)
        return (
            heading in panel.keys or words.names_time(heading) or is_date(cell_at(field, frame.layout.start))
        )

    if any(is_label(field) or is_text(field) or not is_words(cell_at(field, top)) for field in fields):
        return fields
    return [*filter(is_label, actual), *fields]


def _others(names: Coded, values: Array, panel: Panel) -> dict[Cell, float]:
    """The sums of the series that the panel lacks, without those named like its groups or like a total."""
    groups = {spelt(cell) for cells in (panel.groups | panel.details).values() for cell in cells}
    sums = zip(names.cells, np.bincount(names.codes, values).tolist(), strict=True)
    return {
        name: total
        for name, total in sums
        if name is not None and spelt(name) not in groups and words.total_of(name) is None
    }


def _with_periods(fields: list[Field]) -> list[Field]:
    """A wide table of one or two periods as a long one, since so few dates do not show the layout."""
    header, *rows = top_rows(fields[:MOST_LABELS], 2) or [()]
    dated = [i for i, cell in enumerate(header) if not (is_words(cell) or is_blank(cell))]
    if not (0 < len(dated) < 3 and rows and is_words(header[0])) or any(map(words.names_time, header)):
        return fields
    if any(map(is_date, rows[0])) or not (header[0] == "Series" or all(is_date(header[i]) for i in dated)):
        return fields
    columns = [list(field.top(len(field))) for field in fields]
    periods = ["Period", *(header[i] for i in dated for _ in columns[i][1:])]
    values = ["Forecast", *(cell for i in dated for cell in columns[i][1:])]
    is_label = [i < dated[0] or header[i] == "Level" for i in range(len(header))]
    names, *labels = (each + each[1:] * (len(dated) - 1) for each in compress(columns, is_label))
    return list(map(Cells, (names, periods, values, *labels)))


def _entries(frame: Frame, panel: Panel, options: ReadOptions) -> _Entries:
    fields, argument = frame.fields, frame.layout.argument
    used = [i for i, field in enumerate(fields) if not is_empty(field)]
    labels = {} if frame.layout.across else _labels(frame, used, panel)
    beside = naming(labels, frame.name, panel)
    keys = beside[0] if beside else []
    if frame.headings[0] == "Series" and "Period" in frame.headings:
        options = options._replace(time="Period")
    free = [i for i in used if i not in keys]
    worded = {i for i in labels if is_text(fields[i])}
    times, timed = find_times(frame, free, worded, options) if len(free) > 1 else ([], set())
    free = [i for i in free if i not in timed | worded]
    if times and free and beside:
        return _long(frame, times[0], free, labels, beside, panel, options)
    if times and free and (entries := _wide(frame, times[0], free, panel, options)):
        return entries
    if beside or not times:
        raise (Refusal.NO_VALUES if times else Refusal.NO_PERIODS)(argument=argument)
    other = panel.shared.timeline.whole.layout.argument
    raise Refusal.NO_NAME_SHARED(argument=argument, other=other, names=listed(panel.names))


def _labels(frame: Frame, used: list[int], panel: Panel) -> LabelsAt:
    """The columns that may name series: words, or numbers that come first or under the heading of a name."""
    labels, own = {}, {"series", *map(plain_words, panel.keys)}
    if (places_of(frame.headings[1:], panel.names) >= 0).any() and own.isdisjoint(
        map(plain_words, frame.headings)
    ):
        return {i: tidied(frame.fields[i].coded()) for i in used[:MOST_LABELS] if is_text(frame.fields[i])}
    for i in used[:MOST_LABELS]:
        heading, field = frame.headings[i], frame.fields[i]
        is_named = words.names_id(heading) or plain_words(heading) in own
        if is_named or is_text(field) or (i == used[0] and not words.names_time(heading)):
            labels[i] = tidied(field.coded()).filled_down()
    return labels


def _long(
    frame: Frame,
    time: TimeColumn,
    numeric: list[int],
    labels: LabelsAt,
    names: tuple[list[int], Coded],
    panel: Panel,
    options: ReadOptions,
) -> _Entries:
    """The entries of a table that has a row for each series and period."""
    headings = [spelt(frame.name(i)) for i in range(len(frame.fields))]
    is_plan = {"Statistical", "Plan"} <= set(headings)
    is_ours = headings[0] == "Series" and (is_plan or "Note" in headings)
    if is_ours:  # the items' own columns follow the notes
        end = next((i for i, each in enumerate(headings) if each in ("Reason", "Note")), len(headings))
        numeric = [i for i in numeric if i < end]
    if is_plan:  # which has the overrides in it
        numeric = [i for i in numeric if headings[i] != "Override"]
    kept = [i for i in numeric if not words.names_no_forecast(headings[i]) and i not in labels]
    kept = [i for i in kept if headings[i] != panel.rows.heading] or kept or numeric[-1:]
    kept = [i for i in kept if i == kept[0] or not is_flags(frame.fields[i].coded())][:_MOST_FORECASTS]
    others = {headings[i]: each for i, each in labels.items() if i not in names[0]}
    count, rows = len(kept), np.tile(np.arange(len(time.stamps)), len(kept))
    kinds, titles = np.arange(count).repeat(len(time.stamps)), [headings[i] for i in kept]
    is_sum = _are_sums(others, len(time.stamps))
    if count == 1 and not is_ours and (versions := _versions(others)):
        kinds, titles, is_sum = versions[0], versions[1], is_sum | (versions[0] < 0)
    own = Coded(names[1].cells, names[1].codes[rows])
    return _Entries(own, is_sum[rows], kinds, titles, time, rows, _values(frame, kept, own, options), is_ours)


def _wide(
    frame: Frame, time: TimeColumn, columns: list[int], panel: Panel, options: ReadOptions
) -> _Entries | None:
    """The entries of a table that has a column or a row for each series. None if it names none."""
    leads = list(map(spelt, header_labels(frame)))
    labels = {
        i: tidied(Coded.of([row[j] for j in columns])).filled_down() for i, row in enumerate(frame.above)
    }
    if not (found := naming(labels, leads.__getitem__, panel)):
        return None
    others = {leads[i]: each for i, each in labels.items() if i not in found[0]}
    if "Level" in time.cells.cells:  # it stands after the periods
        row = int(time.cells.where(lambda cell: cell == "Level").argmax())
        others["Level"] = Coded.of([cell_at(frame.fields[j], row) for j in columns])
    is_ours = found[0] == [0] and leads[0] == "Series"
    kinds, titles = (not is_ours and _versions(others)) or (np.zeros(len(columns), np.int64), ["Forecast"])
    is_sum, length = _are_sums(others, len(columns)) | (kinds < 0), len(time.stamps)
    own, rows = Coded(found[1].cells, found[1].codes.repeat(length)), np.tile(np.arange(length), len(columns))
    values = _values(frame, columns, own, options)
    return _Entries(own, is_sum.repeat(length), kinds.repeat(length), titles, time, rows, values, is_ours)


def _values(frame: Frame, columns: list[int], names: Coded, options: ReadOptions) -> Values:
    split = stacked([frame.fields[i].split(options.decimal) for i in columns])
    values = read_values(split, options.decimal, names.codes)
    fill_dashes(split, values.numbers, names.codes)
    return values


def _are_sums(labels: dict[str, Coded], length: int) -> Flags:
    """Mark the rows that our own Level column shows to be groups."""
    level = labels.get("Level")
    return (
        level.where(lambda cell: cell != "Series")
        if level and "Series" in level.cells
        else np.zeros(length, bool)
    )


def _versions(labels: dict[str, Coded]) -> tuple[Integers, list[str]] | None:
    """Each row's forecast and their names, if a label such as Statistical or Plan parts them. -1 for none."""
    for column in labels.values():
        cells = column.cells
        if 1 < len(cells) <= _MOST_FORECASTS and 2 * sum(map(words.names_forecast, cells)) >= len(cells):
            kept = [cell for cell in cells if not words.names_no_forecast(cell)]
            kinds = np.array([kept.index(cell) if cell in kept else -1 for cell in cells])
            return kinds[column.codes], list(map(spelt, kept))
    return None


def _slots(
    entries: _Entries, is_known: Flags, frame: Frame, panel: Panel, options: ReadOptions
) -> tuple[Integers, int]:
    """Each entry's period of the panel, or -1; and the number of the table's periods after the panel's."""
    meaning, whole = entries.time.found.meaning, panel.shared.timeline.whole
    stamps = meaning.stamps[entries.rows]
    distinct = np.unique(stamps[is_known])
    times: Times = in_order(np.arange(len(distinct)), meaning._replace(stamps=distinct), options)
    if len(distinct) < 3 and whole.is_grouped:  # too few to show that they are finer than the panel's
        options = options._replace(partial="keep")
    own = find_timeline(times, np.ones(len(distinct)), frame.layout, WHOLE, options, is_counted=False)
    among = np.append(slots_among(own.whole, whole), -1)
    slots = among[np.where((own.slots >= 0) & (own.slots < own.length), own.slots, -1)]
    at = distinct.searchsorted(stamps).clip(max=len(distinct) - 1)
    n_later = int(((among[:-1] < 0) & (own.whole.stamps > whole.stamps[-1])).sum())
    return np.where(distinct[at] == stamps, slots[at], -1), n_later
