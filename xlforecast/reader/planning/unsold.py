"""The zeros that an export leaves out, and that only the other items or the list of items can show."""

import numpy as np

from xlforecast.engine.arrays import Indices, Mask
from xlforecast.engine.auto.sales.zeros import MANY
from xlforecast.reader.missing.gaps import History
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.planning.items import Items

_SPARSE = 0.6  # of a slow mover's periods have a value, at most
_MANY_SLOW = 0.25  # of the items
_FEW = 6  # periods


def with_unsold(panel: Panel, items: Items) -> Panel:
    """The panel with a 0 after each item's End, and in the first period of each likely slow mover.

    Among slow movers, a late first sale of their usual size is seldom a launch.
    """
    timeline, options, history, count = (
        panel.shared.timeline,
        panel.shared.options,
        panel.rows.history,
        panel.n_read,
    )
    if options.missing or options.absent == "missing":
        return panel
    n, slots, owners = (
        timeline.length,
        timeline.slots[history.time],
        np.repeat(np.arange(count), np.diff(panel.ends)),
    )
    is_known = (slots >= 0) & (slots < n) & ~np.isnan(history.values)
    has_value, largest = np.zeros((count, n), bool), np.zeros(count)
    has_value[owners[is_known], slots[is_known]] = True
    np.maximum.at(largest, owners[is_known], history.values[is_known])
    first, last = has_value.argmax(axis=1), n - 1 - has_value[:, ::-1].argmax(axis=1)
    is_zero = (np.arange(n) >= items.end[:count, None] + 1) & (np.arange(n) > last[:, None])
    is_sparse = (last - first >= _FEW) & (has_value.sum(axis=1) <= _SPARSE * (last - first + 1))
    if is_sparse.mean() >= _MANY_SLOW:
        is_launch = (items.like[:count] >= 0) | ~np.isnan(items.launch[:count])
        is_zero[:, 0] = (
            (first > 0) & ~is_launch & (largest <= max(2 * np.quantile(largest[is_sparse], 0.95), MANY))
        )
    return _with_zeros(panel, owners, is_zero) if is_zero.any() else panel


def _with_zeros(panel: Panel, owners: Indices, is_zero: Mask) -> Panel:
    """`owners` has the item of each row, and `is_zero` a row for each item and a column for each period."""
    (time, values, excluded), x, slots = panel.rows.history, panel.rows.x, panel.shared.timeline.slots
    own, periods = np.nonzero(is_zero & np.isin(np.arange(is_zero.shape[1]), slots))
    known, firsts = np.unique(slots, return_index=True)
    added = firsts[known.searchsorted(periods)]
    # A blank row for the same time gives way to the new one.
    keys = np.append(own * len(slots) + added, owners * len(slots) + time)
    is_new = np.arange(len(keys)) < len(own)
    order = np.flatnonzero(is_new | ~np.isin(keys, keys[is_new]))
    order = order[keys[order].argsort(kind="stable")]

    def longer(rows: np.ndarray, fill: float) -> np.ndarray:
        return np.concatenate((np.full((len(own), *rows.shape[1:]), fill, rows.dtype), rows))[order]

    marks = None if excluded is None else longer(excluded, False)
    history = History(keys[order] % len(slots), longer(values, 0.0), marks)
    rows = panel.rows._replace(history=history, x=None if x is None else longer(x, np.nan))
    return panel._replace(
        rows=rows, ends=(keys[order] // len(slots)).searchsorted(np.arange(len(panel.ends)))
    )
