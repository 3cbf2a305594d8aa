"""AUTO on intermittent demand, small counts and products that stop."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import months, noise, numbers, refusal

import xlforecast as xl
from xlforecast.engine.auto.sales import slow_movers, zeros
from xlforecast.engine.auto.sales.demand import SlowMover

T = np.arange(800)
SALES = (200 + 40 * np.sin(T * np.pi / 6) + 10 * noise(800)).round()


def days(values, step=1):
    return [[datetime(2021, 1, 4) + timedelta(step * i), float(value)] for i, value in enumerate(values)]


def weeks(values):
    return days(values, 7)


def then(values, *more):
    return np.concatenate((values, more))


def forecast(rows, h, options="zeros=real"):
    return numbers(xl.TS_FORECAST(rows, h, None, None, options))


def demands(chances, count=1, seed=0):
    """Rows of demands with a mean size of 3."""
    random, shape = np.random.default_rng(seed), (count, len(chances))
    return (random.random(shape) < chances) * (1.0 + random.poisson(2, shape))


@pytest.mark.parametrize(("chance", "n", "period"), [(0.15, 48, 12), (0.5, 30, 12), (0.1, 400, 7)])
def test_steady_demand_is_forecast_near_its_mean_and_within_its_limits(chance, n, period):
    series = demands(np.full(n + 3, chance), 300)
    forecasts = [SlowMover(period).fit(y[:n]).forecast(3) for y in series]
    assert 0.88 < np.mean([each.point for each in forecasts]) / series[:, :n].mean() < 1.02
    assert 0.95 < np.mean(series[:, n:] <= [each.quantile(0.975) for each in forecasts]) < 0.99


def test_the_forecast_follows_demand_that_fades_or_grows():
    def mean(chances):
        return np.mean([SlowMover(12).fit(y).forecast(1).point for y in demands(chances, 100)]) / 3

    chances = np.linspace(0.8, 0.1, 48)
    assert mean(chances) < 0.22 and mean(chances[::-1]) > 0.6


@pytest.mark.parametrize("y", [demands(np.full(40, 0.3))[0], np.random.default_rng(1).poisson(2, 40)])
def test_paths_and_quantiles_are_whole_and_have_the_forecast_as_their_mean(y):
    table = forecast(months(y), 3, "level=60 95")
    assert_allclose(table[:, 1:], table[:, 1:].round())
    total = xl.TS_SIMULATE(months(y), 3, None, None, "output=total_mean")
    assert total == pytest.approx(table[:, 0].sum(), rel=0.02)
    paths = numbers(xl.TS_SIMULATE(months(y), 3, None, 4000))
    assert_allclose(np.quantile(paths, 0.975, axis=1), table[:, 4], atol=1)


@pytest.mark.parametrize("unit", [1e-6, 0.25, 12, 1e9])
def test_the_unit_changes_nothing_else(unit):
    y = demands(np.full(40, 0.4))[0]
    assert_allclose(forecast(months(unit * y), 4), unit * forecast(months(y), 4), rtol=1e-6)


@pytest.mark.parametrize("at", [0, 20, 35])
def test_a_one_off_order_does_not_multiply_the_forecast(at):
    y = demands(np.full(36, 0.35))[0]
    spiked = np.where(T[:36] == at, 500, y)
    assert (forecast(months(spiked), 3) <= 1.8 * forecast(months(y), 3)).all()
    assert "500" in xl.TS_FORECAST(months(spiked), 3, None, None, "output=note")
    assert xl.TS_FORECAST(months(spiked), 1, "SLOWMOVER outliers=keep")[1][1] > 3


def test_a_large_order_in_every_december_is_a_season():
    y = demands(np.full(36, 0.35))[0] + 80 * (T[:36] % 12 == 11)
    point = forecast(months(y), 12)[:, 0]
    assert point[11] > 50 and point[:11].max() < 6


def test_a_daily_slow_mover_keeps_its_week():
    week = np.array([0.2, 0.2, 0.2, 0.2, 0.2, 0.7, 0])
    rows = days(demands(np.resize(week, 364))[0])
    table = forecast(rows, 7)
    assert not table[6].any() and table[5, 0] > 2 * table[:5, 0].mean()
    assert not numbers(xl.TS_SIMULATE(rows, 7, None, 200))[6].any()


def test_a_closed_day_shows_within_months_and_stays_closed_among_small_counts():
    for mean, n in ((0.6, 91), (3, 140)):
        table = forecast(days(np.random.default_rng(4).poisson(mean * (T[:n] % 7 < 6))), 7)
        assert not table[6].any() and (table[:, 1:] % 1 == 0).all()
        assert_allclose(table[:6, 0], mean, rtol=0.35)


def test_a_daily_product_comes_back_after_its_off_season():
    mean = 3 * np.maximum(np.sin(np.arange(1460) * 2 * np.pi / 365), 0)
    point = forecast(days(np.random.default_rng(5).poisson(mean[:1095])), 365)[:, 0]
    assert np.abs(point - mean[1095:]).mean() < 0.25


def test_one_busy_spell_is_not_a_yearly_pattern():
    chances = np.where((T > 200) & (T < 290), 0.8, 0.15)
    assert sum(len(SlowMover(7).fit(y).estimates.season) > 7 for y in demands(chances, 20)) <= 1


def test_noise_is_seldom_a_season_or_a_stop():
    fits = [SlowMover(12).fit(y) for y in demands(np.full(36, 0.3), 300)]
    assert sum(fit.period > 1 or fit.n_stopped > 0 for fit in fits) <= 6


STOPS = {
    "plain": months(then(SALES[:42], *[0] * 6)),
    "three months": months(then(SALES[:20], 0, 0, 0)),
    "a credit note last": months(then(SALES[:24], *[0] * 11, -3)),
    "credit notes": months(then(SALES[:24], -40, 0, -5, 0, 0, 0, -1, 0)),
    "a stray sale": months(then(SALES[:30], 0, 0, 0, 4, 0, 0)),
    "a stray sale last": months(then(SALES[:30], *[0] * 8, 6)),
    "weeks": weeks(then(SALES[:130], *[0] * 8)),
    "days": days(then(SALES[:400] * (T[:400] % 7 < 6), *[0] * 20, -2, *[0] * 9)),
}


@pytest.mark.parametrize("kind", STOPS)
def test_a_product_that_has_stopped_stays_at_zero(kind):
    point, lower, upper = forecast(STOPS[kind], 24).T
    assert not point.any() and not lower.any() and upper.max() < 20


@pytest.mark.parametrize("kind", ["a credit note last", "credit notes", "a stray sale", "a stray sale last"])
@pytest.mark.parametrize("model", ["AUTO", "HOLT"])
def test_returns_and_stray_sales_do_not_hide_a_stop_from_any_model(kind, model):
    assert not numbers(xl.TS_FORECAST(STOPS[kind], 6, model))[:, 0].any()
    assert "stopped" in xl.TS_FORECAST(STOPS[kind], 6, model, None, "output=note")


def test_a_fit_that_runs_on_finds_a_stop_only_once_it_has_come():
    y = then(SALES[:30], *[0] * 6)
    fit = SlowMover(12).fit(y[:24])
    assert fit.apply(y[:30]).forecast(1).point > 100 and fit.apply(y).forecast(1).point == 0


@pytest.mark.parametrize(
    ("y", "period"),
    [
        (SALES[:48] * (T[:48] % 12 < 8), 12),
        (SALES[:17] * (T[:17] % 12 > 4), 12),
        (SALES[:730] * (T[:730] % 365 < 345), 7),
        (then(SALES[:100], 0, 0, 0, 0), 7),
        (then(noise(50), *[0] * 12), 12),
        (then(SALES[:30], -20, 0, -35, -10), 12),
    ],
    ids=["winters", "a second winter", "a yearly shutdown", "a long weekend", "not sales", "losses"],
)
def test_other_closing_zeros_are_no_stop(y, period):
    assert zeros.stop(y[zeros.launch(y, period) :], period) == 0


@pytest.mark.parametrize(
    ("lay_out", "counts"),
    [(months, (24, 20, 4)), (months, (24, 14, 2)), (weeks, (60, 70, 10)), (days, (200, 300, 40))],
)
def test_a_product_that_has_restarted_is_forecast_at_its_new_level(lay_out, counts):
    before, gap, after = counts
    y = then(SALES[:before], *[0] * gap, *(80 + 4 * noise(after)).round())
    assert_allclose(forecast(lay_out(y), 6)[:, 0], 80, rtol=0.15)


def test_steady_levels_and_exact_patterns_are_not_slow_movers():
    for y in (np.repeat([0.0, 1, 2, 3], [4, 12, 12, 12]), np.resize([0.0, 0, 0, 5], 40), SALES[:40] - 200):
        assert not slow_movers.suits(y, 4)


@pytest.mark.parametrize("rows", [STOPS["credit notes"], days(demands(np.resize([0.4] * 6 + [0], 200))[0])])
def test_the_model_text_gives_the_same_numbers(rows):
    text = xl.TS_FORECAST(rows, 9, None, None, "output=model; zeros=real")
    assert "SLOWMOVER" in text
    assert xl.TS_FORECAST(rows, 9, text, None, "zeros=real") == xl.TS_FORECAST(
        rows, 9, None, None, "zeros=real"
    )


def test_the_model_refuses_what_is_not_demand():
    assert "use SES" in refusal(xl.TS_FORECAST, noise(30), 3, "SLOWMOVER")


@pytest.mark.parametrize("options", ["", "zeros=real"])
def test_a_batch_finds_the_stops(options):
    columns = SALES[:36], then(SALES[:24], *[0] * 11, -3), then(SALES[:30], *[0] * 6)
    table = [
        ["Month", *"ABC"],
        *([row[0], *values] for row, *values in zip(months(SALES[:36]), *columns, strict=True)),
    ]
    points = np.array([row[2] for row in xl.TS_BATCH(table, 6, None, options)[1:]]).reshape(3, 6)
    assert points[0].min() > 100 and not points[1:].any()
