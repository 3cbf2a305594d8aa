"""R's values for the filters, correlograms, spectra and quantile plots."""

import json
from functools import partial

import numpy as np
import support

REFERENCE = json.loads((support.ROOT / "tests/reference/describing.json").read_text())
cases = partial(support.cases, source=REFERENCE)


def assert_close(got, expected, tolerance=1e-8, floor=1e-3):
    """Relative to each value, or to `floor` times the largest for those near 0. #N/A must match too."""
    got, expected = np.ravel(got), np.array(expected, float).ravel()
    assert got.shape == expected.shape
    np.testing.assert_allclose(got, expected, tolerance, tolerance * floor * np.nanmax(np.abs(expected)))


def assert_some(got, expected):
    """The script keeps a few places of a long column."""
    assert np.size(got) == expected["n"]
    assert_close(np.ravel(got)[expected["at"]], expected["values"])
