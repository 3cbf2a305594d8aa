"""What the tests of TRANSFER_FIT and INTERVENTION share."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT, column, keys

from xlforecast.datasets import load

PEER = json.loads((ROOT / "tests/reference/transfer.json").read_text())
SALES, LEAD, BELTS = map(load, ("sales", "leading_indicator", "seat_belts"))
Y, X, DRIVERS = map(column, (SALES, LEAD, BELTS))


def assert_agrees_with_r(name, function, arguments, options):
    """Estimates and forecasts to a ten-thousandth of their standard errors."""
    peer = PEER[name]
    read = keys(function, *arguments, options=f"{options}; h={len(peer['mean'])}")
    for key, value in peer["coef"].items():
        assert read(key)[0] == pytest.approx(value, abs=1e-4 * peer["se"][key])
        assert read(f"{key}.se")[0] == pytest.approx(peer["se"][key], rel=1e-4)
    assert read("loglik", "sigma") == pytest.approx([peer["loglik"], peer["sigma"]], rel=1e-6)
    mean, se = map(np.ravel, read("mean", "se"))
    if "transform=log" in options:
        mean, se = np.log(mean), se / mean
    assert_allclose(se, peer["forecast_se"], rtol=1e-5)
    assert_allclose((mean - peer["mean"]) / se, 0, atol=1e-4)


def ratio_in_r(name, omega, delta):
    """omega / (1 - delta), and its standard error from R's covariance."""
    peer = PEER[name]
    at = [list(peer["coef"]).index(key) for key in (omega, delta)]
    rest = 1 - peer["coef"][delta]
    slopes = np.array([1, peer["coef"][omega] / rest]) / rest
    return [
        peer["coef"][omega] / rest,
        np.sqrt(slopes @ np.array(peer["covariance"])[np.ix_(at, at)] @ slopes),
    ]


def limits(table):
    """The forecasts and their limits, without any note."""
    return np.array([[cell for cell in row[1:] if isinstance(cell, float)] for row in table[1:]])


def notes(summary):
    return " ".join(row[1] for row in summary if row[0] == "Note")
