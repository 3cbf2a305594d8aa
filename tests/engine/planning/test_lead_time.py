"""Demand over a lead time, against closed forms from scipy."""

import pickle

import numpy as np
import pytest
from scipy import stats

from xlforecast.engine.planning.lead_time import PATHS, lead_time_demand

LEVELS = (0.8, 0.9, 0.95, 0.98)


def demand_of(distribution, shares, y=None, n=20 * PATHS):
    """For periods that are independent draws from a known distribution, after a long history."""
    y = distribution.rvs(3000, random_state=1).astype(float) if y is None else y
    paths = distribution.rvs((n, 4), random_state=2).astype(float)
    mean = distribution.mean()
    return lead_time_demand(y, np.full(len(y), mean), np.full(4, mean), paths, np.array(shares))


def cover(demand, service, unit=1.0):
    return demand.covered_by(service, demand.forecast, unit)


@pytest.mark.parametrize("shares", [[1], [1, 1, 1]])
@pytest.mark.parametrize("service", LEVELS)
def test_independent_normal_periods_give_the_textbook_point(shares, service):
    length = sum(shares)
    expected = stats.norm(10_000 * length, 200 * length**0.5)
    found = cover(demand_of(stats.norm(10_000, 200), shares), service)
    assert expected.cdf(found) == pytest.approx(service, abs=0.006)


@pytest.mark.parametrize("shares", [[0.25], [1, 0.5], [0.3, 1, 0.2]])
@pytest.mark.parametrize("service", LEVELS)
def test_part_periods_of_a_gamma_process_give_its_quantile(shares, service):
    found = cover(demand_of(stats.gamma(100, scale=100), shares), service)
    assert stats.gamma(100 * sum(shares), scale=100).cdf(found) == pytest.approx(service, abs=0.006)


def test_a_part_of_even_months_allows_for_its_number_of_working_days():
    starts = np.arange("2000-01", "2028-01", dtype="M8[M]")
    first, after = starts.astype("M8[D]"), (starts + np.timedelta64(1, "M")).astype("M8[D]")
    sold = 10_000 * np.busday_count(first, first + np.timedelta64(10, "D")) / np.busday_count(first, after)
    demand = demand_of(stats.norm(10_000, 20), [10 / 30.4])
    assert np.mean(sold <= cover(demand, 0.95)) >= 0.92


@pytest.mark.parametrize(("rate", "shares"), [(0.2, [1]), (1, [1, 1]), (6, [1]), (9, [0.25]), (40, [1, 0.5])])
@pytest.mark.parametrize("service", LEVELS)
def test_poisson_demand_gets_the_count_nearest_in_chance(rate, shares, service):
    misses = np.abs(stats.poisson(rate * sum(shares)).cdf(np.arange(200)) - service)
    found = cover(demand_of(stats.poisson(rate), shares), service)
    assert misses[int(found)] <= misses.min() + 0.015


def test_slow_movers_get_their_level_on_average_where_the_least_count_overshoots():
    rates = np.geomspace(0.15, 4, 40)
    points = [cover(demand_of(stats.poisson(rate), [1], n=PATHS), 0.9) for rate in rates]
    assert stats.poisson(rates).cdf(points).mean() == pytest.approx(0.9, abs=0.015)
    assert stats.poisson(rates).cdf(stats.poisson(rates).ppf(0.9)).mean() > 0.94


def test_a_part_period_may_hold_a_whole_order():
    orders = stats.rv_discrete(values=([0, 100], [0.5, 0.5]))()
    assert cover(demand_of(orders, [0.25]), 0.98) == 100


def test_an_error_that_lasts_is_shared_out_in_proportion():
    level = np.random.RandomState(0).normal(1000, 250, (PATHS, 1))
    y = np.full(3000, 1000.5)
    quarter = lead_time_demand(y, y, y[:2], level * np.ones(2), np.array([0.25]))
    assert 250 / 4 <= quarter.variance**0.5 < 1.2 * 250 / 4  # noise would give 250 / 2


@pytest.mark.parametrize(
    ("peaks", "least", "most"),
    [
        ({}, 110, 125),
        ({50: 5000}, 110, 125),
        ({50: 5000, 51: 5000}, 110, 125),
        ({20: 170, 50: 50_000}, 110, 180),
        (dict.fromkeys(range(5, 100, 10), 400), 280, 420),
    ],
)
def test_only_peaks_that_recur_are_covered(peaks, least, most):
    y = np.full(100, 100.0)
    y[list(peaks)] = list(peaks.values())
    assert least < cover(demand_of(stats.norm(100, 10), [1], y), 0.95) < most


@pytest.mark.parametrize("distribution", [stats.poisson(0.05), stats.nbinom(0.3, 0.1), stats.norm(500, 40)])
def test_the_stock_follows_the_plan_and_the_service_level(distribution):
    demand = demand_of(distribution, [1, 0.5])
    by_plan = [demand.covered_by(0.95, demand.forecast * ratio, 1) for ratio in (0, 0.5, 1, 1.01, 2, 1000)]
    assert by_plan == sorted(by_plan)
    assert by_plan[0] == 0
    assert by_plan[3] <= 1.01 * by_plan[2] + 1
    assert 1.1 < by_plan[-1] / (1000 * demand.forecast) < 1.6
    by_service = [cover(demand, service) for service in np.linspace(0.5, 0.9999, 60)]
    assert by_service == sorted(by_service)


@pytest.mark.parametrize("seed", range(60))
def test_any_paths_give_a_small_and_finite_result(seed):
    random = np.random.RandomState(seed)
    scale, steps = 10.0 ** random.randint(-6, 15), random.randint(1, 6)
    values = random.normal(random.choice([-1, 0, 1, 9]), random.choice([0, 1]), (PATHS + 30, steps))
    values = scale * (values.round() if seed % 2 else values) * (random.rand(steps) < 0.8)
    y, paths, point = values[:30, 0].copy(), values[30:], values.mean(axis=0)
    y[3], paths[0, 0] = np.nan, np.inf if seed % 3 else paths[0, 0]
    shares = random.choice([0, 1e-3, 0.5, 1], random.randint(steps + 1))
    demand = lead_time_demand(y, np.roll(y, 1), point, paths, shares)
    assert len(pickle.dumps(demand)) < 5000
    for planned in (demand.forecast, 0.0, 7.0):
        assert 0 <= demand.covered_by(random.uniform(0.5, 0.9999), planned, 1.0) < np.inf
