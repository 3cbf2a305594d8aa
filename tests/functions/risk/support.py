"""Returns and models for the tests of volatility and risk."""

import json
from functools import cache
from itertools import chain, product, zip_longest

import arch.data.nasdaq
import arch.data.wti
import numpy as np
import pytest
from arch import arch_model
from arch.univariate import EWMAVariance, ZeroMean
from support import DATA, ROOT, keys

import xlforecast as xl

REFERENCE = json.loads((ROOT / "tests/reference/volatility.json").read_text())
RETURNS, DEM = DATA["sp500"], np.array(REFERENCE["dem2gbp"])
PRICES = {"nasdaq": arch.data.nasdaq.load()["Adj Close"], "oil": arch.data.wti.load().iloc[:, 0].dropna()}
MARKETS = {"sp500": RETURNS} | {name: 100 * p.pct_change().to_numpy()[1:] for name, p in PRICES.items()}
DISTS = ("normal", "t", "skewt", "ged")


def sweep(**axes):
    """Parametrize over every combination, of which only a Latin square runs outside .ci/long.

    That still has every value of the shortest parameter, and every combination of the others.
    """
    shortest, cases = min(map(len, axes.values())), []
    for case in product(*map(enumerate, axes.values())):
        places, values = zip(*case, strict=True)
        cases.append(pytest.param(*values, marks=[pytest.mark.long] if sum(places) % shortest else []))
    return pytest.mark.parametrize(list(axes), cases, ids=lambda value: getattr(value, "name", str(value)))


def in_arch(model, returns):
    """arch's model for one of ours. It has no IGARCH, which is a GARCH whose terms add up to 1."""
    mean = {"mean": "AR", "lags": model.mean.p} if model.shape[1] else {"mean": model.actual_mean}
    process = "EGARCH" if model.is_log else "GARCH"
    theirs = arch_model(
        returns, vol=process, p=model.p, o=model.p * model.is_asymmetric, q=model.q, dist=model.dist, **mean
    )
    if model.process == "EWMA":
        return ZeroMean(returns, volatility=EWMAVariance(model.decay), distribution=theirs.distribution)
    return theirs


@cache
def by_arch(model, market="sp500"):
    theirs = in_arch(model, MARKETS[market])
    with np.errstate(all="ignore"):  # its search for lambda passes through a variance of 0
        return theirs.fit(disp="off", cov_type=model.se, tol=1e-12, show_warning=False)


def arch_at(fit):
    """arch's results at our estimates. Its mean has an intercept where ours has the process's mean."""
    values = {name: value for name, value in fit.coefficients.items() if name not in fit.model.held}
    if "mu" in values:
        values["mu"] *= 1 - sum(value for name, value in values.items() if name.startswith("ar"))
    return in_arch(fit.model, fit.y).fix(list(values.values()))


def simulated(n, seed, nu=None):
    """GARCH(1,1) returns."""
    random = np.random.default_rng(seed)
    shocks = random.standard_normal(n) if nu is None else random.standard_t(nu, n) * np.sqrt(1 - 2 / nu)
    variance, errors = 1.0, []
    for shock in shocks.tolist():
        errors.append(shock * variance**0.5)
        variance = 0.03 + 0.09 * errors[-1] ** 2 + 0.88 * variance
    return 0.04 + np.array(errors)


def rows_of(frame):
    cells = frame.astype(object).where(frame.notna(), None)
    return [["Date", *frame.columns], *([day.to_pydatetime(), *row] for day, *row in cells.itertuples())]


def with_own_dates(frame):
    """A column of dates for each asset, with no row for a day that it lacks."""
    parts = [rows_of(frame[[name]].dropna()) for name in frame]
    return [[*chain(*row)] for row in zip_longest(*parts, fillvalue=[None, None])]


def changes_of(prices):
    """Each asset's returns from its own last price."""
    return prices.apply(lambda column: column.dropna().pct_change())


def with_hits(days, n=250, confidence=0.99):
    """The figures for a VaR of 2 that is passed on those days."""
    returns = np.resize([1.0, -1.0], n)
    returns[list(days)] = -3
    return keys(xl.RISK_BACKTEST, returns, confidence, None, None, np.full(n, 2.0))
