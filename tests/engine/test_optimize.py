import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize as scipy_minimize
from scipy.optimize import rosen, rosen_der

from xlforecast.engine.optimize import minimize


@numba.njit
def rosenbrock(x, gradient, data):
    value = gradient[0] = 0.0
    for i in range(len(x) - 1):
        bend = x[i + 1] - x[i] ** 2
        value += 100 * bend**2 + (1 - x[i]) ** 2
        gradient[i] += -400 * x[i] * bend - 2 * (1 - x[i])
        gradient[i + 1] = 200 * bend
    return value


@numba.njit
def solve(x, lower, upper, iterations):
    return minimize(rosenbrock, 0, x, lower, upper, np.ones(len(x)), iterations)


@pytest.mark.parametrize(
    "bounds", [[(-5, 5)] * 3, [(-5, 0.5), (-5, 5), (0.1, 5)], [(-5, 5), (0.7, 0.7), (-5, 5)], [(2, 3)] * 3]
)
def test_minimum_matches_scipy(bounds):
    lower, upper = np.array(bounds, dtype=float).T.copy()
    x = np.clip([0.1, 0.2, 0.3], lower, upper)
    expected = scipy_minimize(rosen, x, jac=rosen_der, bounds=bounds, tol=1e-14)
    value, converged = solve(x, lower, upper, 500)
    assert converged and value == pytest.approx(expected.fun, abs=1e-8)
    assert_allclose(x, expected.x, atol=1e-4)


def test_running_out_of_iterations_is_reported():
    assert not solve(np.zeros(3), np.full(3, -5.0), np.full(3, 5.0), 3)[1]
