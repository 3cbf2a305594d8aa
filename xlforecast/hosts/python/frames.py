"""A formula's result as a pandas object, labelled as the pandas object that it was given."""

from contextlib import suppress
from datetime import datetime
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from xlforecast.cells import Cell, Table, is_row_numbers
from xlforecast.errors import FormulaError
from xlforecast.functions import Formula
from xlforecast.functions.core.registry import Answer, Data, Key
from xlforecast.options.common import END, FREQUENCY, reading
from xlforecast.options.option import Options, Pair
from xlforecast.output.tables import RowForRow
from xlforecast.reader import read_all_series

_PERIODS = ("Period", "Origin", "Through")
"""The headings of the columns that hold periods."""
_LABELS = (*_PERIODS, "Horizon", "Term", "Impulse", "Response", "Effect", "Step", "Lag")
"""The index of a table is its first column, and runs on through any of these that follow it."""
_NOT_BY_PERIOD = ("transition", "design", "state_cov", "obs_cov", "restrictions", "weights", "covariance")
"""The ranges whose rows need not be periods."""


def answer(formula: Formula, data: list[Any], pairs: list[Pair]) -> tuple[Any, list[str]]:
    """The result and its warnings. A table is a pandas object if any of the ranges in `data` is one."""
    data = _aligned(formula, data)
    inputs = [each for each in data if isinstance(each, pd.Series | pd.DataFrame)]
    pairs = [(name, _as_option(name, value)) for name, value in pairs]
    result = formula.evaluate(data, pairs, is_labelled=bool(inputs))
    if not inputs or not isinstance(result.cells, list):
        return result.cells, result.warnings
    frame = _as_frame(result)
    if (first := inputs[0]) is data[0]:
        is_beside = isinstance(result.cells, RowForRow) and len(frame) == len(first)
        has_time_column = frame.index.name is not None and is_row_numbers(first.index)
        if is_beside and not has_time_column:
            frame.index = first.index.copy()
        else:
            frame = _relabelled(frame, first, result.options)
    return frame.iloc[:, 0] if frame.shape[1] == 1 else frame, result.warnings


def _aligned(formula: Formula, data: list[Any]) -> list[Any]:
    """The ranges, padded so that equal row numbers share a row. Unrelated ones stay as they are."""
    names = [part.name for part in formula.positions if isinstance(part, Data)]
    numbered = {
        i: each.index
        for i, each in enumerate(data)
        if isinstance(each, pd.Series | pd.DataFrame) and names[i] not in _NOT_BY_PERIOD
        if is_row_numbers(each.index) and each.index.is_unique
    }
    shared = {i: index for i, index in numbered.items() if 0 in numbered and index.isin(numbered[0]).any()}
    longest = max(shared.values(), key=len, default=None)
    if longest is None or all(index.equals(longest[: len(index)]) for index in shared.values()):
        return data
    rows = reduce(pd.Index.union, shared.values()).sort_values()
    return [
        each.reindex(rows[rows <= shared[i].max()]) if i in shared else each for i, each in enumerate(data)
    ]


def _as_option(name: str, value: Any) -> Any:
    """An option takes the values of a Series or an Index without its name. `end=` takes all of a Period."""
    if isinstance(value, pd.Series | pd.Index):
        return [_as_option(name, each) for each in value]
    if isinstance(value, pd.Period):
        return value.end_time.floor("s") if name == END.name else value.start_time
    return value


def _as_frame(result: Answer) -> pd.DataFrame:
    rows: Table = result.cells
    is_key = isinstance(result.view, Key)
    if (is_key and len(rows) == 1) or (len(rows[0]) == 1 and not isinstance(rows, RowForRow)):
        return pd.DataFrame({result.view.name: [cell for row in rows for cell in row]})
    if is_key:  # a matrix
        return pd.DataFrame(rows)
    header, *body = rows
    if result.view.name == "summary" and (len(header) == 2 or None in header):  # labels and values throughout
        header = [None, "Value", *range(2, len(header))]
        body = [row for row in rows if any(cell is not None for cell in row)]
        return pd.DataFrame(body, columns=pd.Index(header, object), dtype=object).set_index([None])
    count = _count_labels(header, body)
    frame = pd.DataFrame([row[count:] for row in body], columns=header[count:])
    if count:
        levels = [pd.Index([row[i] for row in body], name=header[i]) for i in range(count)]
        frame.index = levels[0] if count == 1 else pd.MultiIndex.from_arrays(levels)
    return frame


def _count_labels(header: list[Cell], body: Table) -> int:
    """How many leading columns name the rows."""
    count = 0
    for i, heading in enumerate(header[:-1]):
        if any(isinstance(row[i], float) for row in body):
            break
        if i == 0 or heading in _LABELS:
            count = i + 1
    return count


def _relabelled(frame: pd.DataFrame, data: pd.Series | pd.DataFrame, options: Options) -> pd.DataFrame:
    """`frame` with its periods written as the index of `data` writes them, so that the two line up."""

    def restored(labels: pd.Index) -> pd.Index:
        if isinstance(labels, pd.DatetimeIndex):
            return _like_dates(labels, data.axes, is_regrouped=options.get(FREQUENCY) is not None)
        if labels.name in _PERIODS and labels.dtype.kind == "i" and is_row_numbers(data.index):
            return _like_rows(labels, data, options)
        return labels

    was_repeated = frame.index.duplicated(keep="last")
    levels = [restored(frame.index.get_level_values(i)) for i in range(frame.index.nlevels)]
    frame.index = (
        levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels, names=frame.index.names)
    )
    if any(isinstance(heading, datetime) for heading in frame.columns):  # a wide table
        frame.columns = pd.Index(
            [restored(pd.Index([each]))[0] if isinstance(each, datetime) else each for each in frame.columns]
        )
    # A time that the clock skips has taken the label of the next one, whose own row follows.
    return frame[was_repeated | ~frame.index.duplicated(keep="last")]


def _like_dates(dates: pd.DatetimeIndex, axes: list[pd.Index], is_regrouped: bool) -> pd.Index:
    """The reader takes a period as its first day, and a time in a zone as the local clock shows it."""
    for own in (axis.get_level_values(i) for axis in axes for i in range(axis.nlevels)):
        if isinstance(own, pd.PeriodIndex) and not is_regrouped:
            return dates.to_period(own.freq)
        if isinstance(own, pd.DatetimeIndex) and own.tz:
            is_summer_time = np.ones(len(dates), bool)  # of an hour that comes twice, the first
            return dates.tz_localize(own.tz, is_summer_time, "shift_forward")
    return dates


def _like_rows(periods: pd.Index, data: pd.Series | pd.DataFrame, options: Options) -> pd.Index:
    """Periods that the reader counted from 1, as the rows' own numbers, carried on past the last row.

    They have no name, so that a formula which is given the result also takes them for row numbers.
    """
    with suppress(FormulaError):  # a table of many series has its own column of times
        several = read_all_series(data, "data", reading(options, describes=True))
        if several[0].times is None:
            top = several[0].layout.length - len(data)
            shift = min(int(each.rows[each.slots == 0][0] - top - each.stamps[0]) for each in several)
            numbers, rows = data.index.to_numpy(), periods.to_numpy() + shift
            steps = np.unique(np.diff(numbers))
            beyond = np.maximum(rows - len(numbers) + 1, 0)
            step = steps[0] if len(steps) == 1 else 1
            last = numbers[-1] if len(steps) == 1 else numbers.max()
            return pd.Index(np.where(beyond, last + step * beyond, numbers[rows - beyond]))
    return periods
