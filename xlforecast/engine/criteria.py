"""The Gaussian log-likelihood, and the information criteria that compare fits."""

import math

CRITERIA = {"aic": "AIC", "aicc": "AICc", "bic": "BIC", "hq": "HQ"}


def criterion(name: str, loglik: float, k: int, n: int) -> float:
    """One of CRITERIA, for k estimates from n observations."""
    if name == "aicc":
        penalty = 2 * n / (n - k - 1) if n > k + 1 else math.nan
    elif name == "bic":
        penalty = math.log(n) if n else math.nan
    elif name == "hq":
        penalty = 2 * math.log(math.log(n)) if n > 2 else math.nan
    else:
        penalty = 2
    return k * penalty - 2 * loglik


def gaussian_loglik(sum_of_squares: float, n: int, sigma: float | None = None) -> float:
    """The log-likelihood of n normal errors, at `sigma` or its estimate. NaN for an exact fit."""
    if sigma and n:
        return -n * math.log(math.sqrt(2 * math.pi) * sigma) - sum_of_squares / sigma / sigma / 2
    spread = 2 * math.pi * sum_of_squares / max(n, 1)  # a sum above 0 may still vanish here
    return -n / 2 * (math.log(spread) + 1) if spread > 0 else math.nan
