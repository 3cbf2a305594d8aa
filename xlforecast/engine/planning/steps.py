"""A step in the level of sales, by least squares: log y = season + trend + step + AR(1) noise."""

import math

import numpy as np

from xlforecast.engine.arrays import Array

_CLEAR = 5.0  # a t statistic, which is high because the best of many places is taken
_LARGE = math.log(1.2)
_LEAST = 3  # periods after the step, and twice as many before it


def latest_step(y: Array, period: int) -> tuple[int, float] | None:
    """The clearest step in the later half of `y`: its first period and ratio. None if it may be chance."""
    n, t = len(y), np.arange(len(y))
    if n < max(period + 3 * _LEAST, 4 * _LEAST) or y.min() <= 0:
        return None
    starts, usual = t[max(n // 2, 2 * _LEAST) : 1 - _LEAST], np.column_stack((np.eye(period)[t % period], t))
    both = np.column_stack((np.log(y), 1.0 * (t[:, None] >= starts)))
    both -= usual @ np.linalg.lstsq(usual, both, rcond=None)[0]
    rest, steps = both[:, 0], both[:, 1:]
    squares, products = np.maximum(np.sum(steps**2, axis=0), 1e-9), rest @ steps
    best = int(np.argmax(products**2 / squares))
    size = float(products[best] / squares[best])
    rest = rest - size * steps[:, best]
    rho = max(0.0, float(rest[1:] @ rest[:-1] / (rest @ rest or 1.0)))
    noise = math.sqrt(rest @ rest / (n - period - 2) * (1 + rho) / (1 - rho))
    is_real = abs(size) > _LARGE and abs(size) * math.sqrt(squares[best]) > _CLEAR * noise
    return (int(starts[best]), math.exp(size)) if is_real else None
