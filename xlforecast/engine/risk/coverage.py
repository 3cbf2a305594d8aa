"""Tests of the days on which a loss passed its VaR."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from xlforecast.engine.model import special

BASEL_DAYS = 250


def _loglik(counts: Sequence[int]) -> float:
    """At the observed shares. An outcome that never occurred adds nothing."""
    return sum(count * math.log(count / sum(counts)) for count in counts if count)


def kupiec(hits: NDArray[np.bool_], confidence: float) -> float:
    """The likelihood ratio for the nominal hit rate (Kupiec, 1995)."""
    count, rest = int(hits.sum()), int((~hits).sum())
    return max(
        0.0, 2 * (_loglik((count, rest)) - count * math.log1p(-confidence) - rest * math.log(confidence))
    )


def independence(hits: NDArray[np.bool_]) -> float:
    """The likelihood ratio for a hit being as likely after a hit as after none (Christoffersen, 1998)."""
    pairs = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    return max(0.0, 2 * (sum(map(_loglik, pairs.tolist())) - _loglik(pairs.sum(axis=0).tolist())))


def traffic_light(hits: NDArray[np.bool_], confidence: float) -> str:
    """Basel's zones begin where a sound model has so many hits or fewer with probability 95% and 99.99%."""
    count = int(hits.sum())
    probability = special().bdtr(count, len(hits), 1 - confidence) if count else 0.0
    return "green" if probability < 0.95 else "yellow" if probability < 0.9999 else "red"
