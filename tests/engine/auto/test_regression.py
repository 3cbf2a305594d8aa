"""The regression behind AUTO's effects, against statsmodels' state-space models."""

import numpy as np
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.structural import UnobservedComponents
from support import noise

from xlforecast.engine.auto import kernels
from xlforecast.engine.auto.regression import Errors, Group, Noise, regress

N = 200
X = noise(3 * N, 1).reshape(N, 3)
Z = 0.3 * noise(N, 2).cumsum() + noise(N, 3)


def plain(z, far=np.inf):
    return Noise(
        np.where(np.isnan(z), np.inf, 1.0), np.zeros(N, bool), np.ones(N), np.ones(N), np.zeros(N), far
    )


def peer(z, errors, x=None):
    model = UnobservedComponents(
        z, "llevel", autoregressive=1, exog=x, mle_regression=False, use_exact_diffuse=True
    )
    return model.smooth([1.0, errors.level, errors.swing, errors.phi])


def test_the_filter_and_the_deletion_errors_are_statsmodels():
    z, errors = np.where(np.arange(N) % 17 == 5, np.nan, Z), Errors(0.1, 0.5, 0.8)
    gain = plain(z).gains(errors)
    white = kernels.whitened(np.nan_to_num(z)[:, None], gain, errors.phi)[:, 0]
    assert_allclose(white[1:], peer(z, errors).standardized_forecasts_error[0, 1:], atol=1e-5)
    residuals, variances = kernels.deletion_errors(white.copy(), gain, errors.phi)
    for t in (0, 60, N - 1):
        others = peer(np.where(np.arange(N) == t, np.nan, z), errors)
        assert_allclose(residuals[t], z[t] - others.smoothed_state[:, t].sum(), atol=1e-5)
        assert_allclose(variances[t], 1 + others.smoothed_state_cov[:, :, t].sum(), rtol=1e-5)


def test_slopes_with_no_shrinkage_are_those_of_generalised_least_squares():
    z = Z + X @ [2.0, -1.0, 0.0]
    settled = regress(z, [Group(X, "flat")], plain(z)).errors
    estimate = regress(z, [Group(X, "flat")], plain(z), settled)
    assert estimate.errors == settled
    assert_allclose(estimate.coefficients[0], peer(z, settled, X).smoothed_state[-3:, -1], atol=1e-5)


def test_a_group_with_no_effect_goes_and_an_outlier_hardly_counts():
    z = Z + 2 * X[:, 0]
    z[np.argmax(X[:, 0])] += 300
    estimate = regress(z, [Group(X[:, :1], needs=5), Group(X[:, 1:], needs=5)], plain(z, 2.5), Errors())
    assert abs(estimate.coefficients[0][0] - 2) < 0.2 and not estimate.coefficients[1].any()


def test_of_two_groups_that_say_the_same_one_stays():
    z, twin = Z + 2 * X[:, 0], Group(X[:, :1], needs=5)
    assert abs(sum(regress(z, [twin, twin], plain(z)).coefficients)[0] - 2) < 0.2
