"""A structural model's variances, by maximum likelihood."""

import math
from bisect import bisect
from functools import cache
from itertools import product

import numpy as np

from xlforecast.engine.arrays import ROUNDING, Array, Mask, interpolated, n_observed
from xlforecast.engine.statespace import band
from xlforecast.engine.statespace.filtering import run
from xlforecast.engine.statespace.form import Form, autocovariances
from xlforecast.engine.statespace.search import Objective, global_minimum
from xlforecast.engine.validation import not_converged
from xlforecast.errors import FormulaError

# In the units of `_costs`, about a nanosecond each. A search takes the likelihood 1,000 times or so.
_MOST_SEARCHED = 10_000_000
MOST_FILTERED = 2_000_000_000
_GRID_SHARES = (0.05, 0.55, 1.0)
_LARGE = np.array([1.0, 1.0, 0.3, 0.5])  # standard deviations, beside the one-step errors'


def filter_cost(form: Form) -> int:
    """The time to filter one period, in about nanoseconds."""
    return 100 + 2 * form.size**2


def _longest_band(form: Form) -> int:
    """The longest series for the band: its condition number can grow as the length's fourth power."""
    return 1_048_576 if form.kind == "level" else round(2000 * math.sqrt(form.period))


def _costs(form: Form, n: int, gaps: int) -> tuple[float, float]:
    """The time for one likelihood from the band, and for one from the filter."""
    per_period = 8 + (form.size + 8) * (gaps + 4) / 8 + gaps**2 / 3
    return n * per_period if n <= _longest_band(form) else math.inf, n * filter_cost(form) + 20_000


def check_size(form: Form, y: Array) -> None:
    n, gaps = len(y), int(np.isnan(y).sum())

    def fits(n: int, gaps: int) -> bool:
        return min(_costs(form, n, gaps)) <= _MOST_SEARCHED and n * filter_cost(form) <= MOST_FILTERED

    if fits(n, gaps):
        return
    what = f"The {form.method.lower()}" + (f" with a season of {form.period:,}" if form.period > 1 else "")
    if fits(n, 0):
        raise FormulaError(
            f"{what} is past its limit with {gaps:,} gaps in {n:,} periods: "
            "add missing=interpolate, or select the latest rows."
        )
    most = bisect(range(1, n), False, key=lambda length: not fits(length, 0))
    raise FormulaError(
        f"{what} has a limit of {most:,} observations and the data has {n:,}: "
        f"select the latest rows{', or use a shorter period or the model trend' if form.period > 1 else ''}."
    )


class Likelihood(Objective):
    """The likelihood of the variances that are NaN in `given`, by the filter, for standardised data."""

    def __init__(self, form: Form, y: Array, given: Array) -> None:
        self.form, self.y, self.given, self.free = form, y, given, np.isnan(given)
        self.n = n_observed(y) - form.size
        # A standard deviation starts to count where its disturbances add up to the other errors.
        small = min(0.1, 10 / len(y))
        self.units = np.array([0.1, small, small**2 / 2, small / 2])[: len(given)][self.free]
        self.scale = np.full(len(self.units), 2 / math.sqrt(self.n))

    def variances(self, x: Array) -> Array:
        variances = self.given.copy()
        variances[self.free] = (self.units * np.sinh(x)) ** 2
        return variances

    def sums(self, points: Array) -> Array:
        """A row of log-determinants, and a row of weighted sums of squares."""
        systems = (self.form.system(self.variances(x)) for x in points)
        terms = (run(self.y[:, None], system, self.form.start)[0] for system in systems)
        return np.array([(math.inf if each.n_exact else each.logs, each.squares) for each in terms]).T

    def at(self, points: Array) -> Array:
        values = self.sums(points).sum(axis=0) / 2
        return np.where(np.isfinite(values), values, math.inf)

    def neg_loglik(self, x: Array) -> float:
        return float(self.at(x[None])[0])

    def starts(self) -> Array:
        """Starting points: for each variance, the best of a grid where it is large and where it is small."""
        grid = _grid(len(self.units))
        points = grid * np.arcsinh(_LARGE[: len(self.free)][self.free] / self.units)
        logs, squares = self.sums(points)
        if np.nansum(self.given):
            values = logs + squares
        else:  # all can be scaled together, and the best factor is known
            values = logs + self.n * np.log(squares)
            points = np.arcsinh(np.sinh(points) * np.sqrt(squares / self.n)[:, None])
        groups = (*(grid == _GRID_SHARES[-1]).T, *(grid == _GRID_SHARES[0]).T)
        best = {int(np.where(group, values, math.inf).argmin()) for group in groups}
        return np.array([points[i] for i in sorted(best)])


class Banded(Likelihood):
    """The same likelihood from the banded covariance of the differences, with a compiled search."""

    step = band.STEP

    def __init__(self, form: Form, y: Array, given: Array) -> None:
        super().__init__(form, y, given)
        gaps = np.flatnonzero(np.isnan(y))[::-1]
        lines = np.vstack((np.arange(len(y)) == gaps[:, None], interpolated(y)))
        shapes = autocovariances(form)
        self.band = band.Band(
            form.difference(lines),
            np.nan_to_num(given) @ shapes,
            shapes[self.free] * self.units[:, None] ** 2,
        )
        self.bounds = np.outer([-math.inf, math.inf], np.ones(len(self.units)))

    def sums(self, points: Array) -> Array:
        out = np.empty((2, len(points)))
        band.sums_at(np.ascontiguousarray(points), self.band, out)
        return out

    def optimize(self, x: Array, tolerance: float) -> tuple[float, bool]:
        return band.optimize(x, self.band, self.bounds, self.scale, tolerance)


@cache
def _grid(count: int) -> Array:
    return np.array(list(product(_GRID_SHARES, repeat=count)))


def likelihood_of(form: Form, y: Array, given: Array) -> Likelihood:
    by_band, by_filter = _costs(form, len(y), int(np.isnan(y).sum()))
    return (Banded if by_band < by_filter else Likelihood)(form, y, given)


def unit_of(form: Form, y: Array) -> float:
    """About the size of the one-step errors, or 0 if the data follows a fixed pattern."""
    low, high = float(np.nanmin(y)), float(np.nanmax(y))
    if low == high:
        return 0.0
    likelihood = likelihood_of(form, (y - y[0]) / (high - low), np.eye(form.parts + 1)[:2].sum(axis=0) / 2)
    unit = (high - low) * math.sqrt(max(likelihood.sums(np.empty((1, 0)))[1, 0], 0.0) / likelihood.n)
    return unit if unit > ROUNDING * max(-low, high) + 1e-10 * (high - low) else 0.0


def estimate(form: Form, y: Array, given: Array) -> Array:
    likelihood = likelihood_of(form, y, given)
    x = global_minimum(likelihood, likelihood.starts(), range(len(likelihood.units)))
    if x is None:
        raise not_converged(f"The {form.method.lower()}")
    return likelihood.variances(x)


def covariance(form: Form, y: Array, variances: Array, which: Mask) -> Array:
    """The covariance of the estimates of the positive variances `which`, with the others fixed."""
    likelihood = likelihood_of(form, y, np.where(which, np.nan, variances))
    x = np.arcsinh(np.sqrt(variances[which]) / likelihood.units)
    slopes = likelihood.units**2 * np.sinh(2 * x)
    return np.asarray(
        likelihood.covariance(x, range(len(x)), likelihood.scale / 50) * np.outer(slopes, slopes)
    )
