"""Rows for groups and the total."""

import math

import numpy as np
import pytest
from functions.batch.support import (
    FAMILIES,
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
from support import assert_same, column, noise, refusal

import xlforecast as xl
from xlforecast.engine.ensemble.hierarchy import minimum_trace
from xlforecast.functions.batch import job

TABLE = with_families(long())
SUMS = {
    "Dairy": np.add(SALES["007"], SALES[7]),
    "Bread": SALES["Rye"],
    "Total": np.sum(list(SALES.values()), axis=0),
}
MINT = "group=Family; reconcile=mint"


@pytest.mark.parametrize("options", ["", "reconcile=mint", "output=total", "reconcile=mint; output=total"])
def test_groups_add_up(options):
    found = {name: forecasts(rows) for name, rows in batch(TABLE, f"group=Family; {options}", "HOLT").items()}
    assert list(found) == [*SALES, *SUMS]
    np.testing.assert_allclose(found["Dairy"], found["007"] + found[7])
    np.testing.assert_allclose(found["Total"], found["Dairy"] + found["Rye"])


def test_bottom_up_leaves_the_series_alone_and_labels_the_rows():
    table = xl.TS_BATCH(TABLE, 1, "SES", "group=Family")
    assert [row[:7] for row in table[:4]] == xl.TS_BATCH(long(), 1, "SES")
    assert [row[7:] for row in table] == [
        ["Level", "Family"],
        *(["Series", family] for family in FAMILIES.values()),
        ["Family", "Dairy"],
        ["Family", "Bread"],
        ["Total", None],
    ]
    assert figures(table[5:6]) == figures(table[3:4])


def test_groups_in_a_wide_table():
    for table in (across(), [["Family", *FAMILIES.values()], *down()]):
        assert batch(table, "group=Family") == batch(TABLE, "group=Family")


def test_several_groupings_and_a_name_that_is_taken():
    table = with_column(TABLE, "Brand", lambda row: None if row[0] == 7 else "Rye")
    found = batch(table, "group=Family, Brand")
    assert list(found)[3:] == ["Dairy", "Bread", "Rye (Brand)", "(blank)", "Total"]
    np.testing.assert_allclose(
        forecasts(found["Rye (Brand)"]), forecasts(found["007"]) + forecasts(found["Rye"])
    )


def test_series_that_changed_family_is_in_its_latest():
    table = with_column(long(), "Family", lambda row: "Old" if row[1] < month(9) else FAMILIES[row[0]])
    assert batch(table, "group=Family") == batch(TABLE, "group=Family")


@pytest.mark.parametrize("output", ["forecast", "total"])
def test_limits_of_summed_random_walks_are_those_of_their_sum(output):
    """The naive forecast is linear, so the sum's own limits are the right ones, correlation and all."""
    options = f"output={output}; level=80 95"
    found = batch(TABLE, f"group=Family; {options}", "NAIVE")
    expected = batch(long({"sum": SUMS["Total"].tolist()}), options, "NAIVE")["sum"]
    widths = [
        np.array([row[5:9] for row in rows]) - forecasts(rows)[:, None] for rows in (found["Total"], expected)
    ]
    np.testing.assert_allclose(*widths, rtol=1e-9)
    assert found["Total"][0][6] < sum(found[name][0][6] for name in SALES)


def total_limits(panel, model, options):
    """Of 12 periods: the lower limits and the upper ones."""
    rows = [[f"s{i}", "All", *(None if np.isnan(v) else v for v in y)] for i, y in enumerate(panel.tolist())]
    table = [["SKU", "Family", *map(month, range(panel.shape[1]))], *rows]
    return np.array([row[5:7] for row in xl.TS_BATCH(table, 12, model, f"group=Family; {options}")[-12:]]).T


@pytest.mark.parametrize("options", ["", "reconcile=mint"])
def test_limits_cover_a_level_that_the_series_share_and_each_ones_noise_hides(options):
    inside = []
    for seed in range(80):
        panel = 200 + 10 * noise(20 * 72, seed).reshape(20, 72) + 2 * noise(72, 100 + seed).cumsum()
        (lower, upper), total = total_limits(panel[:, :60], "SES", options), panel[:, 60:].sum(axis=0)
        inside.append((lower <= total) & (total <= upper))
    assert 0.9 < np.mean(inside) < 0.98


@pytest.mark.parametrize("options", ["", "reconcile=mint"])
@pytest.mark.parametrize("before_launch", [np.nan, None])
def test_limits_of_independent_series_stay_those_of_their_noise(options, before_launch):
    panel = 200 + 10 * noise(25 * 60).reshape(25, 60)
    for i in range(8) if before_launch else ():
        panel[i, : 5 * i] = before_launch
    lower, upper = total_limits(panel, "SES", options)
    np.testing.assert_allclose(upper - lower, 2 * 1.96 * 10 * 5, rtol=0.2)


def test_a_setting_that_suits_the_series_and_not_their_sum_does_not_widen_its_limits():
    lower, upper = total_limits(200 + 10 * noise(25 * 60).reshape(25, 60), "ARIMA(0,0,0) const=200", "")
    np.testing.assert_allclose(upper - lower, 2 * 1.96 * 10 * 5, rtol=0.3)


def test_mint_reconciles_each_row_s_own_forecast():
    histories = [np.array(each) for each in (*SALES.values(), *SUMS.values())]
    base = np.array([column(xl.HOLT(y, 3)) for y in histories])
    errors = np.array([np.ravel(xl.HOLT(y, "output=residuals")) for y in histories])
    expected = minimum_trace(base, errors, [np.array(each) for each in ([0, 1], [2], [0, 1, 2])])
    found = batch(TABLE, MINT, "HOLT")
    np.testing.assert_allclose([forecasts(found[name]) for name in SALES], expected, rtol=1e-9)
    assert found["Total"][0][3].startswith("MinT with HOLT")


def test_reconciling_makes_no_negative_sales():
    fading = np.maximum(0, 150 - 5 * np.arange(N) + 4 * noise(N)).tolist()
    table = with_families(long(SALES | {"fading": fading}))
    assert forecasts(batch(table, "", "HOLT", 6)["fading"]).min() < 0
    found = batch(table, MINT, "HOLT", 6)
    assert forecasts(found["fading"]).min() == 0
    np.testing.assert_allclose(
        forecasts(found["Total"]), sum(forecasts(found[name]) for name in (*SALES, "fading"))
    )
    assert all(row[5] <= row[2] <= row[6] for rows in found.values() for row in rows)


@pytest.mark.parametrize("options", ["group=Family", MINT])
def test_total_says_what_it_leaves_out(options):
    found = batch(with_families(long(SALES | {"bad": [1.0, "oops"]})), options)
    assert figures(found["Total"]) == figures(batch(TABLE, options)["Total"])
    assert note(found["Total"]) == "Leaves out 1 series with no forecast: bad."
    assert math.isnan(found["Other"][0][2]) and not note(found["Dairy"])


def test_mint_with_late_starts_stock_outs_and_promotions():
    lift = [float(i % 6 == 1) for i in range(N + 2)]
    rows = [
        [name, month(i), y and y + 90 * lift[i], FAMILIES[name], lift[i], name == 7 and i in (4, N - 1)]
        for name, values in SALES.items()
        for i, y in enumerate([*values, None, None])
        if name != "007" or i > 7
    ]
    table = [["SKU", "Month", "Units", "Family", "Promo", "Out"], *rows]
    total = forecasts(batch(table, f"{MINT}; x=Promo; exclude=Out", "ARIMA(0,1,1)", None)["Total"])
    assert total[1] - total[0] == pytest.approx(270, rel=0.1)


@pytest.mark.parametrize("options", ["holdout=5", ""])
def test_group_is_scored_against_its_sum(options):
    table = xl.TS_BATCH(TABLE, None, "NAIVE", f"group=Family; output=accuracy; {options}")
    expected = dict(alone(SUMS["Total"].tolist(), f"output=accuracy; {options}", "NAIVE"))
    assert_same([table[-1][1:9]], [[expected[heading] for heading in table[0][1:9]]])


def test_what_mint_cannot_do(monkeypatch):
    assert "add holdout" in refusal(batch, TABLE, f"{MINT}; output=accuracy")
    monkeypatch.setattr(job, "MOST_RECONCILED", 2)
    assert "limit of 2 groups" in refusal(batch, TABLE, MINT)
