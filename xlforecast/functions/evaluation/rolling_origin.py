"""TS_BACKTEST, and the columns and keys that a comparison shares with it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.evaluation import backtest
from xlforecast.engine.evaluation.backtest import Forecasts, Plan, Scores
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, Recipe, recipe_of
from xlforecast.functions.core.forecast_views import by_level
from xlforecast.functions.core.forecasters import Y
from xlforecast.functions.core.registry import EVALUATION, Data, Example, Key, Output, formula
from xlforecast.functions.core.scoring import MEASURES
from xlforecast.functions.evaluation.origins import HORIZON, ROLLING, Trial, read_trial, run
from xlforecast.options.common import DATES, FOLDS
from xlforecast.options.option import Options
from xlforecast.output import tables

PAST_X = Data(
    "x", "Regressors, a column each, with a row for each period of y. They count as known in advance.", False
)
ERRORS = ("Forecasts", *(MEASURES[key][0] for key in backtest.MEASURES))
"""The headings of `Scores.errors`."""


def score_keys(scores: Callable[[Any], Scores], plan: Callable[[Any], Plan]) -> list[Key]:
    def each_level(result: Any, key: str) -> Table:
        return [list(map(tables.finite, getattr(scores(result), key)))]

    helps = {"n": "The forecasts that were scored."} | {key: MEASURES[key][1] for key in backtest.MEASURES}
    return [
        *(Key(key, help, lambda result, key: scores(result).errors[key]) for key, help in helps.items()),
        Key(
            "coverage",
            "The percentage of actual values within the limits; a cell for each level.",
            each_level,
        ),
        Key("msis", "The limits' width plus a penalty for each miss, scaled as MASE is.", each_level),
        Key("h", "The periods forecast from each origin.", lambda result, _: plan(result).h),
        Key("folds", "The number of origins.", lambda result, _: len(plan(result).origins)),
        Key("step", "The periods between origins.", lambda result, _: plan(result).origins.step),
    ]


class _Backtest(NamedTuple):
    trial: Trial
    recipe: Recipe

    @property
    def forecasts(self) -> Forecasts:
        return run(self.trial, self.recipe).forecasts

    def times(self, counts: list[int], options: Options) -> list[Cell]:
        """The last period of each of these lengths of the series."""
        series = self.trial.series
        return series.cells(series.stamps[np.array(counts) - 1], options["dates"] == "text")


def _horizons(test: _Backtest, options: Options) -> Table:
    forecasts = test.forecasts
    parts = [(step + 1, forecasts.part(slice(None), step)) for step in range(test.trial.plan.h)]
    scored = [(name, part.scores(options["level"])) for name, part in (*parts, ("All", forecasts))]
    rows = ([name, *each.errors.values(), *each.coverage] for name, each in scored)
    return tables.table(("Horizon", *ERRORS, *by_level(options["level"], "Coverage")), rows, options)


def _origins(test: _Backtest, options: Options) -> Table:
    forecasts, models, faults = run(test.trial, test.recipe, goes_on=True)
    rows = []
    for i, origin in enumerate(test.times(list(test.trial.plan.origins), options)):
        scores = forecasts.part(i, slice(None)).scores(options["level"])
        rows.append([origin, *scores.errors.values(), models[i], faults[i], *scores.coverage])
    return _table(
        ("Origin", *ERRORS, "Model", "Note", *by_level(options["level"], "Coverage")), rows, options
    )


def _forecasts(test: _Backtest, options: Options) -> Table:
    (actual, point, _, lower, upper), (origins, h, _) = test.forecasts, test.trial.plan
    starts, steps = np.repeat(origins, h), np.tile(np.arange(1, h + 1), len(origins))
    limits = [side for pair in zip(lower, upper, strict=True) for side in pair]
    columns = [
        test.times(starts.tolist(), options),
        steps.tolist(),
        test.times((starts + steps).tolist(), options),
        *(each.ravel().tolist() for each in (actual, point, actual - point, *limits)),
    ]
    header = (
        "Origin",
        "Horizon",
        "Period",
        "Actual",
        "Forecast",
        "Error",
        *by_level(options["level"], "Lower", "Upper"),
    )
    return _table(header, list(map(list, zip(*columns, strict=True))), options)


def _table(header: tuple[str, ...], rows: Table, options: Options) -> Table:
    kept = [
        i for i, name in enumerate(header) if options["dates"] != "no" or name not in ("Origin", "Period")
    ]
    return tables.table([header[i] for i in kept], ([row[i] for i in kept] for row in rows), options)


@formula(
    EVALUATION,
    arguments=[Y, MODEL, HORIZON, FOLDS, PAST_X],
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
    keys=score_keys(lambda test: test.forecasts.scores(test.trial.levels), lambda test: test.trial.plan),
    example=Example("air_passengers", ("THETA", 6, 12), needed=2),
)
def TS_BACKTEST(y: object, x: object, options: Options) -> _Backtest:
    """Shows how a model would have done: its errors and its intervals' coverage, from several past origins.

    At each origin the model is chosen and fitted again, to the data up to then alone. Errors are actual less
    forecast, and percentages are from 0 to 100.
    """
    recipe = recipe_of(options)
    return _Backtest(read_trial(y, x, options), recipe)
