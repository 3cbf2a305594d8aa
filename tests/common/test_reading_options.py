"""The options that say how a range is read reach every formula, and every series that it takes."""

from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from common.examples import arguments_of, example, ranges_of
from common.inputs import CALENDARS
from common.occasions import QUICK
from common.traits import (
    has_output,
    is_multivariate,
    is_power_transform,
    is_resampling,
    is_symmetric,
    takes_events,
    uses_presample,
)
from support import cells_of, noise, refusal

from xlforecast import FormulaError
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.registry import RISK, Trait
from xlforecast.options.common import READING

WITH_DATA = {name: formula for name, formula in FORMULAS.items() if formula.n_ranges}
pytestmark = pytest.mark.parametrize("formula", WITH_DATA.values(), ids=list(WITH_DATA))
N, GAP, MONDAY = 120, 70, datetime(2020, 1, 6)
SERIES = ("x", "y", "forecast", "forecast1", "forecast2", "covariance")


def rows_of(formula, seed):
    """Monthly values above zero, which no two ranges share."""
    width = 3 if is_multivariate(formula) and seed == 0 else 1
    values = 20 + noise(N * width, seed).reshape(N, width) + 3 * np.sin(np.pi * np.arange(N) / 6)[:, None]
    if formula.example.data == "sp500_returns":
        values -= 19.9
    return [[CALENDARS["months"](i), *row] for i, row in enumerate(values.round(3).tolist())]


def call(formula, change=list, beside=list, **options):
    """With the series changed, and the ranges beside it changed in another way unless they are its equals."""
    beside = change if is_symmetric(formula) else beside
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
    event = {"at": "2004-05"} if takes_events(formula) else {}
    cut = figures(formula, lambda rows: rows[5:-7], **event)

    def with_remark(rows):
        """In the row before start, which then gives no lag."""
        return [[row[0], *["see note"] * (len(row) - 1)] if i == 4 else row for i, row in enumerate(rows)]

    change = with_remark if uses_presample(formula) else list
    assert figures(formula, change, start=first, end=last, **event) == cut != figures(formula, **event)
    assert (figures(formula, start=first, end=last, **event) != cut) == uses_presample(formula)


def test_missing_and_absent_say_what_a_gap_is(formula):
    def outcome(change, **options):
        try:
            return figures(formula, change, **options)
        except FormulaError as error:
            assert "above zero" in str(error) and Trait.POSITIVE in formula.traits
            return None

    assert outcome(with_value(None), missing="zero") == outcome(with_value(0.0))
    if formula.options["missing"] in READING:  # and not an option of its own
        assert "missing=error" in refusal(lambda: call(formula, with_value(None), missing="error"))
    # These have no row for an absent month, or do not show one value.
    if not (is_power_transform(formula) or is_resampling(formula) or has_output(formula, "cleaned")):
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

    how = "how" if is_resampling(formula) else "aggregate"
    assert figures(formula, twice, **{how: "mean"}) == figures(formula)
    assert weeks(daily) == weeks(lambda rows: daily(rows, 0))
    if formula.outputs[0].name != "period":  # which is 52 weeks either way
        assert weeks(daily) != weeks(daily, partial="keep")
    if "x" in example(formula) and not is_symmetric(formula):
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
    if is_resampling(formula):
        options = {"frequency": "day"}
    listed = call(formula, open_days, open_days, holidays=closed, **options)
    with suppress(FormulaError):
        assert call(formula, open_days, open_days, **options) != listed or formula.group == RISK
