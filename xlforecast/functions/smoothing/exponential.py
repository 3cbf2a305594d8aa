"""The exponential smoothing formulas: SES, BROWN, HOLT, HOLTWINTERS and ETS_FORECAST."""

import re
from dataclasses import replace
from typing import TypedDict

from xlforecast.cells import Cell
from xlforecast.engine.smoothing.ets import Ets, Parts
from xlforecast.engine.smoothing.form import Weights
from xlforecast.engine.smoothing.holt_winters import HoltWinters
from xlforecast.engine.smoothing.models import Brown, Holt, SimpleSmoothing
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Notation
from xlforecast.functions.core.fit_views import coefficient, components, figure
from xlforecast.functions.core.forecasters import forecaster
from xlforecast.functions.core.model_options import (
    CRITERION,
    FORM,
    SIGMA,
    STYLE,
    TRANSFORM,
    additive_under_transform,
    period_of,
)
from xlforecast.functions.core.registry import Example
from xlforecast.options.common import LONGEST_PERIOD, PERIOD
from xlforecast.options.kinds import Amount, Choice, Number, Numbers, Whole, YesNo
from xlforecast.options.model_text import NotationKind, tidied
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

_ETS = re.compile(r"(?:ETS)?\(?([AMZ]),?([AM]D?|[NZ]),?([AMNZ])\)?")


class EtsParts(NotationKind[Parts]):
    description = (
        'an error, a trend and a season like "ETS(M,Ad,M)" or "MAdM", with Z for a part to be chosen'
    )

    def read_cell(self, name: str, cell: Cell) -> Parts:
        text = tidied(cell)
        if text in ("AUTO", "ETS", "Z"):
            return Parts()
        match = _ETS.fullmatch(text)
        if not match:
            raise self.refuse(name, cell)
        return Parts(*map(str.capitalize, match.groups()))


SMOOTHING = "Smoothing"


def weight(name: str, state: str, default: str = "estimated") -> Option[float | None]:
    return Option(name, Number(0, 1), f"How much the newest value counts in the {state}. Default: {default}.")


ALPHA = weight("alpha", "level")
INIT = Option(
    "init",
    Choice(("estimate", "first", "mean", "backcast")),
    "The initial states: estimated (the default), from the first values, from means, or by a backward run.",
)
LOSS = Option("loss", Choice(("mse", "mae", "mape")), "What the estimates minimise. Default: mse.")
COMPONENTS = components("components", "The smoothed states, row for row beside the data.")

_BETA, _GAMMA = weight("beta", "trend"), weight("gamma", "season")
_DAMPED = Option(
    "damped",
    YesNo(),
    "Whether the trend flattens out. Default: no, unless phi is given or the forecasts would run away.",
)
_PHI = Option("phi", Number(0, 1), "What is left of a damped trend after each period. Default: estimated.")
_TREND = Option("trend", FORM, "Whether the trend is an amount or a growth factor.", "additive")
_SEASONAL = Option("seasonal", FORM, "The kind of season. Default: the better fit.")
_FIRST_LEVEL = Option("initial_level", Amount(), "The level before the first period. Default: as init says.")
_FIRST_TREND = Option("initial_trend", Amount(), "The trend before the first period. Default: as init says.")
_FIRST_SEASON = Option(
    "initial_season",
    Numbers(Amount(), LONGEST_PERIOD),
    "The season for each of the first periods. Default: as init says.",
)
_STATES = (_FIRST_LEVEL, _FIRST_TREND, _FIRST_SEASON)
_OUTLIERS = Option(
    "outliers",
    Choice(("keep",)),
    "With keep, a lone value several times too large or too small is fitted too. "
    "Default: it is set aside, unless a style or all three weights are given.",
)

_LEVEL_KEYS = (
    coefficient("alpha", "The level's weight."),
    figure("end_level", "The last level."),
    figure("initial_level", "The level before the first fitted value."),
)
_TREND_STATES = (
    figure("end_trend", "The last trend, per period."),
    figure("initial_trend", "The trend before the first fitted value."),
)
_TREND_KEYS = (
    *_LEVEL_KEYS,
    coefficient("beta", "The trend's weight."),
    coefficient("phi", "The damping, with damped=yes."),
    *_TREND_STATES,
)
_SEASON_KEYS = (
    *_TREND_KEYS,
    coefficient("gamma", "The season's weight."),
    figure("end_season<n>", "The season for the period n steps ahead."),
)


class _Settings(TypedDict):
    """The fields that all `Smoothing` models share."""

    init: str | None
    loss: str | None
    initial_level: float | None
    initial_trend: float | None
    initial_season: tuple[float, ...] | None
    sigma: float | None
    style: str | None


def _shared(options: Options) -> _Settings:
    return _Settings(
        init=options[INIT],
        loss=options[LOSS],
        initial_level=options[_FIRST_LEVEL],
        initial_trend=options.get(_FIRST_TREND),
        initial_season=options.get(_FIRST_SEASON),
        sigma=options[SIGMA],
        style=options.get(STYLE),
    )


def _weights(options: Options) -> Weights:
    return options[ALPHA], options[_BETA], options[_GAMMA], options[_PHI]


def _is_damped(options: Options) -> bool | None:
    if options[_PHI] is not None and options[_DAMPED] is False:
        raise FormulaError("phi applies only to a damped trend: remove phi or damped=no.")
    return options[_PHI] is not None or options[_DAMPED]


@forecaster(
    SMOOTHING,
    names=("SES",),
    specification=SimpleSmoothing,
    arguments=[ALPHA],
    options=[INIT, LOSS, _FIRST_LEVEL, STYLE],
    outputs=[COMPONENTS],
    keys=_LEVEL_KEYS,
    example=Example("treasury_bill", (8,)),
)
def SES(series: Series, options: Options) -> SimpleSmoothing:
    """Forecasts a series with no trend or season by simple exponential smoothing.

    level(t) = alpha y(t) + (1 - alpha) level(t-1), and every forecast is the last level (Brown, 1959).
    """
    return SimpleSmoothing(options[ALPHA], **_shared(options))


@forecaster(
    SMOOTHING,
    names=("BROWN",),
    specification=Brown,
    arguments=[weight("alpha", "two smoothings")],
    options=[INIT, LOSS, _FIRST_LEVEL, _FIRST_TREND, replace(STYLE, kind=Choice(("eviews",)))],
    outputs=[COMPONENTS],
    keys=(*_LEVEL_KEYS, *_TREND_STATES),
    example=Example("treasury_bill", (8,)),
)
def BROWN(series: Series, options: Options) -> Brown:
    """Forecasts a series with a trend by smoothing it twice with one weight.

    With S the smoothed series and D the smoothed S, the level is 2 S - D and the trend is
    alpha (S - D) / (1 - alpha) (Brown, 1963).
    """
    return Brown(options[ALPHA], **_shared(options))


@forecaster(
    SMOOTHING,
    names=("HOLT",),
    specification=Holt,
    arguments=[ALPHA, _BETA],
    options=[_TREND, _DAMPED, _PHI, INIT, LOSS, _FIRST_LEVEL, _FIRST_TREND, STYLE],
    outputs=[COMPONENTS],
    keys=_TREND_KEYS,
    example=Example("treasury_bill", (8, None, None, "damped=yes")),
)
def HOLT(series: Series, options: Options) -> Holt:
    """Forecasts a series with a trend by Holt's method.

    The forecast h periods ahead is level + h trend, or level times trend^h (Holt, 1957). Damping puts
    phi + ... + phi^h in the place of h (Gardner and McKenzie, 1985).
    """
    trend = additive_under_transform(options, _TREND, "trend")
    return Holt(trend, _is_damped(options), options[ALPHA], options[_BETA], options[_PHI], **_shared(options))


@forecaster(
    SMOOTHING,
    names=("HOLTWINTERS",),
    specification=HoltWinters,
    arguments=[
        Option(
            "period", Whole(2, LONGEST_PERIOD), "The season's length. Default: from the dates, or detected."
        ),
        _SEASONAL,
    ],
    options=[ALPHA, _BETA, _GAMMA, _DAMPED, _PHI, INIT, LOSS, *_STATES, STYLE, _OUTLIERS],
    outputs=[COMPONENTS],
    keys=_SEASON_KEYS,
    example=Example("air_passengers", (24,)),
)
def HOLTWINTERS(series: Series, options: Options) -> HoltWinters:
    """Forecasts a series with a trend and a season by Holt-Winters smoothing.

    The forecast h periods ahead is level + h trend, plus or times that period's season (Winters, 1960).
    """
    damped, seasonal = _is_damped(options), additive_under_transform(options, _SEASONAL, "season")
    return HoltWinters(
        period_of(series, options, "SES"),
        seasonal,
        damped,
        *_weights(options),
        # With auto there may be no transform in the end, and the model's text must still give this fit.
        outliers="keep" if options[TRANSFORM] == "auto" else options[_OUTLIERS],
        additive_only=options[TRANSFORM] is not None,
        **_shared(options),
    )


_PARTS = Option("model", EtsParts(), "The error, trend and season. Default: all chosen.")
_CANDIDATES = Option(
    "candidates",
    Choice(("usual", "all")),
    "Whether a choice includes multiplicative trends, and ETS(A,Z,M).",
    "usual",
)


@forecaster(
    SMOOTHING,
    names=("ETS",),
    specification=Ets,
    notation=Notation(_PARTS, lambda model: str(model.parts)),
    arguments=[_PARTS, PERIOD],
    options=[
        ALPHA,
        replace(_BETA, help="The share of an error that goes to the trend, up to alpha. Default: estimated."),
        replace(_GAMMA, help="The share that goes to the season, up to 1 - alpha. Default: estimated."),
        replace(_DAMPED, help="Whether the trend flattens out. Default: as the model says, or chosen."),
        _PHI,
        _CANDIDATES,
        CRITERION,
        INIT,
        replace(LOSS, help="What the estimates minimise. Default: they maximise the likelihood."),
        *_STATES,
    ],
    outputs=[COMPONENTS],
    keys=_SEASON_KEYS,
    example=Example("air_passengers", (24,)),
)
def ETS_FORECAST(series: Series, options: Options) -> Ets:
    """Forecasts by exponential smoothing in state-space form, with a given or an automatic model.

    The error, the trend and the season are each additive (A) or multiplicative (M); the last two can be
    none (N), and the trend damped (d) (Hyndman, Koehler, Ord and Snyder, 2008).
    """
    parts = options[_PARTS] or Parts()
    needs_season = parts.season in "AM" or options[_GAMMA] is not None or options[_FIRST_SEASON]
    instead = "a model with none" if needs_season else None
    period = 1 if parts.season == "N" else period_of(series, options, instead)
    return Ets(
        parts,
        period if period > 1 else None,
        *_weights(options),
        damped=options[_DAMPED],
        additive_only=options[TRANSFORM] is not None,
        candidates=options[_CANDIDATES],
        criterion=options[CRITERION] or "aicc",
        **_shared(options),
    )
