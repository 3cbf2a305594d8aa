"""Initial states: the rules that set them, and the places where a search for them starts."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import centred_season, classical_season, seasonal_means
from xlforecast.engine.runtime.jit import kernel
from xlforecast.engine.smoothing.form import Form
from xlforecast.engine.smoothing.kernels import (
    ALPHA,
    BETA,
    LEVEL,
    MULTIPLIES,
    SEASON,
    TIMES_SEASON,
    TIMES_TREND,
    TREND,
)

# The loss has several valleys, some of them in the corners.
SIMPLE_STARTS = np.array([(alpha, 0.0, 0.0, 1.0) for alpha in (0.0, 0.15, 0.75)])
_TREND_STARTS = np.array(
    [
        (0.0, 0.0, 0.0, 0.98),
        (0.03, 0.9, 0.0, 0.8),
        (0.15, 0.0, 0.0, 0.98),
        (0.15, 0.9, 0.0, 0.9),
        (0.4, 0.2, 0.0, 0.98),
        (0.75, 0.0, 0.0, 0.9),
        (0.75, 0.9, 0.0, 0.8),
        (1.0, 0.0, 0.0, 0.98),
        (1.0, 0.25, 0.0, 0.8),
    ]
)
_SEASONAL_STARTS = np.array(
    [
        (0.0, 0.0, 0.0, 0.98),
        (0.03, 0.25, 0.0, 0.8),
        (0.03, 0.9, 0.0, 0.8),
        (0.25, 0.02, 0.3, 0.95),
        (0.4, 0.25, 0.0, 0.98),
        (0.4, 0.0, 0.9, 0.8),
        (0.75, 0.0, 0.0, 0.9),
        (1.0, 0.0, 0.0, 0.98),
        (1.0, 0.25, 0.9, 0.8),
    ]
)
_LEVEL_AND_SEASON_STARTS = _SEASONAL_STARTS[[0, 1, 3, 4, 5, 6, 8]]


def search_starts(y: Array, form: Form, lower: Array, upper: Array) -> Array:
    """A parameter vector in each row, within the bounds. `y` has no gap."""
    m, flags = form.period, form.flags
    if m == 1:
        weights, season = _TREND_STARTS if form.has_trend else SIMPLE_STARTS, np.zeros(1)
    else:
        weights, season = _SEASONAL_STARTS if form.has_trend else _LEVEL_AND_SEASON_STARTS, lower[SEASON:]
        if form.states[2] is None:
            season = classical_season(y, m, bool(flags & TIMES_SEASON))
    starts = np.empty((len(weights), SEASON + m))
    fill_starts(y, weights, season, flags, form.has_trend, lower, upper, starts)
    return starts


def safe_start(y: Array, form: Form, lower: Array, upper: Array) -> Array:
    """With no trend or season, a weighted mean of positive values stays positive."""
    flat = [float(bool(form.flags & TIMES_TREND)), *[float(bool(form.flags & TIMES_SEASON))] * form.period]
    return np.array([[0.2, 0.0, 0.0, 0.9, y[:5].mean(), *flat]]).clip(lower, upper)


@kernel
def fill_starts(
    y: Array,
    weights: Array,
    season: Array,
    flags: int,
    has_trend: bool,
    lower: Array,
    upper: Array,
    starts: Array,
) -> None:
    n, m = len(y), len(season)
    adjusted = np.empty(n)
    for t in range(n):
        adjusted[t] = y[t] / season[t % m] if flags & TIMES_SEASON else y[t] - season[t % m]
    for row in range(len(weights)):
        x = starts[row]
        for i in range(LEVEL):
            x[i] = min(max(weights[row, i], lower[i]), upper[i])
        # A state that moves has to suit the first values, and one that does not, the whole sample.
        memory = max(2 * m, 5) if has_trend else round(min(1 / x[ALPHA], n))
        count = min(memory, n) if x[ALPHA] else n
        mean = slope = 0.0
        for t in range(count):
            mean += adjusted[t] / count
            slope += (t - (count - 1) / 2) * adjusted[t] * 12 / max(count * (count * count - 1.0), 1.0)
        level = mean - slope * (count + 1) / 2
        if x[ALPHA] and not x[BETA] and n > m:
            slope = 0.0
            for j in range(m):
                slope += (adjusted[n - 1 - j] - adjusted[j]) / m / (n - m)
        falls = min(level, level + slope) <= 0 or (not x[ALPHA] and level + slope * n <= 0)
        if not has_trend or (falls and flags & MULTIPLIES):
            level, slope = mean, 0.0
        if flags & TIMES_TREND:
            slope = 1 + slope / max(mean, level + slope * n / 2)
        x[LEVEL], x[TREND] = level, slope
        for j in range(m):
            x[SEASON + j] = season[j]
        for i in range(LEVEL, len(x)):
            x[i] = min(max(x[i], lower[i]), upper[i])


def by_rule(y: Array, form: Form) -> Array:
    """The level, the trend and the season, by the form's `init`. `y` has no gap."""
    rule = {"first": _first, "mean": _means, "backcast": _means, "minitab": _regressions}[form.init]
    level, slope, season = rule(y[::-1] if form.init == "backcast" else y, form)
    if form.flags & TIMES_TREND:
        before = form.init == "first"  # the slope leads up to that level, and away from the others
        level, slope = (level, level / (level - slope)) if before else _as_growth(level, slope, len(y))
    return np.concatenate(((level, slope * form.has_trend), season))


def _as_growth(level: float, slope: float, n: int) -> tuple[float, float]:
    """The exponential that meets a line a quarter and three quarters of the way along."""
    early, late = level + slope * (n + 2) / 4, level + slope * (3 * n + 2) / 4
    growth = float(np.power(late / early, 2 / n))
    return early / growth ** ((n + 2) / 4), growth


def _first(y: Array, form: Form) -> tuple[float, float, Array]:
    """The states at the last of the observations that the form skips."""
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
    slope = (means[-1, 0] - means[0, 0]) / (len(rows) - 1) / size * form.has_trend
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
