"""A model fitted at each origin of a backtest, to the series as it stood then."""

import pickle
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
from xlforecast.errors import CollectedWarnings, FormulaError, ObservationError, SampleError
from xlforecast.functions.core.any_model import Recipe
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.forecast_views import LEVEL
from xlforecast.options.kinds import Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.reader import read_y_and_x
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series

HORIZON = Option(
    "h",
    Whole(1, 10_000),
    "How many periods ahead each fold forecasts. Default: a season, or 6; less for a short series.",
)
ROLLING = (
    Option(
        "step",
        Whole(1, MOST_ROWS),
        "The periods from one origin to the next. Default: 1 if folds is given, else up to h.",
    ),
    Option("window", Whole(2, MOST_ROWS), "Fit to only this many periods before each origin. Default: all."),
    Option("refit", YesNo(), "With no, the first origin's model and estimates serve the later ones.", True),
    replace(LEVEL, help="The coverage that the intervals should have; each level gets columns of its own."),
)

_LONGEST_SENTENCE = 255


class Trial(NamedTuple):
    """All that a backtest holds the same for every model."""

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

    def without_x(self) -> "Trial":
        """The periods that lack a regressor stay out, so that all models are scored on the same ones."""
        return self._replace(
            series=self.series._replace(gaps=np.flatnonzero(np.isnan(self.series.values))), x=None
        )


def read_trial(y: object, x: object, options: Options, models: int = 1) -> Trial:
    if options["window"] and not options["refit"]:
        raise FormulaError("window moves the sample of each new fit, and refit=no makes none: remove one.")
    # Interpolation draws on later values, so it waits until the series is cut at an origin.
    interpolates = options["missing"] == "interpolate"
    series, regressors = read_y_and_x(y, x, reading(options | {"missing": None} if interpolates else options))
    period = options["period"] or series.calendar.period
    sizes = {name: options[name] for name in ("h", "folds", "step", "window")}
    plan = plan_for(len(series.values), period or 1, **sizes, models=models)
    if np.isnan([series.values[origin : origin + plan.h] for origin in plan.origins]).all():
        raise FormulaError("No period after the origins has a value: raise h or folds.")
    return Trial(series, regressors, plan, period, options["level"], options["refit"], interpolates)


class Run(NamedTuple):
    forecasts: Forecasts
    """NaN from an origin that failed."""
    models: tuple[str | None, ...]
    faults: tuple[str | None, ...]
    """For each origin, the model's text or why there is none."""


def run(trial: Trial, recipe: Recipe, goes_on: bool = False) -> Run:
    """An origin that fails is an error, unless it `goes_on`: errors from the rest would flatter the model."""
    earlier = trial.series.earlier and trial.series.earlier.values
    plain = trial._replace(
        series=trial.series._replace(times=None, earlier=None)
    )  # they hold the range's cells
    # The cache keeps the forecasts, so that several formulas cost one backtest, but none of the fits.
    key = sha256(pickle.dumps((plain, earlier, recipe))).digest()
    with CollectedWarnings():  # the doubts of a fit to part of the history are not the user's
        result = FITS.recall(key, lambda: _rolled(trial, recipe))
    for origin, fault in zip(trial.plan.origins, result.faults, strict=True):
        if fault and not goes_on:
            raise _at(trial, origin, fault)
    return result


def _rolled(trial: Trial, recipe: Recipe) -> Run:
    y, (origins, h, _) = trial.series.values, trial.plan
    sides = [(1 + side * level) / 2 for side in (-1, 1) for level in trial.levels]
    values = np.full((1 + len(sides), len(origins), h), np.nan)
    models: list[str | None] = [None] * len(origins)
    faults, first = models.copy(), None
    for i, origin in enumerate(paced(origins, "lower folds, add window, use simpler models")):
        try:
            series, regressors, steps = trial.known_at(origin)
            if first is None or trial.refits:
                fitted = first = recipe.fit(series, regressors)
            else:
                fitted = _carried(recipe, first, series, regressors)
            values[:, i], models[i] = _forecasts(fitted, steps, sides)[:, -h:], fitted.text
        except FormulaError as error:
            faults[i] = error.naming("y") if isinstance(error, SampleError) else str(error)
    actual = np.array([y[origin : origin + h] for origin in origins])
    scale = np.array([[naive_error(y[:origin], trial.period or 1)] * h for origin in origins])
    return Run(Forecasts(actual, values[0], scale, *np.split(values[1:], 2)), tuple(models), tuple(faults))


def _carried(recipe: Recipe, first: Fitted, series: Series, x: Regressors | None) -> Fitted:
    """An earlier fit, run on over the newer values."""
    series, x = series.reaching_back(first.series.n_before), x and x.reaching_back(first.series.n_before)
    if recipe.family.closes_gaps:
        series = series.without_gaps()
    try:
        fit = continued(first.fit, series.values, x and x.values)
    except ObservationError as error:
        raise series.placed(error) from None
    return replace(first, series=series, fit=fit, x=x)


def _forecasts(fitted: Fitted, steps: int, probabilities: list[float]) -> Array:
    """A row of forecasts, and one for each quantile."""
    future = fitted.forecast(steps)
    if not (np.abs(future.point) < 1e150).all():  # beyond which an error has no square
        raise FormulaError("A forecast is out of range: lower h, or try another model or transform.")
    return np.array([future.point, *map(future.quantile, probabilities)])


def _at(trial: Trial, origin: int, sentence: str) -> FormulaError:
    """The same cause and cure, with the origin where they fit."""
    cause, _, cure = sentence.partition(": ")
    if "more data" in cure:
        own = "raise window" if trial.plan.window else "lower h or folds"
        cure = f"{own}, {'or ' * (' or ' not in cure)}{cure}"
    placed = f"{cause} (at the origin {trial.series.text(trial.series.stamps[origin - 1])}): {cure}"
    return FormulaError(placed if len(placed) <= _LONGEST_SENTENCE else sentence)
