"""TS_SIMULATE."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import betabinom, binom
from support import AIR, DATA, column, keys, months, noise, numbers, refusal

import xlforecast as xl

NILE = DATA["nile"]
Z = NormalDist().inv_cdf(0.95)
STEPS = np.arange(6)


@pytest.mark.parametrize(
    ("model", "weights"),
    [
        ("NAIVE", STEPS + 1.0),
        ("SES alpha=0.3", 1 + 0.3 * STEPS),
        ("ARIMA(1,0,0) ar1=0.6", (1 - 0.6 ** (STEPS + 1)) / 0.4),
        ("ARIMA(1,0,0) ar1=-0.6", (1 - (-0.6) ** (STEPS + 1)) / 1.6),
    ],
)
def test_total_has_the_textbook_distribution(model, weights):
    """`weights` is what each period's error adds to the sum."""
    model += " sigma=100"
    mean, sd = np.sum(xl.TS_FORECAST(NILE, 6, model, "output=mean")), 100 * np.linalg.norm(weights)
    figures = keys(xl.TS_SIMULATE, NILE, 6, model)
    assert figures("total_mean") == [pytest.approx(mean)]
    assert_allclose(figures("total_sd", "safety_stock"), [sd, Z * sd], rtol=0.03)
    point, stock = figures("reorder_point", "safety_stock")
    assert point - stock == pytest.approx(mean)
    table = xl.TS_SIMULATE(NILE, 6, model, "output=total")
    assert table[4] == [0.95, point, pytest.approx(mean), stock]
    assert_allclose(
        column(table), [NormalDist(mean, sd).inv_cdf(row[0]) for row in table[1:]], atol=0.08 * sd
    )


def test_total_of_regular_intermittent_demand_is_about_beta_binomial():
    """10 demands in 40 periods leave the chance a beta distribution, and it may have changed as well."""
    y, levels = [0, 0, 0, 5] * 10, [0.3, 0.7, 0.9]
    table = xl.TS_SIMULATE(y, 8, "CROSTON", None, None, {"output": "total", "level": levels})
    assert column(table).tolist() == (5 * betabinom.ppf(levels, 8, 10, 30)).tolist()
    mean, sd = keys(xl.TS_SIMULATE, y, 24, "CROSTON")("total_mean", "total_sd")
    assert mean == pytest.approx(5 * binom.mean(24, 0.25), rel=0.01)
    assert 1 < sd / (5 * betabinom.std(24, 10, 30)) < 1.25


@pytest.mark.parametrize("model", ["CROSTON", "CROSTON method=sba", "CROSTON method=tsb", "AUTO"])
def test_reorder_point_of_intermittent_demand_gives_its_service_level(model):
    random = np.random.default_rng(3)
    series = (random.random((400, 42)) < 0.25) * (1.0 + random.poisson(4, (400, 42)))
    points = [xl.TS_SIMULATE(y[:30], 12, model, 500, "output=reorder_point") for y in series]
    assert 0.925 < np.mean(series[:, 30:].sum(axis=1) <= points) < 0.985


@pytest.mark.parametrize("pack", [1, 6, 0.25])
def test_intermittent_demand_comes_in_its_packs_and_stays_on_its_scale_after_a_typo(pack):
    y = pack * np.resize([0, 2, 0, 0, 5, 0, 3], 40)
    y[1] *= 10
    paths = numbers(xl.TS_SIMULATE(y, 6, "CROSTON", 500))
    assert_allclose(paths / pack, np.round(paths / pack))
    assert 5 * pack <= numbers(xl.CROSTON(y, 1))[0, 2] <= 2 * y.max()


def test_demand_that_has_stopped_needs_no_stock_under_tsb():
    y = [0, 4, 0, 6, 5, 0] * 6 + [0] * 48
    assert xl.TS_SIMULATE(y, 2, "CROSTON method=tsb", "output=reorder_point") == 0


@pytest.mark.parametrize(
    "model",
    [
        *(f"COMBINE(NAIVE | NAIVE method=mean | TREND) combine={how}" for how in ("mean", "median")),
        *(f"COMBINE(NAIVE | NAIVE method=mean) combine={how}" for how in ("inverse-mse", "regression")),
        "ADJUSTED(COMBINE(NAIVE | NAIVE method=mean)) period=2",
        "AUTO(NAIVE | SES alpha=0.1 | ARIMA(1,0,0)) combine=median",
        "AUTO",
    ],
)
def test_quantiles_of_a_combinations_paths_are_its_limits(model):
    point, *limits = numbers(xl.TS_FORECAST(NILE[:16], 10, model)).T
    _, *quantiles = numbers(xl.TS_SIMULATE(NILE[:16], 10, model, "output=quantiles; level=2.5 97.5")).T
    assert_allclose(quantiles - point, limits - point, rtol=0.08 if "ADJUSTED" in model else 0.06)


def test_total_of_a_combination_is_covered_about_as_its_periods_are_although_one_model_is_wrong():
    walks, model = noise(200 * 48).reshape(200, 48).cumsum(axis=1), "COMBINE(NAIVE | NAIVE method=mean)"
    ends = [xl.TS_SIMULATE(y[:36], 12, model, 400, "output=reorder_point; level=2.5 97.5")[0] for y in walks]
    (lower, upper), totals = np.transpose(ends), walks[:, 36:].sum(axis=1)
    limits = np.array([numbers(xl.TS_FORECAST(y[:36], 12, model)) for y in walks])
    periods = np.mean((limits[..., 1] <= walks[:, 36:]) & (walks[:, 36:] <= limits[..., 2]))
    assert np.mean((lower <= totals) & (totals <= upper)) == pytest.approx(periods, abs=0.05)


def test_biasadjust_says_which_forecasts_safety_stock_is_measured_from():
    def table(options):
        return xl.TS_SIMULATE(AIR, 6, "SES transform=log", options)

    medians = column(xl.TS_FORECAST(AIR, 6, "SES transform=log"))
    usual, plain = table("output=total"), table("output=total; biasadjust=no")
    means = column(xl.TS_FORECAST(AIR, 6, "SES transform=log biasadjust=yes"))
    assert table("output=safety_stock; biasadjust=yes") == pytest.approx(usual[4][1] - means.sum())
    assert [row[:3] for row in plain] == [row[:3] for row in usual] and plain[0][-1] == "Forecast"
    _, total, mean, stock, forecast = plain[4]
    assert forecast == pytest.approx(medians.sum()) == total - stock and forecast < mean
    assert table("output=safety_stock; biasadjust=no") == stock
    assert_allclose(numbers(table("output=quantiles; biasadjust=no"))[:, -1], medians)


@pytest.mark.parametrize("model", ["SES", "TREND", "NAIVE method=drift"])
def test_reorder_point_gives_its_service_level_on_series_from_the_model(model):
    errors, served = noise(200 * 36).reshape(200, 36), []
    for e in errors:
        y = 100 + {"SES": e + 0.4 * (e.cumsum() - e), "TREND": e + np.arange(36)}.get(model, (e + 1).cumsum())
        text = model + " alpha=0.4" * (model == "SES")
        served.append(y[24:].sum() <= xl.TS_SIMULATE(y[:24], 12, text, 300, "level=80; output=reorder_point"))
    assert np.mean(served) == pytest.approx(0.8, abs=0.08)


def test_quantiles_by_period_are_the_forecasts_limits():
    model = "ARIMA(0,1,1)(0,1,1) transform=log"
    table, forecast = (
        xl.TS_SIMULATE(AIR, 5, model, "output=quantiles"),
        xl.TS_FORECAST(AIR, 5, model, "level=90"),
    )
    assert table[0] == ["Period", "Mean", "Quantile 5%", "Quantile 50%", "Quantile 95%"]
    assert [row[0] for row in table] == [row[0] for row in forecast]
    assert_allclose(numbers(table)[:, [2, 1, 3]], numbers(forecast), rtol=0.003)


def test_paths_are_repeatable_and_are_what_the_total_sums():
    table = xl.TS_SIMULATE(NILE, 4, "SES", 200)
    assert table[0][:3] == ["Period", "Path 1", "Path 2"] and numbers(table).shape == (4, 200)
    assert xl.TS_SIMULATE(NILE, 9, "SES", 200)[:5] == table != xl.TS_SIMULATE(NILE, 4, "SES", 200, "seed=2")
    assert xl.TS_SIMULATE(NILE, 4, "SES seed=2") == xl.TS_SIMULATE(NILE, 4, "SES", "seed=2")
    points = xl.TS_SIMULATE(NILE, 4, "SES", 200, "level=50 90; output=reorder_point")
    assert_allclose(points, [np.quantile(numbers(table).sum(axis=0), [0.5, 0.9])])


def test_floor_holds_in_every_path():
    assert numbers(xl.TS_SIMULATE(NILE, 9, "NAIVE", "floor=600")).min() == 600


def test_total_starts_after_end_and_uses_the_future_of_x():
    rows = months(NILE[:30])
    later = xl.TS_SIMULATE(rows, 2, "TREND", "end=2022-09-01; output=total_mean")
    assert later == pytest.approx(np.sum(xl.TREND_FORECAST(rows, 5, "output=mean")[3:]))
    x = np.append(noise(30), [5.0, 7.0])
    y = 50 + 10 * x[:30] + noise(30, 2)
    assert xl.TS_SIMULATE(y, None, "REGRESS", None, x, "output=total_mean") == pytest.approx(220, rel=0.03)
    assert "add the future's rows" in refusal(xl.TS_SIMULATE, y, 3, "REGRESS", None, x)


def test_sum_of_garch_returns_is_the_simulated_value_at_risk():
    returns, model = DATA["sp500"][-1000:], "GJR(1,1) dist=t"
    loss = -xl.TS_SIMULATE(returns, 10, model, 100_000, "level=5; seed=3; output=reorder_point")
    assert loss == pytest.approx(xl.GARCH_VAR(returns, 0.95, 10, model, "input=values; output=var"), rel=0.03)


def test_figure_with_no_inverse_is_not_available():
    figures = keys(xl.TS_SIMULATE, [0.004, 0.03, 0.012, 0.002, 0.02, 0.025], 1, "SES transform=-1")
    assert all(map(math.isnan, figures("total_mean", "total_sd", "reorder_point", "safety_stock")))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((3, "SES", 20, "output=total"), "at least 100 paths"),
        ((3, "SES", "output=reorder_point; level=99.999"), "at least 100,000 paths"),
        ((3, "SES", 20_000), "16,000 paths"),
        ((2000, "SES", "output=total"), "20,000,000"),
    ],
)
def test_refuses(arguments, words):
    assert words in refusal(xl.TS_SIMULATE, NILE, *arguments)
