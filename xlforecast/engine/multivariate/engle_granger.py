"""Engle and Granger's (1987) test: a unit root in the distance from a long-run relation."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, Indices
from xlforecast.engine.multivariate.design import TERM, Terms, along, check_series, complete_rows, factorize
from xlforecast.engine.qr import regress
from xlforecast.engine.stattests.outcome import Figures
from xlforecast.engine.stattests.unit_root import Surface, dickey_fuller
from xlforecast.engine.validation import nothing_to_test, require_length
from xlforecast.errors import FormulaError

MOST_SERIES = 6

# fmt: off
# MacKinnon's surfaces for 2 to 6 series.
_SURFACES = {
    "constant": (
        Surface((2.92, 1.5012, 0.039796), (2.1945, 0.64695, -0.29198, -0.042377), -2.62, 0.92, (
            (-3.89644, -10.9519, -33.527), (-3.33613, -6.1101, -6.823),
            (-3.04445, -4.2412, -2.72))),
        Surface((3.4699, 1.4856, 0.03164), (2.5893, 0.45168, -0.36529, -0.050074), -3.13, 0.55, (
            (-4.29374, -14.4354, -33.195, 47.433), (-3.74066, -8.5632, -10.852, 27.982),
            (-3.45218, -6.2143, -3.718))),
        Surface((3.9673, 1.4777, 0.026315), (3.0387, 0.45452, -0.33666, -0.041921), -3.47, 0.61, (
            (-4.64332, -18.1031, -37.972), (-4.096, -11.2349, -11.175),
            (-3.8102, -8.3931, -4.137))),
        Surface((4.5509, 1.5338, 0.029545), (3.5049, 0.52098, -0.29158, -0.033468), -3.78, 0.79, (
            (-4.95756, -21.8883, -45.142), (-4.41519, -14.0405, -12.575),
            (-4.13157, -10.7417, -3.784))),
        Surface((5.1399, 1.6036, 0.034445), (3.9489, 0.58933, -0.25359, -0.02721), -3.93, 1.0, (
            (-5.24568, -25.6688, -57.737, 88.639), (-4.70693, -16.9178, -17.492, 60.007),
            (-4.42501, -13.1875, -5.104, 27.877))),
    ),
    "trend": (
        Surface((3.6646, 1.5419, 0.036448), (2.85, 0.5272, -0.36622, -0.051695), -3.19, 0.63, (
            (-4.32762, -15.4387, -35.679), (-3.78057, -9.5106, -12.074),
            (-3.49631, -7.0815, -7.538, 21.892))),
        Surface((4.0983, 1.5173, 0.029898), (3.221, 0.5255, -0.32685, -0.041501), -3.5, 0.71, (
            (-4.66305, -18.7688, -49.793, 104.244), (-4.1189, -11.8922, -19.031, 77.332),
            (-3.83511, -9.0723, -8.504, 35.403))),
        Surface((4.5844, 1.5338, 0.028796), (3.652, 0.59758, -0.27483, -0.032081), -3.65, 0.93, (
            (-4.9694, -22.4694, -52.599, 51.314), (-4.42871, -14.5876, -18.228, 39.647),
            (-4.14633, -11.25, -9.873, 54.109))),
        Surface((5.0722, 1.5634, 0.029472), (4.0712, 0.66428, -0.23464, -0.02546), -3.8, 1.19, (
            (-5.25276, -26.2183, -59.631, 50.646), (-4.71537, -17.3569, -22.66, 91.359),
            (-4.43422, -13.6078, -10.238, 76.781))),
        Surface((5.53, 1.5914, 0.030392), (4.4735, 0.71757, -0.20681, -0.021196), -4.36, 1.42, (
            (-5.51727, -29.976, -75.222, 202.253), (-4.98228, -20.305, -25.224, 132.03),
            (-4.70233, -16.1253, -9.836, 94.272))),
    ),
}
# fmt: on


class Relation(NamedTuple):
    figures: Figures
    terms: Array
    """The constant and the trend's slope, as far as there are any."""
    weights: Array
    """The cointegrating vector. `distances` are the series' weighted sum, less the terms."""
    distances: Array


def _complete(y: Array) -> tuple[Indices, Array]:
    rows = complete_rows(y)
    require_length(rows, 10 + y.shape[1], "A test of cointegration in data")
    check_series(y)
    return rows, y[rows]


def estimated(y: Array, trend: str, lags: int | str, most: int | None) -> Relation:
    """The test with the relation estimated, by regressing the first series on the others."""
    k, terms = y.shape[1], Terms(trend)
    if k > MOST_SERIES:
        raise FormulaError(
            f"data has {k} series, past the limit of {MOST_SERIES} for this test's tables: use JOHANSEN_TEST."
        )
    rows, values = _complete(y)
    table = np.hstack((terms.at(rows), values[:, 1:], values[:, :1]))
    owners = [*[TERM] * terms.powers, *range(1, k), 0]
    slopes, residuals, _ = factorize(table, owners, True, y).solve(len(owners) - 1)
    figures = dickey_fuller(residuals[:, 0], "none", lags, most)
    figures |= _SURFACES[trend][k - 2].figures_at(figures["stat"], len(rows) - 1)
    weights = np.append(1.0, -slopes[terms.powers :, 0])
    return Relation(figures, slopes[: terms.powers, 0], weights, along(y, rows, residuals)[:, 0])


def known(
    y: Array, weights: Array, const: float, trend: str, lags: int | str, most: int | None, earlier: Array
) -> Relation:
    """The test of a known cointegrating vector, which is the Dickey-Fuller test of the weighted sum.

    The `earlier` rows serve as its lags.
    """
    rows, values = _complete(y)
    sums, terms = values @ weights - const, Terms(trend).at(rows)
    if np.ptp(sums) <= ROUNDING * (np.abs(values) @ np.abs(weights)).max():
        raise nothing_to_test()
    before = earlier[complete_rows(earlier)] @ weights - const
    figures = dickey_fuller(np.append(before, sums), trend, lags, most, len(before))
    slopes = regress(terms, sums)
    distances = along(y, rows, (sums - terms @ slopes)[:, None])[:, 0]
    return Relation(figures, np.array([const]) if trend == "none" else slopes, weights, distances)
