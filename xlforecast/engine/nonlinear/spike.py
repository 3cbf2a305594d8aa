"""One value so far from the rest that least squares on lags would be about that value alone."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, is_constant

_LEAST_VALUES = 12


class Spike(NamedTuple):
    place: int
    value: float
    capped: float
    """The nearest of the other values."""

    def cap(self, y: Array) -> Array:
        """`y` starts as the data of the fit does."""
        return np.where((np.arange(len(y)) == self.place) & (y == self.value), self.capped, y)


def spike_in(y: Array) -> Spike | None:
    """The value, if any, that lies beyond all the others by more than their whole range."""
    spike = _furthest(y)
    if spike and spike.place == len(y) - 1 and (before := _furthest(y[:-1])) and before.place == len(y) - 2:
        return None  # it is growth
    return spike


def _furthest(y: Array) -> Spike | None:
    for place in (int(y.argmax()), int(y.argmin())) if len(y) >= _LEAST_VALUES else ():
        others = np.delete(y, place)
        capped = float(y[place].clip(others.min(), others.max()))
        # The margin keeps rounding from deciding a tie, which whole numbers often give.
        if abs(y[place] - capped) > (1 + 1e-6) * np.ptp(others) and not is_constant(others):
            return Spike(place, float(y[place]), capped)
    return None
