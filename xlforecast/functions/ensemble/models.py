"""The model families COMBINE and ADJUSTED: their members as text, and a combination's outputs."""

import math
import re
from collections.abc import Iterable

from xlforecast.cells import Table
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.ensemble.adjusted import Adjusted
from xlforecast.engine.ensemble.combination import Combination, CombinedFit, common_errors
from xlforecast.engine.model import Model
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Family, Fitted, Notation, model_text, read_model_text
from xlforecast.functions.core.fit_views import figure, summary
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.model_options import (
    FORM,
    INTERVAL_OPTIONS,
    MODEL_OPTIONS,
    SEASON,
    SIGMA,
    TRANSFORM,
    additive_under_transform,
    period_of,
    transformed,
)
from xlforecast.functions.core.registry import Output
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Choice
from xlforecast.options.model_text import Members, members_end
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.series import Series


def combination_summary(fitted: Fitted, fit: CombinedFit, options: Options) -> Table:
    """The usual summary with a table of the members of `fit`, in place of its likelihood and its weights."""
    errors = common_errors(fit.fits, fit.y)
    weights = [math.nan] * len(fit.fits) if fit.weights is None else fit.weights.tolist()
    members: Table = [[], ["Member", "Model", "Weight", "RMSE"]]
    for i, (member, weight, own) in enumerate(zip(fit.model.members, weights, errors, strict=True), 1):
        rmse = math.sqrt(own @ own / len(own)) if len(own) else math.nan
        members.append([f"Member {i}", model_text(member), weight, rmse])
    return summary(fitted, options, members, without=("loglik", *CRITERIA, *fit.figures))


def _summary(fitted: Fitted, options: Options) -> Table:
    return combination_summary(fitted, fitted.own(CombinedFit), options)


def _members(fitted: Fitted, options: Options) -> Table:
    forecast = ahead(fitted, options)
    members = fitted.forecaster.member_forecasts(forecast.h)
    columns = [(f"Member {i}", each.point[forecast.steps]) for i, each in enumerate(members, 1)]
    return tables.ahead(fitted.series, [("Forecast", forecast.point), *columns], options)


MEMBERS_OUTPUT = Output(
    "members", "Period | Forecast | Member 1...: what each model of the summary says.", _members
)


COMBINE = Option(
    "combine",
    Choice(("mean", "median", "inverse-mse", "regression")),
    "How several models become one. The last two weigh them by their past errors. Default: mean.",
    "mean",
)
MEMBERS = Option("members", Members(), "The models.")
WEIGHT = figure("weight<n>", "The weight of a model in a combination.")
_SEASONAL = Option("seasonal", FORM, "The kind of season. Default: factors, above 0.")


def read_member(text: str, series: Series, period: int | None, options: Options) -> tuple[Family, Model]:
    """Build the member that `text` describes. It has the ensemble's `period`, unless it names its own."""
    family, pairs = read_model_text(text)
    if refused := [name for name, _ in pairs if name in {each.name for each in INTERVAL_OPTIONS}]:
        raise FormulaError(f"{refused[0]} cannot apply to one model of several: put it after the brackets.")
    own = family.read(pairs)
    own = own.replacing(PERIOD, own.get(PERIOD) or period)
    if options[TRANSFORM] is None:
        own = family.settle(own) if family.settle else own
        model = family.build(series, own)
    elif own.get(TRANSFORM) is None:  # it is built as under the outer transform, with no multiplicative part
        model = family.build(series, own.replacing(TRANSFORM, options[TRANSFORM]))
    else:
        raise FormulaError("transform is given inside the brackets and after them: remove one of them.")
    return family, transformed(model, own[PERIOD] or 1, own)


def write_members(name: str, members: Iterable[Model], period: int) -> str:
    """An ensemble's model text. Its members omit the shared period, but models nested in them keep theirs."""
    texts = []
    for text in map(model_text, members):
        end = members_end(text)
        texts.append(text[:end] + re.sub(rf" period={period}\b|\[{period}\]", "", text[end:]))
    return f"{name}({' | '.join(texts)})"


def refuse_sigma(options: Options, name: str) -> None:
    options.refuse(SIGMA, why=f"cannot apply to {name}, whose models have their own: remove it.")


def _combination(series: Series, options: Options) -> Combination:
    refuse_sigma(options, "COMBINE")
    if not (texts := options[MEMBERS]):
        raise FormulaError(f"COMBINE needs its models: write {MEMBERS.kind.describe()}.")
    period = options[PERIOD] or series.calendar.period
    families, members = zip(*(read_member(text, series, period, options) for text in texts), strict=True)
    with_x = tuple(i for i, family in enumerate(families) if family.specification.takes_regressors)
    return Combination(members, period or 1, options[COMBINE], with_x)


def _adjusted(series: Series, options: Options) -> Adjusted:
    refuse_sigma(options, "ADJUSTED")
    if len(texts := options[MEMBERS] or ()) != 1:
        raise FormulaError("ADJUSTED takes one model: write it in brackets, such as ADJUSTED(HOLT).")
    seasonal = additive_under_transform(options, _SEASONAL, "season")
    period = period_of(series, options, "the model alone")
    inner = read_member(texts[0], series, 1, options)[1]
    return Adjusted(inner, period, seasonal, options[TRANSFORM] is not None)


Family(
    ("COMBINE",),
    "TS_FORECAST",
    Combination,
    _combination,
    (PERIOD, COMBINE, *MODEL_OPTIONS),
    (Output("summary", "The report, with each model's weight.", _summary), MEMBERS_OUTPUT),
    (WEIGHT,),
    Notation(MEMBERS, lambda model: write_members("COMBINE", model.members, model.period)),
).register()
Family(
    ("ADJUSTED",),
    "TS_FORECAST",
    Adjusted,
    _adjusted,
    (SEASON, _SEASONAL, *MODEL_OPTIONS),
    (),
    (),
    Notation(MEMBERS, lambda model: write_members("ADJUSTED", [model.inner], 1)),
).register()
