"""What the tests share: the form of their results, the significance levels, and the check of their lags."""

from collections.abc import Iterable

from xlforecast.errors import SampleError

Figures = dict[str, float]
"""A test's results, by key."""

SIZES = {"critical1": 0.01, "critical5": 0.05, "critical10": 0.1}


def critical_values(values: Iterable[float]) -> Figures:
    """The critical values by key, from one for each of SIZES."""
    return dict(zip(SIZES, map(float, values), strict=True))


def check_lags(lags: int, most: int, n: int, name: str = "lags") -> None:
    if lags > most:
        raise SampleError(
            f"{name} is {lags:,} and there are {n:,} observations of {{series}}: use {most:,} or fewer."
        )
