"""Runs a backtest for TS_BACKTEST and TS_COMPARE: at each origin, a fit to the series as it stood then."""

import pickle
from copy import copy
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.arrays import Array
from xlforecast.engine.evaluation.accuracy import naive_error
from xlforecast.engine.evaluation.backtest import Forecasts, Plan, plan_for
from xlforecast.engine.evaluation.holdout import continued
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.runtime.timeout import paced
from xlforecast.errors import CollectedWarnings, FormulaError, ObservationError
from xlforecast.functions.core.any_model import Recipe
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.functions.core.model_options import intervals_of
from xlforecast.options.common import FOLDS, MISSING, PERIOD, reading
from xlforecast.options.kinds import Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_y_and_x
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series

HORIZON = Option(
    "h",
    Whole(1, 10_000),
    "How many periods ahead each fold forecasts. Default: a season, or 6; less for a short series.",
)
_STEP = Option(
    "step",
    Whole(1, MOST_ROWS),
    "The periods from one origin to the next. Default: 1 if folds is given, else up to h.",
)
_WINDOW = Option(
    "window", Whole(2, MOST_ROWS), "Fit to only this many periods before each origin. Default: all."
)
_REFIT = Option(
    "refit", YesNo(), "With no, the first origin's model and estimates serve the later ones.", True
)
_LEVEL = replace(
    LEVEL, help="The coverage that the intervals should have; each level gets columns of its own."
)
ROLLING = (_STEP, _WINDOW, _REFIT, _LEVEL)

_LONGEST_SENTENCE = 255


class Setup(NamedTuple):
    """The data, origins and settings of a backtest, which are the same for every model."""

    series: Series
    """With no gap filled in."""
    x: Regressors | None
    plan: Plan
    period: int | None
    """The season, if the user or the dates give one."""
    levels: tuple[float, ...]
    refits: bool
    interpolates: bool

    def known_at(self, origin: int) -> tuple[Series, Regressors | None, int]:
        """The series and x for a fit, and the steps that it must forecast to reach the last one scored."""
        series = self.series.holding_back(len(self.series.values) - origin)
        known = np.flatnonzero(~np.isnan(series.values))
        known = known[known >= origin - (self.plan.window or origin)]
        if not len(known):
            raise FormulaError("The window holds no value: use a longer window.")
        start, end = int(known[0]), len(series.values)
        series, x = series.part(slice(start, end)), self.x
        x = x and x.part(start, origin + self.plan.h, end)
        if self.interpolates and len(series.gaps):
            series = series.filled(self.period)
            series.values[x.unknown if x else []] = np.nan
        return series, x, series.overhang + self.plan.h

    def without_x(self) -> "Setup":
        """For a model with no regressors. Periods that lack one stay out, so all are scored alike."""
        gaps = np.flatnonzero(np.isnan(self.series.values))
        return self._replace(series=self.series._replace(gaps=gaps), x=None)


def uninterpolated(options: Options) -> ReadOptions:
    """How to read the data. Interpolation draws on later values, so it waits for each origin."""
    return reading(options.replacing(MISSING, None) if options[MISSING] == "interpolate" else options)


def read_setup(y: object, x: object, options: Options, models: int = 1) -> Setup:
    return setup_of(*read_y_and_x(y, x, uninterpolated(options)), options, models)


def setup_of(series: Series, x: Regressors | None, options: Options, models: int = 1) -> Setup:
    if options[_WINDOW] and not options[_REFIT]:
        raise FormulaError("window moves the sample of each new fit, and refit=no makes none: remove one.")
    period = options[PERIOD] or series.calendar.period
    sizes = options[HORIZON], options[FOLDS], options[_STEP], options[_WINDOW]
    plan = plan_for(len(series.values), period or 1, *sizes, models)
    if np.isnan([series.values[origin : origin + plan.h] for origin in plan.origins]).all():
        raise FormulaError("No period after the origins has a value: raise h or folds.")
    return Setup(series, x, plan, period, options[LEVEL], options[_REFIT], options[MISSING] == "interpolate")


class Run(NamedTuple):
    forecasts: Forecasts
    """NaN from an origin that failed."""
    models: tuple[str | None, ...]
    """For each origin, the fitted model's text, or None if the fit failed."""
    failures: tuple[FormulaError | None, ...]


def run(setup: Setup, recipe: Recipe, allow_failures: bool = False) -> Run:
    """Backtest one model. By default a failed origin raises, because the rest would flatter the model."""
    earlier = setup.series.earlier and setup.series.earlier.values
    plain = setup._replace(series=setup.series._replace(times=None, earlier=None))  # they hold all the cells
    # The cache keeps the forecasts, so that several formulas cost one backtest, but none of the fits.
    key = sha256(pickle.dumps((plain, earlier, recipe))).digest()
    with CollectedWarnings():  # drop them: they are about fits to part of the history
        result = FITS.recall(key, lambda: forecast_from_origins(setup, recipe))
    for origin, error in zip(setup.plan.origins, result.failures, strict=True):
        if error and not allow_failures:
            raise error_at(setup, origin, error)
    return result


def forecast_from_origins(setup: Setup, recipe: Recipe) -> Run:
    y, (origins, h, _) = setup.series.values, setup.plan
    sides = [(1 + side * level) / 2 for side in (-1, 1) for level in setup.levels]
    values = np.full((1 + len(sides), len(origins), h), np.nan)
    models: list[str | None] = [None] * len(origins)
    failures: list[FormulaError | None] = [None] * len(origins)
    first = None
    for i, origin in enumerate(paced(origins, "lower folds, add window, use simpler models")):
        try:
            series, regressors, steps = setup.known_at(origin)
            if first is None or setup.refits:
                fitted = first = recipe.fit(series, regressors)
            else:
                fitted = _without_refit(recipe, first, series, regressors)
            values[:, i], models[i] = _forecasts(fitted, steps, sides)[:, -h:], fitted.text
        except FormulaError as error:
            failures[i] = copy(error).about("y")  # with no traceback, since the run is cached
    actual = np.array([y[origin : origin + h] for origin in origins])
    scale = np.array([[naive_error(y[:origin], setup.period or 1)] * h for origin in origins])
    return Run(Forecasts(actual, values[0], scale, *np.split(values[1:], 2)), tuple(models), tuple(failures))


def _without_refit(recipe: Recipe, first: Fitted, series: Series, x: Regressors | None) -> Fitted:
    """The first origin's fit, run on over the newer values with the same estimates."""
    series, x = series.reaching_back(first.series.n_before), x and x.reaching_back(first.series.n_before)
    x = x and first.x and x.without([i for i in x.indicators if x.names[i] not in first.x.names])
    if recipe.family.closes_gaps:
        series = series.without_gaps()
    try:
        fit = continued(first.fit, series.values, x and x.values)
    except ObservationError as error:
        raise series.placed(error) from None
    given = intervals_of(first.options)  # the newer values may have crossed a bound that the first implied
    implied = recipe.family.implied(series, given)
    return replace(first, series=series, fit=fit, x=x, intervals=given.within(implied), implied=implied)


def _forecasts(fitted: Fitted, steps: int, probabilities: list[float]) -> Array:
    """A row of forecasts, and one for each quantile."""
    forecast = fitted.forecast(steps)
    if not (np.abs(forecast.point) < 1e150).all():  # beyond which an error has no square
        raise FormulaError("A forecast is out of range: lower h, or try another model or transform.")
    return np.array([forecast.point, *map(forecast.quantile, probabilities)])


def error_at(setup: Setup, origin: int, error: FormulaError) -> FormulaError:
    """An origin's error, with that origin's date and any cure that a backtest offers."""
    cause, _, cure = str(error).partition(": ")
    if error.other_cure is not None:
        own = "raise window" if setup.plan.window else "lower h or folds"
        cure = f"{own}, {cure}" if error.other_cure else f"{own}, or {cure}"
    placed = f"{cause} (at the origin {setup.series.text(setup.series.stamps[origin - 1])}): {cure}"
    return FormulaError(placed if len(placed) <= _LONGEST_SENTENCE else str(error))
