"""Reorder points and orders in whole units and packs."""

import numpy as np
import pytest
from scipy import stats

from xlforecast.engine.planning.lead_time import LeadTimeDemand
from xlforecast.functions.planning.stock import stock_of

STEADY = LeadTimeDemand(1000.0, 1000.0, 400.0, is_whole=True)
RARE = LeadTimeDemand(0.04, 0.04, 0.04, True, totals=np.array([0.0, 1.0]), chances=np.array([0.96, 1.0]))


def test_the_textbook_case():
    assert stock_of(STEADY, 1000, 0.95, None, None, 500) == (1000, 33, 1033, None, None)  # 1.645 x 20


@pytest.mark.parametrize(
    ("on_hand", "pack", "order"),
    [(1034, None, 0), (1033, None, 500), (0, None, 1533), (-7, None, 1540), (1000, 48, 576), (1005, 48, 528)],
)
def test_an_order_tops_up_to_the_reorder_point_and_a_period(on_hand, pack, order):
    assert stock_of(STEADY, 1000, 0.95, pack, on_hand, 500).order == order


def test_an_ended_item_has_no_stock_and_orders_only_what_is_owed():
    assert stock_of(STEADY, 0, 0.95, 12, 0, 0) == (0, 0, 0, 0, None)
    assert stock_of(STEADY, 0, 0.95, 12, -5, 0).order == 12


def test_a_rare_item_is_stocked_only_for_a_high_level():
    none, one = (stock_of(RARE, 0.04, service, None, 0, 0.04) for service in (0.95, 0.99))
    assert (none[:4], one[:4]) == ((0, 0, 0, 0), (0, 1, 1, 1))
    assert none.note
    assert not one.note


def test_a_plan_for_an_item_with_no_forecast_has_safety_stock():
    assert 30 < stock_of(LeadTimeDemand(0.0, 0.0, 0.0, True), 100, 0.95, None, None, 0).safety_stock < 60


def test_certain_demand_is_covered_in_full():
    assert stock_of(LeadTimeDemand(14.4, 14.4, 0.0, True), 14.4, 0.9, None, None, 0)[:3] == (14, 1, 15)
    assert stock_of(LeadTimeDemand(15.0, 15.0, 0.0, True), 15.0, 0.9, None, None, 0)[:3] == (15, 0, 15)


@pytest.mark.parametrize("scale", [0.01, 1])
def test_small_quantities_with_decimals_keep_their_service_level(scale):
    demand = LeadTimeDemand(4.1 * scale, 4.1 * scale, (0.3 * scale) ** 2, is_whole=False)
    stock = stock_of(demand, demand.forecast, 0.9, None, 0, 0)
    assert stats.norm(4.1, 0.3).cdf(stock.reorder_point / scale) == pytest.approx(0.9, abs=0.02)
    assert stock.order == stock.reorder_point
    assert stock_of(demand, demand.forecast, 0.9, 6, 0, 0).reorder_point % 1 == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_columns_add_up_in_whole_units_and_packs(seed):
    random = np.random.RandomState(seed)
    for _ in range(200):
        mean, pack = 10 ** random.uniform(-2, 6), int(random.choice([1, 6, 250]))
        demand = LeadTimeDemand(mean, mean, mean * 10 ** random.uniform(-3, 3), is_whole=True)
        planned, on_hand = mean * random.choice([0.3, 1, 5]), round(mean * random.uniform(0, 3))
        expected, safety, point, order, _ = stock_of(
            demand, planned, random.uniform(0.5, 0.999), pack, on_hand, mean
        )
        assert abs(expected - planned) <= 0.5
        assert (expected + safety, expected % 1, safety % 1, order % pack) == (point, 0, 0, 0)
        assert safety >= 0
        assert order == 0 if on_hand > point else -0.5 <= on_hand + order - point - mean < pack + 0.5
