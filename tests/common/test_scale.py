"""Every forecaster's default forecasts and limits stay on the data's scale, or it says why it has none."""

from functools import cache

import numpy as np
import pytest
import statsmodels.datasets
from common.traits import has_argument, has_output, is_multivariate, takes_returns
from scipy.signal import lfilter
from support import assert_one_sentence, column, long, months, noise, refusal

import xlforecast as xl
from xlforecast.datasets import load
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import FAMILIES
from xlforecast.functions.core.registry import REGRESSION

# How far beyond the data a forecast and a 95% limit may go in two seasons, in lengths of the data's range.
# After a jump, a random walk's own limits reach 5.
FORECAST_REACH, LIMIT_REACH = 3, 10

FORECASTERS = [name for name, each in FORMULAS.items() if has_output(each, "forecast")]
TEXTS = {
    "AUTO": "AUTO",
    "SLOWMOVER": "SLOWMOVER",
    "COMBINE": "COMBINE(ETS | THETA | HOLT)",
    "ADJUSTED": "ADJUSTED(HOLT)",
}
WITH_OPTIONS = (
    *("HOLT damped=yes", "HOLT transform=log", "HOLTWINTERS seasonal=additive"),
    *("ETS transform=auto", "ETS transform=log biasadjust=yes"),
)


def troubled(kind, seed):
    """Monthly sales. A spike or a step is as often at an end as inside, and a ramp is at the end."""
    random = np.random.default_rng([seed, len(kind)])
    n = (24, 40, 36, 60, 30, 120)[seed % 6]
    if kind == "noisy":
        return 80 * np.exp(random.uniform(0.5, 1) * random.standard_normal(n))
    t, swing = np.arange(n), random.choice([0, 0.1, 0.2, 0.5])
    y = 900 * (1 + random.choice([0, 0.5, -0.25, 1.5]) * t / n) * (1 + swing * np.sin(np.pi * t / 6 + seed))
    y *= np.exp(random.choice([0.02, 0.05, 0.1, 0.2]) * random.standard_normal(n))
    at = (n - 1, 0, random.integers(n), n - 2, random.integers(n))[seed % 5]
    if kind == "spiked":
        y[at] *= random.choice([10, 10, 0.1])
    elif kind == "ramped":
        shares = ((0.16, 1), (0.5, 1), (0.1, 0.4, 1), (0.33, 0.67, 1))[random.integers(4)]
        y[-len(shares) :] *= (4, 2, 0.2, 4, 10)[seed % 5] ** np.array(shares)
    else:
        y[max(at, 1) :] *= random.choice([0.1, 0.3, 3, 10])
    return y


@cache
def every_series(seeds):
    """By name, as rows of a time and a value."""
    shipped = (
        "air_passengers",
        "red_wine",
        "house_sales",
        "treasury_bill",
        "gdp",
        "earnings",
        "lynx",
        "nile",
    )
    found = {name: load(name)[1:][-120:] for name in shipped}
    for name, heading in (("sunspots", "SUNACTIVITY"), ("macrodata", "infl"), ("copper", "COPPERPRICE")):
        values = getattr(statsmodels.datasets, name).load_pandas().data[heading].tolist()[-100:]
        found[name] = [[1900 + i, value] for i, value in enumerate(values)]
    kinds = ("noisy", "spiked", "stepped", "ramped")
    return found | {f"{kind} {seed}": months(troubled(kind, seed)) for kind in kinds for seed in seeds}


def forecasts(name, rows):
    """The table, and the values that it continues. Any other range that the formula needs is made to suit."""
    y, n = np.array([row[1] for row in rows]), len(rows)
    if name not in FORMULAS:
        return xl.TS_FORECAST(rows, None, name), y
    formula, x = FORMULAS[name], 5 + noise(n + 12, n)
    parts = {"y": rows, "data": rows, "transition": 1, "design": 1, "state_cov": "?", "obs_cov": "?"}
    parts |= {"covariance": np.ones(n + 12), "x": x, "at": n // 2}
    if takes_returns(formula):
        parts["returns"] = y = 100 * np.diff(y) / np.abs(y).mean()
    elif is_multivariate(formula):
        other = y.mean() + (y - y.mean()) / 2 + y.std() * noise(n, n) / 2
        parts["data"] = [[time, *pair] for (time, _), *pair in zip(rows, y, other, strict=True)]
    elif has_argument(formula, "data"):  # a panel, whose series have names
        parts["data"] = [["Time", "Sales"], *rows]
    needed = formula.positions[: formula.n_required]
    rest = [None] * (len(formula.positions) - len(needed))
    return formula.call([*(parts[part.name] for part in needed), *rest, "output=forecast"]), y


def reaches(table, y):
    """Of the first series' forecasts and of their limits. One that is #N/A is infinite."""
    header, *rows = table
    if header[0] == "Series":
        table = [header, *(row for row in rows if row[0] == rows[0][0])]
    lower = header.index("Lower 95%")
    point = next(header.index(name) for name in ("Forecast", "Mean") if name in header)
    values = np.array([column(table, i) for i in (point, lower, lower + 1)])
    beyond = np.nan_to_num(np.maximum(values - y.max(), y.min() - values), nan=np.inf) / np.ptp(y)
    return beyond[0].max(), beyond[1:].max()


def test_every_model_is_a_formula_or_has_a_text_here():
    texts = {family.names[0] for family in FAMILIES.values() if FORMULAS[family.formula].delegate}
    assert texts == set(TEXTS)
    assert all(
        each.formula in FORECASTERS or takes_returns(FORMULAS[each.formula]) for each in FAMILIES.values()
    )


@pytest.mark.parametrize("name", [*FORECASTERS, *list(TEXTS.values())[1:], *WITH_OPTIONS])
@pytest.mark.parametrize("seeds", [pytest.param(range(2), id="short"), long(range(6), id="all")])
def test_forecasts_and_limits_stay_on_the_datas_scale(name, seeds):
    far, refused = {}, {}
    for label, rows in every_series(seeds).items():
        try:
            of_forecasts, of_limits = reaches(*forecasts(name, rows))
        except xl.FormulaError as error:
            assert_one_sentence(str(error))
            lacks_season = isinstance(rows[0][0], int) and "give period" in str(error)  # years have none
            if "needs at least" not in str(error) and not lacks_season:
                refused[label] = str(error)
            continue
        if of_forecasts > FORECAST_REACH or of_limits > LIMIT_REACH:
            far[label] = f"{of_forecasts:.3g}, {of_limits:.3g}"
    assert not far
    if (formula := FORMULAS.get(name)) and (is_multivariate(formula) or formula.group == REGRESSION):
        # Least squares on lags has no steadier model to offer.
        refused = {label: why for label, why in refused.items() if not label.startswith("ramped")}
    assert len(refused) <= 2, refused


@pytest.mark.parametrize(("kind", "seed"), [("spiked", 25), ("stepped", 40)])
def test_explosive_least_squares_is_refused_with_cures_that_work(kind, seed):
    y = troubled(kind, seed)  # which jumps at its end
    data = np.column_stack((y, y.mean() + y[:-1].std() * noise(len(y))))
    for call in (
        lambda options: xl.VAR_FORECAST(data, 24, 2, f"series=1; {options}"),
        lambda options: xl.TS_FORECAST(y, 24, "AR(2)", options),
        lambda options: xl.TS_FORECAST(y, 24, "REGRESS", xl.TS_LAG(y, "1 2"), options),
    ):
        assert "cut it off with end=" in refusal(call, "")
        assert max(reaches(call(f"end={len(y) - 1}"), y)) < FORECAST_REACH
    assert reaches(xl.TS_FORECAST(y, 24, "AR(2) method=burg"), y)[1] < FORECAST_REACH
    assert reaches(xl.AR_FIT(y, "h=24; output=forecast"), y)[1] < FORECAST_REACH


def test_a_regressor_may_take_a_forecast_far_beyond_the_data():
    x = np.append(noise(60), np.full(6, 200.0))
    y = lfilter([1], [1, -0.5], x[:60] + noise(60, 2) / 5)
    lagged = np.column_stack((np.concatenate(([np.nan], y, np.full(5, np.nan))), x))
    for table in (
        xl.REGRESS(y, lagged, "output=forecast"),
        xl.VAR_FORECAST(np.column_stack((y, noise(60, 3))), 6, 1, x, "series=1"),
    ):
        assert table[-1][1] == pytest.approx(400, rel=0.15)
