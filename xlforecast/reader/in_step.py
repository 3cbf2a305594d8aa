"""Whether ranges that were paired by row belong so. A formula may have dropped or sorted the rows of one."""

import math
import re

import numpy as np

from xlforecast.engine.model import Array
from xlforecast.engine.own_lags import Paired
from xlforecast.errors import FormulaError
from xlforecast.reader.beside import argument_of
from xlforecast.reader.layout import Layout
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions

_LAG = re.compile(r"\blag|\(\s*t?\s*-\s*\d+\s*\)|\bprev", re.IGNORECASE)
_LEAST_ROWS = 12
_LATEST = 500
_CLEAR, _PLAIN = 3.0, 15.0  # in log-likelihood


def check_rows(
    pair: Paired, of_y: Layout, columns: list[Column], is_dated: bool, options: ReadOptions
) -> None:
    """The further rows of a longer x are its future, unless it is y that lacks its first rows."""
    layout, (y, x), name = columns[0].layout, (pair.y, pair.x), argument_of(of_y)
    rows = of_y.length - of_y.top
    extra = layout.length - layout.top - rows
    if is_dated and not extra and len(x) == len(y) and _gain(y, x, x[::-1]) > _PLAIN:
        raise FormulaError(
            f"x has no dates, and matches {name} far better upside down, so one of them may be newest first: "
            "select the dates with x too."
        )
    if extra <= 0 or any(_LAG.search(column.name or "") for column in columns):
        return
    is_blank = np.isnan(x.sum(axis=1))
    has_as_many = bool(is_blank[0] and is_blank.sum() >= extra)
    gain = max(_gain(y, x, other) for other in (x[extra:], *[x[~is_blank]] * has_as_many))
    can_forecast = options.h is not None
    most = -_CLEAR if has_as_many else _CLEAR if extra == 1 else _PLAIN
    if gain > (_PLAIN if can_forecast and options.h else most) and not pair.lags:
        other = ", or give h if the rest of x is its future" * (can_forecast and gain <= _PLAIN)
        raise FormulaError(
            f"x has {rows + extra:,} rows and {name} has {rows:,}, so {name} may have lost its first row "
            f"and they would be out of step: select the dates with both{other}."
        )


def _gain(y: Array, x: Array, other: Array) -> float:
    """How much better `other` explains y than x does, by the log-likelihood of the closest two columns.

    It is below any bound if they cannot be compared, and at most _PLAIN unless the difference is large.
    """
    n = min(len(y), len(other))
    of_y, *sides = (_surprises(each[max(0, n - _LATEST) : n]) for each in (y, x, other))
    count = min(n, _LATEST)
    if not all(each.size for each in (of_y, *sides)):
        return -math.inf
    own, alternative = (min(float(np.abs(of_y.T @ each).max()) ** 2, 1 - 1e-12) for each in sides)
    gain = count / 2 * math.log((1 - own) / (1 - alternative))
    return gain if alternative > max(0.2, 4 * own) else min(gain, _PLAIN)


def _surprises(table: Array) -> Array:
    """What each column's last two values leave of the next, at unit length. A trend or a season has none."""
    found = []
    for column in table.T if len(table) >= _LEAST_ROWS else ():
        known = ~np.isnan(column)
        if len(np.unique(column[known].astype(np.float32))) >= _LEAST_ROWS:
            z = np.where(known, column - column[known].mean(), 0.0)
            z /= np.abs(z).max()
            past = np.column_stack((z[1:-1], z[:-2], np.ones(len(z) - 2)))
            rest = z[2:] - past @ np.linalg.lstsq(past, z[2:])[0]
            if (size := np.linalg.norm(rest)) > 1e-6 * np.linalg.norm(z):
                found.append(rest / size)
    return np.array(found).T
