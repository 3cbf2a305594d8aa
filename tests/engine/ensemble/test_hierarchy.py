import json
import tracemalloc

import numpy as np
import pytest
from support import ROOT, cases, noise

from xlforecast.engine.ensemble.hierarchy import minimum_trace, width_of_sum

HTS = json.loads((ROOT / "tests/reference/hierarchy.json").read_text())


@cases("mint", HTS)
@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_minimum_trace_is_that_of_hts(case, unit):
    forecasts, errors = (unit * np.array(case[name]) for name in ("forecasts", "errors"))
    found = minimum_trace(forecasts, errors, list(map(np.array, case["groups"])))
    np.testing.assert_allclose(found, unit * np.array(case["reconciled"]), rtol=1e-9)
    assert not np.allclose(found, forecasts[: len(found)], rtol=1e-3, atol=0)


def test_ten_thousand_series_need_no_matrix_of_their_number():
    groups = [*np.arange(10_000).reshape(100, 100), np.arange(10_000)]
    errors = noise(10_101 * 24).reshape(-1, 24)
    minimum_trace(np.ones((3, 1)), errors[:3], [np.arange(2)])
    tracemalloc.start()
    found = minimum_trace(np.ones((10_101, 2)), errors, groups)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(found).all() and peak < 20e6  # the matrix would be 800e6


def test_exact_fit_is_not_moved():
    errors = np.vstack((np.zeros(20), np.full(20, np.nan), noise(40).reshape(2, 20)))
    found = minimum_trace(np.array([[5.0], [6.0], [7.0], [30.0]]), errors, [np.arange(3)])
    assert found[:2].tolist() == [[5], [6]] and found[2] != 7


def test_width_of_a_sum_follows_the_correlations():
    errors = noise(200).reshape(4, 50) + noise(50, 2)
    errors -= errors.mean(axis=1, keepdims=True)
    widths = np.abs(noise(8, 3)).reshape(4, 2)
    expected = np.sqrt(np.diag(widths.T @ np.corrcoef(errors) @ widths))
    np.testing.assert_allclose(width_of_sum(widths, errors), expected)
    np.testing.assert_allclose(width_of_sum(widths, 0 * errors), np.linalg.norm(widths, axis=0))
