"""VAR_IRF, VAR_FEVD and GRANGER_TEST beside R's vars and statsmodels."""

import numpy as np
import pytest
from functions.multivariate.support import CANADA, MULTIVARIATE, NAMES, SETS, block, close, stable
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests
from support import cases, keys, noise, refusal

import xlforecast as xl

TRENDS = {"none": "none", "const": "constant", "both": "trend"}


def responses(y, h, lags, options):
    """By impulse, response, step and column."""
    k = y.shape[1]
    return block(xl.VAR_IRF(y, h, lags, options), 3, k, k, h + 1)


@cases("var", MULTIVARIATE)
def test_responses_shares_and_granger_tests_match_r(case):
    y, lags = SETS[case["data"]], case["lags"]
    options = f"trend={TRENDS[case['type']]}" + "; season=dummies; period=4" * case["season"]
    for name, more in (("orthogonal", ""), ("plain", "kind=plain"), ("cumulative", "cumulative=yes")):
        ours = responses(y, 8, lags, f"{options}; interval=none; {more}")[..., 0]
        close(ours, np.swapaxes(case[name], 1, 2))
    close(block(xl.VAR_FEVD(y, 8, lags, options), 3, 4, 4), np.swapaxes(case["fevd"], 1, 2))
    for test in case["granger"]:
        cause = ",".join(map(str, test["cause"]))
        close(
            keys(xl.GRANGER_TEST, y, lags, options=f"{options}; cause={cause}")("stat", "p", "df", "df2"),
            test["figures"],
        )


@pytest.mark.parametrize(("name", "lags"), [("growth", 2), ("canada", 3), ("denmark", 1)])
def test_responses_their_errors_and_shares_match_statsmodels(name, lags):
    y, peer = SETS[name], VAR(SETS[name]).fit(lags)
    irf, k = peer.irf(6), y.shape[1]
    for options, values, errors in (
        ("kind=plain", irf.irfs, irf.stderr()),
        ("", irf.orth_irfs, irf.stderr(orth=True)),
        ("kind=plain; cumulative=yes", irf.cum_effects, irf.cum_effect_stderr()),
        ("cumulative=yes", irf.orth_cum_effects, irf.cum_effect_stderr(orth=True)),
    ):
        ours = responses(y, 6, lags, f"{options}; interval=normal")
        close(ours[..., 0], values.T)
        close(responses(y, 6, lags, f"{options}; interval=normal; output=se")[..., 0], errors.T)
        close(ours[..., 2] - ours[..., 1], 2 * 1.959963984540054 * errors.T)
    wide = block(xl.VAR_FEVD(y, 6, lags, "output=wide"), 2, k, 6)
    close(wide[..., 1:], peer.fevd(6).decomp)
    close(wide[..., 0].T, np.sqrt(peer.mse(6).diagonal(0, 1, 2)))


def test_a_generalized_shock_is_the_orthogonal_one_with_its_series_first():
    y = SETS["canada"]
    general = responses(y, 5, 2, "kind=generalized; interval=normal")
    first = responses(y[:, [2, 0, 1, 3]], 5, 2, "interval=normal")
    close(general[2, [2, 0, 1, 3]], first[0])


def test_percentile_bands_are_those_of_r_within_sampling_error():
    """R does not scale its residuals up for the degrees of freedom, which here is 3%."""
    ours = responses(np.diff(SETS["canada"], axis=0), 4, 1, "paths=4000; interval=percentile")
    lower, upper = (np.swapaxes(MULTIVARIATE["bands"][side], 1, 2) for side in ("lower", "upper"))
    scale = np.sqrt(82 / 77)
    for got, wanted in ((ours[..., 1], lower), (ours[..., 2], upper)):
        assert (np.abs(got - scale * wanted) <= 0.08 * (upper - lower)).all()


@pytest.mark.parametrize(("root", "least"), [(0.5, 0.85), (0.9, 0.8)])
def test_bootstrap_bands_cover_the_true_responses(root, least):
    a, impact = np.array([[root, 0.0], [0.3, 0.4]]), np.array([[1.0, 0.0], [0.5, 1.0]])
    true = np.array([np.linalg.matrix_power(a, step) @ impact for step in range(1, 7)]).T[0]

    def coverage(interval):
        options = f"level=90; paths=200; interval={interval}"
        bands = np.array(
            [responses(stable(100, seed, a) + 50, 6, 1, options)[0, :, 1:] for seed in range(80)]
        )
        return np.mean((bands[..., 1] <= true) & (true <= bands[..., 2]))

    assert max(least, coverage("percentile")) < coverage("bootstrap") < 0.97


def test_bands_of_a_series_with_gaps_or_nearly_collinear_lags():
    y = stable(150, 1)
    whole = responses(y, 3, 1, "")
    alike = np.column_stack((y[:, 0], y[:, 0] + 1e-6 * y[:, 1]))  # too close for cross products
    np.testing.assert_allclose(responses(alike, 3, 1, "")[0, 0], whole[0, 0], atol=5e-4)
    y[[40, 90], 0] = np.nan
    assert np.abs(responses(y, 3, 1, "") - whole).max() < 0.1


def test_bands_follow_the_seed_and_not_the_horizon():
    short, long = (responses(SETS["growth"], h, 2, "paths=200") for h in (3, 9))
    close(long[:, :, :4], short, 1e-12)
    assert not np.allclose(short, responses(SETS["growth"], 3, 2, "paths=200; seed=2"))


def test_rows_are_named_and_can_be_picked():
    table = xl.VAR_IRF(CANADA, 2, 2, "level=68 95")
    assert table[0] == [
        "Impulse",
        "Response",
        "Step",
        "Value",
        "Lower 68%",
        "Upper 68%",
        "Lower 95%",
        "Upper 95%",
    ]
    pair = "impulse=Productivity; response=Unemployment; level=68 95"
    assert xl.VAR_IRF(CANADA, 2, 2, pair)[1:] == [row for row in table if row[:2] == NAMES[1::2]]
    assert xl.VAR_IRF(CANADA, 2, 2, f"{pair}; output=value") == table[24][3]
    assert xl.VAR_IRF(CANADA, 2, 2, f"{pair}; output=wide")[::3] == [
        ["Step", "Unemployment to Productivity"],
        [2, table[24][3]],
    ]
    shares = xl.VAR_FEVD(CANADA, 3, 2)
    assert shares[42] == [
        "Unemployment",
        "Productivity",
        3,
        xl.VAR_FEVD(CANADA, 3, 2, "series=4; impulse=2; output=share"),
    ]
    assert "impulse=" in refusal(xl.VAR_IRF, CANADA, "output=value")
    reordered = xl.VAR_IRF(CANADA, 2, 2, "values=Unemployment, Employment; interval=none")
    assert reordered[7] == ["Employment", "Unemployment", 0, 0.0]


def test_large_requests_are_refused():
    assert "lower paths or h" in refusal(xl.VAR_IRF, CANADA, 5000, 2)
    assert "lower h" in refusal(xl.VAR_FEVD, noise(3000).reshape(-1, 15), 10_000, 1)


@pytest.mark.parametrize(("name", "lags"), [("growth", 2), ("canada", 3)])
def test_granger_rows_match_statsmodels(name, lags):
    y, peer = SETS[name], VAR(SETS[name]).fit(lags)
    every = set(range(y.shape[1]))
    table = xl.GRANGER_TEST(y, lags)
    assert len(table) == 1 + len(every) ** 2
    for cause, effect, *figures, _, _ in table[1:]:
        j = int(effect[-1]) - 1
        causes = sorted(every - {j}) if cause == "All others" else [int(cause[-1]) - 1]
        test = peer.test_causality(j, causes)
        close(figures, [test.test_statistic, test.pvalue, *test.df])
    test = peer.test_causality([0, 1], [2], "wald")
    close(
        keys(xl.GRANGER_TEST, y, lags, options="cause=3; effect=1, 2")("chi2", "chi2.p"),
        [test.test_statistic, test.pvalue],
    )
    for cause, effect, *figures, _, _ in xl.GRANGER_TEST(y, lags, "style=eviews")[1:]:
        pair = y[:, [int(effect[-1]) - 1, int(cause[-1]) - 1]]
        stat, p, df2, df = grangercausalitytests(pair, [lags])[lags][0]["ssr_ftest"]
        close(figures, [stat, p, df, df2])


def test_granger_names_the_cause_and_the_effect():
    first, second = xl.GRANGER_TEST([["Orders", "Sales"], *stable(300, 3).tolist()])[1:]
    assert first[:2] == ["Sales", "Orders"] and "no evidence" in first[-1]
    assert (
        second[:2] == ["Orders", "Sales"]
        and "is evidence that the past of Orders helps to forecast Sales" in second[-1]
    )
    assert "different series" in refusal(xl.GRANGER_TEST, CANADA, "cause=1; effect=1, 2")


def test_granger_keeps_its_size_with_gaps_and_with_unit_roots_if_given_an_extra_lag():
    def rate(make, options=""):
        return np.mean(
            [xl.GRANGER_TEST(make(seed), 1, f"cause=2; {options}; output=p") < 0.05 for seed in range(400)]
        )

    def with_gaps(seed):
        y = stable(120, seed)
        y[5:-5:9, 1] = np.nan
        return y

    def walks(seed):
        return noise(200, seed).reshape(-1, 2).cumsum(axis=0)

    assert 0.025 < rate(with_gaps) < 0.08 and 0.025 < rate(walks, "extra_lags=1") < 0.08
    assert rate(walks) > 0.1 and "extra_lags=1" in xl.GRANGER_TEST(walks(1), 1)[1][-1]
