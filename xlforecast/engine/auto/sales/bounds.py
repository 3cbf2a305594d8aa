"""The bounds that a history implies: sales stay above zero despite returns, and a share stays under 100%."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, Mask, observed

_MOST_RETURNS = 0.1  # of the periods; twice as many where sales are often zero
_QUARTER = 3  # a single credit note may take back the sales of so many periods
_LEAST_SHAPE = 12  # fewer values show no shape


def returns(y: Array, is_sales: bool = False) -> Mask:
    """Mark the negative values, if they are all returns (credit notes) among sales. Otherwise mark nothing.

    They must be few, and not far beyond the largest sale. Unless the series is known to be sales, it must
    also show that zero is its bound: it often rests at zero, or it gets below zero only by a jump out of its
    usual range. Profits, temperatures, growth rates and trends that cross zero do neither. `y` may have NaN.
    """
    is_negative, values = y < 0, observed(y)
    count, n, zeros = int(is_negative.sum()), len(values), int(np.sum(values == 0))
    if not count:
        return is_negative
    rests_at_zero = zeros > max(count, n / 10)
    is_few = count <= max(1, _MOST_RETURNS * n * (2 if rests_at_zero else 1)) and n > 3
    is_bounded = is_few and -values.min() <= (_QUARTER if count == 1 else 1) * values.max()
    return is_negative & (is_bounded and (rests_at_zero or _are_strays(values, is_sales)))


def without_returns(y: Array) -> tuple[Array, list[int]]:
    """`y` with its returns at 0, and the periods of any invoices that a return took back.

    Such an invoice is in the period before, and the two periods share what is left.
    """
    y, is_return, usual, invoices = y.copy(), returns(y), np.nanmedian(y), []
    for t in np.flatnonzero(is_return[1:]).tolist():
        if 0 < usual < y[t] + y[t + 1] < 3 * usual <= y[t] + usual:
            y[t : t + 2] = (y[t] + y[t + 1]) / 2
            invoices.append(t)
    return np.where(is_return, y.clip(0), y), invoices


def _are_strays(y: Array, is_sales: bool) -> bool:
    """Whether the negative values stand apart from the rest, and are not the low end of their range."""
    at, sales, steps = np.flatnonzero(y < 0), y[y > 0], np.abs(np.diff(y))
    if 2 * np.sum(np.diff(at) == 1) >= len(at) + is_sales:  # a spell below zero
        return False
    if is_sales:
        return True
    if np.median(sales) < 10 and (y % 1).any():  # a rate, or a change
        return False
    is_smooth = np.median(steps) < np.median(np.abs(y - np.median(y)))
    if is_smooth:  # a trend or a season gets there by an ordinary step
        return bool(np.median(steps[np.maximum(at - 1, 0)]) > 4 * np.median(steps))
    return _loglik_with_returns(sales, len(at)) > _normal_loglik(y[y != 0])


def _normal_loglik(values: Array) -> float:
    return -len(values) / 2 * math.log(2 * math.pi * math.e * max(float(values.var()), 1e-300))


def _loglik_with_returns(sales: Array, count: int) -> float:
    """Of sales whose cube root is normal, as a gamma's nearly is, and `count` returns of up to their mean."""
    of_sales = _normal_loglik(3 * np.cbrt(sales)) - 2 / 3 * float(np.log(sales).sum())
    return of_sales + count * (math.log(count / (count + len(sales)) / sales.mean()) - 1)


def full_share(y: Array) -> float | None:
    """What 100% would be if the series were a share: 1 or 100. None if it cannot be one."""
    values = observed(y)
    if values.min() < 0 or values.max() > 100 or np.isin(values, (0, 1)).all():
        return None
    return 1.0 if values.max() <= 1 else 100.0


def presses_against(y: Array, top: float) -> bool:
    """Whether the values alone show that `top` bounds them, unlike a series on its way through it."""
    share = observed(y) / top
    if len(share) < _LEAST_SHAPE or np.median(share[-5:]) < 0.85 or len(np.unique(share)) < 4:
        return False
    is_full = share == 1
    if np.sum(is_full[1:] & ~is_full[:-1]) >= max(3, len(share) / 20):  # it keeps coming back to the top
        return True
    return _saturates(share) or _hovers(share, is_fraction=top == 1)


def _saturates(share: Array) -> bool:
    """Whether the series has climbed, and flattened out along a logistic curve whose limit is 100%."""
    time, inside = np.linspace(0, 1, len(share)), np.clip(share, 0.001, 0.999)
    line = np.polyfit(time, np.log(inside / (1 - inside)), 1, w=inside * (1 - inside))
    curve = 1 / (1 + np.exp(-np.polyval(line, time)))
    straight = np.polyval(np.polyfit(time, share, 1), time)
    has_flattened = 1 - curve[-1] < min(0.1, (1 - curve[0]) / 4)
    return bool(has_flattened and np.var(share - curve) < np.var(share - straight) / 5)


def _hovers(share: Array, is_fraction: bool) -> bool:
    """Whether the series scatters just under 100%, as a service level does, and neither trends nor wanders.

    Sales may do so under 100 by chance. So a percentage must also be skewed away from its bound.
    """
    if np.var(np.diff(share)) < np.var(share) or np.median(share) < 0.85:
        return False
    logs = np.log(1.002 - share)
    return is_fraction or _normal_loglik(logs) - float(logs.sum()) > _normal_loglik(share) + 4
