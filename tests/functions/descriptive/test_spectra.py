import numpy as np
import pytest
from functions.descriptive.support import assert_close, assert_some, cases
from scipy import signal
from support import AIR, DATA, assert_same, column, months, noise, refusal, without

import xlforecast as xl

CALLS = {
    "raw": (xl.PERIODOGRAM,),
    "mean": (xl.PERIODOGRAM, "detrend=mean"),
    "tapered": (xl.PERIODOGRAM, "taper=10%"),
    "smoothed": (xl.SPECTRUM, "spans=3 7"),
    "both": (xl.SPECTRUM, "spans=9; taper=0.2"),
    "ar": (xl.SPECTRUM, "ar", "detrend=mean"),
}


@cases("spectra")
def test_spectra_match_r(case):
    y = DATA[case["data"]]
    for name, (function, *arguments) in CALLS.items():
        assert_some(column(function(y, *arguments), 2), case[name])
    assert xl.SPECTRUM(y, "ar", "detrend=mean; output=order") == case["order"]


@pytest.mark.parametrize("name", ["bill", "nile", "sp500"])
def test_periodogram_matches_scipy(name):
    table = xl.PERIODOGRAM(DATA[name])
    frequencies, density = signal.periodogram(DATA[name], detrend="linear", return_onesided=False)
    assert table[0] == ["Frequency", "Cycle length", "Periodogram"] and len(table) == len(density) // 2 + 1
    assert_close([column(table, 0), 1 / column(table, 1)], [np.abs(frequencies[1 : len(table)])] * 2)
    assert_close(column(table, 2), density[1 : len(table)])


@pytest.mark.parametrize("call", [CALLS["raw"], (xl.SPECTRUM, None), (xl.SPECTRUM, "ar")])
def test_peak_is_the_season_whatever_the_unit_the_order_or_a_gap(call):
    function, *arguments = call
    for rows in (AIR, AIR[:0:-1], months(without(DATA["air"], [30, 99])), 1e-95 * DATA["air"]):
        assert function(rows, *arguments, "output=peak_cycle") == 12
    assert function(AIR, *arguments, "output=peak_frequency") == 1 / 12
    plain, scaled = (column(function(by * DATA["air"], *arguments), 2) for by in (1, 1e95))
    assert_close(scaled, 1e190 * plain)


@pytest.mark.parametrize("call", CALLS.values(), ids=list(CALLS))
def test_white_noise_is_level_at_its_variance(call):
    assert column(call[0](3 * noise(8001), *call[1:]), 2).mean() == pytest.approx(9, rel=0.06)


@pytest.mark.parametrize("method", ["smoothed", "ar"])
def test_default_spectrum_is_near_that_of_the_process(method):
    table = xl.SPECTRUM(xl.ARIMA_SIMULATE(4000, 0.7), method)
    truth = 1 / np.abs(1 - 0.7 * np.exp(2j * np.pi * column(table, 0))) ** 2
    assert np.mean(np.log(column(table, 2) / truth) ** 2) < 0.06


def test_gap_is_interpolated():
    rows = months(without(DATA["air"], [60]))
    assert_same(xl.SPECTRUM(rows), xl.SPECTRUM(xl.TS_FILL(rows)))
    assert xl.PERIODOGRAM(rows, "output=missing") == 1


def test_default_spans_suit_any_length():
    assert all(len(xl.SPECTRUM(noise(n))) == n // 2 + 1 for n in range(4, 20))
    assert xl.SPECTRUM(AIR, "output=span") == 5 and xl.SPECTRUM(AIR) == xl.SPECTRUM(AIR, "spans=5 5")


def test_what_cannot_be_done_is_refused():
    assert "straight line" in refusal(xl.PERIODOGRAM, np.arange(50) / 7)
    assert "odd numbers" in refusal(xl.SPECTRUM, AIR, "spans=4")
    assert "limit of 144" in refusal(xl.SPECTRUM, AIR, "spans=101 101")
    assert "only to method=ar" in refusal(xl.SPECTRUM, AIR, "order=2")
    assert "only to method=smoothed" in refusal(xl.SPECTRUM, AIR, "ar", "taper=0.1")
    assert "lower the order" in refusal(xl.SPECTRUM, AIR, "ar", "order=100")
