"""The options that every forecasting model takes, and those that several families share."""

from dataclasses import replace

from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.intervals import Intervals
from xlforecast.engine.model import Model
from xlforecast.engine.preprocessing.power import AutoTransformed
from xlforecast.engine.preprocessing.transform import Transformed
from xlforecast.engine.simulation import PATHS, SEED
from xlforecast.errors import FormulaError
from xlforecast.options.common import LONGEST_PERIOD, PERIOD
from xlforecast.options.kinds import Amount, Choice, Value, Whole, YesNo
from xlforecast.options.model_text import Power
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader.series import MOST_STEPS, Series

SEASON = replace(PERIOD, help="The season's length. Default: from the dates, else from the data.")
CRITERION = Option("criterion", Choice(tuple(CRITERIA)), "What an automatic choice minimises. Default: aicc.")
STYLE = Option(
    "style", Choice(("eviews", "minitab")), "Follow that program's initial values, estimator and criteria."
)
FORM = Choice(("additive", "multiplicative"))
"""How a season, a trend or an effect acts on the level."""
OUTLIERS = Option(
    "outliers", Choice(("keep",)), "With keep, no value is set aside as a one-off or a disruption."
)
RANDOM_SEED = Option("seed", Whole(0, 2**32 - 1), "Picks the random draws.", SEED)

TRANSFORM = Option(
    "transform",
    Power(("auto", "none")),
    "Fit the model to transformed data, and transform the forecasts back.",
)
BIASADJUST = Option(
    "biasadjust", YesNo(), "Under a transform, forecast the mean instead of the median.", False
)
SIGMA = Option("sigma", Amount(is_positive=True), "The errors' standard deviation. Default: estimated.")
INTERVAL = Option(
    "interval",
    Choice(("normal", "bootstrap", "empirical")),
    "The limits: from normal errors, resampled residuals, or the past errors at each step ahead.",
    "normal",
)
FLOOR = Option("floor", Amount(), "The least that a forecast or a limit can be, such as 0 for sales.")
CEILING = Option("ceiling", Amount(), "The most that a forecast or a limit can be, such as a capacity.")
N_PATHS = Option(
    "paths", Whole(100, 1_000_000), "How many futures are drawn where limits are simulated.", PATHS
)
INTERVAL_OPTIONS: tuple[AnyOption, ...] = (INTERVAL, FLOOR, CEILING, N_PATHS, RANDOM_SEED)
MODEL_OPTIONS: tuple[AnyOption, ...] = (TRANSFORM, BIASADJUST, SIGMA, *INTERVAL_OPTIONS)

HOLDOUT = Option("holdout", Whole(0, MOST_STEPS), "Fit without this many last periods, and forecast them.")
EVALUATE = Option(
    "evaluate", Whole(0, MOST_STEPS), "Score this many last periods, with the whole sample's estimates."
)
EVALUATION_KIND = Option(
    "evaluation",
    Choice(("static", "dynamic")),
    "Whether each scored forecast is one step ahead, or all start from one origin. Default: dynamic.",
)
SCORING = (HOLDOUT, EVALUATE, EVALUATION_KIND)


def check_biasadjust(options: Options) -> None:
    if options.get(BIASADJUST) and options.get(TRANSFORM) is None:
        raise FormulaError("biasadjust applies only under a transform: add transform=log, or remove it.")


def check_holdout(options: Options) -> None:
    if options.get(HOLDOUT) and options[EVALUATE]:
        raise FormulaError("holdout and evaluate are two ways to score the last periods: remove one of them.")


def transformed(model: Model, period: int, options: Options) -> Model:
    """`model` under the Box-Cox transform that the options ask for, if any."""
    power, biasadjust = options.get(TRANSFORM), bool(options.get(BIASADJUST))
    if isinstance(power, str):
        return AutoTransformed(model, period, biasadjust)
    if power is not None:
        return Transformed(model, power, biasadjust)
    check_biasadjust(options)
    return model


def intervals_of(options: Options) -> Intervals:
    if INTERVAL not in options:
        return Intervals()
    floor, ceiling = options[FLOOR], options[CEILING]
    if floor is not None and ceiling is not None and ceiling < floor:
        raise FormulaError(f"ceiling is {ceiling:g}, under the floor of {floor:g}: raise it, or lower floor.")
    return Intervals(options[INTERVAL], options[N_PATHS], options[RANDOM_SEED], floor, ceiling)


def interval_text(intervals: Intervals, implied: Intervals) -> str:
    """The interval options as they end a model's text, without those that it implies."""
    parts = zip((INTERVAL, N_PATHS, RANDOM_SEED, FLOOR, CEILING), intervals, implied, strict=False)
    return "".join(f" {option.name}={own}" for option, own, usual in parts if own != usual)


def period_of(series: Series, options: Options, instead: str | None = None) -> int:
    """The season's length: as given, or from the dates.

    A model that needs a season passes `instead`. The season is then detected from the data if need be, and
    if there is none, the error suggests `instead`.
    """
    period = options[PERIOD] or series.calendar.period or (detect_period(series.values) if instead else 1)
    if period == 1 and instead:
        raise FormulaError(
            f"y shows no season: give period (12 for months, 4 for quarters), or use {instead}."
        )
    if period > LONGEST_PERIOD:
        raise FormulaError(
            f"The dates' season of {period:,} is past the limit of {LONGEST_PERIOD:,}: give period."
        )
    return period


def additive_under_transform(options: Options, option: Option[Value], part: str) -> Value:
    """The option's value, refused if it is multiplicative under a transform, which does the same job."""
    if options[TRANSFORM] is not None and options[option] == "multiplicative":
        raise FormulaError(f"A multiplicative {part} cannot go with a transform: remove one of them.")
    return options[option]
