"""The options that say how a range is read reach every formula, and every series that it takes."""

from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from common.examples import arguments_of, example, ranges_of
from common.inputs import CALENDARS
from support import cells_of, noise, refusal

from xlforecast import FormulaError
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.registry import RISK

WITH_DATA = {name: formula for name, formula in FORMULAS.items() if formula.n_ranges}
pytestmark = pytest.mark.parametrize("formula", WITH_DATA.values(), ids=list(WITH_DATA))
N, GAP, MONDAY = 120, 70, datetime(2020, 1, 6)
# Their results have no row for it, or do not show one value.
BLIND_TO_AN_ABSENT_MONTH = ("BOXCOX", "BOXCOX_INV", "TS_OUTLIERS", "TS_RESAMPLE")
SERIES = ("x", "y", "forecast", "forecast1", "forecast2", "covariance")
# They take lags and differences from before start.
TAKE_LAGS = (
    *("AR_FIT", "ARIMA_FIT", "ARIMA_FORECAST", "TRANSFER_FIT", "TS_DIFF", "TS_LAG", "TS_RETURNS"),
    *("TAR_FORECAST", "NNAR_FORECAST"),
    *("ADF_TEST", "PP_TEST", "SEASONAL_TEST", "GRANGER_TEST", "JOHANSEN_TEST"),
    *(name for name in FORMULAS if name.startswith(("VAR_", "VECM_"))),
)
# Quick choices that suit these values.
QUICK = {
    "ARIMA_SELECT": {"max_p": 1, "max_q": 0},
    "INTERVENTION": {"at": "#40", "order": "1,0,0"},
    "NNAR_FORECAST": {"lags": 1, "networks": 1, "paths": 100},
    "RISK_BACKTEST": {"model": "normal", "window": 60, "days": None, "output": "table"},
    "TS_FORECAST": {"model": "THETA"},
    "TS_PERIOD": {"output": "strength"},
    "NDIFFS": {"output": "strength"},
    "BOXCOX_SELECT": {"model": "SES", "powers": "0.5 1"},
    "HOLTWINTERS": {"period": 12},
    "NAIVE_FORECAST": {"period": 12},
    "SEASONAL_TEST": {"period": 12},
    "TREND_FORECAST": {"curve": "linear", "season": None},
    "TS_OUTLIERS": {"output": "cleaned"},
    "TS_RESAMPLE": {"frequency": "quarter", "how": "mean"},
    "VAR_IRF": {"impulse": 1, "interval": "none"},
    "VAR_FEVD": {"series": 2},
    **{name: {"model": None} for name in ("LJUNGBOX", "JARQUEBERA", "QQ_POINTS")},
    "WALD_TEST": {"restrictions": "b1=0"},
}


def rows_of(formula, seed):
    """Monthly values above zero, which no two ranges share."""
    width = 3 if formula.example.columns != "A:B" and seed == 0 else 1
    values = 20 + noise(N * width, seed).reshape(N, width) + 3 * np.sin(np.pi * np.arange(N) / 6)[:, None]
    values -= 19.9 * (formula.example.data == "sp500_returns")
    return [[CALENDARS["months"](i), *row] for i, row in enumerate(values.round(3).tolist())]


def call(formula, change=list, beside=list, **options):
    """With the series changed, and the ranges beside it changed in another way. CCF's two are equals."""
    beside = change if formula.name == "CCF" else beside
    parts = {name: value for name, value in example(formula).items() if name != "transform"}
    for seed, part in enumerate(ranges_of(formula)):
        if seed == 0 or (part.name in SERIES and part.name in parts):
            parts[part.name] = (beside if seed else change)(rows_of(formula, seed))
    parts |= QUICK.get(formula.name, {}) | options
    return formula.call(
        arguments_of(formula, {name: value for name, value in parts.items() if value is not None})
    )


def figures(*arguments, **options):
    """The numbers that are defined, since results beside the range keep a row for each of its own."""
    cells = cells_of(call(*arguments, **options))
    return [round(cell, 7) for cell in cells if isinstance(cell, float) and cell == cell] or cells


def with_value(value):
    return lambda rows: [[row[0], value, *row[2:]] if i == GAP else row for i, row in enumerate(rows)]


def absent(rows):
    return rows[:GAP] + rows[GAP + 1 :]


def on(calendar):
    return lambda rows: [[calendar(i), *row[1:]] for i, row in enumerate(rows)]


def test_start_and_end_cut_the_sample(formula):
    first, last = (f"{CALENDARS['months'](i):%Y-%m-%d}" for i in (5, N - 8))
    event = {"at": "2004-05"} if formula.name == "INTERVENTION" else {}
    cut = figures(formula, lambda rows: rows[5:-7], **event)

    def with_remark(rows):
        """In the row before start, which then gives no lag."""
        return [[row[0], *["see note"] * (len(row) - 1)] if i == 4 else row for i, row in enumerate(rows)]

    change = with_remark if formula.name in TAKE_LAGS else list
    assert figures(formula, change, start=first, end=last, **event) == cut != figures(formula, **event)
    assert (figures(formula, start=first, end=last, **event) != cut) == (formula.name in TAKE_LAGS)


def test_missing_and_absent_say_what_a_gap_is(formula):
    def outcome(change, **options):
        try:
            return figures(formula, change, **options)
        except FormulaError as error:
            assert "above zero" in str(error) and formula.name in ("TS_RETURNS", "BOXCOX_SELECT")
            return None

    assert outcome(with_value(None), missing="zero") == outcome(with_value(0.0))
    if formula.name != "TS_FILL":
        assert "missing=error" in refusal(lambda: call(formula, with_value(None), missing="error"))
    if formula.name not in BLIND_TO_AN_ABSENT_MONTH:
        assert outcome(absent, absent="zero") != outcome(absent, absent="missing")


def test_aggregate_frequency_and_partial_group_the_rows(formula):
    def twice(rows):
        return [[row[0], *(by * value for value in row[1:])] for row in rows for by in (0.5, 1.5)]

    def daily(rows, extra=3):
        """Seven days for each row, and some of a further week."""
        return [[MONDAY + timedelta(i), *rows[i // 7 % N][1:]] for i in range(7 * N + extra)]

    def weekly(rows):
        return on(CALENDARS["weeks"])([*rows, rows[0]])

    def weeks(change, **options):
        return figures(formula, change, weekly, frequency="week", **{how: "mean"}, **options)

    how = "how" if formula.name == "TS_RESAMPLE" else "aggregate"
    assert figures(formula, twice, **{how: "mean"}) == figures(formula)
    assert weeks(daily) == weeks(lambda rows: daily(rows, 0))
    assert weeks(daily) != weeks(daily, partial="keep") or formula.name == "TS_PERIOD"  # 52 weeks either way
    if "x" in example(formula) and formula.name != "CCF":
        assert "TS_RESAMPLE" in refusal(lambda: call(formula, twice, twice, aggregate="mean"))


def test_dayfirst_and_decimal_settle_text(formula):
    spelt = on(lambda i: f"{CALENDARS['months'](i):%d/%m/%Y}")

    def with_commas(rows):
        return [[row[0], *(f"{value:.3f}".replace(".", ",") for value in row[1:])] for row in rows]

    assert figures(formula, spelt, spelt, dayfirst="yes") == figures(formula)
    assert figures(formula, with_commas, with_commas, decimal="comma") == figures(formula)
    is_plain = formula.example.data == "sp500_returns"  # 0,123 has one reading
    assert "decimal" in refusal(lambda: call(formula, with_commas, decimal="point" if is_plain else None))
    assert "dayfirst" in refusal(
        lambda: call(formula, on(lambda i: f"{13 + i // 12}/01/{2000 + i}"), dayfirst="no")
    )


def test_time_and_values_pick_the_columns(formula):
    def among_others(rows):
        return [[7.0 + i % 3, *row[1:], row[0]] for i, row in enumerate(rows)]

    width = len(rows_of(formula, 0)[0])
    picked = {"time": width + 1, "values": ", ".join(map(str, range(2, width + 1)))}
    assert figures(formula, among_others, **picked) == figures(formula)


def test_holidays_are_no_gaps(formula):
    """A quarter of the working days have no row, which is too many to be taken for holidays unasked."""
    days = CALENDARS["weekdays"]
    closed = " ".join(f"{days(i):%Y-%m-%d}" for i in range(3, 2 * N, 4))
    open_days, options = on(lambda i: days(i + i // 3)), {"period": 12} if "period" in formula.options else {}
    if formula.name == "TS_RESAMPLE":
        options = {"frequency": "day"}
    listed = call(formula, open_days, open_days, holidays=closed, **options)
    with suppress(FormulaError):
        assert call(formula, open_days, open_days, **options) != listed or formula.group == RISK
