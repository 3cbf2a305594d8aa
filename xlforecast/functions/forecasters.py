"""What every forecasting formula shares. One declaration gives both a formula and its model text."""

from collections.abc import Callable, Sequence
from functools import partial, wraps

import numpy as np

from xlforecast.engine.model import Array, Distribution, Model
from xlforecast.errors import FormulaError
from xlforecast.functions.families import Family, Fitted, Gaps, Notation, register_family
from xlforecast.functions.fit_views import DATES, FIT_KEYS, FIT_OUTPUTS
from xlforecast.functions.registry import Data, Example, Key, Output, formula
from xlforecast.sheet import tables
from xlforecast.sheet.cells import Table, as_columns
from xlforecast.sheet.kernels import Integers
from xlforecast.sheet.kinds import Power, Probabilities, Whole
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.reader import read_series
from xlforecast.sheet.regressors import read_with_regressors
from xlforecast.sheet.series import MOST_STEPS, Series

Builder = Callable[[Series, Settings], Model]

LONGEST_PERIOD = 1000

Y = Data(
    "y", "The series: a column of values, or a column of dates and a column of values. A header is fine."
)
X = Data(
    "x", "Regressors, a column each, with a row for each period of y and of the forecast.", required=False
)
H = Option("h", Whole(1, MOST_STEPS), "How many periods ahead. Default: two seasons, or 10 without a season.")
LEVEL = Option(
    "level", Probabilities(), "The intervals' coverage; each level gives a pair of columns.", (0.95,)
)
TRANSFORM = Option(
    "transform", Power(), "Fit the model to transformed data, and transform the forecasts back."
)


def _ahead(fitted: Fitted, given: Settings) -> tuple[Distribution, slice | Integers]:
    """The forecasts, and which of them are shown."""
    series, h = fitted.series, given["h"]
    known = None if fitted.x is None else len(fitted.x.values) - len(series.values)
    if not h and known:
        most = min(known, MOST_STEPS)
        shown = np.arange(most + series.overhang + len(series.holidays))[series.steps(most)]
        h = int((shown < known).sum())
    steps = series.steps(h or (2 * fitted.period if fitted.period > 1 else 10))
    count = steps.stop if isinstance(steps, slice) else int(steps[-1]) + 1
    if known is not None and count > known:
        raise FormulaError(
            f"x has no value for the period {series.text(series.following(known + 1)[-1])}, which "
            f"the forecast needs: add the future's rows to x{', or lower h' * bool(known)}."
        )
    return fitted.fit.forecast(count), steps


def _columns(fitted: Fitted, given: Settings) -> list[tuple[str, Array]]:
    future, steps = _ahead(fitted, given)
    columns = [("Forecast", future.point[steps])]
    for level in given["level"]:
        columns.append((f"Lower {100 * level:.10g}%", future.quantile((1 - level) / 2)[steps]))
        columns.append((f"Upper {100 * level:.10g}%", future.quantile((1 + level) / 2)[steps]))
    return columns


def forecast_table(fitted: Fitted, given: Settings) -> Table:
    return tables.ahead(fitted.series, _columns(fitted, given), given)


def _alone(fitted: Fitted, given: Settings, name: str) -> Table:
    future, steps = _ahead(fitted, given)
    return tables.line(fitted.series, getattr(future, name)[steps])


_OUTPUTS = (
    Output(
        "forecast",
        "Period | Forecast | Lower 95% | Upper 95%",
        forecast_table,
    ),
    Output(
        "chart",
        "Period | Actual | Forecast | Lower 95% | Upper 95%: history and forecast, for a line chart.",
        lambda fitted, given: tables.throughout(fitted.series, _columns(fitted, given), given),
    ),
    Output(
        "mean",
        "The forecasts alone.",
        partial(_alone, name="point"),
        is_table=False,
    ),
    Output(
        "se",
        "The forecasts' standard errors alone.",
        partial(_alone, name="se"),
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
    gaps: Gaps = "fill",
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
        family = register_family(Family(names, specification, build, tuple(own), notation, gaps))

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
            if regressors and as_columns(regressors[0], "x"):
                series, x = read_with_regressors(y, regressors[0], given)
                return family.fit(series, given, x)
            return family.fit(read_series(y, "y", given), given)

        return build

    return register
