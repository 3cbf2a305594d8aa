"""TAR and NNAR on series that are not theirs: short, trending, noisy, spiked and stepped."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import column, months, noise, numbers

import xlforecast as xl

pytestmark = pytest.mark.parametrize("model", ["TAR", "NNAR"])


def sales(seed):
    return (100 + 20 * np.sin(np.arange(40) * np.pi / 6)) * np.exp(0.08 * noise(40, seed))


@pytest.mark.parametrize("drift", [0, 0.7])
@pytest.mark.parametrize("runs", [30, pytest.param(80, marks=pytest.mark.long)])
def test_limits_cover_short_random_walks(model, drift, runs):
    inside, widths = [], []
    for seed in range(runs):
        y = (drift + noise(36, seed)).cumsum()
        _, lower, upper = numbers(xl.TS_FORECAST(y[:30], 6, model, "paths=500")).T
        inside.append((lower <= y[30:]) & (y[30:] <= upper))
        widths.append((upper - lower) / (3.92 * np.sqrt(np.arange(1, 7))))
    assert np.mean(inside) > 0.9 and np.mean(widths) < 1.7


def test_paths_standard_errors_and_backtests_agree_with_the_limits(model):
    y = (0.7 + noise(36)).cumsum()
    point, *limits = table = numbers(xl.TS_FORECAST(y[:30], 6, model)).T
    paths = numbers(xl.TS_SIMULATE(y[:30], 6, model, 10_000))
    assert_allclose(np.quantile(paths, [0.025, 0.975], axis=1) - point, limits - point, rtol=0.08)
    assert_allclose(paths.std(axis=1), np.ravel(xl.TS_FORECAST(y[:30], 6, model, "output=se")), rtol=0.05)
    header, *rows = xl.TS_BACKTEST(y, model, 6, 1, "output=forecasts")
    assert_allclose([row[header.index("Upper 95%")] for row in rows], table[2])


@pytest.mark.parametrize("place", [0, 17, 38, 39])
def test_a_tenfold_typo_leaves_the_forecast_among_the_other_values(model, place):
    for seed in range(5):
        y = sales(seed)
        y[place] *= 10
        table = numbers(xl.TS_FORECAST(months(y), 12, model, "paths=500"))
        assert table[:, 0].min() > 50 and table[:, 0].max() < 150 and np.abs(table).max() < 300


def test_a_capped_value_is_named_keeps_its_residual_and_can_be_kept(model):
    y = sales(1)
    y[17] *= 10

    def view(options):
        return xl.TS_FORECAST(y, 3, model, options)

    assert "Observation 18 is far" in str(view("output=summary"))
    assert (np.ravel(view("output=fitted")) + np.ravel(view("output=residuals")))[17] == pytest.approx(y[17])
    assert view("outliers=keep; output=sigma") > 3 * view("output=sigma")
    for options in ("", "outliers=keep"):
        assert xl.TS_FORECAST(y, 3, view(f"{options}; output=model")) == view(options)
    assert view("holdout=6; evaluation=static; output=accuracy.rmse") < 30


def test_fast_growth_is_no_spike(model):
    assert_allclose(column(xl.TS_FORECAST(3.0 ** np.arange(14), 2, model)), [3.0**14, 3.0**15])


def test_noisy_and_stepped_sales_stay_on_their_scale(model):
    noisy = [80 * np.exp(sigma * noise(40, seed)) for seed in range(8) for sigma in (0.5, 1)]
    stepped = [sales(at) * np.where(np.arange(40) < at, 1, by) for at in range(10, 39, 2) for by in (0.2, 5)]
    for y in noisy + stepped:
        table = numbers(xl.TS_FORECAST(months(y), 12, model, "paths=500"))
        assert table[:, 0].min() > 0 and table[:, 0].max() < 2.5 * y.max()
        assert np.abs(table).max() < 6 * y.max()
