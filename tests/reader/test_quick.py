"""The quick way for clean columns gives what the full stages give, on clean and nearly clean ranges."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from xlforecast import FormulaError
from xlforecast.reader import read_all_series, read_series, read_with_regressors, reading
from xlforecast.reader.options import ReadOptions

START = datetime(2015, 1, 5)
HEADINGS = [
    *["Sales", "Price", "Promo", "Temp", "x1", "Value", "sales ", "Total", "Store", "Notes", "Date", "Year"],
    *["Month", "Hour", "Jan", "Feb", "Q1", "M1", "M2", "Sales 2020", "Sales 2021", "12O", "n/a", None, 2020],
]
SPOILERS = [None, "", "n/a", "12O", "7", "Total", True, -999.0, 0.0, 1e200, float("nan"), START, 2020, 43831]
OPTIONS = [
    *({"absent": "zero"}, {"absent": "missing"}, {"missing": "zero"}, {"missing": "error"}, {"time": "none"}),
    *({"forecasts": True}, {"is_market": True}, {"xtime": True}, {"xtime": False}, {"aggregate": "count"}),
    *({"start": 3}, {"values": 2}, {"frequency": "month", "aggregate": "sum"}, {"partial": "keep"}),
]


def one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def times(rng, n):
    days = [START + timedelta(i) for i in range(3 * n)]
    months = [datetime(2015 + i // 12, i % 12 + 1, 1) for i in range(n)]
    dates = one_of(
        rng,
        [
            *(months, months, days, [day for day in days if day.weekday() < 5]),
            [day for day in days if day.weekday() != 6],
            [START + timedelta(weeks=i) for i in range(n)],
            [START + timedelta(hours=i) for i in range(n)],
        ],
    )[:n]
    serials = [(day - datetime(1899, 12, 30)) / timedelta(1) for day in dates]
    labels = [f"{2015 + i // 4} Q{i % 4 + 1}" for i in range(n)]
    counts = [*range(1, n + 1)], [*range(1950, 1950 + n)], [f"Week {i + 1}" for i in range(n)]
    return list(one_of(rng, [dates, dates, serials, list(map(str, dates)), labels, *counts]))


def values(rng, n):
    if rng.random() < 0.85:
        drawn = rng.normal(one_of(rng, [0, 50, 50, 2000, 40_000]), one_of(rng, [0.3, 5, 100]), n)
        return (drawn.round().astype(int) if rng.random() < 0.4 else drawn).tolist()
    rows = np.arange(n)
    like_times = (
        2000 + rows // 12,
        rows % 12 + 1,
        rows % 24,
        rows % 24 / 24,
        42_000 + rows,
        rows % 2,
        0 * rows,
    )
    return one_of(rng, like_times).tolist()


def table(rng, n, width):
    """With its times or not, in some order, and now and then with a fault."""
    is_timed, has_fault = rng.random() < 0.5, rng.random() < 0.4
    columns = ([times(rng, n)] if is_timed else []) + [values(rng, n) for _ in range(width)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    rows = one_of(rng, [rows, rows, rows, rows[::-1], [rows[i] for i in rng.permutation(n)]])
    if has_fault:
        row, fault = one_of(rng, [0, 1, n // 2, n - 1]), rng.integers(4)
        if fault == 0:
            del rows[row]
        elif fault == 1:
            rows.insert(row, rows[row])
        else:
            rows[row][rng.integers(len(columns))] = one_of(rng, SPOILERS)
    if rng.random() < 0.4:
        return rows
    header = [
        "Date" if is_timed else "First",
        *(f"Item {'abcdefghijklm'[i]}" for i in range(len(columns) - 1)),
    ]
    return [[one_of(rng, HEADINGS) if rng.random() < 0.2 else cell for cell in header], *rows]


def plain(value):
    """As lists and text, less the calendar that the quick way leaves with the times to find it only once."""
    if hasattr(value, "positions"):
        value = value._replace(calendar=None)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if hasattr(value, "exogenous"):
        return plain((value.y, value.x))
    return list(map(plain, value)) if isinstance(value, list | tuple) else value


def outcome(read, *arguments):
    try:
        return plain(read(*arguments))
    except FormulaError as error:
        return str(error)


@pytest.mark.filterwarnings("ignore::xlforecast.errors.ForecastWarning")
@pytest.mark.parametrize(
    ("seed", "count"), [(4, 120), *(pytest.param(seed, 250, marks=pytest.mark.long) for seed in range(4))]
)
def test_quick_way_changes_no_result(seed, count, monkeypatch):
    rng, calls = np.random.default_rng(seed), []
    for _ in range(count):
        n, width = one_of(rng, [4, 6, 12, 30, 70]), one_of(rng, [1, 1, 2, 3, 5, 12])
        options = ReadOptions(**(one_of(rng, OPTIONS) if rng.random() < 0.4 else {}))
        calls.append((read_all_series, table(rng, n, width), "data", options))
        calls.append(
            (read_with_regressors, table(rng, n, 1), table(rng, n + 2 * rng.integers(2), width), options)
        )
    taken = [bool(reading.clean_columns(reading.as_fields(call[1], "y"), "y", call[3])) for call in calls]
    assert 0.25 < np.mean(taken) < 0.75
    monkeypatch.setattr(reading, "clean_range", lambda *_: None)
    quick = [outcome(*call) for call in calls]
    monkeypatch.setattr(reading, "clean_columns", lambda *_: None)
    monkeypatch.setattr(reading, "clean_series", lambda *_: None)
    for call, result in zip(calls, quick, strict=True):
        assert result == outcome(*call), call


FAULTY_DATES = {
    "nothing": lambda time: time,
    "a day late": lambda time: time + timedelta(days=1),
    "an hour late": lambda time: time + timedelta(hours=1),
    "a time zone": lambda time: time.replace(tzinfo=UTC),
    "a date": lambda time: time.date(),
    "text": str,
    "a blank": lambda time: None,
    "an array": lambda time: np.array([time, time]),
}


def read_with(rows, options):
    try:
        series = read_series(rows, "y", options)
    except FormulaError as error:
        return str(error)
    arrays = series.values, series.stamps, series.rows, series.slots
    return (
        repr([each.tolist() for each in arrays]),
        series.calendar,
        series.future_times(14, False),
        series.notes,
    )


@pytest.mark.parametrize("spoil", FAULTY_DATES.values(), ids=FAULTY_DATES)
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
            assert read_with(rows, ReadOptions()) == read_with(rows, ReadOptions(decimal="point"))
