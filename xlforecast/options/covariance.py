"""Reading the errors' variances, or their covariance matrix, for generalised least squares."""

from itertools import chain

import numpy as np

from xlforecast.cells import as_columns
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader import read_column
from xlforecast.reader.frame import Layout
from xlforecast.reader.observations import Column
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.pairing import beside
from xlforecast.reader.series import Series
from xlforecast.reader.table import Cells
from xlforecast.reader.values import read_values

MOST_ROWS = 2000
_NAME = "covariance"


def read_covariance(value: object, series: Series, periods: int, options: ReadOptions) -> Array:
    """Variances or a matrix for the first `periods` of the series and its future. NaN where none is given."""
    lines = as_columns(value, _NAME)
    if len(lines) <= 2 or len(lines[0]) <= 2:
        column = read_column(value, _NAME, options.beside()._replace(absent=None))
        return beside(series, [column], options)[:periods, 0]
    size, layout = len(lines), series.layout
    if len(lines[0]) != size:
        raise FormulaError(
            f"covariance has {len(lines[0]):,} rows and {size:,} columns: select one column of variances, "
            "or a square matrix with no headings."
        )
    if size > MOST_ROWS:
        raise FormulaError(f"A covariance matrix is past the limit of {MOST_ROWS:,} rows: select fewer.")
    cells, bad = read_values(Cells(list(chain.from_iterable(lines))).split(None), options.decimal)
    for entry, cell in bad.items():
        raise cell.problem(f"row {entry % size + 1:,} of column {entry // size + 1:,} of {_NAME} holds")
    matrix = cells.reshape(size, size)
    scale = np.sqrt(np.abs(matrix.diagonal()))
    if not (np.isfinite(matrix).all() and (np.abs(matrix - matrix.T) <= 1e-8 * np.outer(scale, scale)).all()):
        raise FormulaError("covariance has a blank, or is not symmetric: fill in both of its halves alike.")
    if size > layout.length - layout.top + periods - len(series.values):
        raise FormulaError(
            f"covariance has {size:,} rows, more than y and x have: give it a row for each of theirs."
        )
    # Its rows are paired with those of y as a column of their numbers would be.
    numbers = Column(
        np.arange(float(size)), Layout(_NAME, False, size, 0, None if layout.header is None else -1)
    )
    places = np.nan_to_num(beside(series, [numbers], options)[:periods, 0], nan=size).astype(int)
    padded: Array = np.pad((matrix + matrix.T) / 2, (0, 1), constant_values=np.nan)
    return np.asarray(padded[np.ix_(places, places)])
