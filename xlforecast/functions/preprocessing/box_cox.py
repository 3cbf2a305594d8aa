"""The Box-Cox transform, and the choice of its power."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.preprocessing import power as powers
from xlforecast.engine.preprocessing.transform import BoxCox, untransformed
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.functions.core.families import read_model_text
from xlforecast.functions.core.model_options import TRANSFORM, period_of
from xlforecast.functions.core.registry import DESCRIPTIVE, Data, Example, Key, Output, Trait, Y, formula
from xlforecast.options.common import DATES, PERIOD
from xlforecast.options.kinds import Number, Numbers, Text
from xlforecast.options.model_text import Power
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_series
from xlforecast.reader.series import Series

Statistics = Callable[[Array], dict[str, float]]
_POWER = Option("power", Power(("auto",)), "0 is the logarithm. Default: Guerrero's choice, from -1 to 2.")
_INVERSE_POWER = Option("power", Power(), "The power that it was transformed by.", required=True)
_MODEL = Option(
    "model",
    Text('model text, such as "ARIMA(0,1,2)"'),
    "What is fitted at each power. Default: a straight line and a fixed season.",
)
_POWERS = Option("powers", Numbers(Number(-5, 5), 200), "The table's rows.", (-1.0, -0.5, 0.0, 0.5, 1.0))


class _Transformed(NamedTuple):
    series: Series
    columns: dict[str, Array]
    power: float


def _beside(name: str, help: str) -> Output:
    return Output.beside(
        name, f"{help}, row for row beside the data.", lambda result: [(result.series, result.columns)]
    )


def _guerrero(series: Series, options: Options) -> float:
    try:
        return powers.guerrero(series.values, period_of(series, options))
    except ObservationError as error:
        raise FormulaError(
            f"Choosing a power needs values above zero and {series.place(error.index)} is not: "
            "add a constant to the data."
        ) from None


@formula(
    DESCRIPTIVE,
    arguments=[Y, _POWER],
    options=[PERIOD, DATES],
    outputs=[_beside("transformed", "The transformed values")],
    keys=[Key("power", "The power that was used.")],
    example=Example("air_passengers", (0.5,)),
    traits=Trait.POINTWISE,
)
def BOXCOX(series: Series, options: Options) -> _Transformed:
    """Transforms a series by a power, to steady a spread that grows with its level.

    z = (y^power - 1) / power, or log y for a power of 0 (Box and Cox, 1964).
    """
    power = options[_POWER]
    if not isinstance(power, int | float):
        power = _guerrero(series, options)
        if math.isnan(power):
            raise FormulaError("The level or the spread of y never changes, so no power is best: give power.")
    try:
        return _Transformed(series, {f"Box-Cox {power:g}": BoxCox(power).forward(series.values)}, power)
    except ObservationError as error:
        raise series.placed(error) from None


@formula(
    DESCRIPTIVE,
    arguments=[
        Data(
            "z",
            "The transformed series: a column of values, or a column of dates and a column of values.",
            reader=read_series,
        ),
        _INVERSE_POWER,
    ],
    options=[DATES],
    outputs=[_beside("original", "The values in their own units")],
    example=Example("treasury_bill", (0.5,)),
    traits=Trait.POINTWISE,
)
def BOXCOX_INV(series: Series, options: Options) -> _Transformed:
    """Undoes a Box-Cox transform.

    y = (power z + 1)^(1 / power), or exp z for a power of 0. It is #N/A where no value transforms to z.
    """
    power = options[_INVERSE_POWER]
    assert isinstance(power, int | float)
    return _Transformed(series, {"Original": BoxCox(power).inverse(series.values)}, power)


class _Choice(NamedTuple):
    y: Array
    statistics: Statistics
    guerrero: float
    likelihood: float


def _table(choice: _Choice, options: Options) -> Table:
    def squares(power: float) -> float:
        with suppress(FormulaError):
            return math.nan if math.isnan(power) else choice.statistics(powers.scaled(choice.y, power))["sse"]
        return math.nan

    rows: Table = [[power, squares(power), None] for power in options[_POWERS]]
    if known := [row for row in rows if not math.isnan(row[1])]:
        min(known, key=lambda row: float(row[1]))[2] = "Best of these"
    rows.append([choice.likelihood, squares(choice.likelihood), "Maximum likelihood"])
    rows.append([choice.guerrero, squares(choice.guerrero), "Guerrero"])
    return tables.table(("Power", "Sum of squares", "Choice"), rows, options)


def _of_model(series: Series, text: str, power: float) -> tuple[Array, Statistics]:
    """The values that a model fits, and its statistics on any transform of them.

    Its automatic choices are made once, at `power`.
    """
    family, pairs = read_model_text(text)
    settings = family.read(pairs)
    if settings.get(TRANSFORM) is not None:
        raise FormulaError("The transform is what is being chosen: remove it from the model.")
    fit = family.fit(series, settings.replacing(TRANSFORM, power)).fit
    if fit.sigma and math.isnan(fit.loglik):
        raise FormulaError(f"{family.names[0]} has no likelihood to compare powers by: give a single model.")
    return fit.y, lambda z: untransformed(fit).model.fit(z).statistics


@formula(
    DESCRIPTIVE,
    arguments=[Y, _MODEL],
    options=[_POWERS, PERIOD],
    outputs=[Output("table", "Power | Sum of squares | Choice", _table)],
    keys=[
        Key("likelihood", "The power at which the likelihood peaks."),
        Key("guerrero", "The power that evens out the seasons' spreads."),
    ],
    example=Example("treasury_bill", ("ARIMA(0,1,2) style=eviews",)),
    traits=Trait.POSITIVE,
)
def BOXCOX_SELECT(series: Series, options: Options) -> _Choice:
    """Compares Box-Cox powers by a model's residual sum of squares, and gives the best from -1 to 2.

    Each transform is scaled by the data's geometric mean, so that the sums are in the data's units and can
    be compared (Box and Cox, 1964). Guerrero's (1993) choice needs no model.
    """
    if is_constant(series.values[~np.isnan(series.values)]):
        raise FormulaError("y never changes, so no power is best: select a series that varies.")
    guerrero = _guerrero(series, options)
    statistics: Statistics = partial(powers.around_trend, period=period_of(series, options))
    values = series.values
    if model := options[_MODEL]:
        values, statistics = _of_model(series, model, 1.0 if math.isnan(guerrero) else guerrero)
    statistics(powers.scaled(values, 1.0))  # says what is wrong, if nothing can be fitted
    return _Choice(values, statistics, guerrero, powers.most_likely(statistics, values))
