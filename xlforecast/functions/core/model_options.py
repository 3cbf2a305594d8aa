"""The options that every forecasting model takes, and what several share."""

from dataclasses import replace
from typing import Any

from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.intervals import PATHS, SEED, Intervals
from xlforecast.engine.model import CRITERIA, Model
from xlforecast.engine.preprocessing.power import AutoTransformed
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.errors import FormulaError
from xlforecast.options.kinds import Amount, Choice, Whole, YesNo
from xlforecast.options.model_text import Power
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

LONGEST_PERIOD = 1000

PERIOD = Option("period", Whole(1, LONGEST_PERIOD), "The season's length. Default: from the dates, else 1.")
SEASON = replace(PERIOD, help="The season's length. Default: from the dates, else from the data.")
CRITERION = Option("criterion", Choice(tuple(CRITERIA)), "What an automatic choice minimises. Default: aicc.")
STYLE = Option(
    "style", Choice(("eviews", "minitab")), "Follow that program's initial values, estimator and criteria."
)
RANDOM_SEED = Option("seed", Whole(0, 2**32 - 1), "Picks the random draws.", SEED)

MODEL_OPTIONS = (
    Option(
        "transform",
        Power(("auto", "none")),
        "Fit the model to transformed data, and transform the forecasts back.",
    ),
    Option("biasadjust", YesNo(), "Under a transform, forecast the mean instead of the median.", False),
    Option("sigma", Amount(is_positive=True), "The errors' standard deviation. Default: estimated."),
    Option(
        "interval",
        Choice(("normal", "bootstrap", "empirical")),
        "The limits: from normal errors, resampled residuals, or the past errors at each step ahead.",
        "normal",
    ),
    Option("floor", Amount(), "The least that a forecast or a limit can be, such as 0 for sales."),
    Option("paths", Whole(100, 1_000_000), "How many futures are drawn where limits are simulated.", PATHS),
    RANDOM_SEED,
)


INTERVALS = ("interval", "paths", "seed", "floor")
"""The options that are the fields of `Intervals`."""


def check_biasadjust(options: Options) -> None:
    if options.get("biasadjust") and options.get("transform") is None:
        raise FormulaError("biasadjust applies only under a transform: add transform=log, or remove it.")


def check_holdout(options: Options) -> None:
    if options.get("holdout") and options["evaluate"]:
        raise FormulaError("holdout and evaluate are two ways to score the last periods: remove one of them.")


def transformed(model: Model, period: int, options: Options) -> Model:
    power, biasadjust = options.get("transform"), bool(options.get("biasadjust"))
    if power == "auto":
        return AutoTransformed(model, period, biasadjust)
    if power is not None:
        return Transformed(model, power, biasadjust)
    check_biasadjust(options)
    return model


def intervals_of(options: Options) -> Intervals:
    return Intervals(*map(options.__getitem__, INTERVALS)) if "interval" in options else Intervals()


def period_of(series: Series, options: Options, instead: str | None = None) -> int:
    """The season's length. A model that needs one says what to use `instead`, and has it detected."""
    period: int = (
        options["period"] or series.calendar.period or (detect_period(series.values) if instead else 1)
    )
    if period == 1 and instead:
        raise FormulaError(
            f"y shows no season: give period (12 for months, 4 for quarters), or use {instead}."
        )
    if period > LONGEST_PERIOD:
        raise FormulaError(
            f"The dates' season of {period:,} is past the limit of {LONGEST_PERIOD:,}: give period."
        )
    return period


def additive_under_transform(options: Options, name: str, part: str) -> Any:
    """The option's value. A transform and a multiplicative part do the same job."""
    if options["transform"] is not None and options[name] == "multiplicative":
        raise FormulaError(f"A multiplicative {part} cannot go with a transform: remove one of them.")
    return options[name]
