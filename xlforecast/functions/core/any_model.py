"""Model text as an argument, for the formulas and commands that take any model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import FAMILIES, Family, Fitted, fit_model_text, read_model_text
from xlforecast.functions.core.fit_views import checked_errors
from xlforecast.functions.core.forecast_views import LEVEL, ahead
from xlforecast.functions.core.model_options import MODEL_OPTIONS
from xlforecast.functions.ensemble.models import COMBINE
from xlforecast.options.common import DATES, HEADER, PERIOD, READING, H, reading
from xlforecast.options.kinds import Text
from xlforecast.options.model_text import ModelText
from xlforecast.options.option import AnyOption, Option, Options, Pair, defaults_of, read_options
from xlforecast.reader import read_series
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series

_MODEL_TEXT = ModelText('model text, such as "ETS", "HOLT damped=yes" or "ARIMA(0,1,1) transform=log"')
MODEL = Option("model", _MODEL_TEXT, 'Model text, such as "ETS", or a range to combine. Default: "AUTO".')
PASSED_ON: tuple[AnyOption, ...] = tuple(
    replace(option, default=None) for option in (PERIOD, *MODEL_OPTIONS, COMBINE)
)
"""The options of a formula for any model, which mean what they would in the model's text."""


class Recipe(NamedTuple):
    """A model as the user gave it, to be fitted to many series or samples."""

    name: str
    options: Options

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    def fit(self, series: Series, x: Regressors | None = None, cached: bool = False) -> Fitted:
        return self.family.fit(series, self.options, x, cached)


def recipe_of(options: Options, text: str | None = None) -> Recipe:
    """The model that `text`, or else the argument `model`, describes, with the options in PASSED_ON."""
    family, pairs = read_model_text(text or options.get(MODEL))
    own = read_options(pairs, family.every_option, family.formula)
    for option in PASSED_ON:
        name, value = option.name, options.get(option)
        if value is None:
            continue
        if option in own:
            raise FormulaError(f"{name} is given twice: remove one of them.")
        if name not in family.every_option and name != "period":  # the season also scales MASE
            raise FormulaError(f"{name} does not apply to the model {family.names[0]}: remove it.")
        own = own.replacing(option, value)
    return Recipe(family.names[0], defaults_of(family.every_option.values()) | own)


_OPTIONS = {option.name: option for option in (H, LEVEL, DATES, HEADER, *READING)}


def refuse_model_options(model: str | None, pairs: Iterable[Pair]) -> None:
    """Refuse a model's option among a command's own, which are about the data and the table."""
    family, _ = read_model_text(model)
    of_the_model = {*family.every_option, *(option.name for option in PASSED_ON)} - _OPTIONS.keys()
    if name := next((name for name, _ in pairs if name in of_the_model), None):
        example = f"{family.names[0]} {name}=..."
        raise FormulaError(f'{name} belongs to the model: write it there, as in --model "{example}".')


def forecast_by_text(
    y: object, argument: str, model: str | None, pairs: list[Pair], defaults: Options
) -> tuple[Fitted, Table]:
    refuse_model_options(model, pairs)
    options = defaults_of(_OPTIONS.values()) | defaults | read_options(pairs, _OPTIONS, "forecast")
    with np.errstate(all="ignore"):
        series = read_series(y, argument, reading(options))
        fitted = fit_model_text(model, series)
        return fitted, ahead(fitted, options).table(options)


RESIDUALS_OF = Option(
    "model", Text('model text, such as "ARIMA(0,1,1)"'), "Fit this and use its standardised residuals."
)


class Checked(NamedTuple):
    """What a correlogram or a test examines: the series, or with `model=` that model's residuals."""

    values: Array
    """NaN in a gap."""
    period: int
    fitdf: int


def checked(series: Series, options: Options) -> Checked:
    if not (text := options[RESIDUALS_OF]):
        return Checked(series.values, series.season(), 0)
    fitted = fit_model_text(text, series)
    return Checked(checked_errors(fitted), fitted.period, fitted.fit.fitdf)
