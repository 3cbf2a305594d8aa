"""What every decomposition gives, and the arithmetic of its two forms."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array


class Parts(NamedTuple):
    """Multiplicative seasons and remainders are factors around 1. Additive ones are in the data's units."""

    trend: Array
    seasons: tuple[Array, ...]
    remainder: Array
    figures: Mapping[str, float | str] = MappingProxyType({})
    """What the method chose or estimated, by key."""
    notes: tuple[str, ...] = ()


def without(y: Array, part: Array, is_multiplicative: bool) -> Array:
    return y / part if is_multiplicative else y - part


def from_logs(parts: Parts, periods: tuple[int, ...]) -> Parts:
    """The parts of the logarithms as factors that average 1, so that adjusting keeps the series' level."""
    trend, seasons = np.exp(parts.trend), []
    for season, period in zip(parts.seasons, periods, strict=True):
        factors = np.exp(season)
        mean = factors[: len(factors) // period * period].mean()
        trend *= mean
        seasons.append(factors / mean)
    return parts._replace(trend=trend, seasons=tuple(seasons), remainder=np.exp(parts.remainder))
