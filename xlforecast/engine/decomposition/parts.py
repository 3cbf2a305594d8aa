"""The result of a decomposition, in its additive or multiplicative form."""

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
    """Transform the parts of log y back. The factors average 1, so that adjusting keeps the series' level."""
    trend, seasons = np.exp(parts.trend), []
    for season, period in zip(parts.seasons, periods, strict=True):
        factors = np.exp(season)
        mean = factors[: len(factors) // period * period].mean()
        trend *= mean
        seasons.append(factors / mean)
    return parts._replace(trend=trend, seasons=tuple(seasons), remainder=np.exp(parts.remainder))
