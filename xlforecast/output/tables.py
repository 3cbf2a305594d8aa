"""Arrays laid out as the rows that a sheet gets."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.options.common import DATES, HEADER, LABELLED
from xlforecast.options.option import Options
from xlforecast.reader.align import align
from xlforecast.reader.dates.times import NEWEST_FIRST
from xlforecast.reader.kernels import Integers
from xlforecast.reader.series import Series

Rows = Iterable[Sequence[Cell]]
Columns = Sequence[tuple[str, Array]]
Results = Sequence[tuple[Series, Mapping[str, Array]]]
"""The series of one range, each with named result columns that have a value for each of its periods."""

LONGEST_CELL = 255  # of text in an array that passes through VBA
_INFINITE = frozenset((math.inf, -math.inf))


class Across(list[list[Cell]]):
    """A table whose periods run from left to right, as those of its range do."""


class RowForRow(list[list[Cell]]):
    """A labelled table that has a row for each row of its range, below the header."""


class WithNotes(list[list[Cell]]):
    """A table with a Note column of its own, which has the warnings in it."""


def finite(cell: Cell) -> Cell:
    """A number as a plain float, and #N/A where it is infinite."""
    if isinstance(cell, float):
        return float(cell) if math.isfinite(cell) else math.nan
    return cell


def _cells(values: Array) -> list[Cell]:
    is_finite = math.isfinite(np.vdot(values, values))
    cells: list[Cell] = (values if is_finite else np.where(np.isfinite(values), values, np.nan)).tolist()
    return cells


def labelled(options: Options) -> Options:
    """The options under which every table has a header and labels for its rows, as a DataFrame needs."""
    options = options.replacing(LABELLED, True).replacing(HEADER, True)
    return options.replacing(DATES, "yes") if options.get(DATES) == "no" else options


def transposed(rows: Table) -> Table:
    return list(map(list, zip(*rows, strict=True)))


def table(header: Sequence[Cell], rows: Rows, options: Options) -> Table:
    return padded([header, *rows] if options[HEADER] else rows)


def padded(rows: Rows) -> Table:
    """Rows of any length, padded with blanks to one width."""
    cells = list(map(list, rows))
    width = max(map(len, cells), default=0)
    for row in cells:
        if not _INFINITE.isdisjoint(row):
            row[:] = map(finite, row)
        if len(row) < width:
            row += [None] * (width - len(row))
    return cells or [[math.nan]]


def square(corner: str, names: list[str], matrix: Array, options: Options) -> Table:
    """A matrix, such as a covariance, with the same names on its rows and its columns."""
    rows = ([name, *row] for name, row in zip(names, matrix.tolist(), strict=True))
    return table([corner, *names], rows, options)


def _check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise FormulaError(f"The result is past the limit of {MOST_ROWS:,} rows: select fewer.")


def blanked(values: Array, periods: Integers) -> Array:
    """`values` with #N/A in these periods, such as gaps: an interpolated value has no residual of its own."""
    if len(periods):
        values = values.copy()
        values[periods] = np.nan
    return values


def span(series: Series, stamps: Integers) -> str:
    """The first and the last of these periods, as in 1949-01-01 to 1960-12-01."""
    first, last = series.cells(stamps[[0, -1]], as_text=True)
    return f"{first} to {last}"


def note_rows(notes: Sequence[str]) -> Table:
    """The rows that end a summary if it has notes: a blank one, and one for each note."""
    return [[], *(["Note", note] for note in notes)] if notes else []


def sample_rows(series: Series) -> Table:
    """The rows of a summary that describe the sample."""
    return [
        ["Series", series.name or series.layout.argument],
        ["Sample", span(series, series.stamps[series.n_before :])],
        ["Frequency", series.calendar.name],
        ["Observations", len(series.values) - series.n_before],
        *([["Missing values", series.n_missing]] if series.n_missing else []),
    ]


def stacked(parts: Sequence[tuple[str, Callable[[Options], Table]]], options: Options) -> Table:
    """Each series' table under the last, after its name. One series alone has just its own table."""
    if len(parts) == 1:
        return parts[0][1](options)
    rows: Table = []
    for name, render in parts:
        header, *own = render(options.replacing(HEADER, True))
        if len(parts) * len(own) >= MOST_ROWS:
            raise FormulaError(f"The result is past the limit of {MOST_ROWS:,} rows: show fewer series.")
        rows += ([name, *row] for row in own)
    return [["Series", *header], *rows] if options[HEADER] else rows


def ahead(series: Series, columns: Columns, options: Options) -> Table:
    """A table with one row for each forecast period."""
    return _by_period(columns, options, lambda as_text: series.future_times(len(columns[0][1]), as_text))


def last(series: Series, columns: Columns, options: Options) -> Table:
    """A table with one row for each of the last periods of the series, oldest first."""
    _check_rows(len(columns[0][1]) + 1)
    return _by_period(columns, options, partial(series.cells, series.stamps[-len(columns[0][1]) :]))


def throughout(series: Series, later: Array, columns: Columns, options: Options) -> Table:
    """A chart's table: the history, then forecast columns that start from its last value so that lines join.

    `later` has the actual values of the forecast periods, as far as they are known.
    """
    y, h = series.values, len(columns[0][1])
    if len(y) + h >= MOST_ROWS:
        raise FormulaError(f"The chart's table is past the limit of {MOST_ROWS:,} rows: select fewer.")
    lead = np.append(np.full(len(y) - 1, np.nan), y[-1])
    joined = [("Actual", np.concatenate((y, later, np.full(h - len(later), np.nan))))]
    joined += [(name, np.append(lead, values)) for name, values in columns]
    return _by_period(
        joined,
        options,
        lambda as_text: series.cells(series.stamps, as_text) + series.future_times(h, as_text),
    )


def _by_period(columns: Columns, options: Options, periods: Callable[[bool], list[Cell]]) -> Table:
    header, values = zip(*columns, strict=True)
    lines = _cells(np.array(values))
    if options[DATES] != "no" or options.get(LABELLED):
        header, lines = ("Period", *header), [periods(options[DATES] == "text"), *lines]
    rows = map(list, zip(*lines, strict=True))
    return [list(header), *rows] if options[HEADER] else list(rows)


def bare(series: Series, columns: Columns, options: Options) -> Table:
    """Forecast columns with no headings or periods, running the way the data does."""
    if options.get(LABELLED):
        return ahead(series, columns, options)
    block = np.array([values for _, values in columns])
    return _cells(block if series.layout.across else block.T)


def column(heading: str, values: Array, lags: range, options: Options) -> Table:
    """A value for each lag, with no heading or lags."""
    if options.get(LABELLED):
        return of_columns({heading: values}, options, ("Lag", lags))
    return _cells(values[:, None])


def of_columns(
    columns: Mapping[str, Array], options: Options, counts: tuple[str, range] | None = None
) -> Table:
    """Columns of one length under their headings, after a column of whole numbers if there is one."""
    header, values = list(columns), np.array(list(columns.values()))
    _check_rows(values.shape[1] + options[HEADER])
    if counts:
        header.insert(0, counts[0])
        rows = list(map(list, zip(counts[1], *_cells(values), strict=True)))
    else:
        rows = _cells(values.T)
    return [header, *rows] if options[HEADER] else rows


def along(results: Results, options: Options) -> Table:
    """A table with a row for each row of the input range: its times, and headings if the range has a header.

    A column may go on beyond its series, for the rows that follow the last value.
    """
    if any(series.is_grouped for series, _ in results):
        return each_period(results, options)
    layout = results[0][0].layout
    is_labelled = options.get(LABELLED)
    if len(results) == 1 and not is_labelled and _fills_its_range(*results[0]):
        block = np.array(list(results[0][1].values()))
        return Across(_cells(block)) if layout.across else _cells(block.T)
    lines: Table = []
    headings, times = [], None
    for series, columns in results:
        if series.times and series.times is not times and options[DATES] != "no":
            times, stamps = series.times, np.full(layout.length, None)
            stamps[times.positions] = series.cells(times.stamps, options[DATES] == "text")
            lines.append(stamps.tolist())
            headings.append(times.heading or "Period")
        for heading, values in columns.items():
            placed = np.full(layout.length, np.nan)
            inside = (series.slots >= 0) & (series.slots < len(values))
            placed[series.rows[inside]] = values[series.slots[inside]]
            lines.append(_cells(placed))
            headings.append(heading)
    if is_labelled:
        top = 0 if layout.header is None else layout.header + 1
        return RowForRow([list(headings), *transposed([cells[top:] for cells in lines])])
    if layout.header is not None:
        for cells, heading in zip(lines, headings, strict=True):
            cells[: layout.header + 1] = [*[None] * layout.header, heading] if options[HEADER] else []
    return Across(lines) if layout.across else transposed(lines)


def _fills_its_range(series: Series, columns: Mapping[str, Array]) -> bool:
    """Whether the range is bare values, one for each period, so that the results need no placing."""
    length, is_bare = series.layout.length, series.times is None and series.rows[0] == series.slots[0] == 0
    return bool(is_bare) and all(len(each) == length for each in (series.values, *columns.values()))


def each_period(results: Results, options: Options, is_headed: bool = False) -> Table:
    """A table with a row for each period, in the input's order and direction, headed if that is."""
    first = results[0][0]
    parts = [(series, name, values) for series, columns in results for name, values in columns.items()]
    joined = align([part[0] for part in parts], "outer")
    block = joined.table([values[: len(series.values)] for series, _, values in parts])
    _check_rows(len(joined.stamps) + 1)
    order = slice(None, None, -1 if first.times and first.times.order == NEWEST_FIRST else 1)
    lines = [[name, *_cells(values[order])] for (_, name, _), values in zip(parts, block, strict=True)]
    is_labelled = options.get(LABELLED)
    if is_labelled or (first.times and options[DATES] != "no"):
        heading = (first.times.heading if first.times and not first.is_grouped else None) or "Period"
        lines.insert(0, [heading, *first.cells(joined.stamps[order], options[DATES] == "text")])
    if not (options[HEADER] and (is_headed or is_labelled or first.layout.header is not None)):
        lines = [cells[1:] for cells in lines]
    return Across(lines) if first.layout.across and not is_labelled else transposed(lines)
