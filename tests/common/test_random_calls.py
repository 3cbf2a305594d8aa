"""Seeded random calls of every formula. `.ci/long` makes many more, with the kernels' bounds checked."""

import os

import numpy as np
import pytest
from common.examples import every
from common.random_calls import random_call
from common.verdict import outcome

from xlforecast.engine.arima.kernels import polynomials

CALLS = int(os.environ.get("XLFORECAST_TEST_CALLS", 10))


@every
def test_any_call_gives_a_sound_result_or_one_sentence(formula):
    for seed in range(CALLS):
        try:
            outcome(formula, random_call(formula, seed))
        except Exception as error:
            error.add_note(f'random_call(FORMULAS["{formula.name}"], {seed})')
            raise


@pytest.mark.bounds
def test_a_kernel_that_overruns_its_array_raises():
    """Or else the run with NUMBA_BOUNDSCHECK=1 shows nothing."""
    enough = np.array([0.5, 0.2, 0.1])
    assert polynomials(enough, (3, 0, 0, 0, 1))[0].tolist() == [1, -0.5, -0.2, -0.1]
    with pytest.raises(IndexError):
        polynomials(enough[:2], (3, 0, 0, 0, 1))
