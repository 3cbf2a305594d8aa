"""The outputs and keys that describe a fitted system."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.model import error_statistics, special
from xlforecast.engine.stattests.portmanteau import hosking
from xlforecast.errors import FormulaError, listed
from xlforecast.functions.core.fit_views import COEFFICIENT_HEADER, STATISTICS, SUFFIXES, estimate_row, picked
from xlforecast.functions.core.model_options import BIASADJUST
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.multivariate.fitting import MEANINGS, Estimated
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options
from xlforecast.output import tables

STYLE = Option(
    "style",
    Choice(("eviews", "lutkepohl")),
    "Criteria per observation, as in EViews; or less their constant too, as in R's vars and statsmodels.",
)

_OF_EQUATION = {key: STATISTICS[key] for key in ("r2", "sse", "rmse", "sigma", "dw")}
_OF_SYSTEM = {
    "n": "Observations used",
    "lags": "Lags",
    "loglik": "Log-likelihood",
    **CRITERIA,
    "root": "Largest root",
}
_COEFFICIENT_HEADER = ("Equation", *COEFFICIENT_HEADER)
_TERMS = {"const": "Constant", "trend": "Trend", "trend2": "Trend squared"}


def in_style(value: Array | float, n: int, k: int, options: Options) -> Array | float:
    """An information criterion for n periods of k series, scaled as `style=` asks."""
    if options[STYLE] is None:
        return value
    return value / n - (k * (1 + math.log(2 * math.pi)) if options[STYLE] == "lutkepohl" else 0)


def _of_system(result: Estimated) -> dict[str, float]:
    fit = result.fit
    n, k = len(fit.rows), len(result.names)
    figures = {
        name: float(in_style(value, n, k, result.data.options)) for name, value in fit.criteria().items()
    }
    lags = fit.process.order if fit.relations is None else fit.process.order - 1
    return figures | {"n": n, "lags": lags, "loglik": fit.loglik, "root": float(fit.process.roots()[0, 2])}


def _of_equation(result: Estimated, j: int) -> dict[str, float]:
    """The fit statistics of equation j. Those of a VECM are for the changes."""
    fit, rows = result.fit, result.fit.rows
    actual = fit.y[rows, j] if fit.relations is None else fit.y[rows, j] - fit.y[rows - 1, j]
    figures = error_statistics(fit.residuals[rows, j], actual) | {"sigma": float(fit.process.sigmas[j])}
    return {key: figures[key] for key in _OF_EQUATION}


def _term(result: Estimated, key: str) -> str:
    if key in _TERMS:
        return _TERMS[key]
    first, *rest = map(int, re.findall(r"\d+", key))
    if rest:
        name = result.names[rest[0] - 1]
        return f"{name}(-{first})" if key.startswith("ar") else f"D({name}(-{first}))"
    if key.startswith("b"):
        return result.data.system.regressor_names[first - 1]
    return f"{'Season' if key.startswith('season') else 'Relation'} {first}"


def _coefficient_rows(result: Estimated) -> Table:
    fit, terms = result.fit, [_term(result, key) for key in result.fit.keys]
    return [
        [result.names[j], term, *estimate_row(value, error, fit.df_of(j))]
        for j in result.shown
        for term, value, error in zip(
            terms, fit.estimates[:, j].tolist(), fit.errors[:, j].tolist(), strict=True
        )
    ]


def _residual_check(result: Estimated) -> Table:
    fit, k = result.fit, len(result.names)
    order = fit.process.order
    with suppress(FormulaError):  # a tiny sample leaves nothing to check
        test = hosking(fit.residuals[order:], None, order, result.data.period, is_adjusted=True)
        of_lags = [key.startswith(("ar", "gamma", "alpha")) for key in fit.keys]
        # A fixed coefficient costs no degree of freedom.
        df = test.df + k * (k - fit.rank) + np.isnan(fit.errors[of_lags]).sum()
        p = float(special().chdtrc(df, test.statistic))
        return [[], ["Portmanteau lags", test.lags], ["Portmanteau Q", test.statistic], ["Portmanteau p", p]]
    return []


def summary(
    result: Estimated, options: Options, own_notes: list[str], more: Iterable[list[Cell]] = ()
) -> Table:
    """The report on a fitted system, with the model's own notes, and `more` before its coefficients."""
    figures = _of_system(result)
    rows: Table = [
        ["Method", result.method],
        ["Series", ", ".join(result.names)[:255]],
        *tables.sample_rows(result.data.system.time_index)[1:],
        *([label, figures[key]] for key, label in _OF_SYSTEM.items()),
        *_residual_check(result),
        [],
        ["Fit of", *_OF_EQUATION.values()],
        *([result.names[j], *_of_equation(result, j).values()] for j in result.shown),
        *more,
    ]
    if result.fit.keys:
        rows += [[], list(_COEFFICIENT_HEADER), *_coefficient_rows(result)]
    notes = [*result.data.notes(), *result.notes, *own_notes]
    if options[STYLE]:
        notes.append(f"The criteria are per observation (style={options[STYLE]}).")
    return tables.table(("Model", result.text), [*rows, [], *(["Note", note] for note in notes)], options)


def _fitted(result: Estimated, j: int) -> Array:
    fit, transform = result.fit, result.data.transforms[j]
    fitted = fit.y[:, j] - fit.residuals[:, j]
    biasadjust = result.data.options[BIASADJUST]
    return transform.point(fitted, fit.process.sigmas[j], biasadjust) if transform else fitted


def _residuals(result: Estimated, j: int) -> Array:
    """The residuals of series j, with none for an interpolated value."""
    return np.where(np.isnan(result.data.system.series[j].observed), np.nan, result.fit.residuals[:, j])


def _along(column: Callable[[Estimated, int], Array], result: Estimated) -> tables.Results:
    return [(result.data.system.series[j], {result.names[j]: column(result, j)}) for j in result.shown]


def _matrix(result: Estimated, options: Options, is_scaled: bool) -> Table:
    process = result.fit.process
    factor = (process.factor / process.sigmas[:, None] if is_scaled else process.factor)[result.shown]
    return tables.square("Series", [result.names[j] for j in result.shown], factor @ factor.T, options)


def _coefficient(result: Estimated, key: str) -> Cell:
    name, fit = key.partition(".")[0], result.fit
    if name not in fit.keys:
        raise FormulaError(f"The model has no {name}: it has {listed(fit.keys) or 'no coefficients'}.")
    place = fit.keys.index(name), result.one(name)
    return picked(key, float(fit.estimates[place]), float(fit.errors[place]), fit.df_of(place[1]))


def coefficient(name: str) -> Key:
    return Key(name, f"{MEANINGS[name]} In the equation of series=.", _coefficient, SUFFIXES)


OUTPUTS = (
    Output.rows("coef", _COEFFICIENT_HEADER, _coefficient_rows),
    Output.beside("fitted", "The fitted values, row for row beside the data.", partial(_along, _fitted)),
    Output.beside("residuals", "The residuals, row for row beside the data.", partial(_along, _residuals)),
    Output("covariance", "The errors' covariance matrix.", partial(_matrix, is_scaled=False)),
    Output("correlation", "The errors' correlation matrix.", partial(_matrix, is_scaled=True)),
    Output.rows(
        "roots",
        ("Real", "Imaginary", "Modulus"),
        lambda result: result.fit.process.roots().tolist(),
        ": the companion matrix's eigenvalues. A stable model has all below 1.",
    ),
    Output.cell(
        "model",
        "Options that give the same fit, with every automatic choice made.",
        lambda result: result.text,
    ),
)
KEYS = (
    *map(coefficient, ("const", "trend", "season<n>")),
    *(
        Key(key, f"{label}.", lambda result, key: _of_system(result)[key])
        for key, label in _OF_SYSTEM.items()
    ),
    *(
        Key(key, f"{label}, for series=.", lambda result, key: _of_equation(result, result.one(key))[key])
        for key, label in _OF_EQUATION.items()
    ),
    Key("period", "Season length.", lambda result, _: result.data.period),
    Key(
        "missing", "Values that the sample lacked.", lambda result, _: result.data.system.time_index.n_missing
    ),
)
