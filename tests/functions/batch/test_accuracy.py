"""ACCURACY on a table of series, against a hand calculation and the formula on each series alone."""

import warnings
from datetime import timedelta

import numpy as np
import pytest
from functions.batch.support import FAMILIES, SALES, N, across, down, long, month, with_families
from support import refusal

import xlforecast as xl
from xlforecast.functions import FORMULAS
from xlforecast.functions.evaluation.item_accuracy import accuracy_report
from xlforecast.reader import read_panel
from xlforecast.reader.options import ReadOptions

BIAS, WAPE = "Bias (% over actual)", "WAPE (%)"
MEASURES = ("Observations", "ME", "RMSE", "MAE", "MAPE (%)", "sMAPE (%)", WAPE, "MASE")
EARLIER = with_families(long({name: values[:-4] for name, values in SALES.items()}))
NOW = with_families(long())

# Two items whose errors cancel in their sum, and one that is a month old.
HAND = long({"A": [90] * 12 + [100, 100], "B": [330] * 12 + [300, 300], "New": [None] * 12 + [50, 50]})
PLAN = [
    [
        "Series",
        "Period",
        "Statistical",
        "Override",
        "Plan",
        "Lower 95%",
        "Upper 95%",
        "Reason",
        "Note",
        "Price",
    ],
    *(
        [name, month(i), model, None if plan == model else plan, plan, 0, 999, None, None, 2.5]
        for name, model, plan in (("A", 120, 110), ("B", 280, 280), ("New", 20, 60))
        for i in (12, 13, 14)
    ),
]


def judged(*arguments):
    header, *rows = FORMULAS["ACCURACY"].call(arguments, in_sheet=True)
    assert header.count("Note") == 1 and len({row[0] for row in rows}) == len(rows)
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def scores(*arguments):
    return {name: [row[x] for x in (*MEASURES, "Volume", BIAS)] for name, row in judged(*arguments).items()}


def test_the_figures_of_a_plan_are_those_worked_by_hand():
    rows = judged(HAND, PLAN)
    assert list(rows) == ["A", "B", "New", "Total"]
    assert [rows[name][f"Plan {BIAS}"] for name in ("A", "B")] == pytest.approx([10, -20 / 3])
    total = rows["Total"]
    assert [total[x] for x in ("Observations", "Volume", "Plan")] == [6, 900, 900]
    assert total[f"Plan {BIAS}"] == 0 and total[f"Plan {WAPE}"] == pytest.approx(100 * 40 / 450)
    assert total[f"Statistical {WAPE}"] == pytest.approx(100 * 70 / 450)
    assert total["Value added: Plan over Statistical"] == pytest.approx(100 * 30 / 450)
    # New has no year-ago value, so the model's large error there is not held against it.
    assert total["Seasonal naive WAPE (%)"] == pytest.approx(100 * 40 / 400)
    assert total["Value added: Statistical over seasonal naive"] == pytest.approx(0)
    assert "only 4 of the 6 observations, where the WAPE of Statistical is 10.0%" in total["Note"]
    assert total["Note"].startswith("Scored: 2023-01-01 to 2023-02-01. The forecasts go on for 1 period.")
    assert np.isnan(rows["New"]["Value added: Statistical over seasonal naive"])
    assert xl.ACCURACY(HAND, PLAN, "output=wape")[0] == pytest.approx([100 * 70 / 450, 100 * 40 / 450])


def test_the_plan_command_gets_the_same_figures():
    report = accuracy_report(read_panel(HAND, "sales", ReadOptions()), PLAN)
    header, *rows = report.rows(True)
    expected = judged(HAND, PLAN)
    np.testing.assert_equal(rows, [[expected[row[0]][heading] for heading in header] for row in rows])


def test_each_series_has_the_figures_that_it_has_alone():
    forecasts = xl.TS_BATCH(EARLIER, 6, "SES")
    rows = judged(NOW, forecasts, "group=Family")
    for name, values in SALES.items():
        actual = [[month(i), y] for i, y in enumerate(values)]
        own = [row[1:3] for row in forecasts if row[0] == name]
        alone = dict(xl.ACCURACY(actual, own))
        assert [rows[name][x] for x in MEASURES] == pytest.approx([alone[x] for x in MEASURES])
        assert rows[name][BIAS] == pytest.approx(xl.ACCURACY(actual, own, "output=bias.percent"))
    dairy = [rows[name] for name in SALES if FAMILIES[name] == "Dairy"]
    for heading in (WAPE, BIAS, "MAPE (%)", "MASE"):
        weighted = np.average([row[heading] for row in dairy], weights=[row["Volume"] for row in dairy])
        assert rows["Dairy"][heading] == pytest.approx(weighted)
    assert [row["Level"] for row in rows.values()] == ["Series"] * 3 + ["Family"] * 2 + ["Total"]


def serials(table):
    return [[(x - month(0)).days + 44562.0 if hasattr(x, "year") else x for x in row] for row in table]


@pytest.mark.parametrize("h", [1, 2, 6])
def test_every_layout_of_the_forecasts_gives_the_same(h):
    plain = xl.TS_BATCH(EARLIER, h, "SES")
    expected, own = scores(NOW, plain), [row[:3] for row in plain[1:]]
    periods, by_name = [row[1] for row in own[:h]], {row[0]: [row[2]] * h for row in own}
    ends = [[name, (time + timedelta(32)).replace(day=1) - timedelta(1), y] for name, time, y in own]
    tables = [xl.TS_BATCH(EARLIER, h, "SES", f"group=Family; output={x}") for x in ("forecast", "wide")]
    tables += [
        *map(serials, tables),
        [["Item", "Month", "Final"], *ends[::-1]],
        [["Month", "Text", "Price", "Code", "Fcst"], *([t, f"A {x}", 2.5, x, y] for x, t, y in own)],
        [["Month", *by_name], *([time, *(x[0] for x in by_name.values())] for time in periods)],
        [["SKU", *periods], *([name, *x] for name, x in by_name.items()), ["Total", *[1e3] * h]],
        [["SKU", "Month", "Plan"], *([str(name).upper(), time, f"{y!r}"] for name, time, y in own)],
    ]
    for i, table in enumerate(tables):
        np.testing.assert_equal(scores(NOW, table), expected, str(i))
    for actual in (down(), across()):
        np.testing.assert_equal(scores(actual, plain), expected)


def test_forecasts_may_stand_beside_the_actual_values_or_be_told_apart_by_a_label():
    rows = [[*row, row[2] + 10, row[2] - 5] for row in long()[1:]]
    table = [["SKU", "Month", "Actual", "Final", "Baseline"], *rows]
    labelled = [[*row[:2], name, row[i]] for row in rows for i, name in enumerate(table[0][2:], 2)]
    for forecasts in (table, [row[3:] for row in table], [["SKU", "Month", "Version", "Units"], *labelled]):
        assert xl.ACCURACY([row[:3] for row in table], forecasts, "output=me") == [[5, -10]]


def test_series_are_named_by_several_columns_or_without_their_zeros():
    sales = [["Store", "SKU", "Month", "Units"]]
    sales += [[store, sku, month(i), 10] for store in "NS" for sku in ("01", "02") for i in range(4)]
    plan = [["SKU", "Store", "Month", "Plan"], [1, "S", month(3), 12], [2, "N", month(3), 7]]
    assert [row[BIAS] for row in judged(sales, plan).values() if row["Observations"]] == [-30, 20, -5]


def test_what_is_in_only_one_table_is_left_out_and_said():
    plan = [row for row in PLAN if row[0] != "B"] + [["Gone", *PLAN[1][1:]]]
    rows = judged(HAND, plan)
    assert rows["Total"]["Volume"] == 300 and rows["B"]["Observations"] == rows["Gone"]["Observations"] == 0
    assert "volume of 600" in rows["B"]["Note"] and "forecast of 110" in rows["Gone"]["Note"]
    with pytest.warns(xl.ForecastWarning, match="110 has no actual value; 1 series where a volume of 600"):
        xl.ACCURACY(HAND, plan)


def test_a_planned_period_with_no_row_counts_once_the_user_says_that_nothing_was_sold():
    sales = long({"A": [90] * 12, "B": [300] * 14, "New": [None] * 13 + [50]})
    own = [["SKU", "Month", "Plan"], *([row[0], row[1], row[4]] for row in PLAN[1:])]
    assert "add absent=zero" in judged(sales, own)["A"]["Note"]
    total = judged(sales, PLAN, "absent=zero")["Total"]
    assert total[f"Plan {WAPE}"] == pytest.approx(100 * (220 + 40 + 70) / 650) and "Not" not in total["Note"]


@pytest.mark.parametrize("output", ["plan", "wide"])
def test_a_demand_plan_is_held_to_the_months_in_which_an_item_sold_nothing(output):
    sold = {"Slow": [2, 0, 0, 3, 0, 1] * 4 + [0, 0], "Rye": [300, 310] * 13}
    export = long({name: [x or None for x in values] for name, values in sold.items()})
    earlier = with_families(long({name: values[:24] for name, values in sold.items()}))
    plan = xl.DEMAND_PLAN(earlier, 4, f"model=SES; group=Family; output={output}")
    rows = judged(export, plan)
    np.testing.assert_equal(rows, judged(long(sold), plan))
    assert rows["Slow"]["Observations"] == 2
    assert judged(export, plan, "absent=missing")["Slow"]["Observations"] == 0


@pytest.mark.parametrize("count", [5, 7, 8])
def test_the_first_columns_of_a_plan_are_enough(count):
    np.testing.assert_equal(judged(HAND, [row[:count] for row in PLAN]), judged(HAND, PLAN))


def test_two_plans_one_below_the_other_are_refused_with_that_cause():
    sales = long({"A": [9] * 14, "B": [9] * 14, "Not planned": [9] * 14})
    assert "forecast has several rows for 2023-01-01" in refusal(xl.ACCURACY, sales, PLAN + PLAN[1:])


def test_zeros_before_a_launch_are_no_year_ago_value():
    sales = long({"A": [0] * 6 + [100] * 8, "B": [330] * 12 + [300] * 2, "New": [50] * 14})
    assert np.isnan(judged(sales, PLAN)["A"]["Seasonal naive WAPE (%)"])


def test_seasonal_naive_knows_no_more_than_a_long_forecast_did():
    early = long({name: values[:14] for name, values in SALES.items()})
    rows = judged(NOW, xl.TS_BATCH(early, 16, "NAIVE method=seasonal"))
    assert [row["Value added: Forecast over seasonal naive"] for row in rows.values()] == pytest.approx(
        [0] * 4
    )


def test_a_period_that_is_only_partly_in_is_not_scored():
    sales = long({name: [*values[:-1], values[-1] / 4] for name, values in SALES.items()})
    total = judged(sales, xl.TS_BATCH(EARLIER, 6, "SES"))["Total"]
    assert total["Observations"] == 9 and "incomplete" in total["Note"]


@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_history_may_come_apart_or_before_start(count):
    earlier = long({name: values[:-count] for name, values in SALES.items()})
    forecasts, recent = (
        xl.TS_BATCH(earlier, 6, "SES"),
        [NOW[0], *(x for x in NOW[1:] if x[1] >= month(N - count))],
    )
    expected = judged(NOW, forecasts)
    np.testing.assert_equal(judged(recent, forecasts, earlier), expected)
    if count > 1:
        naive = judged(NOW, forecasts, f"start={month(N - count):%Y-%m}")["Total"]["Seasonal naive WAPE (%)"]
        assert naive == expected["Total"]["Seasonal naive WAPE (%)"]


def test_transactions_are_summed_for_each_series_that_has_a_forecast():
    days = [[name, time + timedelta(day), y / 2] for name, time, y in long()[1:] for day in (0, 27)]
    forecasts, options = (
        xl.TS_BATCH(EARLIER, 6, "SES"),
        "frequency=month; aggregate=sum; absent=zero; partial=keep",
    )
    np.testing.assert_equal(scores([NOW[0][:3], *days], forecasts, options), scores(NOW, forecasts))


def test_a_bad_series_in_either_table_spoils_no_other():
    expected = judged(HAND, PLAN)["B"]
    for sales, plan, cause in (
        ([*HAND, HAND[3]], PLAN, "several rows for 2022-03-01"),
        ([HAND[0], ["A", month(0), "9O"], *HAND[2:]], PLAN, "not a number"),
        (HAND, [*PLAN, PLAN[1]], "forecast has several rows for 2023-01-01"),
        (HAND, [PLAN[0], [*PLAN[1][:4], "tbd", *PLAN[1][5:]], *PLAN[2:]], "forecast for 2023-01-01 is"),
    ):
        rows = judged(sales, plan)
        np.testing.assert_equal(rows["B"], expected)
        assert cause in rows["A"]["Note"] and rows["Total"]["Volume"] == 700


def test_tables_that_do_not_belong_together_are_refused():
    weekly = [["SKU", "Week", "Plan"], *(["A", month(12) + timedelta(7 * i), 25] for i in range(9))]
    for plan, cause in (
        (xl.TS_BATCH(long({"A": [9] * 14, "B": [9] * 14}), 3, "NAIVE"), "give an earlier forecast"),
        (long({"X": [9] * 14, "Y": [9] * 14}), "names none of the series"),
        (weekly, "one frequency"),
        ([["SKU", "Plan"], ["A", 1], ["B", 2]], "no periods"),
    ):
        assert cause in refusal(xl.ACCURACY, HAND, plan)
    one = [row for row in HAND if row[0] in ("SKU", "A")]
    assert "comes a second time" in refusal(xl.ACCURACY, [*one, one[3]], one)


def test_a_batch_weights_its_groups_too():
    with warnings.catch_warnings(action="ignore"):
        header, *rows = xl.TS_BATCH(NOW, None, "SES", "output=accuracy; holdout=4; group=Family")
    expected = judged(NOW, xl.TS_BATCH(EARLIER, 4, "SES"), "group=Family")
    assert header[-5:] == ["Level", "Family", "Volume", BIAS, "Weighted WAPE (%)"]
    for row in rows:
        assert row[-3:] == pytest.approx([expected[row[0]][x] for x in ("Volume", BIAS, WAPE)])
