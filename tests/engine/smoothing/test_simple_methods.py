import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_hess3
from support import AIR, DATA, STATSFORECAST, cases, column, noise, refusal

import xlforecast as xl

LUMPY = DATA["lumpy"]


@cases("theta")
def test_classic_theta_matches_r(case):
    def theta(options):
        return xl.THETA_FORECAST(DATA[case["data"]], 14, case["period"], options)

    assert theta("output=drift") == pytest.approx(case["drift"], rel=1e-9)
    assert_allclose(column(theta(f"alpha={case['alpha']}")), case["mean"], rtol=1e-7)
    assert theta("output=alpha") == pytest.approx(case["alpha"], abs=1e-3)


@pytest.mark.parametrize("case", STATSFORECAST["dynamic_theta"], ids=lambda case: case["data"])
def test_dynamic_theta_matches_statsforecast(case):
    y = DATA[case["data"]]

    def theta(**options):
        return xl.THETA_FORECAST(y, 10, case["period"], {"method": "dynamic", **options})

    assert_allclose(column(theta(alpha=case["alpha"], theta=case["theta"])), case["mean"], rtol=1e-4)
    assert theta(output="loglik") >= theta(alpha=case["alpha"], theta=case["theta"], output="loglik") - 1e-6


def test_theta_finds_the_season_or_is_told():
    assert xl.THETA_FORECAST(AIR, "output=model") == "THETA period=12 seasonal=multiplicative"
    assert "additive" in xl.THETA_FORECAST(DATA["air"] - 200, 1, 12, "output=model")
    assert xl.THETA_FORECAST(DATA["nile"], 1, 12, "output=model") == "THETA seasonal=none"
    assert xl.THETA_FORECAST(DATA["air"], "seasonal=additive; output=period") == 12


@cases("croston")
def test_croston_matches_r(case):
    options = f"alpha={case['alpha']}; output="
    assert xl.CROSTON(LUMPY, 1, options + "mean") == pytest.approx(case["mean"], rel=1e-10)
    assert_allclose(np.ravel(xl.CROSTON(LUMPY, options + "fitted"))[-40:], case["fitted"], rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("sba", "CROSTON method=sba"),
        ("tsb", "CROSTON method=tsb alpha=0.2 beta=0.05"),
        ("moving", "NAIVE method=moving window=7"),
    ],
)
def test_forecast_matches_statsforecast(name, model):
    assert xl.TS_FORECAST(LUMPY, 1, model, "output=mean") == pytest.approx(STATSFORECAST[name], rel=1e-6)


@pytest.mark.parametrize("method", ["classic", "sba", "tsb"])
def test_limits_of_intermittent_demand_are_not_negative_and_cover_it(method):
    random = np.random.default_rng(0)
    y = (random.random((300, 81)) < 0.3) * (1.0 + random.poisson(6, (300, 81)))
    _, point, lower, upper = np.array([xl.CROSTON(row[:-1], 1, method)[1] for row in y]).T
    assert (lower >= 0).all() and point.mean() == pytest.approx(2.1, rel=0.1)
    assert 0.94 < np.mean(y[:, -1] <= upper) < 0.995


def test_estimated_weights_lower_the_loss():
    usual, best = (xl.CROSTON(LUMPY, f"{options}; output=sse") for options in ("", "loss=mse"))
    assert xl.CROSTON(LUMPY, "loss=mse; init=estimate; output=rmse") ** 2 * 60 < 1.1 * best and best < usual


def test_only_tsb_fades_when_sales_stop():
    def ratio(method):
        before, after = (xl.CROSTON(y, 1, method, "output=mean") for y in (LUMPY, [*LUMPY, *[0] * 30]))
        return after / before

    assert (ratio("classic"), ratio("tsb")) == pytest.approx((1, 0.9**30))


def test_croston_refuses_what_is_not_demand():
    assert "row 3 of y is" in refusal(xl.CROSTON, [0, 2, -1, 0, 3])
    assert "transform" in refusal(xl.CROSTON, LUMPY, "transform=sqrt")
    assert xl.CROSTON(LUMPY, "transform=auto") == xl.CROSTON(LUMPY)
    smoothed = xl.SES(AIR, 1, 0.1, "init=first; transform=log; output=mean")
    assert xl.CROSTON(AIR, 1, "transform=log; output=mean") == pytest.approx(smoothed)


@cases("naive")
def test_naive_forecasts_and_limits_match_r(case):
    table = xl.NAIVE_FORECAST(DATA[case["data"]], 26, case["method"], case["period"])
    for index, name in enumerate(("mean", "lower", "upper"), 1):
        assert_allclose(column(table, index), case[name], rtol=1e-9)


def test_moving_average_spans_a_season_by_default():
    assert xl.NAIVE_FORECAST(AIR, 1, "moving", "output=mean") == pytest.approx(DATA["air"][-12:].mean())
    assert xl.NAIVE_FORECAST([1, 2, 3, 4, 8], 1, "moving", "output=mean") == 5
    assert xl.NAIVE_FORECAST([1, 2, 3, 4, 8], 1, "moving", 2, "output=mean") == 6
    assert "only to the method moving" in refusal(xl.NAIVE_FORECAST, AIR, "window=3")


RISING = 100 + 0.5 * np.arange(120) + noise(120).cumsum() + 2 * noise(120, 2)


@pytest.mark.parametrize(
    ("model", "y", "names"),
    [
        ("THETA method=dynamic", RISING, ("alpha", "theta")),
        ("CROSTON method=tsb loss=mse", DATA["drifting_demand"], ("alpha", "beta")),
    ],
)
def test_standard_errors_are_from_statsmodels_hessian_of_the_profile_likelihood(model, y, names):
    def key(name, values=(), scale=1):
        return xl.TS_FORECAST(scale * y, 1, model, dict(zip(names, values, strict=False)) | {"output": name})

    hessian = approx_hess3(np.array([*map(key, names)]), lambda values: -key("loglik", values), 1e-3)
    for scale in (1, 1e9):
        assert_allclose(
            [key(f"{name}.se", (), scale) for name in names], np.diag(np.linalg.inv(hessian)) ** 0.5, 0.01
        )


def test_classic_theta_has_the_standard_error_of_its_smoothing():
    assert xl.THETA_FORECAST(DATA["nile"], "output=alpha.se") == xl.SES(DATA["nile"], "output=alpha.se") > 0
