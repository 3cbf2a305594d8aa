"""X-11's moving averages."""

import numpy as np
import pytest

from xlforecast.engine.decomposition.x11 import henderson_weights


def test_henderson_weights_keep_a_cubic():
    for length in (5, 13, 23):
        time = np.arange(length) - length // 2
        assert henderson_weights(length) @ np.vander(time, 4) == pytest.approx([0, 0, 0, 1], abs=1e-9)
