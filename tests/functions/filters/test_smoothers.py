import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from functions.descriptive.support import assert_close, assert_some, cases
from statsmodels.nonparametric.kernel_regression import KernelReg
from statsmodels.nonparametric.smoothers_lowess import lowess
from statsmodels.tsa.filters.hp_filter import hpfilter
from support import AIR, BILL, DATA, SP500, WINE, assert_same, column, months, noise, refusal, without

import xlforecast as xl

three = pytest.mark.parametrize("name", ["air", "bill", "nile"])
CALLS = {
    "odd": (xl.MOVING_AVERAGE, 5),
    "even": (xl.MOVING_AVERAGE, 4),
    "trailing": (xl.MOVING_AVERAGE, 3, "align=trailing"),
    "centred": (xl.LINEAR_FILTER, [0.5, 0.3, -0.1]),
    "centred_even": (xl.LINEAR_FILTER, "4 3 2 1", "align=centered; rescale=yes"),
    "one_sided": (xl.LINEAR_FILTER, [[0.5, 0.3, -0.1]], "align=trailing"),
    "recursive": (xl.LINEAR_FILTER, [0.6, -0.2], "method=recursive"),
    "started": (xl.LINEAR_FILTER, [0.6, -0.2], "method=recursive; init=7 3"),
    "box": (xl.KERNEL_SMOOTH, 4.5, "kernel=uniform; degree=0"),
    "epanechnikov": (xl.KERNEL_SMOOTH, 7.5, "kernel=epanechnikov"),
    "triangular": (xl.KERNEL_SMOOTH, 7.5, "kernel=triangular; degree=2"),
    **{f"loess{degree}": (xl.KERNEL_SMOOTH, 0.3, f"method=loess; degree={degree}") for degree in range(3)},
    "robust": (xl.KERNEL_SMOOTH, 0.3, "method=loess; degree=2; robust=yes"),
}
EVERY = [CALLS["even"], CALLS["recursive"], CALLS["robust"], (xl.KERNEL_SMOOTH,), (xl.HP_FILTER, 1600)]


@cases("filters")
@pytest.mark.parametrize("call", CALLS)
def test_filter_matches_r(case, call):
    function, *arguments = CALLS[call]
    assert_some(function(DATA[case["data"]], *arguments), case[call])


@three
def test_smoothers_match_statsmodels(name):
    y, time = DATA[name], np.arange(len(DATA[name]))
    for degree, kind in enumerate(("lc", "ll")):
        expected = KernelReg(y, time, "c", kind, [3.3], rng=1).fit()[0]
        assert_close(xl.KERNEL_SMOOTH(y, 3.3, f"degree={degree}"), expected)
    assert_close(xl.KERNEL_SMOOTH(y, 0.25, "method=lowess; robust=yes"), lowess(y, time, 0.25)[:, 1])
    for smoothing in (6.25, 1600, 129_600):
        trend = hpfilter(y, smoothing)[1]
        assert_close(xl.HP_FILTER(y, smoothing, "output=trend"), trend)
        assert_close(np.array(xl.HP_FILTER(y, smoothing))[:, 1], y - trend, floor=1)


@pytest.mark.parametrize("smoothing", [1e7, 1.1e11, 1e12])
def test_hp_filter_has_its_theoretical_gain_even_at_the_smoothing_of_days(smoothing):
    angle = smoothing**-0.25
    y = np.sin(angle * np.arange(int(80 / angle)))
    gain = 1 / (1 + smoothing * (2 * math.sin(angle / 2)) ** 4)
    middle = slice(int(38 / angle), int(42 / angle))
    assert_close(np.ravel(xl.HP_FILTER(y, smoothing, "output=trend"))[middle], gain * y[middle], floor=1)


def spaced(step):
    return [[datetime(2020, 1, 6) + i * step, value] for i, value in enumerate(noise(40).tolist())]


def test_default_smoothing_follows_the_frequency():
    years = [[1980 + i, value] for i, value in enumerate(noise(30).tolist())]
    ranges = years, BILL, AIR, spaced(timedelta(7)), SP500[:300], spaced(timedelta(1))
    usual = [xl.HP_FILTER(rows, "output=smoothing") for rows in ranges]
    assert usual == pytest.approx([6.25, 1600, 129_600, 1600 * 13**4, 1600 * 65**4, 1600 * 91.25**4])
    assert [xl.HP_FILTER(rows, "style=eviews; output=smoothing") for rows in ranges[:3]] == [
        100,
        1600,
        14_400,
    ]
    assert xl.HP_FILTER(AIR) == xl.HP_FILTER(AIR, 129_600)
    for rows in (DATA["air"], list(enumerate(DATA["air"], 1)), spaced(timedelta(hours=1))):
        assert "give smoothing" in refusal(xl.HP_FILTER, rows)


@pytest.mark.parametrize("call", EVERY)
def test_result_lies_beside_the_input_however_that_is_laid_out(call):
    function, *arguments = call
    table = function(AIR, *arguments)
    assert table[0][1].startswith("Passengers ") and [row[0] for row in table] == [row[0] for row in AIR]
    assert_same(function([AIR[0], *AIR[:0:-1]], *arguments), [table[0], *table[:0:-1]])
    bare = function(DATA["air"], *arguments)
    assert_same(bare, [row[1:] for row in table[1:]])
    assert_same(function([DATA["air"].tolist()], *arguments), np.transpose(bare).tolist())
    assert_same(function([None, *DATA["air"]], *arguments), [[math.nan] * len(bare[0]), *bare])


@pytest.mark.parametrize("call", EVERY)
def test_gap_is_interpolated_and_has_no_deviation(call):
    function, *arguments = call
    rows = months(without(DATA["air"], [60]))
    table = function(rows, *arguments)
    assert_close(column(table), column(function(xl.TS_FILL(rows), *arguments)))
    assert_same(function(rows[:60] + rows[61:], *arguments), table[:60] + table[61:])
    if function is xl.HP_FILTER:
        assert math.isnan(table[60][2]) and function(rows, "output=missing") == 1
        assert math.isnan(xl.KERNEL_SMOOTH(rows, "output=residuals")[60][1])


@pytest.mark.parametrize("call", EVERY)
@pytest.mark.parametrize("scale", [1e-90, -1e90])
def test_unit_only_scales_the_result(call, scale):
    function, *arguments = call
    assert_close(
        function(scale * DATA["wine"], *arguments), scale * np.array(function(DATA["wine"], *arguments))
    )


@pytest.mark.parametrize("options", ["kernel=gaussian", "kernel=uniform", "method=loess; robust=yes"])
def test_local_polynomial_keeps_a_polynomial_of_its_degree(options):
    time = np.arange(700.0)
    for degree in range(3):
        y = 5 + (time - 200) ** degree
        for bandwidth in (None, *((0.01, 1) if "loess" in options else (2.5, 300, 1e7))):
            assert_close(xl.KERNEL_SMOOTH(y, bandwidth, f"{options}; degree={degree}"), y, floor=1)


def test_robust_loess_ignores_an_outlier():
    line = np.arange(60.0)
    for size in (0, 0.1):
        y = line + size * noise(60) + 100 * np.eye(60)[30]
        errors = [
            np.ravel(xl.KERNEL_SMOOTH(y, 0.3, f"method=loess; robust={each}")) - line for each in (1, 0)
        ]
        assert np.abs(errors[0]).max() < 0.2 < 5 < np.abs(errors[1]).max()


@pytest.mark.parametrize("phi", [0, 0.6])
def test_default_bandwidth_is_near_the_best_even_if_the_noise_is_correlated(phi):
    curve, ratios = 2 * np.sin(np.arange(200) / 22), []
    for seed in range(9):
        y = curve + 0.6 * np.ravel(xl.ARIMA_SIMULATE(200, phi, f"seed={seed}"))
        errors = [np.mean((np.ravel(xl.KERNEL_SMOOTH(y, b)) - curve) ** 2) for b in (None, *range(2, 16))]
        ratios.append(errors[0] / min(errors[1:]))
    assert np.median(ratios) < 1.25


def test_default_bandwidth_takes_out_a_season_and_can_be_pasted_back():
    time = np.arange(120)
    trend = 20 * np.sin(time / 30)
    smooth = column([[], *xl.KERNEL_SMOOTH(months(trend + 10 * np.sin(time * np.pi / 6) + noise(120)))])
    assert np.abs(smooth - trend)[12:-12].max() < 1.5
    for options in ("method=kernel", "kernel=triangular", "method=loess"):
        bandwidth = xl.KERNEL_SMOOTH(WINE, f"{options}; output=bandwidth")
        assert xl.KERNEL_SMOOTH(WINE, bandwidth, options) == xl.KERNEL_SMOOTH(WINE, options)


def test_default_bandwidth_of_a_long_series_comes_from_blocks():
    curve = np.sin(np.arange(25_000) / 800)
    assert np.std(np.ravel(xl.KERNEL_SMOOTH(curve + noise(25_000))) - curve) < 0.08


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ((xl.MOVING_AVERAGE,), "needs window"),
        ((xl.MOVING_AVERAGE, 144), "at least 145"),
        ((xl.LINEAR_FILTER, [1] * 145), "at least 145"),
        ((xl.LINEAR_FILTER, [1, -1]), "no centre"),
        ((xl.LINEAR_FILTER, [1, None, 1]), "blank"),
        ((xl.LINEAR_FILTER, [1, -2, 1], "rescale=yes"), "add up to 0"),
        ((xl.LINEAR_FILTER, 1, "init=3"), "only to method=recursive"),
        ((xl.LINEAR_FILTER, 1, "method=recursive; align=trailing"), "only to method=convolution"),
        ((xl.LINEAR_FILTER, 1, "method=recursive; init=1 2"), "differ in length"),
        ((xl.LINEAR_FILTER, [1e6, -1e9], "method=recursive"), "explodes"),
        ((xl.KERNEL_SMOOTH, 0.3), "method=loess"),
        ((xl.KERNEL_SMOOTH, 2, "kernel=triangular; degree=2"), "2.5 or more"),
        ((xl.KERNEL_SMOOTH, 12, "method=loess"), "share of the data"),
        ((xl.KERNEL_SMOOTH, 0.02, "method=loess"), "fewer than 4"),
        ((xl.KERNEL_SMOOTH, "robust=yes"), "only to method=loess"),
        ((xl.KERNEL_SMOOTH, "method=loess; kernel=uniform"), "only to method=kernel"),
    ],
)
def test_what_cannot_be_done_is_refused(call, words):
    assert words in refusal(call[0], AIR, *call[1:])


def test_loess_past_its_limit_is_refused():
    assert "limit of 12,500" in refusal(xl.KERNEL_SMOOTH, noise(40_000), 0.5, "method=loess")
