"""The outputs that show forecasts, of one series or of several."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial
from operator import attrgetter
from typing import Any, NamedTuple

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
BAND_LEVEL = replace(LEVEL, help="The bands' coverage; each level gives a pair of columns.")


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
            f"the forecast needs: add the future's rows to x{', or lower h' if known else ''}."
        )
    return count, steps


def by_level(levels: Iterable[float], *names: str) -> list[str]:
    """Headings such as Lower 95%."""
    return [f"{name} {100 * level:.10g}%" for level in levels for name in names]


@lru_cache(maxsize=64)
def _interval_headings(level: float) -> list[str]:
    return by_level([level], "Lower", "Upper")


def forecast_columns(
    distribution: Distribution, steps: slice | Integers, options: Options
) -> list[tuple[str, Array]]:
    columns = [("Forecast", distribution.point[steps])]
    for level in options[LEVEL]:
        lower, upper = _interval_headings(level)
        columns.append((lower, distribution.quantile((1 - level) / 2)[steps]))
        columns.append((upper, distribution.quantile((1 + level) / 2)[steps]))
    return columns


class SeriesForecast(NamedTuple):
    """What the forecast outputs show of one series. A multivariate model has one for each."""

    name: str
    series: Series
    whole: Series
    """The series before any holdout."""
    distribution: Distribution
    steps: slice | Integers
    """Which of the distribution's steps are shown."""

    @property
    def h(self) -> int:
        """How many steps were forecast, shown or not."""
        return len(self.distribution.point)

    @property
    def point(self) -> Array:
        return self.distribution.point[self.steps]

    def table(self, options: Options, *more: tuple[str, Array]) -> Table:
        columns = forecast_columns(self.distribution, self.steps, options)
        return tables.ahead(self.series, [*columns, *more], options)

    def chart(self, options: Options) -> Table:
        held = self.whole.observed[len(self.series.values) :]
        shown = np.arange(self.h)[self.steps]
        columns = forecast_columns(self.distribution, self.steps, options)
        return tables.throughout(self.series, held[shown[shown < len(held)]], columns, options)


def _side_by_side(
    layout: Callable[..., Table], figure: str, forecasts: list[SeriesForecast], options: Options
) -> Table:
    """A column for each series, of its forecasts or their standard errors."""
    heading, read = _FIGURES[figure]
    columns = [(each.name or heading, read(each.distribution)[each.steps]) for each in forecasts]
    return layout(forecasts[0].series, columns, options)


_FIGURES = {"mean": ("Forecast", attrgetter("point")), "se": ("Std. Error", attrgetter("se"))}
_VIEWS: dict[str, Callable[[list[SeriesForecast], Options], Table]] = {
    "forecast": lambda every, options: tables.stacked([(one.name, one.table) for one in every], options),
    "chart": lambda every, options: tables.stacked([(one.name, one.chart) for one in every], options),
    "wide": partial(_side_by_side, tables.ahead, "mean"),
    **{figure: partial(_side_by_side, tables.bare, figure) for figure in _FIGURES},
}


def forecast_outputs(
    forecasts_of: Callable[[Any, Options], list[SeriesForecast]], **helps: str
) -> tuple[Output, ...]:
    """The outputs that `helps` names, for a formula whose result `forecasts_of` can forecast."""

    def render(name: str, result: object, options: Options) -> Table:
        return _VIEWS[name](forecasts_of(result, options), options)

    return tuple(
        Output(name, help, partial(render, name), name not in _FIGURES) for name, help in helps.items()
    )


def ahead(fitted: Fitted, options: Options) -> SeriesForecast:
    """The forecast that the options ask of a fit."""
    series, forecasts_x = fitted.series, untransformed(fitted.fit).forecasts_x
    count, steps = horizon(series, fitted.x, options[H] or fitted.n_held, fitted.period, forecasts_x)
    return SeriesForecast("", series, fitted.whole or series, fitted.forecast(count), steps)


FORECAST_OUTPUTS = forecast_outputs(
    lambda fitted, options: [ahead(fitted, options)],
    forecast="Period | Forecast | Lower 95% | Upper 95%",
    chart="Period | Actual | Forecast | Lower 95% | Upper 95%: history and forecast, for a line chart.",
    mean="The forecasts alone.",
    se="The forecasts' standard errors alone.",
)
