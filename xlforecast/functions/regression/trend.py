"""TREND_FORECAST: a trend curve, with an optional season and ARMA errors."""

import numpy as np

from xlforecast.engine.regression.least_squares import MOST_REGRESSORS
from xlforecast.engine.regression.trend import DEGREES, S_CURVES, Trend
from xlforecast.errors import FormulaError
from xlforecast.functions.arima.notation import ArmaErrors
from xlforecast.functions.core.fit_views import COVARIANCE, components, figure
from xlforecast.functions.core.forecasters import Coefficients, forecaster
from xlforecast.functions.core.model_options import SEASON, SIGMA, TRANSFORM, period_of
from xlforecast.functions.core.registry import DESCRIPTIVE, Example
from xlforecast.functions.core.seasons import latest_season
from xlforecast.functions.regression.options import EVIEWS
from xlforecast.functions.regression.views import FIGURES, PREDICTED, REPORT
from xlforecast.options.kinds import Choice, Whole
from xlforecast.options.option import Option, Options
from xlforecast.reader.calendar import WorkingDays
from xlforecast.reader.series import Series

_TERMS = Coefficients(
    {
        "b0": "A polynomial's constant: its value in the period before the first.",
        "b<n>": "The coefficient of that power of t.",
        "limit": "The level that an S-curve approaches.",
        "rate": "An S-curve's steepness, per period.",
        "midpoint": "The t at which an S-curve is steepest.",
        "season<n>": "The effect of that position in the season. They sum to 0.",
        "sin<n>": "The coefficient of a Fourier term.",
        "cos<n>": "The coefficient of a Fourier term.",
        "ar<n>": "An autoregressive coefficient of the errors.",
        "ma<n>": "A moving-average coefficient of the errors.",
    }
)
_CURVE = Option(
    "curve",
    Choice((*DEGREES, *S_CURVES), {"exponential": "loglinear", "log-linear": "loglinear"}),
    "A polynomial, steady growth in percent (loglinear), or an S-curve that levels off.",
    "linear",
)
_SEASON_TERMS = Option(
    "season",
    Choice(("dummies", "fourier", "none")),
    "A term for each period of the season, or a few waves. Default: none.",
)
_HARMONICS = Option(
    "harmonics", Whole(1, MOST_REGRESSORS // 2), "How many waves. Default: up to 12, by AICc."
)
_ERRORS = Option(
    "errors", ArmaErrors(), "A model for the distance from the curve. Default: independent errors."
)


def _in_logarithms(options: Options) -> Options:
    """Give a loglinear curve transform=log, from which biasadjust and the prediction intervals follow."""
    is_implied = options[_CURVE] == "loglinear" and options[TRANSFORM] in (None, "auto")
    return options.replacing(TRANSFORM, 0.0) if is_implied else options


def _check_logarithms(series: Series, options: Options) -> None:
    if options[TRANSFORM] not in (None, 0.0, "auto"):
        raise FormulaError("A loglinear curve is fitted to the logarithms already: remove transform.")
    if np.fmin.reduce(series.values) <= 0:
        place = series.place(int(np.nanargmin(series.values)))
        raise FormulaError(
            f"A loglinear curve needs values above zero and {place} is not: use another curve."
        )


@forecaster(
    DESCRIPTIVE,
    names=("TREND",),
    specification=Trend,
    arguments=[_CURVE],
    options=[_SEASON_TERMS, SEASON, _HARMONICS, _ERRORS, EVIEWS, *_TERMS.options],
    outputs=[REPORT, COVARIANCE, components("components", "The trend, any season, and the remainder.")],
    keys=[
        *_TERMS.keys,
        figure("growth", "For loglinear, the growth per period: exp(b1) - 1."),
        *FIGURES,
        *PREDICTED,
    ],
    example=Example("air_passengers", (24, "loglinear", "season=dummies")),
    settle=_in_logarithms,
)
def TREND_FORECAST(series: Series, options: Options) -> Trend:
    """Forecasts by extending a curve in time, with an optional season and ARMA errors.

    With t = 1 at the first value: b0 + b1 t + ..., of y or of its logarithm; limit / (1 + exp(-z)) for
    logistic; limit exp(-exp(-z)) for gompertz, where z = rate (t - midpoint).
    """
    season = None if options[_SEASON_TERMS] == "none" else options[_SEASON_TERMS]
    if season != "fourier":
        options.refuse(_HARMONICS, why="applies only to Fourier terms: add season=fourier, or remove it.")
    if options[_CURVE] == "loglinear":
        _check_logarithms(series, options)
    period = period_of(series, options, "season=none") if season else 1
    calendar = series.calendar
    if isinstance(calendar, WorkingDays) and calendar.has_holidays and period == len(calendar.weekdays):
        raise FormulaError("Holidays put the days of the week out of step: add absent=missing.")
    if 2 * (options[_HARMONICS] or 0) > period:
        raise FormulaError(f"A season of {period} has at most {period // 2} harmonics: lower harmonics.")
    settings = options[_HARMONICS], options[_ERRORS], options[EVIEWS], _TERMS.fixed(options), options[SIGMA]
    is_named = season == "dummies" and len(series.values) >= period
    phase = -latest_season(series, period)[0][1] % period if is_named else 0
    return Trend(options[_CURVE], season, period, *settings, phase)
