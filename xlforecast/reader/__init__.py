"""The one reader, from any range or file to series.

    table -> layout -> roles -> observations -> timeline -> missing -> series -> align

Each stage hands on a value and never looks back. One series is a table with one series: `read_series` and
`read_panel` run the same stages, and differ only in that a panel's series share one timeline.
"""

from xlforecast.reader.pairing import read_actual, read_beside, read_forecasts, read_history, read_pair
from xlforecast.reader.panel.reading import read_panel
from xlforecast.reader.reading import (
    columns_of,
    read_all_series,
    read_column,
    read_frame,
    read_series,
    series_of,
)
from xlforecast.reader.regressors import read_with_regressors, read_y_and_x
from xlforecast.reader.system import read_system, spanning

__all__ = [
    "columns_of",
    "read_actual",
    "read_all_series",
    "read_beside",
    "read_column",
    "read_forecasts",
    "read_frame",
    "read_history",
    "read_pair",
    "read_panel",
    "read_series",
    "read_system",
    "read_with_regressors",
    "read_y_and_x",
    "series_of",
    "spanning",
]
