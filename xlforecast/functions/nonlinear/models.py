"""TAR_FORECAST and NNAR_FORECAST, with the notation of their orders."""

import re
from dataclasses import replace

from xlforecast.cells import Cell
from xlforecast.engine.nonlinear.neural import (
    DECAY,
    MOST_LAGS,
    MOST_NODES,
    MOST_SEASONAL_LAGS,
    NETWORKS,
    Neural,
    Shape,
)
from xlforecast.engine.nonlinear.threshold import MOST_ORDER, TRIM, Threshold
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Notation
from xlforecast.functions.core.fit_views import COVARIANCE, components, figure
from xlforecast.functions.core.forecasters import Coefficients, forecaster
from xlforecast.functions.core.model_options import CRITERION, RANDOM_SEED, SIGMA, period_of
from xlforecast.functions.core.registry import Example, Trait
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Amount, Choice, Number, Whole
from xlforecast.options.model_text import NotationKind, as_notation
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

_NUMBER = r"(\d{1,4})"
_ORDERS = re.compile(rf"(?:(?:SE)?TAR)?\(?{_NUMBER}(?:,{_NUMBER})?\)?", re.ASCII)
# Tong puts the number of regimes first, and a semicolon after it.
_REGIME_COUNT = re.compile(r"\s*(?:SE)?TAR\s*\(\s*(\d{1,4})\s*(?:;|,(?=[^,]*,))", re.ASCII | re.IGNORECASE)
_NNAR = re.compile(rf"NNAR\({_NUMBER},(?:{_NUMBER},)?{_NUMBER}\)\[?{_NUMBER}?\]?", re.ASCII)


class RegimeOrders(NotationKind[tuple[int, int] | None]):
    """The orders of the low and the high regime, or None for automatic ones."""

    description = f'a whole number from 0 to {MOST_ORDER}, one for each of two regimes like "7,2", or auto'

    def read(self, name: str, cells: list[Cell]) -> tuple[int, int] | None:
        return self.read_cell(name, ",".join(map(as_notation, cells[:3])) if len(cells) > 1 else cells[0])

    def read_cell(self, name: str, cell: Cell) -> tuple[int, int] | None:
        regimes = _REGIME_COUNT.match(str(cell))
        text = as_notation(str(cell)[regimes.end() :] if regimes else cell)
        if text in ("AUTO", "TAR", "SETAR"):
            return None
        match = _ORDERS.fullmatch(text)
        if not match or (regimes and int(regimes[1]) != 2) or max(map(int, match.groups("0"))) > MOST_ORDER:
            raise self.refuse(name, cell)
        return int(match[1]), int(match[2] or match[1])


class NetworkShape(NotationKind[Shape | None]):
    """A `Shape`, with None for what the cell leaves open and a period of 0 if it gives none."""

    description = (
        f"a whole number from 0 to {MOST_LAGS}, auto, or text like NNAR(2,1,3)[12], which has lags, "
        f"seasonal lags (up to {MOST_SEASONAL_LAGS}) and nodes (up to {MOST_NODES})"
    )

    def read_cell(self, name: str, cell: Cell) -> Shape | None:
        text = as_notation(cell)
        if text in ("AUTO", "NNAR"):
            return None
        if re.fullmatch(_NUMBER, text, re.ASCII) and int(text) <= MOST_LAGS:
            return Shape(int(text), period=0)
        if (match := _NNAR.fullmatch(text)) and (match[2] or not match[4]):
            lags, seasonal_lags, nodes, period = map(int, match.groups("0"))
            if lags <= MOST_LAGS and seasonal_lags <= MOST_SEASONAL_LAGS and nodes <= MOST_NODES:
                return Shape(lags, seasonal_lags, nodes, period)
        raise self.refuse(name, cell)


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
_SIGMAS = {f"{each}_sigma": f"The errors' standard deviation in the {each} regime." for each in _REGIMES}
_THRESHOLD_HELP = "The highest value that leads to the low regime, on the transformed scale if there is one."
_DELAY = Option(
    "delay", Whole(1, MOST_ORDER), "How far back the value is that picks the regime. Default: chosen."
)
_THRESHOLD = Option("threshold", Amount(), f"{_THRESHOLD_HELP} Default: estimated.")
_TRIM = Option("trim", Number(0, 0.45), "In a search, the least share of the data in each regime.", TRIM)
_CRITERION = replace(CRITERION, help="What an automatic choice minimises. Default: bic.")
_LOW_SIGMA, _HIGH_SIGMA = (Option(n, Amount(True), f"{h} Default: estimated.") for n, h in _SIGMAS.items())
_MAX_P = Option("max_p", Whole(0, MOST_ORDER), "In a search, the most lags. Default: up to 13.")
_MAX_DELAY = Option("max_delay", Whole(1, MOST_ORDER), "In a search, the longest delay. Default: up to 6.")
_SEARCH = (_CRITERION, _MAX_P, _MAX_DELAY)


@forecaster(
    "ARIMA",
    names=("TAR", "SETAR"),
    specification=Threshold,
    notation=Notation(_ORDER, lambda model: model.name),
    arguments=[_ORDER, _DELAY],
    options=[_THRESHOLD, _TRIM, _METHOD, _OUTLIERS, *_SEARCH, *_TERMS.options, _LOW_SIGMA, _HIGH_SIGMA],
    outputs=[
        components("regimes", "Each period's regime, 1 for low and 2 for high, row for row beside the data."),
        COVARIANCE,
    ],
    keys=[
        figure("threshold", _THRESHOLD_HELP),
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
    if fixed and options[_ORDER] is None:
        raise FormulaError(f"{next(iter(fixed))} can be fixed only in a given order: give order too.")
    if options[_ORDER]:
        options.refuse_search("order", _MAX_P)
    if options[_DELAY]:
        options.refuse_search("delay", _MAX_DELAY)
    if options[_ORDER] and options[_DELAY]:
        options.refuse_search("order or delay", _CRITERION)
    if options[_THRESHOLD] is not None:
        options.refuse(_TRIM, why="applies only to an estimated threshold: remove it, or the threshold.")
    if options[SIGMA] and (own := [each.name for each in (_LOW_SIGMA, _HIGH_SIGMA) if options[each]]):
        raise FormulaError(f"sigma is that of both regimes, and {own[0]} is given too: remove one of them.")
    return Threshold(
        options[_ORDER],
        options[_DELAY],
        options[_THRESHOLD],
        options[_TRIM],
        method=options[_METHOD],
        sigma=options[SIGMA],
        low_sigma=options[_LOW_SIGMA],
        high_sigma=options[_HIGH_SIGMA],
        fixed=_TERMS.fixed(options),
        criterion=options[_CRITERION],
        max_p=options[_MAX_P],
        max_delay=options[_MAX_DELAY],
        outliers=options[_OUTLIERS],
    )


_LAGS = Option(
    "lags",
    NetworkShape(),
    "How many of the latest values are inputs, or text like NNAR(2,1,3)[12]. Default: chosen.",
)
_NODES = Option(
    "nodes",
    Whole(0, MOST_NODES),
    "The hidden nodes of each network; 0 is a linear autoregression. Default: 2 to 4, by the lags.",
)
_SEASONAL_LAGS = Option(
    "seasonal_lags",
    Whole(0, MOST_SEASONAL_LAGS),
    "How many values from whole seasons before are inputs too. Default: 1 if there is a season.",
)
_NETWORKS = Option("networks", Whole(1, 100), "How many networks are averaged.", NETWORKS)
_DECAY = Option("decay", Number(0.01, 1000), "The penalty on large weights; more is nearer to linear.", DECAY)


def _agreed(option: Option[int | None], written: int | None, options: Options) -> int | None:
    """A number that may be in the notation or in `option`, which must not contradict each other."""
    if written is not None and options[option] not in (None, written):
        raise FormulaError(
            f"{option.name} is {options[option]} and the model's text has {written}: remove one of them."
        )
    return options[option] if written is None else written


@forecaster(
    "ARIMA",
    names=("NNAR",),
    specification=Neural,
    notation=Notation(_LAGS, lambda model: str(model.shape)),
    arguments=[_LAGS, _NODES],
    options=[_SEASONAL_LAGS, PERIOD, _NETWORKS, _DECAY, _METHOD, _OUTLIERS],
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
    written = options[_LAGS] or Shape(period=0)
    seasonal_lags = _agreed(_SEASONAL_LAGS, written.seasonal_lags, options)
    nodes, period = _agreed(_NODES, written.nodes, options), _agreed(PERIOD, written.period or None, options)
    if seasonal_lags != 0:
        instead = "seasonal_lags=0" if seasonal_lags else None
        period = period_of(series, options.replacing(PERIOD, period), instead)
    if nodes == 0:
        options.refuse(_NETWORKS, _DECAY, why="does not apply with no nodes: remove it, or raise nodes.")
    shape = Shape(written.lags, seasonal_lags, nodes, period or 1)
    networks, decay, seed = options[_NETWORKS], options[_DECAY], options[RANDOM_SEED]
    return Neural(shape, networks, decay, options[_METHOD], options[SIGMA], seed, options[_OUTLIERS])
