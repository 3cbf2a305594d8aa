"""TS_BACKTEST, and the columns and keys that a comparison shares with it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlforecast.cells import Cell, Table, as_columns
from xlforecast.engine.evaluation import backtest
from xlforecast.engine.evaluation.accuracy import Measures, by_series
from xlforecast.engine.evaluation.backtest import Forecasts, Scores
from xlforecast.errors import FormulaError
from xlforecast.functions.batch import items
from xlforecast.functions.batch.job import X
from xlforecast.functions.batch.views import Columns
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, Recipe, recipe_of
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.core.registry import EVALUATION, OUTPUT, Data, Example, Key, Output, formula
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.functions.evaluation.item_backtest import ItemBacktest, backtest_each
from xlforecast.functions.evaluation.rolling_origin import (
    HORIZON,
    ROLLING,
    Setup,
    read_setup,
    run,
    uninterpolated,
)
from xlforecast.options.common import DATES, FOLDS
from xlforecast.options.option import Options
from xlforecast.output import tables
from xlforecast.output.notes import cut
from xlforecast.reader import read_panel
from xlforecast.reader.panel.detection import Holds, what_it_holds
from xlforecast.reader.table import Coded, Source, as_fields

PAST_X = Data(
    "x", "Regressors, a column each, with a row for each period of y. They count as known in advance.", False
)
_X = replace(X, help="In a table of many series, the columns of regressors such as a promotion or a price.")
ERRORS = ("Forecasts", *(MEASURES[key][0] for key in backtest.MEASURES))
"""The headings of `Scores.errors`."""


def _scores(result: Any) -> Scores:
    """A backtest's or a comparison's scores: of the total, if there are many series."""
    if not isinstance(result, ItemBacktest):
        scores: Scores = result.scores
        return scores
    total, levels = (
        {key: each.item(-1) for key, each in result.measures().items()},
        range(len(result.setup.levels)),
    )
    errors = {"n": int(total["n"])} | {key: total[key] for key in backtest.MEASURES}
    return Scores(errors, *([total[f"{key}{i}"] for i in levels] for key in ("coverage", "msis")))


def _each_level(result: Any, key: str) -> Table:
    scores = _scores(result)
    return [list(map(tables.finite, scores.coverage if key == "coverage" else scores.msis))]


_HELPS = {"n": "The forecasts that were scored."} | {key: MEASURES[key][1] for key in backtest.MEASURES}
SCORE_KEYS = (
    *(Key(key, help, lambda result, key: _scores(result).errors[key]) for key, help in _HELPS.items()),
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


def _times(setup: Setup, counts: ArrayLike, options: Options) -> list[Cell]:
    """The date of the last period, for each of these lengths of the series."""
    return setup.series.cells(setup.series.stamps[np.array(counts) - 1], options[DATES] == "text")


def _figures(parts: list[Measures], options: Options) -> Columns:
    """The columns of many series' measures, with a row for each series in each part, series by series."""
    coverages = {f"coverage{i}": name for i, name in enumerate(by_level(options[LEVEL], "Coverage"))}
    headings = {key: title for key, (title, _) in (MEASURES | PLANNERS).items()} | coverages
    joined = {key: np.column_stack([part[key] for part in parts]).ravel() for key in parts[0]}
    rest = ((headings[key], joined[key]) for key in (*backtest.MEASURES, *coverages, *PLANNERS))
    return [(ERRORS[0], Coded.of(joined["n"].astype(int).tolist())), *rest]


def _in_parts(test: ItemBacktest, labels: Columns, parts: list[Measures], options: Options) -> Table:
    """A row for each series or group in each of `parts`, which `labels` name."""
    notes = test.notes
    columns = [*labels, *_figures(parts, options)]
    owners = np.arange(len(notes)).repeat(len(parts))
    return items.cells_of(items.report_of(test.panel, test.groups, columns, notes, owners), options)


def _repeated(cells: list[Cell], test: ItemBacktest) -> Coded:
    return Coded(cells, np.tile(np.arange(len(cells), dtype=np.int32), len(test.attempts) + len(test.groups)))


def _series(test: _Backtest | ItemBacktest, options: Options) -> Table:
    if isinstance(test, ItemBacktest):
        return _in_parts(test, [], [test.measures()], options)
    scores, series = test.scores, test.setup.series
    sums = by_series(*(values.reshape(1, -1) for values in test.forecasts[:3]))
    header = ("Series", *ERRORS, *by_level(options[LEVEL], "Coverage"), *(x for x, _ in PLANNERS.values()))
    row = [series.name or "y", *scores.errors.values(), *scores.coverage, *(sums[x].item() for x in PLANNERS)]
    return tables.table(header, [row], options)


def _horizons(test: _Backtest | ItemBacktest, options: Options) -> Table:
    if isinstance(test, ItemBacktest):
        if options[OUTPUT] is None:
            return _series(test, options)
        steps = range(test.setup.plan.h)
        labels = _repeated([*(step + 1 for step in steps), "All"], test)
        measures = [*(test.measures(steps=step) for step in steps), test.measures()]
        return _in_parts(test, [("Horizon", labels)], measures, options)
    forecasts = test.forecasts
    parts = [(step + 1, forecasts.part(slice(None), step)) for step in range(test.setup.plan.h)]
    scored = [(name, part.scores(options[LEVEL])) for name, part in (*parts, ("All", forecasts))]
    rows = ([name, *each.errors.values(), *each.coverage] for name, each in scored)
    return tables.table(("Horizon", *ERRORS, *by_level(options[LEVEL], "Coverage")), rows, options)


def _item_origins(test: ItemBacktest, options: Options) -> Table:
    origins = test.setup.plan.origins
    models: list[Cell] = []
    for own in test.attempts:
        models += [text and cut(text) for text in own.result.models] if own.result else [None] * len(origins)
    models += [None] * (len(origins) * len(test.groups))
    labels: Columns = [
        ("Origin", _repeated(_times(test.setup, origins, options), test)),
        ("Model", Coded.of(models)),
    ]
    measures = [test.measures(origins=i) for i in range(len(origins))]
    return _in_parts(test, labels[options[DATES] == "no" :], measures, options)


def _origins(test: _Backtest | ItemBacktest, options: Options) -> Table:
    if isinstance(test, ItemBacktest):
        return _item_origins(test, options)
    forecasts, models, failures = run(test.setup, test.recipe, allow_failures=True)
    header = ("Origin", *ERRORS, "Model", "Note", *by_level(options[LEVEL], "Coverage"))
    rows, first = [], 1 if options[DATES] == "no" else 0
    for i, origin in enumerate(_times(test.setup, test.setup.plan.origins, options)):
        scores = forecasts.part(i, slice(None)).scores(options[LEVEL])
        failure = failures[i] and str(failures[i])
        rows.append([origin, *scores.errors.values(), models[i], failure, *scores.coverage][first:])
    return tables.table(header[first:], rows, options)


def _forecasts(test: _Backtest | ItemBacktest, options: Options) -> Table:
    (actual, point, _, lower, upper), (origins, h, _) = test.forecasts, test.setup.plan
    starts, steps = np.repeat(origins, h), np.tile(np.arange(1, h + 1), len(origins))
    labels: dict[str, list[Cell]] = {"Horizon": steps.tolist()}
    if options[DATES] != "no":
        times = (_times(test.setup, each, options) for each in (starts, starts + steps))
        labels = {"Origin": next(times), **labels, "Period": next(times)}
    bounds = [side for pair in zip(lower, upper, strict=True) for side in pair]
    header = ["Actual", "Forecast", "Error", *by_level(options[LEVEL], "Lower", "Upper")]
    figures = [each.ravel() for each in (actual, point, actual - point, *bounds)]
    if not isinstance(test, ItemBacktest):
        rows = zip(*labels.values(), *(each.tolist() for each in figures), strict=True)
        return tables.table([*labels, *header], rows, options)
    owners, places = np.divmod(np.arange(point.size, dtype=np.int32), len(steps))
    columns: Columns = [(heading, Coded(cells, places)) for heading, cells in labels.items()]
    columns += zip(header, figures, strict=True)
    return items.cells_of(items.report_of(test.panel, [], columns, test.notes[: len(point)], owners), options)


@formula(
    EVALUATION,
    arguments=[items.Y_OR_ITEMS, MODEL, HORIZON, FOLDS, PAST_X],
    options=[*ROLLING, *PASSED_ON, DATES, *items.ITEM_OPTIONS, _X],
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
        Output("series", "A row for each series, and for many a Total. It is their default.", _series),
    ],
    keys=SCORE_KEYS,
    example=Example("air_passengers", ("THETA", 6, 12), needed=2),
)
def TS_BACKTEST(y: object, x: object, options: Options) -> _Backtest | ItemBacktest:
    """Shows how a model would have done: its errors and its intervals' coverage, from several past origins.

    At each origin the model is chosen and fitted again, to the data up to then alone. Errors are actual less
    forecast, and percentages are from 0 to 100. Many series share their origins, and a key gives the
    figure of their Total.
    """
    recipe, source = recipe_of(options), Source(as_fields(y, "y"))
    is_heading = isinstance(x, str) and not options[_X]  # as Python's x="Price" comes
    how = items.with_items(uninterpolated(options), options)._replace(x=x if is_heading else options[_X])
    if what_it_holds(source, "y", how) is Holds.ONE:
        return _Backtest(read_setup(source, x, options), recipe)
    if not is_heading and as_columns(x, "x"):
        raise FormulaError(
            "x is a range, and y holds several series: put x in y's table and name its columns with x=, "
            "or pick one series with values=."
        )
    return backtest_each(read_panel(source, "y", how), recipe, options)
