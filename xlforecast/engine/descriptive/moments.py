"""A sample's moments, and the Jarque-Bera test of normality."""

import math

import numpy as np

from xlforecast.engine.arrays import Array, is_constant


def moments(y: Array) -> dict[str, float]:
    """`sd` divides by n - 1 and the higher moments by n; a normal distribution has a kurtosis of 3."""
    n, mean = len(y), float(y.mean())
    sd, skewness, kurtosis = 0.0 if n > 1 else math.nan, math.nan, math.nan
    if not is_constant(y):
        unit = float(np.abs(y - mean).max())
        z = (y - mean) / unit
        second, third, fourth = (float(np.mean(z**power)) for power in (2, 3, 4))
        sd, skewness, kurtosis = (
            unit * math.sqrt(second * n / (n - 1)),
            third / second**1.5,
            fourth / second**2,
        )
    statistic = n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return {
        "mean": mean,
        "median": float(np.median(y)),
        "min": float(y.min()),
        "max": float(y.max()),
        "sum": float(y.sum()),
        "sd": sd,
        "skewness": skewness,
        "kurtosis": kurtosis,
        "jb": statistic,
        "jb.p": math.exp(-statistic / 2),  # chi-squared with two degrees of freedom
    }
