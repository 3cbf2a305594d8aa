"""A sample's distribution: its moments, the Jarque-Bera test and quantile-quantile plots."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps, is_constant, max_abs, observed
from xlforecast.engine.model import special
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, SampleError

# The quantile function of each standard distribution, from probabilities and the degrees of freedom.
QUANTILES: dict[str, Callable[[Array, float | None], Array]] = {
    "normal": lambda p, _: special().ndtri(p),
    "t": lambda p, df: special().stdtrit(df, p),
    "logistic": lambda p, _: special().logit(p),
    "exponential": lambda p, _: -np.log1p(-p),
    "uniform": lambda p, _: p,
}
_LEAST_DF, _MOST_DF = 1.0, 200.0
_MOST_ROUNDS = 1000


def moments(y: Array) -> dict[str, float]:
    """Summary statistics, and Jarque and Bera's (1987) test, whose null hypothesis is normality.

    `sd` divides by n - 1 and the higher moments by n. A normal distribution has a kurtosis of 3.
    """
    n, mean = len(y), float(y.mean())
    sd, skewness, kurtosis = 0.0 if n > 1 else math.nan, math.nan, math.nan
    if not is_constant(y):
        unit = max_abs(y - mean)
        z = (y - mean) / unit
        second, third, fourth = (float(np.mean(z**power)) for power in (2, 3, 4))
        sd = unit * math.sqrt(second * n / (n - 1))
        skewness, kurtosis = third / second**1.5, fourth / second**2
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


class QuantilePlot(NamedTuple):
    theoretical: Array
    sample: Array
    line: Array
    """The reference line, through the first and third quartiles."""
    df: float | None


def quantile_plot(y: Array, distribution: str, df: float | None) -> QuantilePlot:
    sample = np.sort(observed(y) if has_gaps(y) else y)
    require_length(sample, 3, "A quantile plot")
    if is_constant(sample):
        raise SampleError(
            "The values of {series} are all the same (or the fit is exact), so they have no shape: "
            "select data that varies."
        )
    if distribution == "t" and df is None:
        df = student_df(sample)
    n, ranks, quartiles = len(sample), np.arange(len(sample), dtype=float), np.array((0.25, 0.75))
    offset = 3 / 8 if n <= 10 else 1 / 2
    theoretical = QUANTILES[distribution]((ranks + (1 - offset)) / (n + 1 - 2 * offset), df)
    left, right = QUANTILES[distribution](quartiles, df).tolist()
    low, high = np.interp(quartiles * (n - 1), ranks, sample).tolist()
    return QuantilePlot(theoretical, sample, low + (theoretical - left) * ((high - low) / (right - left)), df)


def student_df(y: Array) -> float:
    """The maximum-likelihood degrees of freedom of a t distribution with any centre and scale.

    Each round reweights the centre and the scale, and takes a scoring step in log df.
    """
    z = y - np.median(y)
    z /= np.median(np.abs(z)) or math.nan
    digamma, zeta = special().digamma, special().zeta
    centre, variance, df = 0.0, 2.0, 5.0
    for _ in range(_MOST_ROUNDS):
        weights = 1 / (df + (z - centre) ** 2 / variance)
        weights /= weights.sum()
        centre = float(weights @ z)
        squares = (z - centre) ** 2
        before, variance = variance, float(weights @ squares)
        if not variance > 1e-12:  # the likelihood has no maximum if about half of the values are equal
            break
        ratios = squares / (variance * df)
        score = digamma((df + 1) / 2) - digamma(df / 2) - 1 / df
        score += np.mean((1 + 1 / df) * ratios / (1 + ratios) - np.log1p(ratios))
        information = (zeta(2, df / 2) - zeta(2, (df + 1) / 2)) / 2 - (df + 5) / (df * (df + 1) * (df + 3))
        step = min(max(score / information / df, -0.5), 0.5)
        earlier, df = df, min(max(df * math.exp(step), _LEAST_DF), _MOST_DF)
        if abs(df / earlier - 1) + abs(variance / before - 1) < 1e-10:
            return df
    raise FormulaError(
        "No t distribution fits these values, perhaps as too many are equal: give df, such as df=5."
    )
