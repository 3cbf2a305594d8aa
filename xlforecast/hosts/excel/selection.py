"""What the Forecast selection button writes for a range."""

import math
from datetime import time
from typing import NamedTuple

import numpy as np

from xlforecast.functions import FORMULAS
from xlforecast.reader import read_series
from xlforecast.reader.series import Series

SELECTION = "the selection"
"""What an error calls the selected range."""


class Plan(NamedTuple):
    """The formula, formats and title for a selection. Layout.bas reads these by position."""

    formula: str
    h: int
    period_format: str
    value_format: str
    title: str


def plan_for(cells: object) -> Plan:
    series = read_series(cells, SELECTION)
    name = "TS_FORECAST"
    rows = FORMULAS[name].call([cells])
    # The title starts with our words, because a chart takes text that starts with = for a formula.
    title = f"Forecast of {series.name}"[:200] if series.name else "Forecast"
    return Plan(name, len(rows) - 1, _period_format(series), _value_format(series), title)


def _period_format(series: Series) -> str:
    if series.labels or not series.calendar.is_dated:
        return "0"
    times = series.future(2, as_text=False)
    if any(each.time() != time() for each in times):
        return "yyyy-mm-dd hh:mm"
    return "mmm yyyy" if times[0].day == times[1].day == 1 else "yyyy-mm-dd"


def _value_format(series: Series) -> str:
    """A number format that shows four digits of the largest value."""
    largest = float(np.nanmax(np.abs(series.values))) or 1.0
    decimals = max(0, 3 - math.floor(math.log10(largest)))
    if decimals > 8 or largest >= 1e12:
        return "0.000E+00"
    return f"#,##0.{'0' * decimals}" if decimals else "#,##0"
