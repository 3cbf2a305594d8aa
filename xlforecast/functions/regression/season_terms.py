"""FOURIER_TERMS and SEASONAL_DUMMIES: regressors that model a season."""

import math
from itertools import cycle, islice

import numpy as np

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.regression import seasons
from xlforecast.engine.regression.least_squares import MOST_CELLS, MOST_REGRESSORS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import REGRESSION, Example, Output, formula
from xlforecast.options.common import HEADER, LONGEST_PERIOD
from xlforecast.options.kinds import Choice, Number, Whole
from xlforecast.options.option import Option, Options

_N = Option(
    "n", Whole(1, MOST_ROWS - 1), "How many rows: those of the data, and of any forecast.", required=True
)
_FIRST = Option("first", Whole(1, MOST_ROWS), "The first row's place in the season, such as 7 for July.", 1)
_LENGTH = Option("period", Number(2, MOST_ROWS), "The season's length; 52.18 is fine.", required=True)
_K = Option("k", Whole(1, MOST_REGRESSORS // 2), "How many waves. Default: half the period, up to 6.")
_PERIOD = Option("period", Whole(2, LONGEST_PERIOD), "The season's length.", required=True)
_DROP = Option(
    "drop",
    Choice(("last", "first", "none")),
    "The season that has no column, because the constant stands for it. Use none with constant=no.",
    "last",
)


def _terms(columns: dict[str, Array], options: Options) -> Table:
    season = np.column_stack([*columns.values()]).tolist()
    rows: Table = list(map(list, islice(cycle(season), options[_N])))
    return [list(columns), *rows] if options[HEADER] else rows


def _times(options: Options, period: float, columns: int) -> Array:
    """The times t to compute terms for: only one season's if the period is whole, since the rest repeat."""
    n, first = options[_N], options[_FIRST]
    if n * columns > MOST_CELLS:
        raise FormulaError(f"The result is past the limit of {MOST_CELLS:,} cells: lower n.")
    if first > math.ceil(period):
        raise FormulaError(f"first is beyond the season of {period:g}: use a place within it.")
    return np.arange(first, first + (n if period % 1 else min(n, period)), dtype=float)


@formula(
    REGRESSION,
    arguments=[_N, _LENGTH, _K],
    options=[_FIRST],
    outputs=[Output("terms", "sin1 | cos1 | sin2 | cos2 ...", _terms)],
    example=Example(None, (24, 12, 2)),
)
def FOURIER_TERMS(options: Options) -> dict[str, Array]:
    """Gives waves that model a smooth season in a regression, with far fewer columns than dummies.

    sin and cos of 2 pi j t / period, for j = 1 ... k. A sine that is always 0 is left out.
    """
    period, most = options[_LENGTH], int(options[_LENGTH] // 2)
    k = options[_K] or min(most, 6)
    if k > most:
        raise FormulaError(f"A season of {period:g} has at most {most} waves: lower k.")
    return seasons.fourier(_times(options, period, 2 * k), period, k)


@formula(
    REGRESSION,
    arguments=[_N, _PERIOD],
    options=[_FIRST, _DROP],
    outputs=[Output("terms", "season1 | season2 ...", _terms)],
    example=Example(None, (24, 12)),
)
def SEASONAL_DUMMIES(options: Options) -> dict[str, Array]:
    """Gives columns of 0 and 1 that mark each period of a season, for a regression."""
    period = options[_PERIOD]
    columns = enumerate(seasons.dummies(_times(options, period, period), period).T, 1)
    dropped = {"last": period, "first": 1, "none": 0}[options[_DROP]]
    return {f"season{i}": column for i, column in columns if i != dropped}
