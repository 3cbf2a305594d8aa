"""The group "Choosing and judging"."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table, as_columns
from xlforecast.engine.evaluation.accuracy import accuracy
from xlforecast.functions.core.any_model import MODEL
from xlforecast.functions.core.families import Family, read_model_text
from xlforecast.functions.core.forecasters import OPTIONS, X, formula_of
from xlforecast.functions.core.registry import (
    EVALUATION,
    FORMULAS,
    Data,
    Example,
    Formula,
    Key,
    Nested,
    Output,
    Trait,
    formula,
)
from xlforecast.functions.core.scoring import MEASURES
from xlforecast.functions.ensemble.models import AUTO
from xlforecast.options.common import PERIOD
from xlforecast.options.option import Options, Pair, read_options
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_actual, read_forecasts, read_history


@cache
def _forecaster(family: Family) -> Formula:
    own = formula_of(family, EVALUATION, "", [X], Example(None))
    return replace(own, named=(*own.named, MODEL))


def _by_model(own: Formula, pairs: list[Pair]) -> tuple[Formula, list[Pair]]:
    named = [pair for pair in pairs if pair[0] == MODEL.name]
    text = read_options(named, own.options, own.name).get(MODEL.name, "AUTO")
    family, of_model = read_model_text(text)
    return _forecaster(family), [*(pair for pair in pairs if pair[0] != MODEL.name), *of_model]


_DOC = """Forecasts with no model to choose, or with any model given as text.

The default, AUTO, averages six unlike models and calibrates its limits on real outcomes. It allows for
regressors, a week and a year together, and intermittent demand; output=summary says what it did. A range of
models, or "COMBINE(ETS | THETA)", is combined. Any other model brings its own formula's options, outputs and
keys, and what output=model prints in that formula gives the same numbers here.
"""
_AUTO = formula_of(AUTO, EVALUATION, _DOC, [MODEL, X], Example("air_passengers", (24,)))
FORMULAS[_AUTO.name] = replace(_AUTO, named=(*AUTO.options, *OPTIONS), delegate=_by_model)


class _Scores(NamedTuple):
    name: str | None
    measures: dict[str, float]


def _report(several: list[_Scores], options: Options) -> Table:
    names = (
        [each.name or f"Forecast {i}" for i, each in enumerate(several, 1)] if len(several) > 1 else ["Value"]
    )
    rows = ([label, *(each.measures[key] for each in several)] for key, (label, _) in MEASURES.items())
    return tables.table(("Measure", *names), rows, options)


@formula(
    EVALUATION,
    arguments=[
        Data("actual", "What happened: a column of values, or a column of dates and a column of values."),
        Data(
            "forecast", "A column for each forecast, or a forecast's table. Paired by date, or else by row."
        ),
        Data("history", "The data before the forecasts, for MASE. Default: any such part of actual.", False),
    ],
    options=[PERIOD],
    outputs=[Output("measures", "Measure | Value, with a column for each forecast.", _report)],
    keys=[
        Key(name, help, lambda several, key: [[each.measures[key] for each in several]])
        for name, (_, help) in MEASURES.items()
    ],
    example=Example("air_passengers", (Nested("HOLTWINTERS", ("holdout=12",)),)),
    traits=Trait.MIXED_UNITS,
)
def ACCURACY(actual: object, forecast: object, history: object, options: Options) -> list[_Scores]:
    """Measures how far forecasts were from what happened.

    Periods that lack either value are left out. Percentages are from 0 to 100, and a measure that is not
    defined is #N/A.
    """
    series = read_actual(actual, reading(options))
    past = read_history(history, reading(options)) if as_columns(history, "history") else None
    period = series.season(options["period"] or (past.calendar.period if past else None))
    scores = []
    for name, values in read_forecasts(forecast, series, reading(options)):
        first = int(np.isnan(values).argmin())
        before = past.values if past else series.values[:first]
        scores.append(_Scores(name, accuracy(series.values[first:], values[first:], before, period)))
    return scores
