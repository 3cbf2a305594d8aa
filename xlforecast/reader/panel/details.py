"""What a table says about each series besides its values: a description, a family, a unit, a supplier."""

import numpy as np

from xlforecast.cells import Cell, is_blank
from xlforecast.reader.headings import is_name, is_words, names_remarks, names_total, spelt
from xlforecast.reader.kernels import NO_TIME, Integers
from xlforecast.reader.observations import Observations
from xlforecast.reader.roles.keys import is_flags, is_text, tidied
from xlforecast.reader.table import Coded, Codes, Field, cell_at, is_empty


def latest(column: Coded, series: Codes, stamps: Integers) -> list[Cell]:
    """Each series' cell in its latest row that has one."""
    rows = np.flatnonzero(column.where(lambda cell: cell is not None))
    last = np.full(int(series.max()) + 1, NO_TIME)
    np.maximum.at(last, series[rows], stamps[rows])
    rows = rows[stamps[rows] == last[series[rows]]]
    ranked = sorted(column.cells, key=spelt)  # so that the order of the rows does not settle a tie
    ranks = {id(cell): rank for rank, cell in enumerate(ranked)}
    chosen = np.full(len(last), -1)
    np.maximum.at(chosen, series[rows], np.array([ranks[id(c)] for c in column.cells])[column.codes[rows]])
    return [ranked[rank] if rank >= 0 else None for rank in chosen.tolist()]


def details_of(observations: Observations) -> dict[Cell, list[Cell]]:
    """The details by heading, with a cell for each key in each column of values."""
    roles = observations.roles
    if roles.rows.keys:
        return {name: cells * len(roles.values) for name, cells in _beside_rows(observations).items()}
    above = {name: each.line() for name, each in roles.columns.details.items()}
    return above | _after_periods(observations) if observations.frame.layout.across else above


def _beside_rows(observations: Observations) -> dict[Cell, list[Cell]]:
    """The columns of a long table that stay the same within each series, but for a change of wording."""
    frame, roles, rows = observations.frame, observations.roles, np.flatnonzero(observations.series >= 0)
    series, stamps = observations.series[rows], roles.times[0].stamps[rows]
    taken = {*roles.values, *roles.times[0].columns, *(i for each in roles.named.values() for i in each)}
    details, order = {}, None
    for i, field in enumerate(frame.fields):
        name = frame.name(i)
        if i in taken or name in roles.rows.keys or names_remarks(name) or is_empty(field):
            continue
        if not (is_worded := is_text(field)) and _numbers_vary(field, rows, series):
            continue
        column = tidied((roles.rows.details.get(name) or field.coded()).part(rows))
        if order is None:
            order = np.lexsort((stamps, series))
        if _is_steady(column.part(order), series[order], is_worded and not is_flags(column)):
            details[name] = latest(column, series, stamps)
    return details


def _numbers_vary(field: Field, rows: Integers, series: Codes) -> bool:
    """A quick test, which saves listing the distinct cells of a column such as revenue."""
    numbers = field.split(None).numbers[rows]
    is_known, one = ~np.isnan(numbers), np.zeros(int(series.max()) + 1)
    one[series[is_known]] = numbers[is_known]
    return bool((one[series] != numbers)[is_known].any())


def _is_steady(column: Coded, series: Codes, may_change: bool) -> bool:
    """Whether a column, sorted by series and time, describes the series rather than their rows."""
    is_filled, is_first = column.where(lambda cell: cell is not None), np.diff(series, prepend=-1) > 0
    own, codes = series[is_filled], column.codes[is_filled]
    if not len(own) or (2 * len(own) < np.isin(series, own).sum() and not is_first[is_filled].all()):
        return False  # such as the name of a promotion
    changes = np.count_nonzero((np.diff(codes) != 0) & (np.diff(own) == 0))
    return bool(changes <= (min(2 * is_first.sum(), len(own) / 5) if may_change else 0))


def _after_periods(observations: Observations) -> dict[Cell, list[Cell]]:
    """The columns of words to the right of the periods, in a table with a row for each series."""
    frame, roles, details = observations.frame, observations.roles, {}
    for time in roles.times[:1]:
        for row in np.flatnonzero(time.stamps == NO_TIME).tolist():
            name = time.cells.at(row)
            if is_words(name) and not (names_total(name) or names_remarks(name)):
                cells = [cell_at(frame.fields[i], row) for i in roles.values]
                if any(map(is_name, cells)):
                    details[name] = [None if is_blank(cell) else cell for cell in cells]
    return details
