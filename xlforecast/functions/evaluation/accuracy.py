"""ACCURACY: the error measures of forecasts that are already in the sheet."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table, as_columns
from xlforecast.engine.evaluation.accuracy import accuracy
from xlforecast.functions.core.registry import EVALUATION, Data, Example, Key, Nested, Output, Trait, formula
from xlforecast.functions.core.scoring import MEASURES
from xlforecast.options.common import PERIOD
from xlforecast.options.option import Options
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_actual, read_forecasts, read_history


class _Scores(NamedTuple):
    name: str | None
    measures: dict[str, float]


def _report(forecasts: list[_Scores], options: Options) -> Table:
    names = [each.name or f"Forecast {i}" for i, each in enumerate(forecasts, 1)]
    rows = ([label, *(each.measures[key] for each in forecasts)] for key, (label, _) in MEASURES.items())
    return tables.table(("Measure", *names) if len(names) > 1 else ("Measure", "Value"), rows, options)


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
        Key(name, help, lambda forecasts, key: [[each.measures[key] for each in forecasts]])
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
    period = series.season(options[PERIOD] or (past.calendar.period if past else None))
    scores = []
    for name, values in read_forecasts(forecast, series, reading(options)):
        first = int(np.isnan(values).argmin())
        before = past.values if past else series.values[:first]
        scores.append(_Scores(name, accuracy(series.values[first:], values[first:], before, period)))
    return scores
