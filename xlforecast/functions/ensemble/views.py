"""What a combination, or AUTO, did: in words, and model by model."""

import math
import re
from dataclasses import replace

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.auto.model import AutoFit
from xlforecast.engine.dynamic import RecursiveFit
from xlforecast.engine.ensemble.combination import CombinedFit, common_errors
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.functions.core.families import Fitted, model_text
from xlforecast.functions.core.fit_views import summary, terms_of
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.registry import Output
from xlforecast.options.option import Options
from xlforecast.output import tables

_UNDEFINED = ("Log-likelihood", "AIC", "AICc", "BIC", "Hannan-Quinn")


def _combined(fitted: Fitted) -> CombinedFit:
    fit = untransformed(fitted.fit)
    fit = fit.inner if isinstance(fit, AutoFit) else fit
    assert isinstance(fit, CombinedFit)
    return fit


def _member_rows(fitted: Fitted) -> Table:
    fit = _combined(fitted)
    errors = common_errors(fit.fits, fit.y)
    weights = [math.nan] * len(fit.fits) if fit.weights is None else fit.weights.tolist()
    rows: Table = [[], ["Member", "Model", "Weight", "RMSE"]]
    for i, (member, weight, own) in enumerate(zip(fit.model.members, weights, errors, strict=True), 1):
        rmse = math.sqrt(own @ own / len(own)) if len(own) else math.nan
        rows.append([f"Member {i}", model_text(member), weight, rmse])
    return rows


def _summary(fitted: Fitted, options: Options) -> Table:
    """A mean of models has no likelihood."""
    rows = summary(fitted, options, _member_rows(fitted))
    return [row for row in rows if row[0] not in _UNDEFINED and not re.fullmatch(r"Weight\d+", str(row[0]))]


def _effect_words(fitted: Fitted, fit: AutoFit) -> list[str]:
    words = []
    unit = " on the transformed scale" * (fit is not fitted.fit)
    for name, slope in zip(terms_of(fitted, fit.coefficients), fit.coefficients.values(), strict=True):
        if math.isnan(slope):
            words.append(f"{name[:60]} was not used: the history shows no effect of its own.")
        else:
            size = f"{np.expm1(slope):+.1%}" if fit.adjustments.effects.multiplies else f"{slope:+.4g}{unit}"
            words.append(f"One more of {name[:60]} changes the forecast by {size}.")
    return words


def _in_words(fitted: Fitted) -> list[str]:
    fit = fitted.own(AutoFit)
    count, model = len(fit.inner.fits), fit.model
    words = [
        f"The forecast combines {count} models, which is more reliable than choosing one of them."
        if count > 1
        else f"The forecast comes from one model: {fit.method}."
    ]
    if any(member.period > 1 for member in fit.inner.fits):
        words.append(f"It allows for a season of {model.period} periods, as far as the data shows one.")
    if model.harmonics:
        words.append(f"It follows a pattern that repeats every {model.cycle:g} periods.")
    words += _effect_words(fitted, fit)
    if fit.is_calibrated and fit.sigma:
        words.append(
            "The limits allow for the recent errors, the models' disagreement and change in the series."
        )
    if fitted.implied.floor is not None and fitted.intervals.floor == 0:
        words.append("The history is never negative, so no forecast or limit is.")
    return words


def _auto_summary(fitted: Fitted, options: Options) -> Table:
    rows = _summary(fitted, options)
    at = 1 + next(i for i, row in enumerate(rows) if row[0] == "Method")
    words: Table = [["In words", each] for each in _in_words(fitted)]
    return tables.table((), [*rows[:at], *words, *rows[at:]], options | {"header": False})


def _members(fitted: Fitted, options: Options) -> Table:
    (future, steps), own = ahead(fitted, options), untransformed(fitted.forecaster)
    own = own.ahead(len(future.point))[0] if isinstance(own, RecursiveFit) else own
    fit = _combined(replace(fitted, fit=own))
    columns = [("Forecast", future.point[steps])]
    for i, each in enumerate(fit.forecast(len(future.point)).members, 1):
        each = own.restored(each) if isinstance(own, AutoFit) else each
        each = fitted.fit.back(each) if isinstance(fitted.fit, TransformedFit) else each
        columns.append((f"Member {i}", each.point[steps]))
    return tables.ahead(fitted.series, columns, options)


_MEMBERS = Output(
    "members", "Period | Forecast | Member 1...: what each model of the summary says.", _members
)
COMBINATION_OUTPUTS = (Output("summary", "The report, with each model's weight.", _summary), _MEMBERS)
AUTO_OUTPUTS = (
    Output("summary", "The report: what was done in words, the models and the fit.", _auto_summary),
    _MEMBERS,
)
