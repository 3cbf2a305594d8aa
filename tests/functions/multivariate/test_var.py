"""VAR_FIT, VAR_FORECAST and VAR_SELECT beside R's vars and statsmodels."""

import re

import numpy as np
import pytest
from functions.multivariate.support import CANADA, MULTIVARIATE, NAMES, SETS, block, close, quarters, stable
from scipy.signal import lfilter
from statsmodels.api import OLS
from statsmodels.tsa.api import VAR
from support import assert_same, cases, keys, noise, refusal

import xlforecast as xl

TRENDS = {"none": "none", "const": "constant", "both": "trend"}
PEERS = pytest.mark.parametrize(
    ("name", "lags", "trend"),
    [("growth", 2, "c"), ("canada", 3, "ct"), ("denmark", 1, "n"), ("germany", 2, "ctt")],
)


def options_of(case):
    return f"trend={TRENDS[case['type']]}" + "; season=dummies; period=4" * case["season"]


def in_our_order(terms):
    """R has the lags first."""
    return sorted(range(len(terms)), key=lambda i: bool(re.search(r"\.l\d$", terms[i])))


@cases("var", MULTIVARIATE)
def test_fit_and_forecasts_match_r(case):
    y, options = SETS[case["data"]], options_of(case)
    figures = keys(xl.VAR_FIT, y, case["lags"], options=options)
    coef, roots, summary = figures("coef", "roots", "summary")
    close(block(coef, 2, 4, len(case["terms"])), np.array(case["coef"])[:, in_our_order(case["terms"])])
    close(figures("loglik", "aic"), [case["loglik"], case["aic"]])
    close(block(roots, 2)[:, 0], case["roots"])
    close(block(xl.VAR_FORECAST(y, 6, case["lags"], options), 2, 4, 6), case["forecast"])
    if case["type"] != "none":  # R then leaves the means in
        close(
            [xl.VAR_FIT(y, case["lags"], f"{options}; series={j}; output=r2") for j in (1, 2, 3, 4)],
            case["r2"],
        )
        rows = {row[0]: row[1] for row in xl.VAR_FIT(quarters(y), case["lags"], options)}
        close([rows["Portmanteau Q"], rows["Portmanteau p"]], case["portmanteau"])
    assert summary[0][1].startswith(f"lags={case['lags']}; trend=")


@cases("var", MULTIVARIATE)
def test_criteria_match_r(case):
    table = xl.VAR_SELECT(SETS[case["data"]], 4, f"{options_of(case)}; style=lutkepohl")
    close([[row[i] for i in (2, 5, 4, 6)] for row in table[2:]], case["select"])


def test_regressors_match_r_and_set_the_horizon():
    case, y, x = MULTIVARIATE["with_x"], SETS["canada"][:78, [0, 3]], SETS["canada"][:, 1:3]
    close(
        block(xl.VAR_FIT(y, 2, x, "output=coef"), 2, 2, 7),
        np.array(case["coef"])[:, in_our_order(case["terms"])],
    )
    close(block(xl.VAR_FORECAST(y, None, 2, x), 2, 2, 6), case["forecast"])
    dated = xl.VAR_FORECAST(quarters(y), None, 2, quarters(x)[::-1])
    close(block(dated, 2, 2, 6), case["forecast"])
    close(
        block(xl.VAR_FORECAST(SETS["canada"][:, [0, 3]], None, 2, x, "holdout=6"), 2, 2, 6), case["forecast"]
    )
    assert "x has no value for the period 85" in refusal(xl.VAR_FORECAST, y, 7, 2, x)


@PEERS
def test_fit_forecasts_and_criteria_match_statsmodels(name, lags, trend):
    y, options = SETS[name], f"trend={'quadratic' if trend == 'ctt' else trend}; style=lutkepohl"
    peer, k = VAR(y).fit(lags, trend=trend), y.shape[1]
    coef, covariance, residuals = keys(xl.VAR_FIT, y, lags, options=options)(
        "coef", "covariance", "residuals"
    )
    close(
        block(coef, 2, k, len(peer.params))[..., :3],
        np.stack((peer.params.T, peer.stderr.T, peer.tvalues.T), 2),
    )
    close(block(covariance, 1), peer.sigma_u)
    close(np.array(residuals)[lags:], peer.resid)
    assert np.isnan(residuals[:lags]).all()
    close(
        keys(xl.VAR_FIT, y, lags, options=options)("loglik", "aic", "bic", "hq"),
        [peer.llf, peer.aic, peer.bic, peer.hqic],
    )
    expected = np.stack(peer.forecast_interval(y[-lags:], 7, 0.2), 2).swapaxes(0, 1)
    close(block(xl.VAR_FORECAST(y, 7, lags, f"{options}; level=80"), 2, k, 7), expected)
    orders, table = VAR(y).select_order(5, trend), xl.VAR_SELECT(y, 5, options)
    for criterion, column in (("aic", 2), ("bic", 4), ("hqic", 5), ("fpe", 6)):
        close([row[column] for row in table[1 + (trend == "n") :]], orders.ics[criterion])
        best = xl.VAR_SELECT(y, 5, f"{options}; criterion={criterion.replace('hqic', 'hq')}; output=lags")
        assert best == orders.selected_orders[criterion]


def test_lutkepohls_printed_estimates():
    """New Introduction to Multiple Time Series Analysis (2005), equation 3.2.22."""
    figures = keys(xl.VAR_FIT, SETS["growth"], 2, options="series=1")
    assert figures("const", "ar1_1", "ar1_2", "ar1_3", "ar2_3") == pytest.approx(
        [-0.017, -0.320, 0.146, 0.961, 0.934], abs=5e-4
    )


def test_aicc_and_the_likelihood_ratio_follow_their_definitions():
    y, table = SETS["canada"], xl.VAR_SELECT(SETS["canada"], 3)
    fits = [VAR(y[3 - p :]).fit(p) for p in (1, 2, 3)]
    n, k, m = 81, 4, 9
    close(table[3][7], (n - m) / n * 2 * (fits[1].llf - fits[0].llf))
    close(table[3][3], -2 * fits[1].llf + 2 * n * (m * k + k * (k + 1) / 2) / (n - m - k - 1) - k * (k + 1))


def test_automatic_lags_are_found_and_can_be_pasted_back():
    assert sum(xl.VAR_FIT(stable(200, seed), "output=lags") == 1 for seed in range(20)) >= 15
    for options in (
        "criterion=aic",
        "transform=log; biasadjust=yes; season=dummies; trend=trend",
        "transform=auto",
    ):
        text = xl.VAR_FORECAST(CANADA, f"{options}; output=model")
        assert xl.VAR_FORECAST(CANADA, text) == xl.VAR_FORECAST(CANADA, options)
    assert xl.VAR_FIT(CANADA, "output=lags") == xl.VAR_SELECT(CANADA, "output=lags")


def test_headings_name_the_series_and_one_series_gives_a_forecasters_table():
    table = xl.VAR_FORECAST(CANADA, 2, 2)
    assert table[0] == ["Series", "Period", "Forecast", "Lower 95%", "Upper 95%"]
    assert [row[0] for row in table[1::2]] == NAMES
    assert xl.VAR_FORECAST(CANADA, 2, 2, "series=real wage") == [row[1:] for row in (table[0], *table[5:7])]
    assert xl.VAR_FORECAST(CANADA, 2, 2, "output=wide")[0] == ["Period", *NAMES]
    assert xl.VAR_FORECAST(CANADA, 2, 2, "output=mean")[1] == [row[2] for row in table[2::2]]
    coef = xl.VAR_FIT(CANADA, 2, "output=coef; series=Unemployment")
    assert coef[7][:3] == [
        "Unemployment",
        "Productivity(-2)",
        xl.VAR_FIT(CANADA, 2, "output=ar2_2; series=4"),
    ]
    assert coef[7][5] == xl.VAR_FIT(CANADA, 2, "output=ar2_2.p; series=4")
    assert "series=1" in refusal(xl.VAR_FIT, CANADA, 2, "output=rmse")
    assert 'did you mean "Employment"?' in refusal(xl.VAR_FIT, CANADA, 2, "series=Employmnt")


def test_stability_is_said_in_words():
    def notes(y):
        return " ".join(row[1] for row in xl.VAR_FIT(y, 1) if row[0] == "Note")

    assert "is stable" in notes(stable(100, 1))
    assert "not stable" in notes(stable(100, 1, ((1.05, 0), (0.3, 0.4))))


def test_transform_is_undone_in_forecasts_and_fitted_values():
    y = np.exp(SETS["germany"])
    close(
        block(xl.VAR_FORECAST(y, 5, 2, "transform=log"), 2),
        np.exp(block(xl.VAR_FORECAST(np.log(y), 5, 2), 2)),
    )
    close(xl.VAR_FIT(y, 2, "transform=log; output=fitted"), np.exp(xl.VAR_FIT(np.log(y), 2, "output=fitted")))
    median, se = (np.array(each) for each in keys(xl.VAR_FORECAST, np.log(y), 5, 2)("mean", "se"))
    close(
        xl.VAR_FORECAST(y, 5, 2, "transform=log; biasadjust=yes; output=mean"),
        np.exp(median + se**2 / 2),
        1e-4,
    )
    assert block(xl.VAR_FORECAST(stable(60, 1), 5, 1, "floor=0"), 2).min() == 0
    assert 'row 40 of "Series 2" in data' in refusal(
        xl.VAR_FIT, np.add(stable(60, 1), [9, 0]), 1, "transform=log"
    )


@pytest.mark.parametrize("function", [xl.VAR_FORECAST, xl.VECM_FORECAST])
def test_holdout_is_a_fit_without_the_last_rows_and_is_scored(function):
    shorter = function(CANADA[:-6], 6)
    assert function(CANADA, "holdout=6") == shorter
    errors = SETS["canada"][-6:].T - block(shorter, 2, 4, 6)[..., 0]
    accuracy = function(CANADA, "holdout=6; output=accuracy")
    assert accuracy[0] == ["Measure", *NAMES] and accuracy[-2][1] == "out-of-sample, dynamic"
    close(accuracy[3][1:], np.sqrt((errors**2).mean(axis=1)))
    close(block(function(CANADA, "holdout=6; output=scored"), 4)[:, 0], errors.ravel())
    assert function(CANADA, "holdout=6; series=2; output=accuracy.mae") == accuracy[4][2]
    static = block(function(CANADA, "evaluate=6; evaluation=static; output=scored"), 4, 4, 6)[..., 0]
    close(static.T, block(function(CANADA, "output=residuals"), 1)[-6:])
    chart = function(CANADA, "holdout=6; series=1; output=chart")
    assert [row[1] for row in chart[1:]] == [row[1] for row in CANADA[1:]]
    assert "evaluate is 90" in refusal(function, CANADA, "evaluate=90; output=accuracy")


@pytest.mark.parametrize("interval", ["normal", "bootstrap", "empirical"])
def test_limits_cover_and_a_longer_horizon_changes_no_earlier_row(interval):
    options, hits = f"interval={interval}; level=80; paths=400", []
    for seed in range(150):
        y = stable(204, seed)
        limits = block(xl.VAR_FORECAST(y[:-4], 4, 1, options), 3, 2, 4)
        hits.append((limits[..., 0] < y[-4:].T) & (limits[..., 1] > y[-4:].T))
    assert 0.75 < np.mean(hits) < 0.84
    assert_same(
        xl.VAR_FORECAST(y, 9, 1, f"{options}; series=2")[:4], xl.VAR_FORECAST(y, 3, 1, f"{options}; series=2")
    )


@pytest.mark.parametrize("function", [xl.VAR_FORECAST, xl.VECM_FORECAST])
def test_limits_cover_with_few_rows_for_the_coefficients(function):
    inside = {"": [], "uncertainty=no": []}
    for seed in range(60):
        y = lfilter([1], [1, -0.6], noise(4 * 64, seed).reshape(64, 4), axis=0)[20:]
        for options, found in inside.items():
            limits = block(function(y[:40], 4, f"lags=4; {options}"), 3, 4, 4)
            found.append((limits[..., 0] <= y[40:].T) & (limits[..., 1] >= y[40:].T))
    assert np.mean(inside["uncertainty=no"]) < 0.88 < 0.93 < np.mean(inside[""]) < 0.99


def test_first_step_with_uncertainty_is_each_equations_prediction_interval():
    y = SETS["canada"][:30]
    past = np.column_stack((np.ones(29), y[1:], y[:-1]))
    peer = OLS(y[2:, 1], past[:-1]).fit().get_prediction(past[-1]).conf_int(obs=True)
    close(xl.VAR_FORECAST(y, 1, 2, "series=2")[1][2:], peer[0])
