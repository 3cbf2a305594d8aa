"""The outputs that show a fit's forecasts."""

from collections.abc import Iterable
from functools import lru_cache, partial

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Distribution
from xlforecast.engine.preprocessing.transform import untransformed
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.registry import Output
from xlforecast.options.common import H
from xlforecast.options.kinds import Probabilities
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.kernels import Integers
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import MOST_STEPS, Series

LEVEL = Option(
    "level", Probabilities(), "The intervals' coverage; each level gives a pair of columns.", (0.95,)
)


def ahead(fitted: Fitted, options: Options) -> tuple[Distribution, slice | Integers]:
    """The forecasts, and which of them are shown."""
    series, x = fitted.series, fitted.x
    forecasts_x = untransformed(fitted.fit).forecasts_x
    count, steps = horizon(series, x, options[H] or fitted.n_held, fitted.period, forecasts_x)
    return fitted.forecast(count), steps


def usual_horizon(period: int) -> int:
    return 2 * period if period > 1 else 10


def horizon(
    series: Series, x: Regressors | None, h: int, period: int, forecasts_x: bool = False
) -> tuple[int, slice | Integers]:
    """How many steps to forecast, and which of them to show. An h of 0 is the default."""
    rows, known = x.ahead(len(series.values)) if x else (0, None)
    if not h and rows:
        most = min(rows, MOST_STEPS)
        shown = np.arange(most + series.overhang + len(series.holidays))[series.steps(most)]
        h = int((shown < rows).sum())
    steps = series.steps(h or usual_horizon(period))
    count = steps.stop if isinstance(steps, slice) else int(steps[-1]) + 1
    if known is not None and count > known and not forecasts_x:
        raise FormulaError(
            f"x has no value for the period {series.text(series.following(known + 1)[-1])}, which "
            f"the forecast needs: add the future's rows to x{', or lower h' * bool(known)}."
        )
    return count, steps


def by_level(levels: Iterable[float], *names: str) -> list[str]:
    """Headings such as Lower 95%."""
    return [f"{name} {100 * level:.10g}%" for level in levels for name in names]


@lru_cache(maxsize=64)
def _limits_of(level: float) -> list[str]:
    return by_level([level], "Lower", "Upper")


def forecast_columns(
    future: Distribution, steps: slice | Integers, options: Options
) -> list[tuple[str, Array]]:
    columns = [("Forecast", future.point[steps])]
    for level in options[LEVEL]:
        lower, upper = _limits_of(level)
        columns.append((lower, future.quantile((1 - level) / 2)[steps]))
        columns.append((upper, future.quantile((1 + level) / 2)[steps]))
    return columns


def forecast_table(fitted: Fitted, options: Options) -> Table:
    return tables.ahead(fitted.series, forecast_columns(*ahead(fitted, options), options), options)


def _chart(fitted: Fitted, options: Options) -> Table:
    return chart_table(fitted.series, fitted.whole or fitted.series, *ahead(fitted, options), options)


def chart_table(
    series: Series, whole: Series, future: Distribution, steps: slice | Integers, options: Options
) -> Table:
    """`whole` is the series before any holdout."""
    held = whole.observed[len(series.values) :]
    shown = np.arange(len(future.point))[steps]
    return tables.throughout(
        series, held[shown[shown < len(held)]], forecast_columns(future, steps, options), options
    )


def _alone(fitted: Fitted, options: Options, name: str) -> Table:
    future, steps = ahead(fitted, options)
    return tables.line(fitted.series, getattr(future, name)[steps])


FORECAST_OUTPUTS = (
    Output("forecast", "Period | Forecast | Lower 95% | Upper 95%", forecast_table),
    Output(
        "chart",
        "Period | Actual | Forecast | Lower 95% | Upper 95%: history and forecast, for a line chart.",
        _chart,
    ),
    Output("mean", "The forecasts alone.", partial(_alone, name="point"), is_table=False),
    Output("se", "The forecasts' standard errors alone.", partial(_alone, name="se"), is_table=False),
)
