"""THETA_FORECAST, CROSTON, NAIVE_FORECAST and the model SLOWMOVER."""

from dataclasses import replace

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.auto.sales.demand import SlowMover
from xlforecast.engine.auto.sales.zeros import are_sales
from xlforecast.engine.naive import Naive
from xlforecast.engine.smoothing.croston import Croston
from xlforecast.engine.smoothing.theta import Theta
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Family
from xlforecast.functions.core.fit_views import coefficient, components, figure
from xlforecast.functions.core.forecasters import forecaster
from xlforecast.functions.core.model_options import (
    INTERVAL_OPTIONS,
    OUTLIERS,
    SIGMA,
    TRANSFORM,
    additive_under_transform,
    period_of,
)
from xlforecast.functions.core.registry import Example
from xlforecast.functions.smoothing.exponential import ALPHA, COMPONENTS, INIT, LOSS, SMOOTHING, weight
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Amount, Choice, Number, Whole
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

_SEASONAL = Option(
    "seasonal",
    Choice(("additive", "multiplicative", "none")),
    "The season to take out first. Default: multiplicative, if a test finds one.",
)
_THETA_METHOD = Option(
    "method",
    Choice(("classic", "dynamic"), {"dotm": "dynamic", "optimised": "dynamic", "optimized": "dynamic"}),
    "The dynamic optimised method estimates theta, and fits the line again at each step.",
    "classic",
)
_THETA = Option(
    "theta", Number(1, 1e6), "The forecast has 1 - 1/theta of the slope. Default: 2, or estimated."
)


@forecaster(
    SMOOTHING,
    names=("THETA",),
    specification=Theta,
    arguments=[PERIOD],
    options=[_THETA_METHOD, _SEASONAL, ALPHA, _THETA, INIT, LOSS],
    outputs=[components("components", "The adjusted series and the season, row for row beside the data.")],
    keys=[
        coefficient("alpha", "The level's weight."),
        coefficient("theta", "The forecast has 1 - 1/theta of the slope."),
        figure("end_level", "The last level."),
        figure("drift", "The classic method's rise per period."),
    ],
    example=Example("air_passengers", (24,)),
)
def THETA_FORECAST(series: Series, options: Options) -> Theta:
    """Forecasts by the Theta method: simple smoothing with part of the trend, around a fixed season.

    The classic method adds half the slope of the least-squares line (Assimakopoulos and Nikolopoulos, 2000).
    The dynamic one is that of Fiorucci and others (2016).
    """
    seasonal = additive_under_transform(options, _SEASONAL, "season")
    period = 1 if seasonal == "none" else period_of(series, options, "seasonal=none" if seasonal else None)
    settings = options[ALPHA], options[_THETA], options[INIT], options[LOSS], options[SIGMA]
    return Theta(options[_THETA_METHOD], period, seasonal, options[TRANSFORM] is not None, *settings)


_BETA = weight("beta", "interval or the probability", "alpha")
_CROSTON_METHOD = Option(
    "method",
    Choice(("classic", "sba", "tsb")),
    "SBA corrects the classic method's upward bias; TSB also fades while nothing sells.",
    "classic",
)


@forecaster(
    SMOOTHING,
    names=("CROSTON",),
    specification=Croston,
    arguments=[_CROSTON_METHOD],
    options=[
        weight("alpha", "size of a demand", "0.1"),
        _BETA,
        replace(
            INIT, help="The initial states: estimated, the first demand's (the default), means, or backcast."
        ),
        replace(LOSS, help="Estimate the weights that are not given, by minimising this."),
    ],
    outputs=[COMPONENTS],
    keys=[
        coefficient("alpha", "The size's weight."),
        coefficient("beta", "The weight of the interval or the probability."),
        figure("end_size", "The last smoothed size of a demand."),
        figure("end_interval", "The last smoothed interval between demands."),
        figure("end_probability", "In TSB, the last probability of a demand."),
    ],
    example=Example("red_wine", (6, "sba")),
)
def CROSTON(series: Series, options: Options) -> Croston:
    """Forecasts intermittent demand, where many periods have none, as the mean demand per period.

    The sizes of demands and the intervals between them are smoothed apart, and the forecast is their ratio
    (Croston, 1972; Syntetos and Boylan, 2005; Teunter, Syntetos and Babai, 2011).
    """
    least = np.nanargmin(series.values)
    if series.values[least] < 0:
        raise FormulaError(
            f"Demand cannot be negative and {series.place(int(least))} is: take returns out, or use SES."
        )
    method, transform, low = options[_CROSTON_METHOD], options[TRANSFORM], series.values[least]
    # Above 1, every transformed value is above 0 and still counts as a demand.
    if transform is not None and not ((low > 1 and method != "sba") or (transform == "auto" and low == 0)):
        raise FormulaError(
            "A transform cannot go with SBA, or with values of 1 or less such as 0: remove it, or use SES."
        )
    return Croston(method, options[ALPHA], options[_BETA], options[INIT], options[LOSS], options[SIGMA])


def _slow_mover(series: Series, options: Options) -> SlowMover:
    if np.nanmin(series.values) < 0 and not are_sales(series.values):
        raise FormulaError(
            "SLOWMOVER is for demand, and y has too many negative values to be returns: use SES."
        )
    return SlowMover(period_of(series, options), options[OUTLIERS])


Family(
    ("SLOWMOVER",), "TS_FORECAST", SlowMover, _slow_mover, (PERIOD, OUTLIERS, *INTERVAL_OPTIONS), (), ()
).register()

_NAIVE_METHOD = Option(
    "method",
    Choice(("last", "seasonal", "drift", "mean", "moving")),
    "The last value or season, the last value with the mean change, the mean, or a moving average.",
    "last",
)
_WINDOW = Option("window", Whole(1, MOST_ROWS), "The periods in a moving average. Default: one season, or 3.")
_CONST = Option("const", Amount(), "The mean, or the drift per period. Default: estimated.")


@forecaster(
    SMOOTHING,
    names=("NAIVE",),
    specification=Naive,
    arguments=[
        _NAIVE_METHOD,
        replace(
            PERIOD, help="The season's length, or a moving average's. Default: from the dates, or detected."
        ),
    ],
    options=[_WINDOW, _CONST],
    keys=[coefficient("const", "The mean, or the drift per period.")],
    example=Example("air_passengers", (24, "seasonal")),
)
def NAIVE_FORECAST(series: Series, options: Options) -> Naive:
    """Forecasts by the simplest rules, which any other method should beat.

    The limits are those of a random walk, seasonal or with drift, or of independent values around a mean.
    """
    method, period, window = options[_NAIVE_METHOD], None, options[_WINDOW]
    if method != "moving":
        options.refuse(_WINDOW, why="applies only to the method moving: remove it, or say which.")
    if method not in ("drift", "mean"):
        options.refuse(_CONST, why="applies only to the method drift or mean: remove it, or say which.")
    if method == "seasonal":
        period = period_of(series, options, "the method last")
    elif method == "moving" and not window:
        window = options[PERIOD] or (season if (season := period_of(series, options)) > 1 else 3)
    return Naive(method, period, window, options[_CONST], options[SIGMA])
