"""TAR_FORECAST against R's tsDyn, Tong's lynx model, and series whose regimes are known."""

import itertools
import json

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from support import ROOT, assert_same, cases, column, keys, months, noise, numbers, refusal

import xlforecast as xl
from xlforecast.datasets import load

R = json.loads((ROOT / "tests/reference/nonlinear.json").read_text())
LYNX = np.log10(column(load("lynx")))


def tar(y, model=None, options="", h=12):
    return xl.TAR_FORECAST(y, h, model, None, options)


def figures(y, model=None, options=""):
    return keys(xl.TAR_FORECAST, y, 1, model, None, options=options)


def two_regimes(n, seed, delay=2):
    """The threshold is 0.4, the orders are 1 and 2, and the sigmas 1 and 0.5."""
    y = [0.0] * 3
    for error in noise(n + 50, seed):
        is_low = y[-delay] <= 0.4
        y.append(1 + 0.5 * y[-1] + error if is_low else -0.8 + 0.3 * y[-1] - 0.5 * y[-2] + 0.5 * error)
    return np.array(y[-n:])


@cases("tar", R)
def test_fit_matches_tsdyn(case):
    y = LYNX if case["data"] == "lynx" else column(load(case["data"]))
    model = f"{case['model']} method=skeleton" + (f" threshold={case['threshold']}" if case["given"] else "")
    assert_allclose(numbers(tar(y, model, "output=coef"))[:, :2].T, [case["coef"], case["se"]], rtol=1e-9)
    expected = [case["threshold"], case["sse"], case["loglik"], *case["sigmas"]]
    assert_allclose(
        figures(y, model)("threshold", "sse", "loglik", "low_sigma", "high_sigma"), expected, 1e-9
    )
    assert_allclose(column(tar(y, model)), case["skeleton"], rtol=1e-9)
    for output in ("regimes", "residuals"):
        along = np.ravel(tar(y, model, f"output={output}"))
        assert_allclose(along, [np.nan] * (len(y) - len(case[output])) + case[output], atol=1e-9)


def test_lynx_is_near_tongs_model():
    """His SETAR(2;2,2), as it is usually quoted, to two decimals."""
    table = tar(LYNX, "SETAR(2;2,2) delay=2 threshold=3.25", "output=coef")
    assert_allclose(column(table), [0.62, 1.25, -0.43, 2.25, 1.52, -1.24], atol=0.03)
    assert figures(LYNX, "SETAR(2;2,2) delay=2")("threshold") == [pytest.approx(3.25, abs=0.07)]


def test_mean_and_limits_match_tsdyns_simulation():
    case = R["simulated"]
    table = numbers(tar(LYNX, "TAR(2) delay=2", f"sigma={case['sigma']}; paths=20000"))
    # Both sides are simulated, from a spread of up to 0.55: these are four standard errors.
    assert_allclose(table[:, 0], case["mean"], atol=0.04)
    assert_allclose(table[:, 1:].T, [case["lower"], case["upper"]], atol=0.06)


@pytest.mark.parametrize("delay", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_threshold_delay_and_orders_are_found(delay, seed):
    get = figures(two_regimes(600, seed, delay))
    assert get("delay", "low_order", "high_order") == [delay, 1, 2]
    assert_allclose(get("threshold", "low_sigma", "high_sigma"), [0.4, 1, 0.5], atol=0.12)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_choice_is_that_of_trying_everything_on_one_sample(criterion):
    y, scores = LYNX[:70], {}
    table = sm.add_constant(sm.tsa.lagmat(y, 3, "both"))
    for low, high, delay in itertools.product(range(4), range(4), (1, 2)):
        splits = [table[:, delay] <= each for each in table[:, delay]]
        parts = [
            [(y[3:][rows], table[rows, : order + 1]) for rows, order in ((split, low), (~split, high))]
            for split in splits
            if 11 <= split.sum() <= 67 - 11
        ]
        best = min(parts, key=lambda pair: sum(np.linalg.lstsq(x, z)[1].item() for z, x in pair))
        penalty = (low + high) * (2 if criterion == "aic" else np.log(67))
        scores[f"TAR({low},{high}) delay={delay}"] = penalty - 2 * sum(
            sm.OLS(*each).fit().llf for each in best
        )
    options = f"max_p=3; max_delay=2; criterion={criterion}; output=model"
    assert tar(y, None, options) == min(scores, key=scores.get)


def test_given_coefficients_are_kept_and_the_rest_match_statsmodels():
    model = "TAR(2) delay=2 threshold=3.25 low_intercept=0.6 high_ar2=-1.2"
    y, one, two = LYNX[2:], LYNX[1:-1], LYNX[:-2]
    low = sm.OLS((y - 0.6)[two <= 3.25], np.c_[one, two][two <= 3.25]).fit()
    high = sm.OLS((y + 1.2 * two)[two > 3.25], sm.add_constant(one[two > 3.25])).fit()
    expected = [[0.6, *low.params, *high.params, -1.2], [np.nan, *low.bse, *high.bse, np.nan]]
    assert_allclose(numbers(tar(LYNX, model, "output=coef"))[:, :2].T, expected)
    covariance = numbers(tar(LYNX, model, "output=covariance"))
    assert_allclose([covariance[:2, :2], covariance[2:, 2:]], [low.cov_params(), high.cov_params()])
    assert figures(LYNX, model)("aic") == [pytest.approx(2 * 6 - 2 * (low.llf + high.llf))]


def test_a_model_given_in_full_needs_next_to_no_data():
    model = "TAR(1) delay=1 threshold=0 low_intercept=1 low_ar1=0.5 high_intercept=-1 high_ar1=0.2"
    table = numbers(tar([1.0, -1.0], f"{model} low_sigma=2 high_sigma=1", "paths=100000", 2))
    assert_allclose(table[0], [0.5, 0.5 - 3.92, 0.5 + 3.92], atol=0.05)
    grid = np.linspace(-12, 13, 100_001)
    weights = np.exp(-(((grid - 0.5) / 2) ** 2) / 2)
    mean = np.average(np.where(grid <= 0, 1 + 0.5 * grid, -1 + 0.2 * grid), weights=weights)
    assert column(tar([1.0, -1.0], f"{model} sigma=2", h=2))[1] == pytest.approx(mean, abs=1e-3)


def test_limits_cover():
    inside = []
    for seed in range(100):
        y = two_regimes(308, seed)
        _, lower, upper = numbers(tar(y[:300], None, "max_p=3; max_delay=3; paths=1000", 8)).T
        inside.append((lower <= y[300:]) & (y[300:] <= upper))
    assert 0.92 < np.mean(inside) < 0.97


def test_level_and_sign_move_the_model_with_them():
    y = two_regimes(200, 5)
    assert_allclose(numbers(tar(y + 1e6)) - 1e6, numbers(tar(y)), atol=1e-7)
    assert_allclose(np.ravel(tar(-y, None, "output=regimes")), 3 - np.ravel(tar(y, None, "output=regimes")))


def test_threshold_pasted_with_a_sheets_digits_parts_the_data_alike():
    for y in (LYNX, LYNX / 3, LYNX / 7, LYNX * 1e-30):
        (threshold,) = figures(y, "TAR(2) delay=2")("threshold")
        assert_same(tar(y, f"TAR(2) delay=2 threshold={threshold:.15g}"), tar(y, "TAR(2) delay=2"))


def test_trim_keeps_each_regime_its_share():
    assert min(figures(LYNX, "TAR(2) delay=2")("low_n", "high_n")) < 0.4 * 112
    assert min(figures(LYNX, "TAR(2) delay=2", "trim=40%")("low_n", "high_n")) >= 0.4 * 112


def test_seed_moves_the_limits_and_not_the_forecast():
    one, other = numbers(tar(LYNX)), numbers(tar(LYNX, None, "seed=2"))
    assert (one[:, 0] == other[:, 0]).all() and (one[:, 1:] != other[:, 1:]).all()


@pytest.mark.parametrize(
    "order", ["7,2", "7 2", "7;2", [[7, 2]], [7.0, 2.0], "setar(2; 7, 2)", "SETAR(2,7,2)"]
)
def test_spellings_of_the_orders(order):
    assert xl.TAR_FORECAST(LYNX, 1, order, 2, "output=model") == "TAR(7,2) delay=2"


def test_one_order_is_that_of_both_regimes():
    texts = {xl.TAR_FORECAST(LYNX, 1, order, 2, "output=model") for order in (3, "TAR(3)", "SETAR(2;3)")}
    assert texts == {"TAR(3,3) delay=2"}


def test_regimes_lie_beside_data_that_is_newest_first():
    rows = [["Month", "Lynx"], *months(LYNX)[::-1]]
    table = tar(rows, "TAR(2) delay=2 threshold=3.25", "output=regimes")
    assert table[0] == ["Month", "Regime"]
    assert [row[1] for row in table[1:-2]] == [1 + (row[1] > 3.25) for row in rows[3:]]


@pytest.mark.parametrize(
    "pattern",
    [
        np.arange(70.0) / 10,
        np.resize([0.1, 0.7, 0.3, 0.3, 0.9], 70),
        1.5 ** np.arange(70),
        np.arange(70) % 9.0,
    ],
    ids=["line", "season", "growth", "sawtooth"],
)
def test_exact_pattern_is_continued(pattern):
    assert_allclose(numbers(tar(pattern[:60], h=10)).T, [pattern[60:]] * 3, atol=1e-9)


def test_one_exact_regime_does_not_give_limits_of_no_width():
    y = np.zeros(90)
    y[np.cumsum(np.random.default_rng(1).integers(2, 6, 24))] = 5 + noise(24)
    y = np.trim_zeros(y, "b")
    _, lower, upper = numbers(tar(y, "TAR(1) delay=1 threshold=0"))[0]
    summary = str(tar(y, "TAR(1) delay=1 threshold=0", "output=summary"))
    assert upper - lower > 1 and "One regime fits exactly" in summary and "adds nothing" in summary


def test_explosion_is_refused_with_the_steps_that_are_safe():
    model = "TAR(1) delay=1 threshold=2.5 high_intercept=0 high_ar1=1.3"
    sentence = refusal(tar, LYNX, model)
    assert "explosive" in sentence and "use an h under 5" in sentence
    assert np.isfinite(numbers(tar(LYNX, model, h=4))).all()
    assert "explosive" in str(tar(LYNX, model, "output=summary"))
    assert "explosive" in refusal(xl.TS_SIMULATE, LYNX, 12, model)


def test_automatic_choice_passes_over_what_explodes():
    y = column(load("lynx"))
    assert "passing over" in str(tar(y, None, "output=summary"))
    assert np.abs(numbers(tar(y, h=36))).max() < 2 * y.max()


def test_summary_doubts_a_threshold_in_a_linear_series():
    assert "may be chance" in str(tar(noise(300), None, "output=summary"))
    assert "may be chance" not in str(tar(two_regimes(300, 1), None, "output=summary"))


@pytest.mark.parametrize(
    ("y", "model", "options", "words"),
    [
        (LYNX[:30], 12, "", "lower order"),
        (LYNX[:30], None, "delay=28", "or delay"),
        (LYNX[:30], None, "max_p=20", "lower max_p"),
        (LYNX[:8], None, "", "select more data"),
        (np.eye(60)[40], None, "", "lower trim"),
        (LYNX, 2, "threshold=1000", "threshold is 1000"),
        (LYNX, None, "threshold=-1", "threshold is -1"),
        (LYNX, "SETAR(3;1,1,1)", "", "two regimes"),
        (LYNX, 7.2, "", "order cannot be"),
        (LYNX, 61, "", "order cannot be"),
        (LYNX, None, "low_ar1=0.5", "give order"),
        (LYNX, 2, "high_ar3=0.5", "has no high_ar3"),
        (LYNX, 2, "max_p=3", "max_p applies only"),
        (LYNX, 2, "delay=1; criterion=aic", "criterion applies only"),
        (LYNX, 2, "threshold=3; trim=0.2", "trim applies only"),
        (LYNX, 2, "sigma=1; low_sigma=2", "remove one"),
        (LYNX, 2, "h=4001", "limit of 4,000"),
        (noise(100_000), 60, "", "limit of 81,967"),
    ],
)
def test_what_cannot_be_done_is_refused(y, model, options, words):
    assert words in refusal(tar, y, model, options, None)
