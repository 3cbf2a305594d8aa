"""The Smoothing group."""

from xlforecast.engine.diagnostics.seasonality import detect_period
from xlforecast.engine.smoothing.models import HoltWinters, SimpleSmoothing
from xlforecast.errors import FormulaError
from xlforecast.functions.fit_views import coefficient, components, figure
from xlforecast.functions.forecasters import LONGEST_PERIOD, forecaster
from xlforecast.functions.registry import Example
from xlforecast.sheet.kinds import Choice, Number, Whole, YesNo
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.series import Series


def _weight(name: str, state: str) -> Option:
    return Option(name, Number(0, 1), f"How much the newest value counts in the {state}. Default: estimated.")


_ALPHA = _weight("alpha", "level")
_LEVEL_KEYS = (coefficient("alpha", "The level's weight."), figure("end_level", "The last level."))
_COMPONENTS = components("components", "The smoothed states, row for row beside the data.")


@forecaster(
    "Smoothing",
    names=("SES",),
    specification=SimpleSmoothing,
    arguments=[_ALPHA],
    outputs=[_COMPONENTS],
    keys=_LEVEL_KEYS,
    example=Example("treasury_bill", (8,)),
)
def SES(series: Series, given: Settings) -> SimpleSmoothing:
    """Forecasts a series with no trend or season by simple exponential smoothing.

    level(t) = alpha y(t) + (1 - alpha) level(t-1), and every forecast is the last level (Brown, 1959).
    """
    return SimpleSmoothing(given["alpha"])


@forecaster(
    "Smoothing",
    names=("HOLTWINTERS",),
    specification=HoltWinters,
    arguments=[
        Option(
            "period", Whole(2, LONGEST_PERIOD), "The season's length. Default: from the dates, or detected."
        ),
        Option(
            "seasonal", Choice(("additive", "multiplicative")), "The kind of season. Default: the better fit."
        ),
    ],
    options=[
        _ALPHA,
        _weight("beta", "trend"),
        _weight("gamma", "season"),
        Option("damped", YesNo(), "Whether the trend flattens out. Default: no, unless phi is given."),
        Option("phi", Number(0, 1), "What is left of a damped trend after each period. Default: estimated."),
    ],
    outputs=[_COMPONENTS],
    keys=[
        *_LEVEL_KEYS,
        coefficient("beta", "The trend's weight."),
        coefficient("gamma", "The season's weight."),
        coefficient("phi", "The damping, with damped=yes."),
        figure("end_trend", "The last trend, per period."),
    ],
    example=Example("air_passengers", (24,)),
)
def HOLTWINTERS(series: Series, given: Settings) -> HoltWinters:
    """Forecasts a series with a trend and a season by Holt-Winters smoothing.

    The forecast h periods ahead is level + h trend, plus or times that period's season (Winters, 1960).
    """
    seasonal, phi = given["seasonal"], given["phi"]
    if phi is not None and given["damped"] is False:
        raise FormulaError("phi applies only to a damped trend: remove phi or damped=no.")
    if given["transform"] is not None:
        if seasonal == "multiplicative":
            raise FormulaError("A multiplicative season cannot go with a transform: remove one of them.")
        seasonal = "additive"
    period = given["period"] or series.calendar.period or detect_period(series.values)
    if period == 1:
        raise FormulaError("y shows no season: give period (12 for months, 4 for quarters), or use SES.")
    if period > LONGEST_PERIOD:
        raise FormulaError(
            f"The dates' season of {period:,} is past the limit of {LONGEST_PERIOD:,}: give period."
        )
    damped = bool(given["damped"]) or phi is not None
    return HoltWinters(period, seasonal, damped, given["alpha"], given["beta"], given["gamma"], phi)
