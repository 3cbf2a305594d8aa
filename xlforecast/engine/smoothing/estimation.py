"""Estimation of a smoothing model: its weights, its initial states, and the weights' standard errors."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps, interpolated
from xlforecast.engine.descriptive.seasonality import centred_season, seasonal_means
from xlforecast.engine.inference import central_differences, covariance_from, inverse_information
from xlforecast.engine.rounding import extent
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.runtime.timeout import Stop, check_time, stoppable
from xlforecast.engine.smoothing import search
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import (
    ALPHA,
    BACKCAST,
    BETA,
    BETA_IS_GAIN,
    GAMMA,
    GAMMA_IS_GAIN,
    LEVEL,
    LEVEL_ALONE,
    MULTIPLIES,
    PHI,
    SEASON,
    TIMES_ERROR,
    TIMES_SEASON,
    TIMES_TREND,
    TREND,
    gains,
)
from xlforecast.engine.smoothing.losses import ABSOLUTE, PERCENT, RELATIVE, SQUARES
from xlforecast.engine.validation import limit_length, not_converged
from xlforecast.errors import FormulaError

_MOST_FOR_A_GRID = {2: 200_000, 3: 50_000, 4: 5000}  # by the number of free weights


@kernel
def _standardise(y: Array, flags: int, loss: int, z: Array) -> tuple[float, float]:
    low, high, mean = extent(y)
    shift, unit = (low + high) / 2, high - low if high > low else abs(high) if high else 1.0
    if flags & MULTIPLIES or loss == PERCENT:
        shift, unit = 0.0, mean if flags & MULTIPLIES else max(-low, high)
    for t in range(len(y)):
        z[t] = (y[t] - shift) / unit
    return shift, unit


@kernel
def _rescale(x: Array, flags: int, shift: float, factor: float) -> None:
    x[LEVEL] = x[LEVEL] * factor + shift
    x[TREND] *= 1.0 if flags & TIMES_TREND else factor
    for i in range(SEASON, len(x)):
        x[i] *= 1.0 if flags & TIMES_SEASON else factor


@lru_cache(maxsize=256)
def _free_bounds(form: Form) -> tuple[Array, Array]:
    """The parameters' bounds if no initial state is given. They are cached, and must not be changed."""
    least, most = [0.0, 0.0, 0.0, 0.8], [1.0, 1.0, 1.0, 0.98]
    if form.style == "minitab" and form.init == "estimate":
        most[ALPHA] = 2.0
    if form.style == "eviews" and len(form.names) == 1:
        least[ALPHA], most[ALPHA] = 0.001, 0.999
    if form.flags & BETA_IS_GAIN:
        least[ALPHA] = form.weights[BETA] or 0.0
    if form.flags & GAMMA_IS_GAIN:
        most[ALPHA] = 1 - (form.weights[GAMMA] or 0.0)
    for i, weight in enumerate(form.weights):
        if weight is not None:
            least[i] = most[i] = weight
    if least[ALPHA] > most[ALPHA] + 1e-12:
        raise FormulaError("beta and gamma add up to over 1, which leaves no alpha: lower one of them.")
    trend, season = math.inf if form.has_trend else 0.0, math.inf if form.period > 1 else 0.0
    lower = np.array([*least, -math.inf, -trend, *[-season] * form.period])
    upper = np.array([*most, math.inf, trend, *[season] * form.period])
    return lower, upper


class _Standardised(NamedTuple):
    """The series as z = (y - shift) / unit, so that the search does not depend on the data's units."""

    z: Array
    shift: float
    unit: float
    form: Form

    @classmethod
    def of(cls, y: Array, form: Form) -> "_Standardised":
        z = np.empty(len(y))
        return cls(z, *_standardise(y, form.flags, form.loss, z), form)

    def standardise(self, x: Array) -> Array:
        _rescale(x := x.copy(), self.form.flags, -self.shift / self.unit, 1 / self.unit)
        return x

    def in_data_units(self, x: Array) -> Array:
        _rescale(x := x.copy(), self.form.flags, self.shift, self.unit)
        return x

    def bounds(self) -> tuple[Array, Array]:
        form = self.form
        lower, upper = _free_bounds(form)
        if form.states == (None, None, None):
            return lower, upper
        lower, upper = lower.copy(), upper.copy()
        places = slice(LEVEL, TREND), slice(TREND, SEASON), slice(SEASON, None)
        for place, state in zip(places, form.states, strict=True):
            if state is not None:
                lower[place] = upper[place] = state
        return self.standardise(lower), self.standardise(upper)

    def problem(self, flags: int) -> search.Problem:
        form = self.form
        # A given sigma moves no least-squares estimate.
        size = form.sigma if form.sigma and form.loss == RELATIVE else 0.0
        return search.problem_of(self.z[form.skipped :], form.period, flags, form.loss, size)


@kernel
def _search_level(
    y: Array, flags: int, loss: int, weights: Array, lower: Array, upper: Array, x: Array, stop: Stop
) -> bool:
    """All of `estimate` in one compiled call, for SES, where Python's overhead would double the time."""
    n, has_trend = len(y), upper[TREND] > 0
    z, starts = np.empty(n), np.empty((len(weights), len(x)))
    shift, unit = _standardise(y, flags, loss, z)
    search.fill_starts(z, weights, np.zeros(1), flags, has_trend, lower, upper, starts)
    problem = z, flags, loss, 0.0, np.empty((n + 1, 3)), np.empty(n), np.empty(n)
    best = search.multistart(starts, lower, upper, problem, stop)
    for i in range(len(x)):
        x[i] = starts[best, i]
    _rescale(x, flags, shift, unit)
    return best >= 0


def estimate(y: Array, form: Form) -> Array:
    """The parameter vector, in the data's units, for the first observation that the form does not skip."""
    check_time()
    is_complete = not has_gaps(y)
    is_plain = is_complete and not (form.has_trend or form.period > 1 or form.flags or form.loss)
    if is_plain and form.init == "estimate" and form.states == (None, None, None):
        x, weights = np.empty(SEASON + 1), search.SIMPLE_STARTS
        if stoppable(_search_level, y, LEVEL_ALONE, SQUARES, weights, *_free_bounds(form), x, size=len(y)):
            return x
    standard = _Standardised.of(y, form)
    lower, upper = standard.bounds()
    filled = standard.z if is_complete else interpolated(standard.z)
    if form.init != "estimate":
        return standard.in_data_units(_by_grid(standard, filled, lower, upper))
    flags = LEVEL_ALONE if is_plain else form.flags
    size = len(y) + form.period**2
    for make in (search.search_starts, search.safe_start):
        starts = make(filled, form, lower, upper)
        best = stoppable(search.multistart, starts, lower, upper, standard.problem(flags), size=size)
        if best >= 0:
            return standard.in_data_units(starts[best])
    raise inadmissible(form) if not form.n_parameters else not_converged("Exponential smoothing")


def inadmissible(form: Form) -> FormulaError:
    """The error for a model that has no admissible parameters on this data."""
    if not form.flags & MULTIPLIES:
        return FormulaError("With these weights the errors grow without limit: lower beta.")
    return FormulaError("The smoothed values do not stay above zero: use an additive model.")


def _by_grid(standard: _Standardised, filled: Array, lower: Array, upper: Array) -> Array:
    """The parameter vector with initial states from a rule, and weights from a grid search."""
    form = standard.form
    most = _MOST_FOR_A_GRID.get(form.weights.count(None), math.inf)
    cure = "select the latest rows, or use init=estimate"
    limit_length(len(filled), most, "A search over a grid of these weights", cure)
    x = np.concatenate((lower[:LEVEL], _initial_states(filled, form))).clip(lower, upper)
    problem = standard.problem(form.flags | BACKCAST if form.init == "backcast" else form.flags)
    decimals = 7 if form.style != "eviews" else 3 if len(form.names) == 1 else 2
    if not search.grid_search(x, lower, upper, decimals, problem) < math.inf:
        raise inadmissible(form)
    return search.backcast(x, problem) if form.init == "backcast" else x


def _initial_states(y: Array, form: Form) -> Array:
    """The level, trend and season by the rule that `form.init` names. `y` has no missing value."""
    rule = {"first": _first, "mean": _means, "backcast": _means, "minitab": _regressions}[form.init]
    level, slope, season = rule(y[::-1] if form.init == "backcast" else y, form)
    if form.flags & TIMES_TREND:
        before = form.init == "first"  # its slope ends at the level; the other rules' slopes start there
        level, slope = (level, level / (level - slope)) if before else _as_growth(level, slope, len(y))
    return np.concatenate(((level, slope if form.has_trend else 0.0), season))


def _as_growth(level: float, slope: float, n: int) -> tuple[float, float]:
    """The level and growth factor of the exponential that crosses a line at 1/4 and 3/4 of the sample."""
    early, late = level + slope * (n + 2) / 4, level + slope * (3 * n + 2) / 4
    growth = float(np.power(late / early, 2 / n))
    return early / growth ** ((n + 2) / 4), growth


def _first(y: Array, form: Form) -> tuple[float, float, Array]:
    """The textbook rule: from the first value, the first two, or the first two seasons."""
    m = form.period
    if m == 1:
        return y[form.skipped - 1], y[1] - y[0], np.zeros(1)
    level = float(y[:m].mean())
    return (
        level,
        (y[m : 2 * m].mean() - level) / m,
        y[:m] / level if form.flags & TIMES_SEASON else y[:m] - level,
    )


def _means(y: Array, form: Form) -> tuple[float, float, Array]:
    """EViews' rule: from the means of the two halves, or of the complete seasons."""
    m = form.period
    if m == 1 and not form.has_trend:
        return y[: (len(y) + 1) // 2].mean(), 0.0, np.zeros(1)
    size = m if m > 1 else len(y) // 2
    rows = y[: size * (len(y) // size if m > 1 else 2)].reshape(-1, size)
    means = rows.mean(axis=1, keepdims=True)
    slope = (means[-1, 0] - means[0, 0]) / (len(rows) - 1) / size if form.has_trend else 0.0
    line = means + slope * (np.arange(size) - (size - 1) / 2)
    season = (rows / line if form.flags & TIMES_SEASON else rows - line).mean(axis=0)
    season = centred_season(season, bool(form.flags & TIMES_SEASON)) if m > 1 else np.zeros(1)
    return means[0, 0] - slope * (size + 1) / 2, slope, season


def _regressions(y: Array, form: Form) -> tuple[float, float, Array]:
    """Minitab's rule: the mean of six values, or lines through the whole sample and its first season."""
    if not form.has_trend:
        return y[:6].mean(), 0.0, np.zeros(1)
    m, time = form.period, np.arange(1, len(y) + 1)
    slope, level = np.polyfit(time, y, 1)
    if m == 1:
        return level, slope, np.zeros(1)
    line = level + slope * time
    slope, level = np.polyfit(time[: max(m, 4)], y[: max(m, 4)], 1)
    return level, slope, seasonal_means(y / line if form.flags & TIMES_SEASON else y - line, m)


def standard_errors(x: Array, y: Array, form: Form) -> Array:
    """The four weights' standard errors, from the Hessian of the loss in all estimated parameters."""
    errors = np.full(LEVEL, np.nan)
    if form.loss >= ABSOLUTE:
        return errors
    standard = _Standardised.of(y, form)
    x, flags, (lower, upper) = standard.standardise(x), form.flags, standard.bounds()
    free = (lower < x) & (x < upper) & (lower < upper)
    free[BETA] &= x[ALPHA] > 0  # the trend never moves when the level does not,
    free[GAMMA] &= x[ALPHA] < 1  # nor the season when the level takes the whole error
    free[LEVEL:] &= form.init == "estimate"
    if form.is_ets:
        x[:PHI] = gains(x, flags)
        flags |= BETA_IS_GAIN | GAMMA_IS_GAIN
    problem = standard.problem(flags)
    if form.sigma and form.loss == SQUARES and not flags & TIMES_ERROR:
        problem = search.problem_of(problem[0], form.period, flags, SQUARES, form.sigma / standard.unit)
    free[SEASON] = False
    moves = np.eye(len(x))
    moves[SEASON + 1 :, SEASON] = -1  # the season keeps its sum
    moves = moves[free]

    def gradient(move: Array) -> Array:
        out = np.zeros_like(x)
        return moves @ out if search.objective(x + move, out, problem) < math.inf else moves @ out * np.nan

    if form.init == "estimate":
        hessian = central_differences(gradient, moves, 1e-6)
        covariance = covariance_from(hessian.reshape(len(moves), len(moves)))
    else:
        covariance = inverse_information(lambda move: search.value_at(x + move @ moves, problem), len(moves))
    errors[free[:LEVEL]] = np.sqrt(np.diag(covariance))[: free[:LEVEL].sum()]
    return errors
