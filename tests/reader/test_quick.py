"""The quick way through regular dates reads what the long way reads."""

from datetime import UTC, timedelta

import numpy as np
import pandas as pd
import pytest

from xlforecast.errors import FormulaError
from xlforecast.reader import read_series
from xlforecast.reader.options import ReadOptions

SPOILERS = {
    "nothing": lambda time: time,
    "a day late": lambda time: time + timedelta(days=1),
    "an hour late": lambda time: time + timedelta(hours=1),
    "a time zone": lambda time: time.replace(tzinfo=UTC),
    "a date": lambda time: time.date(),
    "text": str,
    "a blank": lambda time: None,
    "an array": lambda time: np.array([time, time]),
}


def outcome(rows, options):
    try:
        series = read_series(rows, "y", options)
    except FormulaError as error:
        return str(error)
    arrays = series.values, series.stamps, series.rows, series.slots
    return repr([each.tolist() for each in arrays]), series.calendar, series.future(14, False), series.notes


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
@pytest.mark.parametrize(
    ("step", "shift"),
    [("D", 0), ("W", 0), ("MS", 0), ("MS", 14), ("MS", 27), ("ME", 0), ("QS", 0), ("QE", 0)],
)
def test_regular_dates(step, shift, spoil):
    for count in (2, 3, 26):
        days = pd.date_range("2023-01-01", periods=count, freq=step) + timedelta(days=shift)
        for place in (0, count // 2, count - 1):
            rows = [[time, 50.0 + i % 3] for i, time in enumerate(days.to_pydatetime())]
            rows[place][0] = spoil(rows[place][0])
            rows.insert(0, ["Date", "Sold"])
            # An option that changes nothing rules out the quick way.
            assert outcome(rows, ReadOptions()) == outcome(rows, ReadOptions(decimal="point"))
