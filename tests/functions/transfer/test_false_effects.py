"""With their choices left automatic, INTERVENTION and TRANSFER_FIT seldom find what is not there."""

import numpy as np
import pytest
from scipy.signal import lfilter
from support import keys, noise

import xlforecast as xl
from xlforecast.datasets import load


def ar(n, seed):
    return 50 + lfilter([1], [1, -0.6], noise(n + 50, seed))[50:]


@pytest.mark.parametrize("runs", [40, pytest.param(200, marks=pytest.mark.long)])
def test_a_step_is_tested_at_its_level_and_still_found(runs):
    def share(size, count):
        step = size * (np.arange(120) >= 60)
        return np.mean(
            [xl.INTERVENTION(ar(120, i) + step, 61, "output=omega1.p") < 0.05 for i in range(count)]
        )

    assert 0.02 <= share(0, runs) <= 0.07
    assert share(2, runs // 8) >= 0.85


@pytest.mark.parametrize("runs", [10, pytest.param(40, marks=pytest.mark.long)])
def test_an_unrelated_input_is_seldom_significant(runs):
    found = [xl.TRANSFER_FIT(ar(60, i), ar(60, 100 + i), "output=omega0.p") < 0.05 for i in range(runs)]
    assert sum(found) <= runs / 10


def test_a_clear_effect_keeps_its_estimate_and_nearly_its_standard_error():
    arguments = xl.TRANSFER_FIT, load("sales"), load("leading_indicator")
    chosen = keys(*arguments)("omega0", "omega0.se")
    given = keys(*arguments, "3,1,0", options="noise=0,1,1; constant=yes")("omega0", "omega0.se")
    assert chosen[0] == pytest.approx(given[0]) and given[1] <= chosen[1] < 1.15 * given[1]
    law = keys(xl.INTERVENTION, load("seat_belts"), "1983-02", options="transform=log")
    assert law("omega1.p")[0] < 0.001
