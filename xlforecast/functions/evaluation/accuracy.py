"""ACCURACY and DM_TEST, which evaluate forecasts that are already in the sheet."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table, as_columns, show
from xlforecast.engine.arrays import Array
from xlforecast.engine.evaluation.accuracy import accuracy, by_series
from xlforecast.engine.evaluation.diebold_mariano import diebold_mariano
from xlforecast.errors import FormulaError
from xlforecast.functions.batch import items
from xlforecast.functions.core.registry import EVALUATION, Data, Example, Key, Nested, Output, Trait, formula
from xlforecast.functions.core.scoring import MEASURES, PLANNERS
from xlforecast.functions.core.verdicts import SIZE, Report, Row, evidence, hypothesis_test, statistic
from xlforecast.functions.evaluation.item_accuracy import Judged, judge
from xlforecast.options.common import PERIOD, reading
from xlforecast.options.kinds import Choice, Probability, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_actual, read_forecasts, read_history, read_panel
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.detection import Holds, what_it_holds
from xlforecast.reader.panel.forecasts import beside_rows, read_panel_forecasts
from xlforecast.reader.series import MOST_STEPS, Series
from xlforecast.reader.table import Source, as_fields

_ACTUAL = Data("actual", "What happened: a column of values, or a column of dates and a column of values.")


class _Scores(NamedTuple):
    name: str | None
    measures: dict[str, float]


def _report(forecasts: list[_Scores] | Judged, options: Options) -> Table:
    if isinstance(forecasts, Judged):
        return items.cells_of(forecasts.report(tables.LONGEST_CELL), options)
    names = [each.name or f"Forecast {i}" for i, each in enumerate(forecasts, 1)]
    rows = ([label, *(each.measures[key] for each in forecasts)] for key, (label, _) in MEASURES.items())
    return tables.table(("Measure", *names) if len(names) > 1 else ("Measure", "Value"), rows, options)


def _figure(forecasts: list[_Scores] | Judged, key: str) -> Table:
    cells = forecasts.total(key) if isinstance(forecasts, Judged) else [x.measures[key] for x in forecasts]
    return [list(map(tables.finite, cells))]


@formula(
    EVALUATION,
    arguments=[
        Data("actual", f"{_ACTUAL.help} Or a table of many series, as TS_BATCH takes."),
        Data(
            "forecast", "A column for each forecast, or a forecast's table. Paired by date, or else by row."
        ),
        Data("history", "The data before the forecasts, for MASE. Default: any such part of actual.", False),
    ],
    options=[PERIOD, *items.ITEM_OPTIONS],
    outputs=[
        Output(
            "measures",
            "Measure | Value, with a column for each forecast. Many series get a row each, and a Total.",
            _report,
        )
    ],
    keys=[Key(name, help, _figure) for name, (_, help) in (MEASURES | PLANNERS).items()],
    example=Example("air_passengers", (Nested("HOLTWINTERS", ("holdout=12",)),)),
    traits=Trait.MIXED_UNITS,
)
def ACCURACY(actual: object, forecast: object, history: object, options: Options) -> list[_Scores] | Judged:
    """Measures how far forecasts were from what happened.

    Periods that lack either value are left out. Percentages are from 0 to 100, and a measure that is not
    defined is #N/A. Many series are paired by name and period, and a key gives the figure of their Total.
    """
    how, source = items.with_items(reading(options), options), Source(as_fields(actual, "actual"))
    has_history = bool(as_columns(history, "history"))
    if judged := _of_items(source, forecast, history if has_history else None, how):
        return judged
    series = read_actual(source, how)
    past = read_history(history, how) if has_history else None
    period = series.season(options[PERIOD] or (past.calendar.period if past else None))
    scores = []
    for name, values in read_forecasts(forecast, series, how):
        first = int(np.isnan(values).argmin())
        before = past.values if past else series.values[:first]
        measures = accuracy(series.values[first:], values[first:], before, period)
        sums = by_series(series.values[None], values[None], np.zeros(1))
        scores.append(_Scores(name, measures | {key: float(sums[key][0]) for key in PLANNERS}))
    return scores


def _of_items(actual: Source, forecast: object, history: object, how: ReadOptions) -> Judged | None:
    """The figures of each series, or None if `actual` is one series."""
    is_one = what_it_holds(actual, "actual", how) is Holds.ONE
    fields = as_fields(forecast, "forecast")
    # aggregate= adds a long table's series into one, unless the forecasts are of each.
    if is_one and not (how.aggregate and min(len(fields), len(actual.fields)) > 2):
        return None
    try:
        panel = read_panel(actual, "actual", how, one_is_enough=True)
        table = read_panel_forecasts(beside_rows(fields, actual.fields, panel), "forecast", panel)
    except FormulaError:
        if is_one:
            return None
        raise
    if is_one and len(panel.names) == 1:
        return None
    whole = how._replace(
        start=None, end=None, holidays=None, time=None, values=None, group=None, exclude=None
    )
    past = None if history is None else read_panel(history, "history", whole)
    return judge(panel, table, past, how.period)


_NAMES = ("forecast1", "forecast2")
_FEW = 16
_H = Option("h", Whole(1, MOST_STEPS), "How many periods ahead each forecast was made.", 1)
_LOSS = Option(
    "loss",
    Choice(("squared", "absolute", "pinball"), {"mse": "squared", "mae": "absolute"}),
    "What an error costs. pinball is for forecasts of a quantile.",
    "squared",
)
_QUANTILE = Option(
    "quantile", Probability(), "With loss=pinball, the quantile that was forecast, such as 0.95."
)
_ALTERNATIVE = Option(
    "alternative",
    Choice(("two-sided", *_NAMES), {"less": _NAMES[0], "greater": _NAMES[1]}),
    "For a one-sided test, the forecast that is claimed to be more accurate.",
    "two-sided",
)
_KERNEL = Option(
    "kernel",
    Choice(("truncated", "bartlett")),
    "The weights of the lags up to h - 1. Default: truncated, or bartlett if that gives no variance.",
)
_CORRECTION = Option("correction", YesNo(), "Harvey, Leybourne and Newbold's, for small samples.", True)


def _column(value: object, argument: str, actual: Series, options: Options) -> tuple[str | None, Array]:
    """The heading and values of one method's forecasts, aligned with `actual`."""
    first, *more = read_forecasts(value, actual, reading(options), argument)
    if more:
        raise FormulaError(f"{argument} has {len(more) + 1:,} columns of forecasts: select one.")
    return first


def _verdict(p: float, stat: float, alternative: str, names: list[str]) -> str:
    if alternative == "two-sided" and p >= SIZE:
        return evidence(p, "that either forecast is more accurate", "", ": the difference may be chance")
    is_first = alternative == _NAMES[0] or (alternative == "two-sided" and stat < 0)
    better, worse = names if is_first else names[::-1]
    return evidence(p, f"that {better} is more accurate than {worse}")


@hypothesis_test(
    group=EVALUATION,
    arguments=[
        _ACTUAL,
        Data("forecast1", "One method's forecasts of those periods. Paired by date, or else by row."),
        Data("forecast2", "The other method's."),
        _H,
    ],
    options=[_LOSS, _QUANTILE, _ALTERNATIVE, _KERNEL, _CORRECTION],
    rows=[
        statistic("The mean difference in loss over its standard error: negative if forecast1 is better."),
        "p",
        Row("df", "Degrees of freedom", "Those of Student's t; #N/A with correction=no."),
        Row("lags", "Lags", "The autocovariances in the standard error: h - 1."),
        "n",
        Row("loss1", "Mean loss of forecast1", "The first forecast's mean loss."),
        Row("loss2", "Mean loss of forecast2", "The second's."),
    ],
    example=Example(
        "air_passengers",
        (Nested("HOLTWINTERS", ("output=fitted",)), Nested("THETA_FORECAST", ("output=fitted",))),
    ),
    traits=Trait.MIXED_UNITS,
)
def DM_TEST(actual: object, forecast1: object, forecast2: object, options: Options) -> Report:
    """Tests whether one of two forecasts is more accurate by more than chance (Diebold and Mariano, 1995).

    Each row holds both methods' forecasts of one period, made h periods before it. Periods that lack any of
    the three values are left out.
    """
    h, loss, quantile, alternative = options[_H], options[_LOSS], options[_QUANTILE], options[_ALTERNATIVE]
    if loss != "pinball":
        options.refuse(_QUANTILE, why="applies only to loss=pinball: add that, or remove it.")
    elif quantile is None:
        raise FormulaError(
            "loss=pinball needs the quantile that was forecast: add one, such as quantile=0.95."
        )
    series = read_actual(actual, reading(options))
    columns = [_column(*each, series, options) for each in zip((forecast1, forecast2), _NAMES, strict=True)]
    headings, forecasts = [heading for heading, _ in columns], np.array([values for _, values in columns])
    kernel, is_corrected = options[_KERNEL], options[_CORRECTION]
    test = diebold_mariano(series.observed, forecasts, h, loss, quantile, kernel, is_corrected)
    p = {_NAMES[0]: test.below, _NAMES[1]: test.above}.get(alternative, 2 * min(test.below, test.above))
    names = list(_NAMES)
    if all(headings) and headings[0] != headings[1]:
        names = [f"{name} ({show(heading)})" for name, heading in zip(names, headings, strict=True)]
    notes = list(series.remarks)
    if test.kernel == "bartlett" and not kernel:
        notes.append(
            f"Equal weights gave no positive variance, so the lags have Bartlett weights; h is still {h}."
        )
    if test.n < _FEW * h:
        notes.append(f"With under {_FEW} periods for each step ahead, p is rough.")
    figures = {
        "stat": test.stat,
        "p": p,
        "df": test.n - 1 if is_corrected else np.nan,
        "lags": h - 1,
        "n": test.n,
        "loss1": test.losses[0],
        "loss2": test.losses[1],
    }
    null = f"The two forecasts have the same expected {loss} loss."
    return Report("Diebold-Mariano", figures, null, _verdict(p, test.stat, alternative, names), notes)
