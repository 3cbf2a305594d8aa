"""TRANSFER_FIT against R and statsmodels, on simulated series, and as model text."""

import numpy as np
import pytest
from functions.transfer.support import (
    LEAD,
    PEER,
    SALES,
    X,
    Y,
    assert_agrees_with_r,
    limits,
    notes,
    ratio_in_r,
)
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLS
from statsmodels.tsa.arima_process import arma_acovf
from support import assert_same, column, keys, months, noise, numbers, refusal, without

import xlforecast as xl
from xlforecast.engine.arima.order import Order
from xlforecast.engine.runtime.blas import one_thread
from xlforecast.engine.transfer.models import Transfer
from xlforecast.engine.transfer.selection import Lags

BOOK = "TRANSFER(3,1,0) noise=(0,1,1) constant=yes xorder=(0,1,1)"
STATIONARY = np.array(PEER["y"]), np.array(PEER["x"]), "TRANSFER(1,2,1) noise=(1,0,0)"


def book(options, y=Y, x=X):
    return xl.TRANSFER_FIT(y, x, BOOK, options)


def simulated(seed, numerator, denominator, n=200):
    """The input stands far from zero, and has moved long before the sample."""
    shocks = noise(2 * n + 200, seed).reshape(2, -1)
    x = 50 + lfilter([1], [1, -0.6], shocks[0])
    return (lfilter(numerator, denominator, x) + lfilter([1], [1, -0.5], shocks[1]))[100:], x[100:]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("book", (SALES, LEAD, BOOK)),
        ("sales_lags", (SALES, LEAD, "3,0,2 noise=1,1,0")),
        ("second_order", STATIONARY),
    ],
)
def test_agrees_with_r(name, arguments):
    assert_agrees_with_r(name, xl.TRANSFER_FIT, arguments, "")


def test_gain_and_weights_follow_from_rs_estimates():
    gain, peer = ratio_in_r("book", "omega0", "delta1"), PEER["book"]["coef"]
    assert [book("output=gain"), book("output=gain.se")] == pytest.approx(gain, rel=1e-4)
    table = xl.TRANSFER_FIT(SALES, LEAD, BOOK, "output=weights; lags=80")
    assert table[0] == ["Input", "Lag", "Impulse", "Step"] and table[1][:2] == ["Indicator", 0]
    impulse = np.append([0, 0, 0], peer["omega0"] * peer["delta1"] ** np.arange(78))
    assert_allclose(numbers(table), np.c_[range(81), impulse, impulse.cumsum()], 1e-4)
    assert table[-1][3] == pytest.approx(gain[0])


def test_automatic_choice_is_box_and_jenkins_model():
    assert xl.TRANSFER_FIT(SALES, LEAD, "output=model") == "TRANSFER(3,1,0) noise=(0,1,1) constant=yes"
    found = keys(xl.TRANSFER_FIT, SALES, LEAD)("delay", "gain", "delta1", "const")
    assert found == pytest.approx([3, 4.82 / (1 - 0.72), 0.72, 0.035], rel=0.01)
    assert "no clear effect" not in notes(xl.TRANSFER_FIT(SALES, LEAD))
    assert "no clear effect" in notes(xl.TRANSFER_FIT(Y, noise(150).cumsum()))


@one_thread()
def test_likelihood_with_gaps_and_two_inputs_is_statsmodels():
    y, x = STATIONARY[0], np.c_[STATIONARY[1], noise(160)]
    y = without(y + lfilter([0, 1.5], [1, -0.4], x[:154, 1]), [20, 21, 90])
    read = keys(xl.TRANSFER_FIT, y, x, "(1,1,0)(1,1,0)", options="noise=1,0,1")
    known = ~np.isnan(y[1:])

    def peer(point):
        """Least squares on the noise's whole covariance matrix."""
        deltas, (ar, ma) = point[:2], point[2:]
        filtered = [lfilter([1], [1, -delta], each)[:153] for delta, each in zip(deltas, x.T, strict=True)]
        design = np.column_stack([*filtered, np.ones(153), deltas ** np.arange(153)[:, None]])
        covariance = toeplitz(arma_acovf([1, -ar], [1, ma], 153))[np.ix_(known, known)]
        return GLS(y[1:][known], design[known], covariance).fit()

    point = np.array(read("delta1", "x2_delta1", "ar1", "ma1"))
    best = peer(point)
    assert read("omega0", "x2_omega0", "const", "loglik") == pytest.approx([*best.params[:3], best.llf])
    assert all(peer(point + move).llf < best.llf for move in 1e-4 * np.vstack((np.eye(4), -np.eye(4))))


def test_no_lags_is_the_regression_with_arima_errors():
    ours = keys(xl.TRANSFER_FIT, Y[:140], X, "0,0,0", options="noise=1,0,1")
    theirs = keys(xl.ARIMA_FIT, Y[:140], "1,0,1", X)
    shared = "const", "const.se", "ar1", "aic", "sigma"
    assert ours("omega0", "omega0.se", *shared) == pytest.approx(theirs("b1", "b1.se", *shared), rel=1e-4)
    assert ours("loglik") == pytest.approx(theirs("loglik"), abs=1e-8)
    # On so flat a peak two searches stop a little apart, so the forecasts are compared at one point.
    point = "ar1={!r}; ma1={!r}".format(*theirs("ar1", "ma1"))
    ours = keys(xl.TRANSFER_FIT, Y[:140], X, "0,0,0", options=f"noise=1,0,1; {point}")
    theirs = keys(xl.ARIMA_FIT, Y[:140], "1,0,1", X, options=point)
    assert_allclose(numbers(*ours("forecast")), numbers(*theirs("forecast")), rtol=1e-9)


@pytest.mark.parametrize(
    ("order", "numerator", "denominator"),
    [
        ("(2,1,0)", [0, 0, 3], [1, -0.7]),
        ("(5,0,1)", [0] * 5 + [2, -3], [1]),
        ("(0,2,0)", [3], [1, -1.1, 0.5]),
    ],
)
def test_simulated_order_and_coefficients_are_found(order, numerator, denominator):
    y, x = simulated(1, numerator, denominator)
    assert xl.TRANSFER_FIT(y, x, "output=model").startswith(f"TRANSFER{order}")
    truth = [each for each in numerator if each] + [-each for each in denominator[1:]]
    table = numbers(xl.TRANSFER_FIT(y, x, "output=coef"))[: len(truth)]
    assert (np.abs(table[:, 0] - truth) < 3 * table[:, 1]).all()


def test_two_inputs_get_their_own_delays_and_keys():
    (y, x), price = simulated(2, [0, 0, 3], [1, -0.7]), noise(200, 9)
    y, inputs = y + lfilter([0, 0, 0, 0, -2], [1], price), [["Ads", "Price"], *np.c_[x, price].tolist()]
    read = keys(xl.TRANSFER_FIT, y, inputs, options="max_delay=5")
    assert read("model")[0].startswith("TRANSFER(2,1,0)(4,0,0)") and read("x2_delay") == [4]
    assert read("gain", "x2_gain") == pytest.approx([10, -2], rel=0.1)
    text = xl.TRANSFER_FIT(y, inputs, "2,1,0 4,0,0", "x2_omega0=-2; output=model")
    assert xl.TRANSFER_FIT(y, inputs, text, "output=x2_gain") == -2


@pytest.mark.parametrize("runs", [30, pytest.param(80, marks=pytest.mark.long)])
def test_limits_and_standard_errors_cover_as_they_should(runs):
    model, inside, errors = Transfer((Lags(2, 1, 0),), Order(1, 0, 0), Order(1, 0, 0)), [], []
    for seed in range(runs):
        y, x = simulated(seed, [0, 0, 2], [1, -0.6], 208)
        fit = model.fit(y[:200], x[:200, None])
        future, (gain, se) = fit.forecast(8), fit.estimate.gain(fit.responses[0])
        inside.append(np.abs(y[200:] - future.point) < 1.96 * future.se)
        errors.append([(gain - 5) / se, (fit.coefficients["delta1"] - 0.6) / fit.standard_errors["delta1"]])
    assert 0.92 < np.mean(inside) < 0.98
    assert_allclose(np.sqrt(np.mean(np.square(errors), axis=0)), 1, atol=0.15)


@pytest.mark.parametrize(("y", "x", "model"), [(Y, X, BOOK), (Y, X, None), STATIONARY], ids=range(3))
@pytest.mark.parametrize(("a", "b", "c", "d"), [(1, 1e5, 1, -1e6), (1e9, 0, -1e-9, 0)])
def test_level_and_unit_of_either_series_change_nothing(y, x, model, a, b, c, d):
    plain, moved = (keys(xl.TRANSFER_FIT, *data, model) for data in ((y, x), (a * y + b, c * x + d)))
    assert moved("model") == plain("model")
    assert moved("delta1", "delta1.se") == pytest.approx(plain("delta1", "delta1.se"), rel=1e-4)
    assert moved("gain")[0] == pytest.approx(plain("gain")[0] * a / c, rel=1e-5)
    assert_allclose((limits(*moved("forecast")) - b) / a, limits(*plain("forecast")), rtol=1e-5)


def test_an_exact_response_is_found_whatever_came_before_the_sample():
    x = 100 + noise(90).cumsum()
    y = lfilter([0, 0, 2], [1, -0.8], x)[10:]
    read = keys(xl.TRANSFER_FIT, y[:70], x[10:])
    assert read("delay", "omega0", "delta1") == pytest.approx([2, 2, 0.8], rel=1e-8)
    assert_allclose(numbers(*read("forecast")), np.c_[y, y, y][70:])


def test_the_delay_is_free_and_beyond_it_a_note_says_that_x_is_forecast():
    assert len(book("output=forecast; h=3")[0]) == 4
    table = book("output=forecast; h=8")
    assert table[0][4] == "Note" and "From period 154 on" in table[1][4]
    assert table[1][4] in notes(book(""))
    known = book("output=forecast; h=8", x=np.append(X, xl.ARIMA_FORECAST(X, 5, "0,1,1", "output=mean")))
    assert len(known[0]) == 4
    assert_allclose(column(known), column(table))
    assert_allclose(limits(known)[:3], limits(table)[:3])
    assert (limits(known)[3:, 2] < limits(table)[3:, 2]).all()
    higher = book("output=mean; h=5", x=np.append(X, [X[-1] + 1] * 2))
    level = book("output=mean; h=5", x=np.append(X, [X[-1]] * 2))
    assert_allclose(np.ravel(higher) - np.ravel(level), column(book("output=weights"), 3)[:5], atol=1e-9)


def test_simulated_paths_carry_the_inputs_errors():
    fit = Transfer((Lags(3, 1, 0),), Order(0, 1, 1), Order(0, 1, 1)).fit(Y[:148], X[:, None])
    future, root = fit.forecast(12), fit.simulate(np.eye(12)) - fit.simulate(np.zeros((1, 12)))
    assert_allclose(fit.simulate(np.zeros((1, 12)))[0], future.point)
    assert_allclose(np.sqrt((root**2).sum(axis=0)), future.se)
    assert_allclose(fit.simulate(np.eye(12)[:, :7]), fit.simulate(np.eye(12))[:, :7])
    # The total's variance, from each source of error on its own.
    c, own = fit.coefficients, xl.ARIMA_FIT(X[:148], "0,1,1", "output=ma1")
    sigma, first = xl.ARIMA_FIT(X[:148], "0,1,1", "output=sigma"), np.eye(12)[0]
    of_noise = fit.sigma * lfilter([1, c["ma1"]], [1, -1], first)
    of_x = sigma * lfilter([0] * 5 + [c["omega0"]], [1, -c["delta1"]], lfilter([1, own], [1, -1], first))
    assert (root.sum(axis=1) ** 2).sum() == pytest.approx((np.cumsum([of_noise, of_x], axis=1) ** 2).sum())
    total = xl.TS_SIMULATE(Y, 12, BOOK, None, X, "output=total_mean")
    assert total == pytest.approx(np.sum(book("h=12; output=mean")))


@pytest.mark.parametrize(
    "options", ["", "transform=log; biasadjust=yes", "interval=bootstrap; seed=3", "interval=empirical"]
)
def test_printed_model_gives_the_same_numbers(options):
    y, x = months(without(Y[:80], [30, 31])), months(X[:82])
    table, text = keys(xl.TRANSFER_FIT, y, x, options=f"{options}; h=8")("forecast", "model")
    assert xl.TS_FORECAST(y, 8, text, x) == xl.TRANSFER_FIT(y, x, text, "h=8; output=forecast") == table
    assert xl.TS_FORECAST(y, 8, text, x, "output=model") == text
    assert_allclose(limits(xl.TS_FORECAST(y, 12, text, x))[:8], limits(table))


def test_given_coefficients_are_kept_and_not_counted():
    free = numbers(book("output=coef"))[:, 0]
    for key, value in zip(("omega0", "delta1", "ma1", "const"), free.tolist(), strict=True):
        assert_allclose(numbers(book(f"{key}={value}; output=coef"))[:, 0], free, rtol=1e-4)
        assert book(f"{key}={value}; output=aic") == pytest.approx(book("output=aic") - 2)
        assert np.isnan(book(f"{key}={value}; output={key}.se"))
    partly = xl.TRANSFER_FIT(Y, X, "3,2,0", "noise=0,1,1; constant=yes; delta2=0; output=delta1")
    assert partly == pytest.approx(free[1], rel=1e-4) and book("sigma=0.3; output=sigma") == 0.3


def test_holdout_and_backtest_see_no_later_y_and_on_request_no_later_x():
    assert_allclose(book("holdout=12; output=mean"), book("h=12; output=mean", Y[:-12]))
    assert "x counts as known" in str(book("holdout=12; output=accuracy"))
    blind = book("h=12; output=mean", Y[:-12], X[:-12])
    assert_allclose(book("holdout=12; xfuture=forecast; output=mean"), blind)
    for refit in ("yes", "no"):
        table = xl.TS_BACKTEST(Y, f"{BOOK} xfuture=forecast", 6, 7, X, f"refit={refit}; output=forecasts")
        assert_allclose(column(table, 4)[:6], np.ravel(blind)[:6])

    def static(x):
        options = "noise=0,1,1; xorder=0,1,1; holdout=5; evaluation=static; xfuture=forecast; output=scored"
        return column(xl.TRANSFER_FIT(Y[3:], x[:-3], "0,1,0", options), 2)

    assert_allclose(static(X + 9 * np.eye(150)[144])[:3], static(X)[:3])


def test_other_formulas_take_it_as_model_text():
    assert xl.TS_COMPARE(Y, f"ARIMA(0,1,1) | {BOOK}", 3, 3, X, "output=best") == BOOK
    rows = [["a", day, y, x] for (day, y), x in zip(months(without(Y, [148, 149])), X, strict=True)]
    rows[-1][2] = rows[-2][2] = None
    table = xl.TS_BATCH([["Item", "Month", "Sales", "Lead"], *rows], 2, BOOK, "x=Lead; values=Sales")
    assert_allclose(column(table, 2), np.ravel(book("output=mean", Y[:148])))


def test_a_gap_in_x_is_bridged_and_never_zero():
    summary = book("", x=without(X, 70))
    assert "gap in x" in notes(summary)
    assert book("output=gain", x=without(X, 70)) == pytest.approx(book("output=gain"), rel=0.02)


def test_components_add_up_beside_a_newest_first_range():
    y, x = ([table[0], *table[:0:-1]] for table in (SALES, LEAD))
    table = book("output=components", y, x)
    assert table[0] == ["Period", "Effect", "Noise"]
    assert_allclose(numbers(table).sum(axis=1)[:-3], Y[:2:-1])
    assert np.isnan(numbers(table)[-3:]).all()
    effect, (omega, delta) = column(table)[::-1], numbers(book("output=coef"))[:2, 0]
    assert_allclose(effect[4:], delta * effect[3:-1] + omega * X[1:-3])
    assert_same(book("output=coef", y, x), book("output=coef"))


def test_a_response_that_never_dies_away_has_no_gain():
    x = noise(150, 3)
    summary = xl.TRANSFER_FIT(5 * x.cumsum() + noise(150) / 10, x, "0,1,0", "noise=0,0,0")
    assert "hardly dies away" in notes(summary)
    assert np.isnan(next(row[1] for row in summary if row[0] == "Gain of x"))


def test_search_does_not_go_between_two_peaks_of_the_noise():
    shocks = np.random.default_rng(1).standard_normal((83, 2, 258))[-1]
    x = lfilter([1], [1, -1.97, 1.37, -0.34], shocks[0])
    y = lfilter([0, 0, 0, -2, -1.5, -2], [1, -0.57], x) + lfilter([1], [1, -1.53, 0.63], shocks[1])
    read = keys(xl.TRANSFER_FIT, y[100:250], x[100:250] + 50, "3,1,2", options="noise=3,1,2")
    for delta in (0.5672, 0.5722):
        held = xl.TRANSFER_FIT(y[100:250], x[100:250], "3,1,2", f"noise=3,1,2; delta1={delta}; output=loglik")
        assert read("loglik")[0] >= held - 1e-6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((Y, None), "select one as x"),
        ((Y, [["Price"], *[[3.0]] * 150]), '"Price" never changes'),
        ((Y, np.c_[X, 2 * X + 1]), "regressor 2 only repeats"),
        ((Y, noise(150 * 7).reshape(-1, 7)), "limit of 6 inputs"),
        ((Y, np.arange(150.0), "0,0,2"), "of x adds nothing"),
        ((Y, X, "200,1,0"), "order reaches back 200"),
        ((Y[:12], X[:12], "3,2,3"), "order (3,2,3) with noise"),
        ((Y[:8], X[:8]), "or give order"),
        ((Y, X, "3,1"), "order cannot be"),
        ((Y, X, "0,5,0"), "order is past the limit"),
        ((Y, X, "(0,1,1)(0,1,1)"), "noise="),
        ((Y, X, "delta1=0.5"), "give order too"),
        ((Y, X, "3,1,0", "ma1=0.5"), "give noise too"),
        ((Y, X, "3,1,0", "omega1=1"), "has no omega1"),
        ((Y, X, "3,1,0", "delta1=1"), "never settles"),
        ((Y, X, "3,1,0", "max_delay=4"), "only to an automatic order"),
        ((Y[:30], X[:30], "max_delay=20"), "max_delay is over half"),
        ((Y, X, BOOK, "output=x2_gain"), "it has gain"),
        ((Y, X, BOOK, "h=1001; interval=bootstrap; output=forecast"), "limit of 1,000 steps"),
        ((noise(10_001), noise(10_001, 2)), "limit of 10,000"),
        ((noise(5000), noise(5000, 2), "1,4,24"), "This order has a limit"),
        ((noise(5000), noise(15_000, 2).reshape(-1, 3)), "Choosing the order has a limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(arguments, words):
    assert words in refusal(xl.TRANSFER_FIT, *arguments)
