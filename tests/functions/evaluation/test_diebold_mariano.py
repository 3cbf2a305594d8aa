"""DM_TEST."""

import json
import math

import numpy as np
import pytest
import statsmodels.api as sm
from support import DATA, ROOT, cases, keys, months, noise, refusal, without

import xlforecast as xl

R = json.loads((ROOT / "tests/reference/judging.json").read_text())
ACTUAL = 10 + noise(50)
GOOD, POOR = ACTUAL + 0.5 * noise(50, 2), ACTUAL + 2 * noise(50, 3)


@cases("dm", R)
def test_matches_r(case):
    y, h = DATA["nile"], case["h"]
    last, mean = y[60 - h : -h], [y[t - h - 4 : t - h + 1].mean() for t in range(60, 100)]
    options = (
        f"loss={('absolute', 'squared')[case['power'] - 1]}; "
        f"alternative={case['alternative'].replace('.', '-')}; kernel={case['kernel'].replace('acf', '')}"
    )
    figures = keys(xl.DM_TEST, y[60:], last, mean, h, options=options)
    assert figures("stat", "p", "df", "lags") == pytest.approx([case["stat"], case["p"], 39, h - 1], rel=1e-9)


def test_uncorrected_pinball_test_is_a_regression_on_a_constant():
    first, second = (np.maximum(0.9 * (ACTUAL - f), 0.1 * (f - ACTUAL)) for f in (GOOD, POOR))
    fit = sm.OLS(first - second, np.ones(50)).fit(cov_type="HAC", cov_kwds={"maxlags": 2})
    options = "loss=pinball; quantile=90; kernel=bartlett; correction=no"
    *figures, df = keys(xl.DM_TEST, ACTUAL, GOOD, POOR, 3, options=options)(
        "stat", "p", "loss1", "loss2", "df"
    )
    assert figures == pytest.approx([fit.tvalues[0], fit.pvalues[0], first.mean(), second.mean()])
    assert math.isnan(df)


def test_negative_variance_keeps_h_and_says_so():
    arguments = [0] * 20, [3, 0] * 10, [1] * 20, 2
    table = xl.DM_TEST(*arguments)
    figures = dict(table)
    assert [figures["Statistic"], figures["p-value"]] == pytest.approx([R["trap"]["stat"], R["trap"]["p"]])
    assert figures["Lags"] == 1 and any("Bartlett" in str(row[1]) for row in table)
    assert "kernel=bartlett" in refusal(xl.DM_TEST, *arguments, "kernel=truncated")


def test_verdict_names_the_better_forecast():
    def verdict(first, second, options=""):
        return xl.DM_TEST(
            ["Sales", *ACTUAL], ["Ours", *first], ["Plan", *second], f"{options}; output=verdict"
        )

    assert verdict(GOOD, POOR).startswith('There is evidence that forecast1 ("Ours") is more accurate')
    assert verdict(POOR, GOOD).startswith('There is evidence that forecast2 ("Plan") is more accurate')
    assert verdict(POOR, GOOD, "alternative=forecast1").startswith("There is no evidence that forecast1")
    assert "may be chance" in verdict(GOOD, ACTUAL + 0.5 * noise(50, 4))


def test_pairs_by_date_and_leaves_out_a_period_that_lacks_a_value():
    stat = xl.DM_TEST(months(ACTUAL), months(without(GOOD, [20]))[5:], months(POOR)[::-1], "output=stat")
    kept = np.delete(np.arange(50), [0, 1, 2, 3, 4, 20])
    assert stat == pytest.approx(xl.DM_TEST(ACTUAL[kept], GOOD[kept], POOR[kept], "output=stat"))


@pytest.mark.parametrize("h", [1, 3])
def test_equally_good_forecasts_are_told_apart_one_time_in_twenty(h):
    shocks = noise(500 * 2 * 70).reshape(500, 2, 70)
    errors = sum(shocks[..., lag : 64 + lag] for lag in range(h))
    p = np.array([xl.DM_TEST(np.zeros(64), *pair, h, "output=p") for pair in errors])
    assert (p < 0.05).mean() == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((GOOD, GOOD), "two different forecasts"),
        ((ACTUAL + 0.1, ACTUAL - 0.3), "two different forecasts"),
        ((GOOD, POOR, 50), "at least 51 periods"),
        ((GOOD, POOR[:40]), "forecast2 has 40"),
        ((np.column_stack((GOOD, POOR)), POOR), "forecast1 has 2 columns"),
        ((GOOD, POOR, "loss=pinball"), "quantile=0.95"),
        ((GOOD, POOR, "quantile=0.9"), "only to loss=pinball"),
    ],
)
def test_refuses(arguments, words):
    assert words in refusal(xl.DM_TEST, ACTUAL, *arguments)
