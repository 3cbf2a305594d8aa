"""The service that DEMAND_PLAN's reorder points deliver, on simulated demand whose distribution is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import xlforecast as xl

WEEKS, ITEMS = 80, 40


@pytest.mark.parametrize(("least", "most"), [(20, 200), (0.4, 1.5)], ids=["fast", "intermittent"])
def test_each_item_gets_its_own_level_over_its_own_lead_time(least, most):
    """Weekly negative binomial demand, which is that of seven independent days."""
    random, names = np.random.RandomState(31), [f"Item {i}" for i in range(ITEMS)]
    shapes, days = np.geomspace(least, most, ITEMS), np.resize([4, 7, 10, 17, 24], ITEMS)
    weeks = pd.date_range("2024-01-01", periods=WEEKS, freq="7D")
    sales = pd.DataFrame(random.negative_binomial(shapes, 0.4, (WEEKS, ITEMS)), weeks, names)
    for levels in (np.resize([0.8, 0.95], ITEMS), np.resize([0.98, 0.9], ITEMS)):
        items = pd.DataFrame({"Item": names, "Lead time": days, "Service level": levels})
        stock = xl.DEMAND_PLAN(sales, 1, items, output="stock")
        served = stats.nbinom(shapes * days / 7, 0.4).cdf(stock["Reorder point"][names].to_numpy(float))
        for level in set(levels):
            assert served[levels == level].mean() == pytest.approx(level, abs=0.03)
