"""The logistic and Gompertz trend curves, estimated by nonlinear least squares."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, is_constant, max_abs
from xlforecast.errors import FormulaError

NAMES = ("limit", "rate", "midpoint")
_MOST_IN_GRID = 200


def _share(curve: str, z: Array) -> tuple[Array, Array]:
    """The share of the limit that is reached at z = rate (t - midpoint), and its derivative by z."""
    fall = np.exp(-np.clip(z, -300, 300))
    share = 1 / (1 + fall) if curve == "logistic" else np.exp(-fall)
    return share, fall * share * (share if curve == "logistic" else 1)


def s_curve(curve: str, values: Array, t: Array) -> tuple[Array, Array]:
    """The curve at times `t`, and its derivatives by the limit, the rate and the midpoint."""
    limit, rate, midpoint = values.tolist()
    share, slope = _share(curve, rate * (t - midpoint))
    return limit * share, np.column_stack((share, limit * slope * (t - midpoint), -limit * rate * slope))


def no_asymptote(curve: str) -> FormulaError:
    return FormulaError(
        f"The data does not show where a {curve} curve levels off: give limit, or use another curve, "
        "such as loglinear."
    )


def estimate(curve: str, y: Array, t: Array, others: Array, fixed: Array) -> Array:
    """Estimate the NaN entries of `fixed` by Levenberg-Marquardt, with `others` projected out."""
    from scipy.optimize import least_squares

    free, length, size = np.isnan(fixed), float(t[-1]), max_abs(y)
    if not free.any():
        return fixed
    if is_constant(y):
        raise no_asymptote(curve)
    units = np.array([size, 1 / length, length])
    y, t, values, basis = y / size, t / length, fixed / units, np.linalg.qr(others)[0]

    def at(trial: Array) -> tuple[Array, Array]:
        values[free] = trial
        return s_curve(curve, values, t)

    def rest(columns: Array) -> Array:
        return np.asarray(columns - basis @ (basis.T @ columns))

    found = min(
        (
            least_squares(
                lambda trial: rest(at(trial)[0] - y),
                start[free],
                lambda trial: rest(at(trial)[1][:, free]),
                method="lm",
                ftol=1e-15,
                xtol=1e-12,
                gtol=1e-15,
                max_nfev=300,
            )
            for start in _starts(curve, y, t, fixed / units)
        ),
        key=lambda each: float(each.cost),
    )
    values[free] = found.x
    if not found.success or (free[0] and not abs(values[0]) < 1000):
        raise no_asymptote(curve)
    return np.asarray(values * units)


def _starts(curve: str, y: Array, t: Array, fixed: Array) -> list[Array]:
    """The best rising curve on a grid, and the best falling one."""
    step = math.ceil(len(y) / _MOST_IN_GRID)
    y, t = (np.convolve(each, np.full(step, 1 / step), "valid")[::step] for each in (y, t))
    limit, rate, midpoint = fixed.tolist()
    speeds, starts = 2.0 ** np.arange(-1, 8), []
    for rates in (speeds, -speeds) if math.isnan(rate) else ([rate],):
        midpoints = np.linspace(-1, 2, 25) if math.isnan(midpoint) else [midpoint]
        r, m = (each.ravel() for each in np.meshgrid(rates, midpoints))
        shares = _share(curve, r[:, None] * (t - m[:, None]))[0]
        best = shares @ y / ((shares**2).sum(axis=1) + 1e-9)
        limits = best if math.isnan(limit) else np.full(len(r), limit)
        i = ((limits[:, None] * shares - y) ** 2).sum(axis=1).argmin()
        starts.append(np.array([limits[i], r[i], m[i]]))
    return starts
