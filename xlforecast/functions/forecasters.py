"""What every forecasting formula shares. One declaration gives both a formula and its model text."""

from collections.abc import Callable, Sequence
from functools import wraps

from xlforecast.engine.model import Array, Distribution, Model
from xlforecast.errors import FormulaError
from xlforecast.functions.families import Family, Fitted, Notation, register_family
from xlforecast.functions.fit_views import DATES, FIT_KEYS, FIT_OUTPUTS
from xlforecast.functions.registry import Data, Example, Key, Output, formula
from xlforecast.sheet import tables
from xlforecast.sheet.cells import as_cells
from xlforecast.sheet.kinds import Power, Probabilities, Whole
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.series import Series, read_series

Builder = Callable[[Series, Settings], Model]

MOST_STEPS = 100_000
LONGEST_PERIOD = 1000

Y = Data(
    "y", "The series: a column of values, or a column of dates and a column of values. A header is fine."
)
X = Data("x", "Reserved for regressors: leave it empty.", required=False)
H = Option("h", Whole(1, MOST_STEPS), "How many periods ahead. Default: two seasons, or 10 without a season.")
LEVEL = Option(
    "level", Probabilities(), "The intervals' coverage; each level gives a pair of columns.", (0.95,)
)
TRANSFORM = Option(
    "transform", Power(), "Fit the model to transformed data, and transform the forecasts back."
)


def _distribution(fitted: Fitted, given: Settings) -> Distribution:
    return fitted.fit.forecast(given["h"] or (2 * fitted.period if fitted.period > 1 else 10))


def _columns(fitted: Fitted, given: Settings) -> list[tuple[str, Array]]:
    future = _distribution(fitted, given)
    columns = [("Forecast", future.point)]
    for level in given["level"]:
        columns.append((f"Lower {100 * level:.10g}%", future.quantile((1 - level) / 2)))
        columns.append((f"Upper {100 * level:.10g}%", future.quantile((1 + level) / 2)))
    return columns


_OUTPUTS = (
    Output(
        "forecast",
        "Period | Forecast | Lower 95% | Upper 95%",
        lambda fitted, given: tables.ahead(fitted.series, _columns(fitted, given), given),
    ),
    Output(
        "chart",
        "Period | Actual | Forecast | Lower 95% | Upper 95%: history and forecast, for a line chart.",
        lambda fitted, given: tables.throughout(fitted.series, _columns(fitted, given), given),
    ),
    Output(
        "mean",
        "The forecasts alone.",
        lambda fitted, given: tables.line(fitted.series, _distribution(fitted, given).point),
        is_table=False,
    ),
    Output(
        "se",
        "The forecasts' standard errors alone.",
        lambda fitted, given: tables.line(fitted.series, _distribution(fitted, given).se),
        is_table=False,
    ),
    *FIT_OUTPUTS,
)


def forecaster(
    group: str,
    *,
    names: tuple[str, ...],
    specification: type,
    notation: Notation | None = None,
    arguments: Sequence[Data | Option],
    options: Sequence[Option] = (),
    outputs: Sequence[Output] = (),
    keys: Sequence[Key],
    example: Example,
) -> Callable[[Builder], Builder]:
    """Register a function from settings to a model as the formula NAME(y, h, *arguments) and as a family."""

    def register(build: Builder) -> Builder:
        own = [option for option in (*arguments, *options, TRANSFORM) if isinstance(option, Option)]
        if notation:
            own.remove(notation.option)
        family = register_family(Family(names, specification, build, tuple(own), notation))

        @formula(
            group,
            arguments=(Y, H, *arguments),
            options=(*options, TRANSFORM, LEVEL, DATES),
            outputs=(*_OUTPUTS, *outputs),
            keys=(*keys, *FIT_KEYS),
            example=example,
        )
        @wraps(build)
        def body(y: object, *rest: Settings) -> Fitted:
            *regressors, given = rest
            if any(as_cells(x, "x") for x in regressors):
                raise FormulaError(f"{build.__name__} cannot take regressors in this version: leave x empty.")
            return family.fit(read_series(y), given)

        return build

    return register
