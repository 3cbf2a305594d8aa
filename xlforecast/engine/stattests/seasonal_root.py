"""Whether a series needs a seasonal difference."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.decomposition.stl import Stl
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.engine.regression.least_squares import MOST_CELLS, solve_for_test
from xlforecast.engine.stattests.outcome import SIZES, Figures, check_lags, critical_values
from xlforecast.engine.stattests.unit_root import best_count
from xlforecast.engine.validation import require_length

# A quantile is z + a / sqrt(period) + b / period. tests/reference/make_ocsb_table.py simulates a and b.
QUANTILES = {
    0.01: (-0.651, 0.375),
    0.025: (-0.619, 0.297),
    0.05: (-0.620, 0.268),
    0.1: (-0.590, 0.164),
    0.25: (-0.469, -0.168),
    0.5: (-0.316, -0.509),
    0.75: (-0.320, -0.423),
    0.9: (-0.338, -0.296),
}
_MOST_CHOSEN = 3


def ocsb(y: Array, period: int, lags: int | None, before: int = 0) -> Figures:
    """Osborn, Chui, Smith and Birchenhall (1988). By default, AIC chooses the lags on one sample.

    The first `before` values are only lags.
    """
    require_length(y, 2 * period + 10, f"A test for a season of {period}")
    require_length(y[before:], 10, f"A test for a season of {period}")
    changes, yearly = np.diff(y), y[period:] - y[:-period]
    both = np.diff(yearly)
    room = len(y) - before
    limit = min((len(both) - 5) // 2, room - 5, MOST_CELLS // len(y) - 3)
    if lags is None:
        window = sliding_window_view(both, min(_MOST_CHOSEN, limit) + 1)[-room:, ::-1]
        n = len(window)
        table = np.column_stack(
            (yearly[-n - 1 : -1], changes[-n - period : -period], window[:, 1:], window[:, 0])
        )
        lags = best_count(table, 2, "aic")
    check_lags(lags, limit, len(y))
    window = sliding_window_view(both, lags + 1)[-room:, ::-1]
    n, target, past = len(window), window[:, 0], window[:, 1:]
    ar = np.append(1.0, -solve_for_test(target, past, False, y).slopes)
    yearly, changes = (np.convolve(each, ar, "valid") for each in (yearly, changes))
    x = np.column_stack((past, yearly[-n - 1 : -1], changes[-n - period : -period]))
    solution = solve_for_test(target, x, False, y)
    statistic = float(solution.slopes[-1] / abs(solution.root[-1, -1])) / solution.sigma
    normal = {p: STANDARD_NORMAL.inv_cdf(p) for p in QUANTILES}
    quantiles = {p: normal[p] + a / math.sqrt(period) + b / period for p, (a, b) in QUANTILES.items()}
    p = round(STANDARD_NORMAL.cdf(float(np.interp(statistic, [*quantiles.values()], [*normal.values()]))), 12)
    return {"stat": statistic, "p": p, "lags": lags, "n": n} | critical_values(
        quantiles[size] for size in SIZES.values()
    )


def moving_strength(y: Array, period: int) -> float:
    """The share of the detrended variance in STL's season, which may change (Wang and others, 2006)."""
    parts = Stl((period,), robust=False).decompose(y, False)
    detrended = parts.remainder + parts.seasons[0]
    if is_constant(detrended, 1000 * float(np.abs(y).max())):
        return 0.0
    return max(0.0, 1 - float(parts.remainder.var() / detrended.var()))
