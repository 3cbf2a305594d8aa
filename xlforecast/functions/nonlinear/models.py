"""The ARIMA group's nonlinear models: threshold and neural autoregression."""

from dataclasses import replace

from xlforecast.engine.nonlinear.neural import DECAY, MOST_NODES, MOST_SEASONAL_LAGS, NETWORKS, Neural, Shape
from xlforecast.engine.nonlinear.threshold import MOST_ORDER, TRIM, Threshold
from xlforecast.errors import FormulaError
from xlforecast.functions.core.coefficients import Coefficients
from xlforecast.functions.core.families import Notation
from xlforecast.functions.core.fit_views import COVARIANCE, components, figure
from xlforecast.functions.core.forecasters import forecaster
from xlforecast.functions.core.model_options import CRITERION, period_of
from xlforecast.functions.core.registry import Example, Trait
from xlforecast.functions.nonlinear.notation import NetworkShape, RegimeOrders
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Amount, Choice, Number, Whole
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

_METHOD = Option(
    "method",
    Choice(("simulation", "skeleton")),
    "The forecast is the mean of simulated futures, or the one future with no errors.",
    "simulation",
)
_OUTLIERS = Option(
    "outliers",
    Choice(("cap", "keep")),
    "Whether a lone value far from all the others, such as a typo, counts as the nearest of them.",
    "cap",
)
_ORDER = Option(
    "order",
    RegimeOrders(),
    'The number of lags in both regimes, or in the low and the high one, like "7,2". Default: chosen.',
)
_REGIMES = ("low", "high")
_TERMS = Coefficients(
    {
        f"{regime}_{name}": f"{meaning} of the {regime} regime."
        for regime in _REGIMES
        for name, meaning in (("intercept", "The constant"), ("ar<n>", "An autoregressive coefficient"))
    }
)
_SIGMAS = {
    f"{regime}_sigma": f"The errors' standard deviation in the {regime} regime." for regime in _REGIMES
}
_THRESHOLD = "The highest value that leads to the low regime, on the transformed scale if there is one."


@forecaster(
    "ARIMA",
    names=("TAR", "SETAR"),
    specification=Threshold,
    notation=Notation(_ORDER, lambda model: model.name),
    arguments=[
        _ORDER,
        Option(
            "delay", Whole(1, MOST_ORDER), "How far back the value is that picks the regime. Default: chosen."
        ),
    ],
    options=[
        Option("threshold", Amount(), f"{_THRESHOLD} Default: estimated."),
        Option("trim", Number(0, 0.45), "In a search, the least share of the data in each regime.", TRIM),
        _METHOD,
        _OUTLIERS,
        replace(CRITERION, help="What an automatic choice minimises. Default: bic."),
        Option("max_p", Whole(0, MOST_ORDER), "In a search, the most lags. Default: up to 13."),
        Option("max_delay", Whole(1, MOST_ORDER), "In a search, the longest delay. Default: up to 6."),
        *_TERMS.options,
        *(Option(name, Amount(True), f"{help} Default: estimated.") for name, help in _SIGMAS.items()),
    ],
    outputs=[
        components("regimes", "Each period's regime, 1 for low and 2 for high, row for row beside the data."),
        COVARIANCE,
    ],
    keys=[
        figure("threshold", _THRESHOLD),
        figure("delay", "How far back the value is that picks the regime."),
        *_TERMS.keys,
        *(figure(name, help) for name, help in _SIGMAS.items()),
        *(figure(f"{regime}_order", f"The number of lags in the {regime} regime.") for regime in _REGIMES),
        *(figure(f"{regime}_n", f"The observations in the {regime} regime.") for regime in _REGIMES),
    ],
    example=Example("unemployment", (8,)),
    traits=Trait.PRESAMPLE,
)
def TAR_FORECAST(series: Series, options: Options) -> Threshold:
    """Forecasts with a threshold autoregression, which has one equation after low values and one after high.

    y(t) = low_intercept + low_ar1 y(t-1) + ... + low_sigma e(t) if y(t-delay) is at most the threshold, and
    likewise with the high coefficients if it is above, by least squares (Tong and Lim, 1980).
    """
    fixed = _TERMS.given(options)
    if fixed and options["order"] is None:
        raise FormulaError(f"{next(iter(fixed))} can be fixed only in a given order: give order too.")
    for name, others in (("max_p", ["order"]), ("max_delay", ["delay"]), ("criterion", ["order", "delay"])):
        if options[name] is not None and all(options[other] is not None for other in others):
            which = " or ".join(others)
            raise FormulaError(f"{name} applies only to an automatic {which}: remove it, or the {which}.")
    if options["threshold"] is not None and options["trim"] != TRIM:
        raise FormulaError("trim applies only to an estimated threshold: remove it, or the threshold.")
    for name in _SIGMAS:
        if options[name] and options["sigma"]:
            raise FormulaError(f"sigma is that of both regimes, and {name} is given too: remove one of them.")
    names = (
        "order",
        "delay",
        "threshold",
        "trim",
        "method",
        "sigma",
        *_SIGMAS,
        "criterion",
        "max_p",
        "max_delay",
        "outliers",
    )
    return Threshold(**{name: options[name] for name in names}, fixed=tuple(sorted(fixed.items())))


_LAGS = Option(
    "lags",
    NetworkShape(),
    "How many of the latest values are inputs, or text like NNAR(2,1,3)[12]. Default: chosen.",
)


@forecaster(
    "ARIMA",
    names=("NNAR",),
    specification=Neural,
    notation=Notation(_LAGS, lambda model: str(model.shape)),
    arguments=[
        _LAGS,
        Option(
            "nodes",
            Whole(0, MOST_NODES),
            "The hidden nodes of each network; 0 is a linear autoregression. Default: 2 to 4, by the lags.",
        ),
    ],
    options=[
        Option(
            "seasonal_lags",
            Whole(0, MOST_SEASONAL_LAGS),
            "How many values from whole seasons before are inputs too. Default: 1 if there is a season.",
        ),
        PERIOD,
        Option("networks", Whole(1, 100), "How many networks are averaged.", NETWORKS),
        Option("decay", Number(0.01, 1000), "The penalty on large weights; more is nearer to linear.", DECAY),
        _METHOD,
        _OUTLIERS,
    ],
    keys=[
        figure("lags", "How many of the latest values are inputs."),
        figure("seasonal_lags", "How many values from whole seasons before are inputs."),
        figure("nodes", "The hidden nodes of each network."),
        figure("effective_parameters", "How many free coefficients would fit the data as closely."),
    ],
    example=Example("red_wine", (12,)),
    traits=Trait.PRESAMPLE,
)
def NNAR_FORECAST(series: Series, options: Options) -> Neural:
    """Forecasts with a neural autoregression, seasonal or not.

    y(t) is a linear function of its lags, plus the mean of several networks with one hidden layer on the same
    lags, plus an error. The networks start from seeded random weights, and the future is simulated.
    """
    written: Shape = options["lags"] or Shape(period=0)
    parts = {}
    for name in ("seasonal_lags", "nodes", "period"):
        own = getattr(written, name) if name != "period" else written.period or None
        if own is not None and options[name] not in (None, own):
            raise FormulaError(
                f"{name} is {options[name]} and the model's text has {own}: remove one of them."
            )
        parts[name] = options[name] if own is None else own
    if parts["seasonal_lags"] != 0:
        instead = "seasonal_lags=0" if parts["seasonal_lags"] else None
        parts["period"] = period_of(series, Options(parts), instead)
    if parts["nodes"] == 0:
        for name, usual in (("networks", NETWORKS), ("decay", DECAY)):
            if options[name] != usual:
                raise FormulaError(f"{name} does not apply with no nodes: remove it, or raise nodes.")
    shape = Shape(written.lags, parts["seasonal_lags"], parts["nodes"], parts["period"] or 1)
    return Neural(
        shape, *(options[name] for name in ("networks", "decay", "method", "sigma", "seed", "outliers"))
    )
