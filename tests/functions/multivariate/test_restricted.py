"""A VAR's or a VECM's coefficients, given by key."""

import json

import numpy as np
import pytest
from functions.multivariate.support import CANADA, SETS, block
from numpy.testing import assert_allclose
from support import ROOT, assert_same, refusal

import xlforecast as xl

GRETL = json.loads((ROOT / "tests/reference/fixed_systems.json").read_text())


@pytest.mark.parametrize("case", GRETL["var"], ids=lambda case: case["options"])
def test_var_is_gretls_iterated_sur(case):
    def view(output):
        return xl.VAR_FIT(CANADA, case["lags"], f"{case['options']}; output={output}")

    estimates, errors = block(view("coef"), 2, 4, 1 + 4 * case["lags"]).transpose(2, 0, 1)[:2]
    is_free, n = ~np.isnan(errors), view("n")
    assert view("loglik") == pytest.approx(case["loglik"][0], 1e-9)
    # gretl divides the covariance by n, and we by each equation's degrees of freedom.
    as_gretl = (errors * np.sqrt(1 - is_free.sum(axis=1, keepdims=True) / n))[is_free]
    assert_allclose((estimates - np.reshape(case["estimates"], (4, -1)))[is_free] / as_gretl, 0, atol=1e-4)
    assert_allclose(as_gretl**2, np.reshape(case["variances"], (4, -1))[is_free], 1e-4)
    assert view("aic") == pytest.approx(2 * is_free.sum() - 2 * view("loglik"))


@pytest.mark.parametrize("case", GRETL["vecm"], ids=lambda case: case["options"])
def test_vecm_is_gretls_restricted_one(case):
    def view(output):
        return xl.VECM_FIT(CANADA, case["rank"], 2, f"{case['options']}; output={output}")

    assert 0 <= view("loglik") - case["loglik"][0] + 1e-9 < 1e-4  # gretl stops a little sooner
    weights, errors = block(view("beta"), 2).T[:2]
    is_free = ~np.isnan(errors)
    assert_allclose(weights[~is_free], np.array(case["beta"])[~is_free], atol=1e-12)
    assert_allclose((weights - case["beta"])[is_free] / errors[is_free], 0, atol=0.01)
    assert_allclose(errors[is_free] ** 2, np.array(case["variances"])[is_free], 0.01)
    alpha = [view(f"alpha{r + 1}; series={j + 1}") for r in range(case["rank"]) for j in range(4)]
    assert_allclose(alpha, case["alpha"], 0.01, 1e-4)


@pytest.mark.parametrize(
    ("formula", "shape"), [(xl.VAR_FORECAST, "lags=2"), (xl.VECM_FORECAST, "rank=1; lags=1")]
)
def test_no_constant_in_any_equation_is_the_model_without_one(formula, shape):
    data = SETS["denmark"]
    for output in ("forecast", "aic", *("beta",) * ("rank" in shape)):
        fixed, without = (
            formula(data, f"{shape}; {each}; output={output}") for each in ("const=0 0 0 0", "trend=none")
        )
        assert_same(fixed, without, 1e-5)
    for key in ("p", "se"):
        name = f"{'gamma' if 'rank' in shape else 'ar'}1_2.{key}; series=3"
        fixed, without = (
            formula(data, f"{shape}; {each}; output={name}") for each in ("const=0 0 0 0", "trend=none")
        )
        assert fixed == pytest.approx(without, 1e-5)


def test_the_estimates_themselves_change_no_forecast():
    def key(name, j):
        return xl.VECM_FIT(CANADA, 1, 2, f"series={j}; output={name}")

    own = (
        f"beta1=? {key('beta1', 2)} ? ?; alpha1=? ? ? {key('alpha1', 4)}; gamma2_1={key('gamma2_1', 1)} ? ? ?"
    )
    assert_same(xl.VECM_FORECAST(CANADA, 4, 1, 2, own), xl.VECM_FORECAST(CANADA, 4, 1, 2))


@pytest.mark.parametrize(
    ("formula", "options"),
    [(xl.VAR_FORECAST, "ar1_2=0 ? 0,25 ?"), (xl.VECM_FORECAST, "rank=1; beta1=1 0 ? ?; alpha1=? 0 ? ?")],
)
def test_printed_model_gives_the_same_and_the_unit_scales_it(formula, options):
    table = formula(SETS["canada"], options)
    assert formula(SETS["canada"], formula(SETS["canada"], f"{options}; output=model")) == table
    assert table != formula(SETS["canada"], "rank=1" * ("rank" in options))
    for scale in (1e9, 1e-9):
        assert_allclose(block(formula(scale * SETS["canada"], options), 2), scale * block(table, 2), 1e-6)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        (xl.VAR_FIT, "ar1_2=0", "as in ar1_2=0 ? ? ?."),
        (xl.VAR_FIT, "lags=1; ar2_1=0 0 0 0", "no ar2_1 to fix"),
        (xl.VAR_FIT, "const=0 x ? ?", 'cannot be "x"'),
        (xl.VAR_FIT, "ar1_1=1e50 1e50 ? ?", "does not settle"),
        (xl.VECM_FIT, "rank=1; beta1=2 -2 ? ?", "divide through"),
        (xl.VECM_FIT, "rank=1; beta2=? ? 1 ?", "no beta2 to fix"),
        (xl.VECM_FIT, "rank=1; restricted1=0", "no restricted1 to fix"),
        (xl.VECM_FIT, "rank=1; alpha1=0 0 0 0", "lower rank"),
    ],
)
def test_what_cannot_be_fixed_is_refused(formula, options, words):
    assert words in refusal(formula, CANADA, options)


def test_two_relations_settle_where_the_first_series_hardly_enter_them():
    """Without any second lag, the model is that with one lag, on one period fewer."""
    zeros = "; ".join(f"gamma2_{j}=0 0 0 0" for j in range(1, 5))
    for data in (SETS["canada"], SETS["denmark"]):
        for trend in ("constant", "restricted_constant", "restricted_trend"):
            fixed = xl.VECM_FORECAST(data, 4, 2, 2, f"trend={trend}; {zeros}; output=mean")
            assert_same(fixed, xl.VECM_FORECAST(data[1:], 4, 2, 1, f"trend={trend}; output=mean"), 1e-6)
