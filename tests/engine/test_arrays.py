"""Sums of lagged products."""

import numpy as np
from functions.descriptive.support import assert_close

from xlforecast.engine.arrays import sliding_products


def test_sliding_products_are_the_sums_on_either_path():
    rng = np.random.default_rng(1)
    for size in (5, 40, 3000) * 8:
        a, b = (rng.standard_normal(rng.integers(1, size)) for _ in range(2))
        low, high = -int(rng.integers(len(a))), int(rng.integers(len(b)))
        expected = np.correlate(b, a, "full")[len(a) - 1 + low : len(a) + high]
        assert_close(sliding_products(a, b, low, high), expected)
