"""Each series of a table: on one calendar, with its gaps, its plans and its faults."""

import math
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from functions.batch.support import (
    SALES,
    N,
    across,
    alone,
    batch,
    down,
    figures,
    forecasts,
    long,
    month,
    note,
    with_column,
    with_families,
)
from support import assert_one_sentence, assert_same, noise, refusal

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.functions.batch import running

RYE = SALES["Rye"]
END = "end=2024-06-01"


def blanked(values, places, cell=None):
    return [cell if i in places else y for i, y in enumerate(values)]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("AUTO", ""),
        ("ETS", ""),
        ("COMBINE(SES | THETA)", ""),
        ("ARIMA(0,1,1)", "transform=log"),
        ("HOLT damped=yes", "interval=bootstrap; paths=200; seed=5; level=80"),
        ("HOLTWINTERS", "period=4; floor=320"),
        ("SES", "holdout=5; missing=interpolate"),
        ("SES", "start=2022-05; end=2024-02; dates=text"),
        ("SES", "start=3; end=20; missing=zero"),
        ("SES", "frequency=quarter; aggregate=sum"),
    ],
)
def test_series_gets_what_it_would_get_alone(model, options):
    values = blanked(RYE, [8])
    assert_same(
        figures(batch(down(SALES | {"Rye": values}), options, model)["Rye"]), alone(values, options, model)
    )


def test_every_series_starts_from_the_table_s_last_period():
    late, early = blanked(RYE, range(10)), blanked(RYE, range(N - 2, N))
    found = batch(long(SALES | {"late": late, "early": early}), model="HOLT")
    assert figures(found["late"]) == alone(late, model="HOLT") and not note(found["late"])
    assert figures(found["early"]) == alone(early, END, "HOLT")
    assert "The last value is for 2024-04-01, 2 periods before" in note(found["early"])


def test_sparse_series_keeps_the_table_s_calendar():
    sparse = [y if i % 3 == 1 and 3 < i < 24 else None for i, y in enumerate(RYE)]
    table = long(SALES | {"sparse": sparse})
    assert "add absent=zero" in note(batch(table)["sparse"]) and math.isnan(batch(table)["sparse"][0][2])
    zeros = [None] * 4 + [y or 0.0 for y in sparse[4:]]
    assert figures(batch(table, "absent=zero")["sparse"]) == alone(zeros)
    assert figures(batch(table, "absent=missing")["sparse"]) == alone(sparse, END)


def test_one_row_and_all_zeros():
    found = batch(long(SALES | {"new": [None] * (N - 1) + [5.0], "dead": [0.0] * N}), model="ETS")
    assert figures(found["dead"]) == [[month(N + i), 0, 0, 0] for i in range(3)]
    assert [row[1] for row in found["new"]] == [row[1] for row in found[7]] and "needs at least" in note(
        found["new"]
    )


def test_blank_is_not_zero_unless_that_is_said():
    values = blanked(RYE, [0, 7, N - 1])
    table = across(SALES | {"Rye": values})
    assert "not as zero" in note(batch(table)["Rye"])
    assert figures(batch(table, "missing=zero")["Rye"]) == alone(
        [None, *(y or 0.0 for y in values[1:])], "zeros=real"
    )
    assert "no value in the period 2022-08-01" in note(batch(table, "missing=error")["Rye"])


BAD_ROWS = {
    "text": ([month(5), "oops"], 'for 2022-06-01 is "oops"'),
    "error": ([month(5), CellError("#DIV/0!")], "#DIV/0!"),
    "boolean": ([month(5), True], "TRUE"),
    "infinite": ([month(5), math.inf], "past the limit"),
    "percent": ([month(5), "12%"], "one unit"),
    "twice": ([month(6), 1.0], "several rows for 2022-07-01"),
    "no date": ([None, 1.0], "no time"),
    "unreadable date": (["Juin-ish", 1.0], '"Juin-ish"'),
    "off the calendar": ([datetime(2022, 6, 15), 1.0], "2022-06-15 is off"),
    "far ahead": ([datetime(2042, 6, 1), 1.0], "2042-06-01 is long after"),
    "far back": ([datetime(1922, 6, 1), 1.0], "have no row"),
}


@pytest.mark.parametrize("fault", BAD_ROWS)
def test_bad_series_gets_a_note_and_spoils_no_other(fault):
    cells, words = BAD_ROWS[fault]
    found = batch([*long(SALES | {"bad": blanked(RYE, [5])}), ["bad", *cells]])
    bad = found.pop("bad")
    assert found == batch(long())
    assert_one_sentence(note(bad))
    assert words in note(bad) and len(bad) == 3 and np.isnan(forecasts(bad)).all()


@pytest.mark.parametrize("layout", [down, across])
def test_bad_series_in_a_wide_table(layout):
    bad = {"text": blanked(RYE, [3], "oops"), "empty": [None] * N, "words": ["none yet", "soon"] * (N // 2)}
    found = batch(layout(SALES | bad))
    assert [figures(found[name]) for name in SALES] == list(map(alone, SALES.values()))
    assert all(note(found[name]) and math.isnan(found[name][0][2]) for name in bad)


def test_fault_outside_the_sample_is_not_read():
    table = long(SALES | {"Rye": blanked(RYE, [0, N - 1], "oops")})
    options = "start=2022-02; end=2024-05"
    assert figures(batch(table, options)["Rye"]) == alone(RYE, options)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("ETSS", "", "did you mean ETS?"),
        ("SES alpha=2", "", "alpha cannot be"),
        ("ETS(A,N,N) beta=0.1", "", "beta does not apply"),
        ("SES", "biasadjust=yes", "only under a transform"),
        ("SES", "reconcile=mint", "add group="),
        ("SES", "holdout=30", "lower holdout"),
    ],
)
def test_mistake_in_the_call_is_one_error(model, options, words):
    assert words in refusal(batch, long(SALES | {"bad": ["oops"] * N}), options, model)


def test_result_past_the_grid_is_refused_before_any_fit(monkeypatch):
    monkeypatch.setattr(running, "forecast", None)
    table = noise(200).reshape(10, 20)
    assert "2,000,001 rows" in refusal(batch, table, "", "SES", 100_000)
    assert "20,003 columns" in refusal(batch, table, "output=wide", "SES", 20_000)


def test_no_fit_is_kept(monkeypatch):
    monkeypatch.setattr(FITS, "fit", None)
    assert np.isfinite(forecasts(batch(long())[7])).all()


def month_end(i):
    return month(i + 1) - timedelta(1)


def test_partial_last_month_is_dropped_for_every_series():
    table = [*long(time=month_end), ["Rye", datetime(2024, 7, 14), 90.0]]
    found = batch(table)
    for name, values in SALES.items():
        assert figures(found[name]) == alone(values, time=month_end) and "incomplete" in note(found[name])
    assert figures(batch(table, "partial=keep")["Rye"]) == alone([*RYE, 90.0], "partial=keep", time=month_end)


def test_low_last_month_is_dropped_where_the_dates_cannot_show_it():
    table = long({name: [*values, 0.4 * values[-1]] for name, values in SALES.items()})
    assert "partial=keep" in note(batch(table)[7]) and figures(batch(table)[7]) == figures(batch(long())[7])
    assert batch(table, END) == batch(long())
    assert not note(batch(long(SALES | {"Rye": [*RYE[:-1], 0.0]}))[7])  # one product is not the table
    table = long({name: [*values, 0.0, 0.0] for name, values in SALES.items()})
    assert "zeros=real" in note(batch(table)[7]) and figures(batch(table)[7]) == figures(batch(long())[7])


def transactions():
    random = np.random.default_rng(3)
    days = {"busy": random.integers(0, 560, 3000), "rare": [*random.integers(40, 400, 14), 543]}
    rows = [
        [f"SO{name[0]}{i}", datetime(2023, 1, 1) + timedelta(int(day)), name, float(random.uniform(1, 9))]
        for name, own in days.items()
        for i, day in enumerate(own)
    ]
    return [["Order", "Date", "Product", "Qty"], *rows]


def test_transactions_become_months_and_only_the_table_s_last_is_partial():
    table = transactions()
    frame = pd.DataFrame(table[1:], columns=table[0])
    sums = frame.pivot_table("Qty", pd.Grouper(key="Date", freq="MS"), "Product", "sum")[:"2024-06"]
    found = batch(table, "frequency=month; aggregate=sum; absent=zero")
    for name in sums:
        expected = xl.SES(list(sums[name][sums[name].first_valid_index() :].fillna(0).items()), 3)[1:]
        assert_same(figures(found[name]), expected, rel=1e-6)
        assert "last month, from 2024-07-01, is incomplete" in note(found[name])
    assert "frequency=month" in refusal(batch, table[:1] + table[1::40], "series=Product")


def test_working_days_skip_the_table_s_holidays():
    days = np.busday_offset("2024-01-01", np.delete(np.arange(N + 1), 9)).astype("datetime64[s]").tolist()
    for options in ("holidays=2024-02-14", "holdout=4"):
        assert figures(batch(long(time=days.__getitem__), options, "HOLT")[7]) == alone(
            SALES[7], options, "HOLT", time=days.__getitem__
        )


def test_month_that_lacks_a_week_is_missing():
    def week(i):
        return datetime(2024, 1, 1) + timedelta(7 * i)

    values, options = blanked(RYE, [10]), "frequency=month; aggregate=sum"
    rows = [[week(i), y] for i, y in enumerate(values) if y]
    assert figures(batch(long(SALES | {"Rye": values}, week), options)["Rye"]) == xl.SES(rows, 3, options)[1:]


@pytest.mark.parametrize(
    ("yes", "no"), [(1, 0), (True, False), ("Y", "N"), ("x", None), ("Stock-out", "OK"), (12, None)]
)
def test_stock_outs_are_missing_even_in_the_last_periods(yes, no):
    out = [9, N - 2, N - 1]
    table = with_column(
        long(SALES | {"Rye": blanked(RYE, out, 0.0)}), "OOS", lambda row: no if row[2] else yes
    )
    for options in ("", "absent=zero; missing=zero"):
        found = batch(table, f"exclude=OOS; {options}", "HOLT")
        assert figures(found["Rye"]) == alone(blanked(RYE, out), END, "HOLT")
        assert "3 periods excluded" in note(found["Rye"]) and not note(found[7])


PROMO = [float(i % 5 == 1) for i in range(N + 3)]
LIFTED = [y + 80 * promo for y, promo in zip(RYE, PROMO, strict=False)]
AR = "ARIMA(1,0,0)"


def promoted(yes=1.0, no=0.0):
    """Only Rye has been promoted before, and 7 is about to be."""
    plans = {"Rye": PROMO, "007": [0] * (N + 3), 7: [0] * (N + 2) + [1]}
    rows = [
        [name, month(i), y, yes if plans[name][i] else no]
        for name, values in (SALES | {"Rye": LIFTED}).items()
        for i, y in enumerate([*values, None, None, None])
    ]
    return [["SKU", "Month", "Units", "Promo"], *rows]


@pytest.mark.parametrize(("yes", "no"), [(1.0, 0.0), (1.0, None), ("Yes", "No"), ("TV", None)])
def test_future_rows_carry_the_plan_and_a_constant_column_costs_no_forecast(yes, no):
    found = batch(promoted(yes, no), "x=Promo", AR, None)
    assert_same(figures(found["Rye"]), alone(LIFTED, model=AR, x=PROMO))
    for name in ("007", 7):
        assert figures(found[name]) == alone(SALES[name], model=AR)
    assert "the forecast leaves" in note(found[7]) and "the forecast leaves" not in note(found["007"])


def test_plan_that_is_lacking():
    assert "no value for the period 2024-10-01" in refusal(batch, promoted(), "x=Promo", AR, 4)
    assert "takes no regressors" in refusal(batch, promoted(), "x=Promo")
    found = batch(promoted()[:-2], "x=Promo", AR)["Rye"]
    assert_same(figures(found), alone(LIFTED, model=AR, x=[*PROMO[:-2], 0, 0]))
    assert "Promo is not planned for 2 periods: taken as 0." in note(found)


def test_month_with_no_row_has_no_promotion_and_the_price_before():
    prices = (5 + noise(N + 3) / 4).tolist()
    table = with_column(promoted(), "Price", lambda row: prices[12 * (row[1].year - 2022) + row[1].month - 1])
    table = [row for row in table if row[:2] != ["Rye", month(6)]]
    x = np.column_stack((blanked(PROMO, [6], 0.0), blanked(prices, [6], prices[5])))
    found = batch(table, "x=Promo, Price; absent=zero", AR)
    assert_same(figures(found["Rye"]), alone(blanked(LIFTED, [6], 0.0), model=AR, x=x))


def test_column_of_x_that_repeats_another_is_left_out():
    found = batch(with_column(promoted(), "Price", lambda row: 5 - row[3]), "x=Promo, Price", AR)["Rye"]
    assert_same(figures(found), alone(LIFTED, model=AR, x=PROMO))
    assert "Price only repeats" in note(found)


def test_x_of_a_wide_table_holds_for_every_series():
    table = down({"Rye": [*LIFTED, None, None, None], "Promo": PROMO, 7: [*SALES[7], None, None, None]})
    found = batch(table, "x=Promo", AR)
    assert list(found) == ["Rye", 7]
    assert_same(figures(found[7]), alone(SALES[7], model=AR, x=PROMO))


def test_wide_output_has_a_column_for_each_period():
    table = xl.TS_BATCH(long(), 3, "HOLT", "output=wide")
    assert table[0] == ["Series", "Model", "Note", month(N), month(N + 1), month(N + 2)]
    assert table[3][3:] == [row[1] for row in alone(RYE, model="HOLT")]


@pytest.mark.parametrize("options", ["holdout=6", ""])
def test_accuracy_is_that_of_each_series_alone(options):
    values = blanked(RYE, [4, N - 3])
    table = xl.TS_BATCH(long(SALES | {"Rye": values}), None, "HOLT", f"{options}; output=accuracy")
    expected = dict(alone(values, f"{options}; output=accuracy", "HOLT"))
    shared = [heading for heading in table[0] if heading in expected]
    assert len(shared) == 9
    assert_same([[table[3][table[0].index(name)] for name in shared]], [[expected[name] for name in shared]])


def test_total_has_the_limits_of_a_random_walk_s_sum():
    header, *rows = xl.TS_BATCH(long(), 4, "NAIVE", "output=total; paths=100000")
    assert header == ["Series", "Through", "Total", "Model", "Note", "Lower 95%", "Upper 95%"]
    half = 1.959964 * np.sqrt(np.mean(np.diff(RYE) ** 2) * (1 + 4 + 9 + 16))
    assert rows[2][:3] == ["Rye", month(N + 3), 4 * RYE[-1]]
    assert np.subtract(rows[2][5:], rows[2][2]) == pytest.approx([-half, half], rel=0.02)


@pytest.mark.parametrize("options", ["group=Family; reconcile=mint", "group=Family; output=total; paths=300"])
def test_result_depends_on_neither_the_workers_nor_the_order(options, monkeypatch):
    header, *rows = with_families(long(SALES | {f"P{i}": (50 + noise(N, i)).tolist() for i in range(9)}))
    rows += [[*row[:2], row[2] / divisor, row[3]] for row in rows for divisor in (3, 7)]
    results = []
    for count in (1, 2, 5):
        monkeypatch.setattr(running, "cores", lambda count=count: count)
        results.append(batch([header, *rows], f"{options}; aggregate=sum"))
        np.random.default_rng(count).shuffle(rows)
    assert results[0] == results[1] == results[2]
