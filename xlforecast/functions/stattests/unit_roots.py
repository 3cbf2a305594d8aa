"""Tests of whether a series needs differencing."""

import math
from dataclasses import replace

import numpy as np

from xlforecast.engine.arima.selection import choose_differences
from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.descriptive.seasonality import STRONG_SEASON, detect_period
from xlforecast.engine.stattests.outcome import Figures
from xlforecast.engine.stattests.unit_root import (
    KPSS_SIZES,
    OCSB_QUANTILES,
    P_RANGE,
    TRENDS,
    dickey_fuller,
    kpss_test,
    moving_strength,
    ocsb,
    phillips_perron,
)
from xlforecast.engine.validation import nothing_to_test, require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.model_options import SEASON, period_of
from xlforecast.functions.core.registry import OUTPUT, Example, Trait, Y
from xlforecast.functions.core.verdicts import (
    CRITICAL,
    SIZE,
    Report,
    Row,
    beyond,
    evidence,
    hypothesis_test,
    notes_on,
    statistic,
)
from xlforecast.functions.stattests.diagnostics import MOST_LAGS
from xlforecast.options.common import LONGEST_PERIOD
from xlforecast.options.kinds import Choice, Whole, WordOr
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

MOST_ADF_LAGS = 400
_TREND = Option(
    "trend",
    Choice(TRENDS, {"n": "none", "c": "constant", "drift": "constant", "level": "constant", "ct": "trend"}),
    "What a stationary series would vary around: zero, a constant, or a straight line.",
    "constant",
)
ADF_LAGS = Option(
    "lags",
    WordOr(Whole(0, MOST_ADF_LAGS), ("aic", "bic")),
    "How many lagged differences, or the criterion that chooses them. Default: aic.",
)
_CRITERION = Option("criterion", Choice(("aic", "bic")), "Another way to name what chooses the lags.")
MAX_LAGS = Option(
    "max_lags", Whole(0, MOST_ADF_LAGS), "The most lags to choose from. Default: 12 (n/100)^0.25."
)
ADF_CHOICE = (_CRITERION, MAX_LAGS)
_PP_LAGS = Option(
    "lags",
    WordOr(Whole(0, MOST_LAGS), ("short", "long", "auto")),
    "The lags in the long-run variance: short is 4 (n/100)^0.25, long is 12 (n/100)^0.25, and auto "
    "follows the data.",
    "short",
)
_KPSS_LAGS = replace(_PP_LAGS, default="auto")
AROUND = {"none": "zero", "constant": "a constant", "trend": "a straight line"}
_TABLED = ("p", "lags", "n", *CRITICAL)
_PERIOD = Row("period", "Season length", "Season length.")
_STRENGTH = Row(
    "strength", "Seasonal strength", "The share of the detrended variance that STL's season explains."
)
_OCSB_LAGS = Option("lags", Whole(0, 400), "How many lagged differences. Default: up to 3, by AIC.")


def _known(series: Series) -> Array:
    """The values with their gaps closed, since interpolation would add autocorrelation and distort a test."""
    return series.values[~np.isnan(series.values)] if len(series.gaps) else series.values


def unit_root_verdict(figures: Figures, of: str, if_so: str, if_not: str) -> str:
    """As `evidence`, for a Dickey-Fuller statistic, whose p-value and critical value may disagree."""
    verdict = evidence(figures["p"], of, if_so, if_not)
    if (figures["p"] < SIZE) != (figures["stat"] < figures["critical5"]):
        verdict = (
            f"The evidence {of} is borderline at the 5% level: the p-value, which is for "
            "large samples, and the critical value for this sample disagree."
        )
    return verdict + beyond(figures["p"], *P_RANGE)


def adf_lags(options: Options) -> int | str:
    """The number of lagged differences, or the criterion that chooses it."""
    lags, criterion = options[ADF_LAGS], options[_CRITERION]
    if lags is None:
        return criterion or "aic"
    if criterion not in (None, lags) or (isinstance(lags, int) and options[MAX_LAGS] is not None):
        name = "max_lags" if criterion is None else "criterion"
        raise FormulaError(f"{name} does not apply when lags is {lags}: remove one of them.")
    return lags


def _unit_root(name: str, figures: Figures, series: Series, trend: str) -> Report:
    verdict = unit_root_verdict(
        figures,
        "against a unit root",
        f", so the series looks stationary around {AROUND[trend]}",
        ", so the series may need differencing, or the sample may be too short to tell",
    )
    null = f"The series has a unit root, and is not stationary around {AROUND[trend]}."
    return Report(name, figures, null, verdict, notes_on(series))


@hypothesis_test(
    arguments=[Y, _TREND, ADF_LAGS],
    options=ADF_CHOICE,
    rows=(statistic("The t statistic of the last level."), *_TABLED),
    example=Example("treasury_bill", ("constant",)),
    traits=Trait.PRESAMPLE,
)
def ADF_TEST(series: Series, options: Options) -> Report:
    """Tests whether a series has a unit root, and so wanders instead of returning to a level or a line.

    The augmented Dickey-Fuller regression of each change on the last level and earlier changes, with
    MacKinnon's p-values (1994) and critical values (2010).
    """
    lags = adf_lags(options)
    values = _known(series.reaching_back(MOST_ADF_LAGS + 1))
    before = len(values) - len(_known(series))
    figures = dickey_fuller(values, options[_TREND], lags, options[MAX_LAGS], before)
    name = "Augmented Dickey-Fuller" + (f", lags by {lags.upper()}" if isinstance(lags, str) else "")
    return _unit_root(name, figures, series, options[_TREND])


@hypothesis_test(
    arguments=[Y, _TREND, _PP_LAGS],
    rows=(statistic("Z-tau, the corrected t statistic."), *_TABLED),
    example=Example("treasury_bill", ("constant",)),
    traits=Trait.PRESAMPLE,
)
def PP_TEST(series: Series, options: Options) -> Report:
    """Tests for a unit root as ADF_TEST does, with a correction for autocorrelation in place of lags.

    Phillips and Perron's (1988) Z-tau with Bartlett weights, and MacKinnon's p-values.
    """
    figures = phillips_perron(_known(series.reaching_back(1)), options[_TREND], options[_PP_LAGS])
    return _unit_root("Phillips-Perron", figures, series, options[_TREND])


@hypothesis_test(
    arguments=[Y, _TREND, _KPSS_LAGS],
    rows=(statistic("The KPSS statistic."), *_TABLED),
    example=Example("treasury_bill", ("constant",)),
)
def KPSS_TEST(series: Series, options: Options) -> Report:
    """Tests whether a series is stationary: the opposite null hypothesis to ADF_TEST's.

    The squared partial sums over the long-run variance (Kwiatkowski, Phillips, Schmidt and Shin, 1992).
    Their table gives p from 0.01 to 0.1.
    """
    around = AROUND[options[_TREND]]
    figures = kpss_test(_known(series), options[_TREND], options[_KPSS_LAGS])
    verdict = evidence(
        figures["p"],
        f"against stationarity around {around}",
        ", so the series may need differencing, or may have a break or a trend",
        ", so the series may not need differencing",
    )
    verdict += beyond(figures["p"], KPSS_SIZES[-1], KPSS_SIZES[0])
    return Report("KPSS", figures, f"The series is stationary around {around}.", verdict, notes_on(series))


@hypothesis_test(
    arguments=[Y, replace(SEASON, kind=Whole(2, LONGEST_PERIOD))],
    options=[_OCSB_LAGS],
    rows=(statistic("The OCSB t statistic."), *_TABLED, _PERIOD, _STRENGTH),
    example=Example("air_passengers"),
    traits=Trait.PRESAMPLE,
)
def SEASONAL_TEST(series: Series, options: Options) -> Report:
    """Tests whether a series needs a seasonal difference, and measures how strong its season is.

    The regression of Osborn, Chui, Smith and Birchenhall (1988). Strength runs from 0 to 1.
    """
    period, lags = period_of(series, options, "ADF_TEST"), options[_OCSB_LAGS]
    longer = series.reaching_back(period + 1 + (3 if lags is None else lags)).filled(period)
    figures = ocsb(longer.values, period, lags, longer.n_before)
    series = series.filled(period)
    strength = moving_strength(series.values, period)
    verdict = evidence(
        figures["p"],
        "against a seasonal unit root",
        ", so a seasonal difference may not be needed",
        ", so a seasonal difference, or terms for a fixed season, may be needed",
    )
    verdict += beyond(figures["p"], min(OCSB_QUANTILES), max(OCSB_QUANTILES))
    return Report(
        "OCSB",
        figures | {"period": period, "strength": strength},
        f"The series has a seasonal unit root at a period of {period}.",
        f"{verdict} There is {'a' if strength > STRONG_SEASON else 'no'} strong season.",
        series.remarks,
    )


@hypothesis_test(
    arguments=[Y, SEASON],
    rows=(
        Row("d", "Differences (d)", "How many plain differences to take."),
        Row(
            "seasonal_d",
            "Seasonal differences (D)",
            "How many seasonal differences to take. A capital D gives it too.",
        ),
        _PERIOD,
        _STRENGTH,
        "n",
    ),
    example=Example("air_passengers"),
)
def NDIFFS(series: Series, options: Options) -> Report:
    """Suggests how many plain and seasonal differences a series needs.

    One seasonal difference for a strength above 0.64; then plain ones until the KPSS test passes at 5%, with
    at most two in all.
    """
    period = period_of(series, options)
    if not (options[SEASON] or series.calendar.period):
        found = detect_period(series.values)
        period = found if 3 * found <= len(series.values) else 1
    series = series.filled(period if period > 1 else None)
    values, notes = series.values, list(series.remarks)
    require_length(values, 8, "NDIFFS")
    if is_constant(values):
        raise nothing_to_test()
    is_seasonal = period > 1 and len(values) >= 2 * period + 2
    if period > 1 and not is_seasonal:
        notes.append(f"The sample is too short to judge a season of {period}.")
    strength = moving_strength(values, period) if is_seasonal else 0.0 if period == 1 else math.nan
    order = choose_differences(values, period, None, int(strength > STRONG_SEASON))
    # The one place where case matters, since the textbooks' D is not their d.
    d = order.seasonal_d if options[OUTPUT] == "D" else order.d
    steps = ["one seasonal difference"] if order.seasonal_d else []
    if order.d:
        steps.append("one plain difference" if order.d == 1 else "two plain differences")
    verdict = f"The data suggests {' and '.join(steps) or 'no differencing'}."
    if order.differences == 2:
        verdict += " That is the most that is tried, so check the result with KPSS_TEST."
    figures = {"d": d, "seasonal_d": order.seasonal_d, "period": period, "strength": strength}
    null = "At each step, the differenced series is stationary around a constant."
    return Report("Seasonal strength, then KPSS", figures | {"n": len(values)}, null, verdict, notes)
