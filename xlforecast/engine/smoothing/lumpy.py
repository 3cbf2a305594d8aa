"""The distribution of a period's intermittent demand."""

import math
from dataclasses import dataclass

import numpy as np

from xlforecast.engine.model import STANDARD_NORMAL, Array


@dataclass(frozen=True)
class Lumpy:
    """Nothing, or with probability `chance` one of `sizes`."""

    point: Array
    chance: float
    sizes: Array

    @property
    def se(self) -> Array:
        variance = self.chance * (self.sizes.var() + (1 - self.chance) * self.sizes.mean() ** 2)
        return np.full(len(self.point), math.sqrt(variance))

    def quantile(self, probability: float) -> Array:
        beyond = probability - (1 - self.chance)
        limit = float(np.quantile(self.sizes, min(beyond / self.chance, 1.0))) if beyond > 0 else 0.0
        return np.maximum(self.point, limit) if probability > 0.5 else np.minimum(self.point, limit)

    def from_normal(self, draws: Array) -> Array:
        """The demand that is as likely to be exceeded as each standard normal draw."""
        above = self.chance * np.arange(len(self.sizes), 0, -1) / len(self.sizes)
        cuts = [-STANDARD_NORMAL.inv_cdf(p) if 0 < p < 1 else (0.5 - p) * math.inf for p in above.tolist()]
        return np.asarray(np.append(0.0, np.sort(self.sizes))[np.searchsorted(cuts, draws)])
