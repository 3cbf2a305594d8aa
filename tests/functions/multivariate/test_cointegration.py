"""COINT_TEST, JOHANSEN_TEST and the VECM beside R's urca, gretl and statsmodels."""

import numpy as np
import pytest
from functions.multivariate.support import CANADA, MULTIVARIATE, SETS, block, close, quarters
from statsmodels.api import OLS
from statsmodels.tsa.coint_tables import c_sja, c_sjt
from statsmodels.tsa.stattools import adfuller, coint
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen
from support import cases, keys, noise, refusal

import xlforecast as xl
from xlforecast.engine.multivariate.johansen import CASES, with_critical_values

ECDET = {"none": "constant", "const": "restricted_constant", "trend": "restricted_trend"}
DETERMINISTIC = dict(zip(("n", "ci", "co", "coli", "colo"), CASES, strict=True))
# With a newer numpy, statsmodels' real eigenvalues come as complex numbers.
peer_casts = pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:statsmodels")


def walks(n, k, seed):
    return noise(n * k, seed).reshape(n, k).cumsum(axis=0)


def tied(n, seed):
    """Three series with one relation, y1 = 2 y2 - y3, and a drift."""
    y = walks(n, 3, seed) + 0.3 * np.arange(n)[:, None]
    y[:, 0] = 2 * y[:, 1] - y[:, 2] + noise(n, seed + 1000)
    return y


@cases("vecm", MULTIVARIATE)
def test_johansen_and_the_vecm_match_r(case):
    y, lags, rank = quarters(SETS[case["data"]]), case["lags"], case["rank"]
    options = f"trend={ECDET[case['ecdet']]}" + "; season=dummies" * case["season"]
    table = block(xl.JOHANSEN_TEST(y, lags, f"{options}; output=table"), 1)
    close(table[:, [0, 1, 4]].T, [case["eigenvalues"], case["trace"], case["max"]])
    beta, coef, loglik, n, summary = keys(xl.VECM_FIT, y, rank, lags, options=options)(
        "beta", "coef", "loglik", "n", "summary"
    )
    close(block(beta, 2, rank, len(case["beta"]))[..., 0].T, case["beta"])
    # R has the relations first, and divides by the degrees of freedom.
    theirs = np.roll(case["coef"], -rank, axis=1) * [1, np.sqrt(case["df"] / n)]
    # R's moment matrices cost it a digit of a constant that is 0.0002 standard errors from zero.
    np.testing.assert_allclose(
        block(coef, 2, 4, len(case["terms"]))[..., 0] / theirs[..., 1],
        theirs[..., 0] / theirs[..., 1],
        1e-6,
        1e-8,
    )
    close(block(coef, 2, 4, len(case["terms"]))[..., 1], theirs[..., 1])
    close(loglik, case["loglik"])
    close(block(xl.VECM_FORECAST(y, 6, rank, lags, options), 2, 4, 6), case["forecast"])
    irf, fevd = keys(xl.VECM_FORECAST, y, 8, rank, lags, options=options)("irf", "fevd")
    close(block(irf, 3, 4, 4), np.swapaxes(case["orthogonal"], 1, 2))
    close(block(fevd, 3, 4, 4), np.swapaxes(case["fevd"], 1, 2))
    if case["ecdet"] != "const":  # with no constant of their own the residuals have a mean, which R leaves in
        close({row[0]: row[1] for row in summary}["Portmanteau Q"], case["portmanteau"][0])


@cases("gretl", MULTIVARIATE)
def test_all_five_cases_and_their_p_values_match_gretl(case):
    table = xl.JOHANSEN_TEST(SETS[case["data"]], case["lags"], f"trend=case{case['case']}; output=table")
    ours, theirs = block(table, 1)[:, [1, 4, 3, 6]].T, np.array(case["figures"])
    close(ours[:2], theirs[:2])
    np.testing.assert_allclose(ours[2:], theirs[2:], 1e-6, 1e-9)


@peer_casts
@pytest.mark.parametrize("name", ["germany", "canada", "denmark"])
@pytest.mark.parametrize(("order", "trend"), [(-1, "none"), (0, "constant")])
def test_johansen_matches_statsmodels_where_there_are_lagged_differences(name, order, trend):
    peer = coint_johansen(SETS[name], order, 2)
    table = block(xl.JOHANSEN_TEST(SETS[name], 2, f"trend={trend}; output=table"), 1)
    close(table[:, [0, 1, 4]].T, [peer.eig, peer.lr1, peer.lr2])


@pytest.mark.parametrize("method", ["trace", "max"])
def test_critical_values_agree_with_statsmodels_and_with_the_p_values(method):
    for case in CASES:
        critical = with_critical_values(np.ones(12), method, case).critical
        assert np.abs(with_critical_values(critical, method, case).p - 0.05).max() < 0.006
        if order := {"none": "-1", "constant": "0", "trend": "1"}.get(case):
            peer = [(c_sjt if method == "trace" else c_sja)(n, int(order))[1] for n in range(12, 0, -1)]
            close(critical, peer, 2e-4)  # the same paper's, from its program in place of its tables


@peer_casts
@pytest.mark.parametrize("terms", DETERMINISTIC)
@pytest.mark.parametrize(("name", "rank", "lags"), [("germany", 1, 2), ("denmark", 2, 1), ("canada", 2, 0)])
def test_vecm_matches_statsmodels(name, rank, lags, terms):
    y, k = SETS[name], SETS[name].shape[1]
    peer = VECM(y, k_ar_diff=lags, coint_rank=rank, deterministic=terms).fit()
    options = f"trend={DETERMINISTIC[terms]}"
    beta, coef, covariance, loglik = keys(xl.VECM_FIT, y, rank, lags, options=options)(
        "beta", "coef", "covariance", "loglik"
    )
    ours = block(beta, 2, rank, k + ("i" in terms))
    close(ours[..., 0].T, np.vstack((peer.beta, peer.det_coef_coint)))
    # Above a rank of 1, statsmodels has these in the wrong places. gretl settles which is which.
    errors = (
        np.vstack((peer.stderr_beta, peer.stderr_det_coef_coint))[rank:]
        if "i" in terms
        else peer.stderr_beta[rank:]
    )
    close(ours[:, rank:, 1].T.ravel(), errors.T.ravel())
    ours = block(coef, 2, k, (len(coef) - 1) // k)
    close(ours[..., 0], np.hstack((peer.det_coef, peer.gamma, peer.alpha)))
    close(ours[:, -rank:, 1], peer.stderr_alpha)
    close(block(covariance, 1), peer.sigma_u)
    close(loglik, peer.llf)
    expected = np.stack(peer.predict(6, alpha=0.05), 2).swapaxes(0, 1)
    close(block(xl.VECM_FORECAST(y, 6, rank, lags, options), 2, k, 6), expected)


def test_standard_errors_of_two_relations_match_gretl():
    beta = xl.VECM_FIT(SETS["denmark"], 2, 1, "trend=restricted_constant; output=beta")
    close(block(beta, 3, 2, 5)[:, 2:, 0].ravel(), MULTIVARIATE["beta_errors"])


def test_the_ends_of_the_ranks_are_vars_in_differences_and_in_levels():
    y = SETS["canada"]
    close(xl.VECM_FORECAST(y, 5, 4, 1, "output=mean"), xl.VAR_FORECAST(y, 5, 2, "output=mean"))
    close(
        xl.VECM_FORECAST(y, 5, 4, 1, "trend=restricted_trend; output=mean"),
        xl.VAR_FORECAST(y, 5, 2, "trend=trend; output=mean"),
    )
    changes = xl.VAR_FORECAST(np.diff(y, axis=0), 5, 2, "output=mean")
    close(xl.VECM_FORECAST(y, 5, 0, 2, "output=mean"), y[-1] + np.cumsum(changes, axis=0))
    assert xl.VECM_FORECAST(y, 1, 0, 0, "trend=none; output=mean") == [y[-1].tolist()]
    assert "rank is 5" in refusal(xl.VECM_FIT, y, 5)
    assert "a rank of 0" in refusal(xl.VECM_FIT, y, 0, "output=beta")


def test_rank_and_relation_of_simulated_series_are_found():
    assert sum(xl.JOHANSEN_TEST(tied(200, seed), "output=rank") == 1 for seed in range(100)) >= 88
    assert (
        sum(
            xl.JOHANSEN_TEST(walks(200, 3, seed), "trend=restricted_constant; output=rank") == 0
            for seed in range(100)
        )
        >= 88
    )
    y = tied(400, 1)
    weights = [xl.VECM_FIT(y, f"series={j}; output=beta1") for j in (1, 2, 3)]
    assert weights == pytest.approx([1, -2, 1], abs=0.03)
    close(np.ravel(xl.VECM_FIT(y, "output=relations")), y @ weights)
    assert xl.VECM_FORECAST(y, xl.VECM_FIT(y, "output=model")) == xl.VECM_FORECAST(y)
    assert "1 long-run relation" in xl.JOHANSEN_TEST(y, "output=verdict")
    assert "look stationary" in xl.JOHANSEN_TEST(noise(400).reshape(-1, 2), "output=verdict")


def test_keys_pick_the_rank_and_the_statistic():
    table = xl.JOHANSEN_TEST(CANADA, 1, "output=table")
    assert keys(xl.JOHANSEN_TEST, CANADA, 1)("stat", "critical5", "p") == table[1][2:5]
    assert (
        keys(xl.JOHANSEN_TEST, CANADA, 1, options="method=max; null_rank=2")("stat", "critical5", "p")
        == table[3][5:]
    )
    assert xl.JOHANSEN_TEST(CANADA, 1)[-5:] == table
    assert "null_rank is 4" in refusal(xl.JOHANSEN_TEST, CANADA, "null_rank=4")
    assert "limit of 12" in refusal(xl.JOHANSEN_TEST, walks(200, 13, 1), 0)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize(
    "y", [SETS["canada"], SETS["germany"], tied(90, 1), *(walks(80, k, k) for k in (2, 5, 6))]
)
def test_engle_granger_matches_statsmodels(y, trend):
    figures = keys(xl.COINT_TEST, y, options=f"trend={trend}")
    stat, p, critical = coint(y[:, 0], y[:, 1:], trend)
    close(figures("stat", "critical1", "critical5", "critical10"), [stat, *critical])
    close(figures("p"), [np.clip(p, 1e-4, 1 - 1e-4)])
    t = np.arange(1.0, len(y) + 1)[:, None]
    fit = OLS(y[:, 0], np.hstack((t ** np.arange(len(trend)), y[:, 1:]))).fit()
    coef, residuals = figures("coef", "residuals")
    close(block(coef, 1)[:, 0], fit.params)
    close(np.ravel(residuals), fit.resid)


@pytest.mark.parametrize(("options", "regression"), [("", "c"), ("trend=trend", "ct"), ("const=0.1", "n")])
def test_a_known_vector_gives_the_dickey_fuller_test_of_the_sum(options, regression):
    y = SETS["germany"][:, 1:]
    spread = 2 * (y[:, 0] - y[:, 1])
    stat, p, *_ = adfuller(spread - 0.1 * (regression == "n"), 2, regression, None, result_object=False)
    figures = keys(xl.COINT_TEST, y, options=f"vector=2 -2; lags=2; {options}")
    close(figures("stat", "p", "b1"), [stat, p, 1])
    if regression != "ct":
        close(figures("b0"), [0.05 if options else spread.mean() / 2])


def test_engle_granger_keeps_its_size_and_finds_a_relation():
    rate = np.mean([xl.COINT_TEST(walks(120, 2, seed), "output=p") < 0.05 for seed in range(400)])
    assert 0.025 < rate < 0.09
    assert "is evidence of cointegration" in xl.COINT_TEST(tied(200, 1), "output=verdict")
    assert refusal(xl.COINT_TEST, CANADA, "vector=1 -1").startswith("vector needs a weight for each of the 4")
    assert refusal(xl.COINT_TEST, CANADA, "const=0").startswith("const applies only")
    assert "limit of 6" in refusal(xl.COINT_TEST, walks(100, 7, 1))


@pytest.mark.parametrize("drift", [0.0, 0.5])
def test_default_finds_one_relation_with_or_without_drift(drift):
    found = []
    for seed in range(100):
        level = (drift + noise(150, seed)).cumsum()
        y = np.column_stack((level, 2 + level)) + noise(300, 1000 + seed).reshape(-1, 2)
        found.append(xl.JOHANSEN_TEST(y, "output=rank"))
        assert xl.VECM_FIT(y, "output=rank") == found[-1]
    assert found.count(1) >= 90
