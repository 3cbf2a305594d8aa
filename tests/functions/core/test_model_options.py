"""What every forecaster takes, tried on every family."""

from datetime import datetime

import numpy as np
import pytest
from functions.plain import plain_families
from numpy.testing import assert_allclose
from support import AIR, BILL, DATA, SP500, assert_same, column, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import read_model_text

COMPOSITE = (
    "AUTO",
    "COMBINE(SES | THETA seasonal=additive | AR(2)) combine=inverse-mse",
    "ADJUSTED(HOLT damped=yes) seasonal=additive",
)
VARIANTS = [
    *("SES", "SES init=backcast loss=mae", "BROWN", "HOLT damped=yes", "HOLT style=minitab", "HOLTWINTERS"),
    *("HOLTWINTERS style=eviews", "ETS", "ETS(A,Z,A) beta=0.01", "THETA", "THETA method=dynamic"),
    *("CROSTON loss=mse", "NAIVE", "NAIVE method=seasonal", "NAIVE method=drift", "NAIVE method=mean"),
    *("NAIVE method=moving", "ARIMA", "ARIMA(1,1,1)(0,1,1) method=cls ar1=0.2", "AR", "AR(2) method=burg"),
    *("TREND", "TREND curve=quadratic season=fourier", "TREND season=dummies errors=ARMA(1,1) ar1=0.5"),
    "TREND curve=logistic midpoint=60",
    *("TAR", "SETAR(2;2,1) delay=1 high_ar1=0.8 method=skeleton", "NNAR", "NNAR(2,0)"),
    *("STRUCTURAL", "STRUCTURAL(bsm) var_trend=0"),
    *COMPOSITE,
]
PLAIN = set(plain_families())
MODELS = VARIANTS + sorted(family.names[0] for family in PLAIN - {read_model_text(m)[0] for m in VARIANTS})
every = pytest.mark.parametrize("model", MODELS)
# Without its transform, AUTO's text would mean seasonal factors.
transformable = pytest.mark.parametrize("model", [m for m in MODELS if "CROSTON" not in m and m != "AUTO"])
Y = DATA["air"][:96]


def forecast(model, options="", y=Y, h=6):
    return xl.TS_FORECAST(months(y), h, model, options)


def test_every_family_that_needs_only_a_series_is_tried():
    assert {read_model_text(model)[0] for model in MODELS} == PLAIN


@every
@pytest.mark.parametrize(
    "options", ["", "transform=auto; biasadjust=yes", "interval=bootstrap; seed=7; floor=260"]
)
def test_printed_model_gives_the_same_numbers_in_either_formula(model, options):
    options = options * ("CROSTON" not in model or "transform" not in options)
    table, text = forecast(model, options), forecast(model, f"{options}; output=model")
    assert forecast(text) == table and forecast(text, "output=model") == text
    own = FORMULAS[read_model_text(model)[0].formula]
    if own.positions[1].name == "h":
        assert own.call([months(Y), 6, text]) == table
    else:
        assert own.call([months(Y), text, "h=6; output=forecast"]) == table


@every
@pytest.mark.parametrize("scale", [1e9, 1e-9])
def test_unit_of_the_data_changes_no_choice(model, scale):
    assert forecast(model, "output=model", scale * Y) == forecast(model, "output=model")
    assert_allclose(numbers(forecast(model, y=scale * Y)), scale * numbers(forecast(model)), rtol=1e-4)


@transformable
def test_transform_is_the_model_on_transformed_data(model):
    text = forecast(model, "transform=log; output=model").removesuffix(" transform=log")
    logs, se = numbers(forecast(text, y=np.log(Y))), np.ravel(forecast(text, "output=se", np.log(Y)))
    assert_allclose(numbers(forecast(model, "transform=log")), np.exp(logs))
    logs[:, 0] += np.log1p(se**2 / 2)
    assert_allclose(numbers(forecast(model, "transform=log; biasadjust=yes")), np.exp(logs))


@every
@pytest.mark.parametrize("interval", ["normal", "bootstrap", "empirical"])
def test_limits_are_nested_repeatable_and_floored(model, interval):
    options = f"interval={interval}; level=80 95"
    table = numbers(forecast(model, options))
    assert (np.diff(table[:, [3, 1, 2, 4]]) > 0).all()
    assert_allclose(table[:, 0], column(forecast(model)))
    assert_allclose(numbers(forecast(model, options, h=15))[:6], table)
    floor = table[2, 0]
    assert_allclose(numbers(forecast(model, f"{options}; floor={floor}")), np.maximum(table, floor))


@every
@pytest.mark.parametrize("missing", ["", "missing=interpolate"])
def test_holdout_sees_nothing_of_what_it_holds_out(model, missing):
    y = without(Y, [30, 83, 87])
    options = f"{missing}; {'transform=auto' * ('CROSTON' not in model)}"
    held = forecast(model, f"{options}; holdout=12", y, None)
    assert_same(held[1:], forecast(model, options, y[:83], 13)[2:])
    scored = forecast(model, f"{options}; holdout=12; output=scored", y)
    assert_allclose(numbers(scored)[:, :2], np.c_[y[84:], column(held)])
    assert_allclose(column(forecast(model, f"{options}; holdout=12; output=chart", y, None))[-12:], y[84:])

    def static(values):
        return column(forecast(model, f"{options}; holdout=12; evaluation=static; output=scored", values), 2)

    changed = np.where(np.arange(96) >= 88, 1.2 * y, y)
    assert_allclose(static(changed)[:5], static(y)[:5])
    is_blind = "mean" in model or "seasonal" in model or ("TREND" in model and "errors" not in model)
    assert is_blind or not np.allclose(static(changed)[5:], static(y)[5:])


@every
def test_evaluate_keeps_the_whole_samples_estimates(model):
    assert forecast(model, "evaluate=12") == forecast(model)
    static, dynamic = (
        column(forecast(model, f"evaluate=12; evaluation={how}; output=scored"), 2)
        for how in ("static", "dynamic")
    )
    assert_allclose(static, np.ravel(forecast(model, "output=fitted; dates=no"))[-12:], rtol=1e-3)
    assert dynamic[0] == pytest.approx(static[0])
    assert "in-sample, static" in str(forecast(model, "output=accuracy"))


@every
def test_a_given_sigma_is_kept(model):
    text = forecast(model, "output=model")
    if model in COMPOSITE or "STRUCTURAL" in model:
        assert "sigma cannot apply" in refusal(forecast, text, "sigma=0.05")
    else:
        assert forecast(text, "sigma=0.05; output=sigma") == 0.05


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("holdout=96", "lower holdout"),
        ("holdout=95", "at least"),
        ("evaluate=96", "lower it"),
        ("holdout=5; evaluate=5", "remove one"),
        ("evaluation=dynamic", "needs an origin"),
    ],
)
def test_scoring_that_cannot_be_done_is_refused(options, words):
    assert words in refusal(forecast, "SES", f"{options}; output=accuracy")


def test_holdout_keeps_trading_days_and_regressors():
    rows = [row for row in SP500[1:] if row[0] < datetime(2000, 2, 25)]
    assert [row[0] for row in xl.SES(rows, "holdout=50")[1:]] == [row[0] for row in rows[-50:]]
    y, x = DATA["drivers"], DATA["petrol"]
    assert xl.ARIMA_FORECAST(y, None, "1,0,0", x, "holdout=9") == xl.ARIMA_FORECAST(y[:-9], None, "1,0,0", x)
    assert "held out" in refusal(xl.ARIMA_FORECAST, y, None, "1,0,0", without(x, -4), "holdout=9")


def test_empirical_limits_are_quantiles_of_the_past_errors():
    y = DATA["www"]
    table = numbers(xl.NAIVE_FORECAST(y, 3, "interval=empirical; level=80"))
    for step, row in enumerate(table, 1):
        assert_allclose(row[1:], y[-1] + np.quantile(y[step:] - y[:-step], [0.1, 0.9]))


def test_bootstrap_keeps_the_skew_of_the_errors():
    y = np.random.default_rng(1).exponential(size=2000)
    _, lower, upper = numbers(xl.NAIVE_FORECAST(y, 1, "mean", "interval=bootstrap; paths=20000"))[0]
    assert (lower, upper) == pytest.approx(np.quantile(y, [0.025, 0.975]), abs=0.1) and lower > 0
    assert "limit of 20,000,000" in refusal(xl.SES, y, 100_000, "interval=bootstrap")
    assert "at least 10" in refusal(xl.SES, y[:8], "interval=bootstrap")


def test_any_model_brings_its_own_options_and_keys():
    assert xl.TS_FORECAST(AIR, 3, "ARIMA(0,1,1)", "ma1=0.2; output=roots") == xl.ARIMA_FIT(
        AIR, "0,1,1", "ma1=0.2; output=roots"
    )
    assert xl.TS_FORECAST(BILL, "model=SES alpha=0.3; output=alpha") == 0.3
    assert xl.TS_FORECAST(SP500, 1, "GARCH(1,1)", "output=se") == xl.GARCH_VAR(SP500)[1][4]
    assert "given twice" in refusal(xl.TS_FORECAST, BILL, 3, "SES alpha=0.3", "alpha=0.2")
    assert "no option" in refusal(xl.TS_FORECAST, BILL, 3, "SES", "gamma=0.2")
    assert "no regressors" in refusal(xl.TS_FORECAST, DATA["lh"], 3, "SES", noise(51))
    assert "did you mean THETA?" in refusal(xl.TS_FORECAST, BILL, 3, "TETA")
    assert "did you mean accuracy.mape?" in refusal(xl.SES, BILL, "output=mape")
    assert xl.TS_FORECAST(BILL, 3) == xl.TS_FORECAST(BILL, 3, " auto ")
    failures = (
        FORMULAS["TS_FORECAST"].attempt([[1], 3, "SES", f"output={name}"]) for name in ("alpha", "coef")
    )
    assert [each.explain for each in failures] == [False, True]


def test_printed_model_keeps_the_period_that_filled_the_gaps():
    y = without(np.resize([1.0, -1.0], 37) + 0.1 * noise(37), [9, 20])
    text = xl.THETA_FORECAST(y, "period=7; output=model")
    assert text == "THETA seasonal=none period=7"
    assert xl.TS_FORECAST(y, 3, text) == xl.THETA_FORECAST(y, 3, 7) != xl.THETA_FORECAST(y, 3)
