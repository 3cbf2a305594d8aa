"""KALMAN_FILTER against statsmodels, and against the formulas whose models it can be given."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.mlemodel import MLEModel
from support import DATA, assert_same, keys, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.datasets import load

NILE, H = load("nile"), 7
# A trend and an AR(2), seen in three series.
TRANSITION = block_diag([[1, 1], [0, 1]], [[0.9, -0.3], [1, 0]])
DESIGN = np.array([[1, 0, 1, 0], [2, 0, 0, -1], [0.5, 3, 1, 0.4]])
STATE_COV = np.array([[0.5, 0.05, 0, 0], [0.05, 0.02, 0, 0], [0, 0, 1, 0], [0, 0, 0, 0]])
OBS_COV = np.array([[1, 0.3, -0.2], [0.3, 2, 0.5], [-0.2, 0.5, 0.7]])
Y = noise(180).reshape(-1, 3) + np.outer(np.cumsum(noise(60, 2)), DESIGN[:, 0])
GAPPY = without(without(Y, [1, 20, 21]), ([0, 0, 2, 7, 8, 58, 59], [0, 2, 1, 0, 2, 1, 1]))
WALKS = np.cumsum(noise(300).reshape(-1, 2) @ [[1, 0.6], [0, 0.8]], axis=0) + noise(300, 2).reshape(-1, 2)


def figures(y, *matrices, options=""):
    return keys(xl.KALMAN_FILTER, y, *matrices, options=f"h={H}; {options}")


def peer(y, transition, design, state_cov, obs_cov, diffuse, known=None):
    m = len(transition)
    start = (
        Initialization(m, "known", constant=known[0], stationary_cov=known[1]) if known else Initialization(m)
    )
    for block, kind in () if known else (((0, diffuse), "diffuse"), ((diffuse, m), "stationary")):
        if block[0] < block[1]:
            start.set(block, kind)
    model = MLEModel(y, m, initialization=start, tolerance=0)
    model["transition"], model["design"], model["selection"] = transition, design, np.eye(m)
    model["state_cov"], model["obs_cov"] = state_cov, obs_cov
    return model


@pytest.mark.filterwarnings("ignore:The univariate filtering approach")  # of a result that is not compared
@pytest.mark.parametrize("y", [Y, GAPPY], ids=["complete", "gaps"])
@pytest.mark.parametrize("shape", ["one series", "independent errors", "correlated errors"])
@pytest.mark.parametrize("start", ["auto", "diffuse", "given"])
def test_filter_smoother_likelihood_and_forecasts_match_statsmodels(y, shape, start):
    rows = slice(1, 2) if shape == "one series" else slice(None)
    obs_cov = OBS_COV if shape == "correlated errors" else np.diag(OBS_COV.diagonal()[rows])
    y, matrices = y[:, rows], (TRANSITION, DESIGN[rows], STATE_COV, obs_cov)
    y = y[: np.flatnonzero(~np.isnan(y).all(axis=1))[-1] + 1]
    options, known = f"init={start}", None
    if start == "given":
        options = "initial_mean=1 2 3 4; initial_cov=5 1 0 0 | 1 2 0 0 | 0 0 3 0 | 0 0 0 0"
        known = (
            TRANSITION @ [1, 2, 3, 4],
            TRANSITION @ block_diag([[5, 1], [1, 2]], 3, 0) @ TRANSITION.T + STATE_COV,
        )
    theirs = peer(y, *matrices, 2 if start == "auto" else 4, known).smooth([])
    ours, settled = figures(y, *matrices, options=options), theirs.nobs_diffuse
    filtered, smoothed, signal, fitted, errors = map(
        np.array, ours("filtered", "smoothed", "signal", "fitted", "standardized")
    )
    assert ours("loglik_diffuse") == pytest.approx([theirs.llf], rel=1e-10)
    assert_allclose(filtered[settled:, :4], theirs.filtered_state.T[settled:], atol=1e-8)
    assert_allclose(filtered[settled:, 4:] ** 2, theirs.filtered_state_cov.diagonal()[settled:], atol=1e-8)
    assert_allclose(smoothed[:, :4], theirs.smoothed_state.T, atol=1e-8)
    assert_allclose(smoothed[settled:, 4:] ** 2, theirs.smoothed_state_cov.diagonal()[settled:], atol=1e-8)
    assert_allclose(signal[:, : y.shape[1]], theirs.smoothed_state.T @ DESIGN[rows].T, atol=1e-8)
    assert_allclose(fitted[settled:], theirs.forecasts.T[settled:], atol=1e-8)
    future = theirs.get_forecast(H)
    assert_allclose(
        np.reshape(ours("mean", "se"), (2, -1)), np.reshape([future.predicted_mean, future.se_mean], (2, -1))
    )
    if shape == "one series":
        assert_allclose(errors[settled:, 0], (theirs.standardized_forecasts_error[0] + 0 * y[:, 0])[settled:])


@pytest.mark.parametrize("obs_cov", [OBS_COV, np.diag(OBS_COV.diagonal())], ids=["correlated", "independent"])
def test_diffuse_smoother_is_least_squares_over_all_the_states(obs_cov):
    y, state_cov = GAPPY[:12], STATE_COV + 0.1 * np.eye(4)
    changes = np.kron(np.eye(11, 12, 1), np.eye(4)) - np.kron(np.eye(11, 12), TRANSITION)
    known = ~np.isnan(y.ravel())
    seen, weights = (
        np.kron(np.eye(12), DESIGN)[known],
        np.linalg.inv(np.kron(np.eye(12), obs_cov)[known][:, known]),
    )
    cov = np.linalg.inv(
        changes.T @ np.kron(np.eye(11), np.linalg.inv(state_cov)) @ changes + seen.T @ weights @ seen
    )
    ours = np.array(
        xl.KALMAN_FILTER(y, TRANSITION, DESIGN, state_cov, obs_cov, "init=diffuse; output=smoothed")
    )
    assert_allclose(ours[:, :4].ravel(), cov @ seen.T @ weights @ y.ravel()[known], atol=1e-9)
    assert_allclose(ours[:, 4:].ravel() ** 2, cov.diagonal(), rtol=1e-9)


def test_nile_is_the_local_level_model():
    ours, level = figures(NILE, 1, 1, "?", "?"), keys(xl.STRUCTURAL_FORECAST, NILE, H, "level")
    assert ours("obs_cov1_1", "state_cov") == pytest.approx([15099, 1469.1], rel=6e-5)
    assert ours("obs_cov1_1.se", "state_cov1_1.p", "end_state1") == pytest.approx(
        level("var_irregular.se", "var_level.p", "end_level"), rel=1e-3
    )
    shared = "n", "loglik", "loglik_diffuse", "aicc", "rmse", "sigma"
    assert ours(*shared) == pytest.approx(level(*shared), rel=1e-5)
    assert_same(*ours("forecast"), *level("forecast"), rel=1e-5)


@pytest.mark.parametrize("order", ["2,0,0", "1,1,0"])
def test_arima_in_state_space_form_gives_arimas_estimates(order):
    y = without(DATA["huron"] - 579, [10, 40, 41])
    matrices, cells = {
        "2,0,0": (("? ? | 1 0", "1 0", "? 0", 0), {"transition1_1": "ar1", "transition1_2": "ar2"}),
        "1,1,0": (("1 1 | 0 ?", "1 1", "0 ?", 0), {"transition2_2": "ar1"}),
    }[order]
    ours, arima = figures(y, *matrices), keys(xl.ARIMA_FIT, y, order, options="constant=no")
    assert ours("loglik", "aic", "n", *cells) == pytest.approx(
        arima("loglik", "aic", "n", *cells.values()), abs=1e-5
    )
    errors = ours(*(f"{cell}.se" for cell in cells))
    assert errors == pytest.approx(arima(*(f"{name}.se" for name in cells.values())), rel=1e-3)


def test_factor_model_matches_statsmodels():
    factor = xl.ARIMA_SIMULATE(150, 0.7, "header=no")
    y = without(
        np.array(factor, float)[:, -1:] * [1, -0.5, 2] + noise(450, 7).reshape(-1, 3), ([5, 9, 9], [0, 1, 2])
    )
    theirs = DynamicFactor(y, 1, 1).fit(disp=False, cov_type="approx", pgtol=1e-8, factr=100, maxiter=500)
    ours = figures(y, "?", "? ? ?", 1, "? ? ?")
    cells = [*(f"design{i}_1" for i in (1, 2, 3)), *(f"obs_cov{i}_{i}" for i in (1, 2, 3)), "transition1_1"]
    assert ours("loglik")[0] == pytest.approx(theirs.llf, abs=1e-5)
    assert_allclose(np.abs(ours(*cells)), np.abs(theirs.params), rtol=1e-3)
    assert_allclose(ours(*(f"{cell}.se" for cell in cells)), theirs.bse, rtol=2e-3)


def test_full_covariances_are_at_the_peak_of_statsmodels_likelihood():
    cells = [f"{name}{place}" for name in ("state_cov", "obs_cov") for place in ("1_1", "2_1", "2_2")]
    ours = figures(WALKS, "1 0|0 1", "1 0|0 1", "? ?|? ?", "? ?|? ?")

    def loglik(x):
        return peer(WALKS, np.eye(2), np.eye(2), *x[[0, 1, 1, 2, 3, 4, 4, 5]].reshape(2, 2, 2), 2).loglike([])

    found = np.array(ours(*cells))
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(found, loglik))))
    assert_allclose(ours(*(f"{cell}.se" for cell in cells)), errors, rtol=1e-3)
    assert max(abs(loglik(found + move) - loglik(found - move)) for move in 1e-3 * np.diag(errors)) < 1e-6
    again = figures(WALKS, *ours("transition", "design", "state_cov", "obs_cov"))
    assert_same(*again("forecast"), *ours("forecast"))


def test_estimated_covariance_stays_one_at_its_edge():
    y = np.outer(np.cumsum(noise(80)), [1, 2, -1]) + noise(240, 3).reshape(-1, 3)
    ours = figures(y, np.eye(3), np.eye(3), [["?"] * 3] * 3, "? ? ?")
    roots = np.linalg.eigvalsh(*ours("state_cov"))
    assert -1e-12 < roots[0] < 1e-6 and "no standard error" in str(ours("summary"))
    assert ours("loglik") > figures(y, np.eye(3), np.eye(3), np.outer([1, 2, -1], [1, 2, -1]), "1 1 1")(
        "loglik"
    )


@pytest.mark.parametrize("units", [(1e9, 1e9), (1e-9, 1e9), (1e60, 1e-20)], ids=str)
def test_units_of_the_series_only_scale_the_results(units):
    for matrices, states in (
        (("1 0|0 1", "1 0|0 1", "? ?|? ?", "? ?"), units),
        ((1, "1 ?", "?", "? ?"), units[:1]),
    ):
        plain, scaled = figures(WALKS[:60], *matrices), figures(WALKS[:60] * units, *matrices)
        assert_allclose(scaled("mean", "se"), np.multiply(plain("mean", "se"), units), rtol=1e-5)
        assert_allclose(scaled("smoothed"), np.multiply(plain("smoothed"), states * 2), rtol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_another_basis_for_the_state_changes_no_forecast(seed):
    basis = noise(16, seed).reshape(4, 4) * [[1e6], [1], [1e-5], [1]]
    inverse = np.linalg.inv(basis)
    own = figures(GAPPY, TRANSITION, DESIGN, STATE_COV, OBS_COV)
    other = figures(
        GAPPY, basis @ TRANSITION @ inverse, DESIGN @ inverse, basis @ STATE_COV @ basis.T, OBS_COV
    )
    for output in ("mean", "se", "signal", "loglik"):
        assert_allclose(other(output), own(output), rtol=1e-6)


def test_a_level_far_from_zero_and_a_typed_cosine_lose_nothing():
    plain, far = (figures(DATA["nile"] + shift, 1, 1, "?", "?")("state_cov") for shift in (0, 1e13))
    assert far == pytest.approx(plain, rel=1e-5)
    wave = 5 * np.cos(np.arange(67) * math.pi / 6)
    future = figures(wave[:60] + noise(60) / 100, "0.866 0.5 | -0.5 0.866", "1 0", "0 0", 1e-4)("mean")
    assert_allclose(np.ravel(future), wave[60:], atol=0.03)


def test_matrices_can_be_cells_or_text():
    y = DATA["nile"]
    expected = xl.KALMAN_FILTER(y, [[1, 1], [0, 1]], [[1, 0]], [[900, 0], [0, 0.5]], [[1500.5]])
    for matrices in (
        ("1,1;0,1", "1,0", "900, 0.5", "1500.5"),
        ("{1 1|0 1}", [1, 0], "900 0,5", "1500,5"),
        ([["1", 1], [0, 1], [None, None]], "1;0", [[900, 0.5]], 1500.5),
    ):
        assert_same(xl.KALMAN_FILTER(y, *matrices), expected)
    by_text, by_cells = (
        xl.KALMAN_FILTER(y, "1 1|0 1", "1 0", "1 1", 9, {"initial_cov": cov})
        for cov in (50, [[50, 0], [0, 50]])
    )
    assert by_text == by_cells


@pytest.mark.parametrize("is_dated", [True, False])
@pytest.mark.parametrize("spans", [((0, 30), (5, 26)), ((4, 30), (0, 12)), ((0, 10), (16, 30))], ids=str)
def test_series_that_start_and_end_apart_keep_their_rows(is_dated, spans):
    y = np.full((30, 2), np.nan)
    for i, (first, last) in enumerate(spans):
        y[first:last, i] = WALKS[first:last, i]
    rows = [
        [day] * is_dated + [None if v != v else v for v in row]
        for (day, _), row in zip(months(y[:, 0]), y, strict=True)
    ]
    header, matrices = ["Month"] * is_dated + ["North", "South"], ([[1]], [[1], [2]], [[1]], np.eye(2))
    theirs = peer(y, *matrices, 1).smooth([])
    order = slice(None, None, -1 if is_dated else 1)
    ours = figures([header, *rows[order]], *matrices)
    smoothed, forecast, fitted = ours("smoothed", "forecast", "fitted")
    assert_allclose([row[-2] for row in smoothed[1:][order]], theirs.smoothed_state[0])
    assert fitted[0] == [*header[:-2], "North fitted", "South fitted"]
    assert forecast[0] == ["Series", "Period", "Forecast", "Lower 95%", "Upper 95%"]
    assert [row[0] for row in forecast[1:]] == ["North"] * H + ["South"] * H
    assert forecast[1][1] == (months(range(31))[-1][0] if is_dated else 31)
    assert_allclose(numbers([row[1:] for row in forecast])[:, 0], theirs.forecast(H).T.ravel())


def test_a_state_is_undefined_until_the_data_shows_it():
    first, second = xl.KALMAN_FILTER([3.0, 5.0, 6.0, 9.0], "1 1|0 1", "1 0", "1 1", 4)[:2]
    assert_allclose([first, second[:2] * 2], [[3, np.nan, 2, np.nan], [5, 2] * 2])


def test_an_estimated_transition_is_stationary_unless_the_start_is_diffuse():
    y = 1.05 ** np.arange(80) + noise(80)
    held, free = (figures(y, "?", 1, "?", "?", options=f"init={init}") for init in ("auto", "diffuse"))
    assert held("transition") < [1] and "init=diffuse lifts that" in str(held("summary"))
    assert free("transition") == pytest.approx([1.05], abs=0.002)
    again = figures(y, *held("transition", "design", "state_cov", "obs_cov"), options="init=stationary")
    assert again("loglik") == pytest.approx(held("loglik"))


def test_exact_line_is_continued():
    ours = figures(0.3 * np.arange(20) + 1.1, "1 1|0 1", "1 0", "? ?", "?")
    assert_allclose(np.hstack(ours("mean", "se")), np.c_[0.3 * np.arange(20, 27) + 1.1, np.zeros(H)])
    assert math.isnan(*ours("loglik"))


TREND = "1 1|0 1", "1 0"
LEVELS = np.eye(3), np.eye(3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((NILE, "1 1", 1, 1, 1), "transition is 1 by 2"),
        ((NILE, "1 1|0", 1, 1, 1), "transition has rows of different lengths"),
        ((NILE, None, 1, 1, 1), "transition is empty"),
        ((NILE, [[1, None], [0, 1]], 1, 1, 1), "transition holds nothing in row 1, column 2"),
        ((NILE, np.eye(61), 1, 1, 1), "transition is past the limit of 60"),
        ((NILE, 1, "one", 1, 1), 'design holds "one"'),
        ((NILE, 1, 1, CellError("#REF!"), 1), "state_cov holds #REF!"),
        ((NILE, 1, 1, 1, math.nan), "obs_cov holds #N/A"),
        ((NILE, 1, 1, 1), "obs_cov is empty"),
        ((NILE, TREND[0], 1, "1 1", 1), "design is 1 by 1, but y has 1 series and transition has 2 states"),
        ((NILE, *TREND, 1, 1), "state_cov is 1 by 1"),
        ((NILE, *TREND, "1 1", "1 1"), "obs_cov is 1 by 2"),
        ((NILE, *TREND, "1 0.5|0.4 1", 1), "state_cov is not symmetric"),
        ((NILE, *TREND, "1 ?|0 1", 1), "state_cov is not symmetric"),
        ((NILE, *TREND, "1 -1", 1), "state_cov has a negative variance in row 2"),
        ((NILE, *TREND, "1 2|2 1", 1), "state_cov is not positive semi-definite"),
        ((NILE, *TREND, "0 ?|? 1", 1), "state_cov has a covariance with something of no variance"),
        ((Y, *LEVELS, "1 1 1", 1.9 * np.eye(3) - 0.9), "obs_cov is not positive semi-definite"),
        ((NILE, 1, 1, 0, 0), "obs_cov and state_cov allow no error"),
        ((NILE, 1, 1, 1e150, 1), "state_cov is out of all proportion"),
        ((NILE, "1 0|0 1", "1 1", "? ?", "?"), "do not let y determine state"),
        ((NILE, "1 0|0 1", "1 0", "1 1", 1), "do not let y determine state 2"),
        ((DATA["lh"] - 2.4, 0.5, "?", "?", 0.01), "cannot tell the cells marked ? apart"),
        ((NILE, 1, "?", "?", "?"), "cannot tell the cells marked ? apart"),
        ((NILE, 1, 1, "?", 1, "init=stationary"), "transition has a root on the unit circle"),
        ((np.c_[Y[:, :2], Y[:, 0]], *LEVELS, "1 1 1", "1 1 1"), "y has the same values twice"),
        ((np.c_[Y[:, 0], 2 * Y[:, 0]], 1, "1 2", "?", "? ?"), "did not converge"),
        ((1e20 * Y[:, :2], 0, "1 1", 1, "1 ?"), "did not converge"),
        ((NILE[:4], 1, 1, "?", "?"), "needs at least 4 values"),
        ((Y, [["?"] * 3] * 3, [["?"] * 3] * 3, "? ? ?", "1 1 1"), "past the limit of 20"),
        ((noise(3000), np.eye(60), np.ones(60), np.ones(60), 1), "limit of 2,687 periods"),
        ((NILE, 1, 1, 1, 1, "initial_mean=5"), "initial_mean needs initial_cov"),
        ((NILE, 1, 1, 1, 1, "initial_cov=-5"), "initial_cov has a negative variance"),
        ((NILE, 1, 1, 1, 1, "initial_cov=?"), 'initial_cov holds "?"'),
        ((NILE, 1, 1, 1, 1, "initial_cov=1e30"), "initial_cov is so large"),
        ((NILE, 1, 1, 1, 1, "initial_cov=1; init=diffuse"), "remove one"),
        ((NILE, *TREND, "1 1", 1, "initial_cov=1 2 3"), "initial_cov has 3 numbers"),
        ((NILE, 1, 1, 1, 1, "output=design2_1"), "it has up to design1_1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_done_is_refused(arguments, words):
    assert words in refusal(xl.KALMAN_FILTER, *arguments)


def test_the_local_level_has_the_structural_models_shared_keys():
    ours = keys(xl.KALMAN_FILTER, NILE, 1, 1, "?", "?")("r2", "dw", "period")
    assert_allclose(ours, keys(xl.STRUCTURAL_FORECAST, NILE, 1, "level")("r2", "dw", "period"), 1e-4)
