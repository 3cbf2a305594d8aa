"""TS_BACKTEST, and the columns and keys that a comparison shares with it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlforecast.cells import Cell, Table
from xlforecast.engine.evaluation import backtest
from xlforecast.engine.evaluation.backtest import Forecasts, Scores
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, Recipe, recipe_of
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.core.registry import EVALUATION, Y_RANGE, Data, Example, Key, Output, formula
from xlforecast.functions.core.scoring import MEASURES
from xlforecast.functions.evaluation.rolling_origin import HORIZON, ROLLING, Setup, read_setup, run
from xlforecast.options.common import DATES, FOLDS
from xlforecast.options.option import Options
from xlforecast.output import tables

PAST_X = Data(
    "x", "Regressors, a column each, with a row for each period of y. They count as known in advance.", False
)
ERRORS = ("Forecasts", *(MEASURES[key][0] for key in backtest.MEASURES))
"""The headings of `Scores.errors`."""


def _each_level(result: Any, key: str) -> Table:
    scores = result.scores
    return [list(map(tables.finite, scores.coverage if key == "coverage" else scores.msis))]


_HELPS = {"n": "The forecasts that were scored."} | {key: MEASURES[key][1] for key in backtest.MEASURES}
SCORE_KEYS = (
    *(Key(key, help, lambda result, key: result.scores.errors[key]) for key, help in _HELPS.items()),
    Key("coverage", "The percentage of actual values within the limits; a cell for each level.", _each_level),
    Key("msis", "The limits' width plus a penalty for each miss, scaled as MASE is.", _each_level),
    Key("h", "The periods forecast from each origin.", lambda result, _: result.setup.plan.h),
    Key("folds", "The number of origins.", lambda result, _: len(result.setup.plan.origins)),
    Key("step", "The periods between origins.", lambda result, _: result.setup.plan.origins.step),
)
"""The keys of a result that has `scores` and a `setup`."""


class _Backtest(NamedTuple):
    setup: Setup
    recipe: Recipe

    @property
    def forecasts(self) -> Forecasts:
        return run(self.setup, self.recipe).forecasts

    @property
    def scores(self) -> Scores:
        return self.forecasts.scores(self.setup.levels)

    def times(self, counts: ArrayLike, options: Options) -> list[Cell]:
        """The date of the last period, for each of these lengths of the series."""
        series = self.setup.series
        return series.cells(series.stamps[np.array(counts) - 1], options[DATES] == "text")


def _horizons(test: _Backtest, options: Options) -> Table:
    forecasts = test.forecasts
    parts = [(step + 1, forecasts.part(slice(None), step)) for step in range(test.setup.plan.h)]
    scored = [(name, part.scores(options[LEVEL])) for name, part in (*parts, ("All", forecasts))]
    rows = ([name, *each.errors.values(), *each.coverage] for name, each in scored)
    return tables.table(("Horizon", *ERRORS, *by_level(options[LEVEL], "Coverage")), rows, options)


def _origins(test: _Backtest, options: Options) -> Table:
    forecasts, models, failures = run(test.setup, test.recipe, allow_failures=True)
    header = ("Origin", *ERRORS, "Model", "Note", *by_level(options[LEVEL], "Coverage"))
    rows, first = [], 1 if options[DATES] == "no" else 0
    for i, origin in enumerate(test.times(test.setup.plan.origins, options)):
        scores = forecasts.part(i, slice(None)).scores(options[LEVEL])
        failure = failures[i] and str(failures[i])
        rows.append([origin, *scores.errors.values(), models[i], failure, *scores.coverage][first:])
    return tables.table(header[first:], rows, options)


def _forecasts(test: _Backtest, options: Options) -> Table:
    (actual, point, _, lower, upper), (origins, h, _) = test.forecasts, test.setup.plan
    starts, steps = np.repeat(origins, h), np.tile(np.arange(1, h + 1), len(origins))
    bounds = [side for pair in zip(lower, upper, strict=True) for side in pair]
    header = ["Horizon", "Actual", "Forecast", "Error", *by_level(options[LEVEL], "Lower", "Upper")]
    columns = [each.ravel().tolist() for each in (steps, actual, point, actual - point, *bounds)]
    if options[DATES] != "no":
        header[:1] = "Origin", "Horizon", "Period"
        columns[:1] = test.times(starts, options), columns[0], test.times(starts + steps, options)
    return tables.table(header, zip(*columns, strict=True), options)


@formula(
    EVALUATION,
    arguments=[Y_RANGE, MODEL, HORIZON, FOLDS, PAST_X],
    options=[*ROLLING, *PASSED_ON, DATES],
    outputs=[
        Output(
            "horizons", f"Horizon | {' | '.join(ERRORS)} | Coverage 95%, and a last row for All.", _horizons
        ),
        Output(
            "origins",
            "The same measures for each origin, with the Model fitted there, or a Note of why it failed.",
            _origins,
        ),
        Output(
            "forecasts",
            "Origin | Horizon | Period | Actual | Forecast | Error | Lower 95% | Upper 95%",
            _forecasts,
        ),
    ],
    keys=SCORE_KEYS,
    example=Example("air_passengers", ("THETA", 6, 12), needed=2),
)
def TS_BACKTEST(y: object, x: object, options: Options) -> _Backtest:
    """Shows how a model would have done: its errors and its intervals' coverage, from several past origins.

    At each origin the model is chosen and fitted again, to the data up to then alone. Errors are actual less
    forecast, and percentages are from 0 to 100.
    """
    recipe = recipe_of(options)
    return _Backtest(read_setup(y, x, options), recipe)
