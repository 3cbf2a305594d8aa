"""Each test rejects a true null hypothesis about one time in twenty, and a plainly false one mostly."""

import numpy as np
import pytest
from scipy.signal import lfilter

import xlforecast as xl

N = 200
T = np.arange(N)


def ar(e, rho, lag=1):
    return lfilter([1], [1, *[0] * (lag - 1), -rho], e)


def clustered(e):
    y = e.copy()
    for t in range(1, N):
        y[t] *= np.sqrt(0.2 + 0.8 * y[t - 1] ** 2)
    return y


def with_gaps(y):
    return np.where(T % 9 == 4, np.nan, y)


def lagged(y):
    return y[1:], y[:-1]


# A formula; then its arguments under the null and under an alternative, from two series of noise.
CASES = {
    "LJUNGBOX": (lambda e, x: [e], lambda e, x: [ar(e, 0.5)]),
    "LJUNGBOX, several": (lambda e, x: [np.c_[e, x + e]], lambda e, x: [np.c_[e, x + np.roll(e, 1)]]),
    "BOXPIERCE": (lambda e, x: [e], lambda e, x: [ar(e, 0.5)]),
    "BOXPIERCE, gaps": (lambda e, x: [with_gaps(e)], lambda e, x: [with_gaps(ar(e, 0.5))]),
    "MCLEODLI": (lambda e, x: [5 + e], lambda e, x: [clustered(e)]),
    "ARCH_TEST": (lambda e, x: [5 + e], lambda e, x: [clustered(e)]),
    "JARQUEBERA": (lambda e, x: [e], lambda e, x: [np.exp(e)]),
    "DURBINWATSON": (lambda e, x: [e[:15], x[:15].cumsum()], lambda e, x: [x + ar(e, -0.4), x]),
    "BREUSCHGODFREY": (lambda e, x: lagged(ar(e, 0.6)), lambda e, x: [x + ar(e, 0.5, 2), x]),
    "ADF_TEST": (lambda e, x: [ar(e, 0.4).cumsum()], lambda e, x: [ar(e, 0.6)]),
    "ADF_TEST, trend": (lambda e, x: [T + e.cumsum(), "trend"], lambda e, x: [T + ar(e, 0.6), "trend"]),
    "ADF_TEST, gaps": (lambda e, x: [with_gaps(e.cumsum()), "none"], lambda e, x: [ar(e, 0.6), "none"]),
    "PP_TEST": (lambda e, x: [e.cumsum()], lambda e, x: [ar(e, 0.6)]),
    "KPSS_TEST": (lambda e, x: [ar(e, 0.2)], lambda e, x: [e.cumsum(), None, 2]),
    "KPSS_TEST, trend": (lambda e, x: [T + e, "trend"], lambda e, x: [e + (T / 80) ** 2, "trend"]),
    "KPSS_TEST, none": (lambda e, x: [e, "none"], lambda e, x: [e + 0.5, "none"]),
    "SEASONAL_TEST": (lambda e, x: [ar(e, 1, 4).cumsum(), 4], lambda e, x: [e.cumsum(), 4]),
    "SEASONAL_TEST, months": (lambda e, x: [ar(e, 1, 12), 12], lambda e, x: [ar(e, 0.3, 12), 12]),
    "BREAK_TEST": (lambda e, x: [e], lambda e, x: [e + (T > 70)]),
    "BREAK_TEST, regression": (lambda e, x: [x + e, x], lambda e, x: [e + x * (T > 70), x]),
    "BREAK_TEST, Chow": (lambda e, x: [x + e, x, 20], lambda e, x: [e + x * (T > 70), x, 72]),
    "MEAN_TEST": (lambda e, x: [3 + ar(e, 0.7), 3], lambda e, x: [1.2 + ar(e, 0.7)]),
    "WALD_TEST": (lambda e, x: [x + e, x, "b0=0; b1=1"], lambda e, x: [x + e, x, "b1=0.6"]),
    "WALD_TEST, white": (
        lambda e, x: [x * e, x, "b1=0", "se=white"],
        lambda e, x: [x * e, x, "b1=1", "se=white"],
    ),
    "WALD_TEST, hac": (
        lambda e, x: [ar(e, 0.5), ar(x, 0.5), "b1=0", "se=hac; prewhiten=yes"],
        lambda e, x: [ar(e + x / 2, 0.5), ar(x, 0.5), "b1=0", "se=hac"],
    ),
}


def rejections(name, make, count):
    function, random = getattr(xl, name.partition(",")[0]), np.random.default_rng(7)
    reports = [dict(function(*make(*random.standard_normal((2, N))))) for _ in range(count)]
    for report in reports:
        words = report["Verdict"]
        assert "borderline" in words or words.startswith("There is evidence") == (report["p-value"] < 0.05)
    return np.mean([report["p-value"] < 0.05 for report in reports])


@pytest.mark.parametrize("name", CASES)
def test_size_is_not_far_out(name):
    assert 0.01 <= rejections(name, CASES[name][0], 200) <= 0.11


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_size(name):
    assert 0.03 <= rejections(name, CASES[name][0], 1000) <= 0.085


@pytest.mark.parametrize("name", CASES)
def test_power(name):
    assert rejections(name, CASES[name][1], 60) >= 0.9


@pytest.mark.parametrize(
    ("make", "expected"),
    [(lambda e: e, (0, 0)), (np.cumsum, (1, 0)), (lambda e: 3 * np.sin(T * np.pi / 6) + e, (0, 1))],
)
def test_ndiffs_finds_the_differences(make, expected):
    tables = (xl.NDIFFS(make(e), 12) for e in np.random.default_rng(7).standard_normal((60, N)))
    assert np.mean([(table[1][1], table[2][1]) == expected for table in tables]) > 0.8
