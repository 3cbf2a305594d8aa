"""The outputs and keys that every fitted model has."""

import math
import re
from collections.abc import Container, Iterable
from contextlib import suppress
from string import digits

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Fit, special
from xlforecast.engine.preprocessing.transform import untransformed
from xlforecast.engine.stattests.portmanteau import ljung_box
from xlforecast.errors import FormulaError, listed
from xlforecast.functions.core.families import Fitted, model_text
from xlforecast.functions.core.model_options import EVALUATE
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.core.seasons import latest_season
from xlforecast.options.option import Options
from xlforecast.output import tables

STATISTICS = {
    "n": "Observations used",
    "sse": "Sum of squared errors",
    "rmse": "Root mean squared error",
    "sigma": "Sigma",
    "loglik": "Log-likelihood",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "hq": "Hannan-Quinn",
    "r2": "R-squared",
    "dw": "Durbin-Watson",
}
_LABELS = {"mape": "MAPE (%)", "mad": "MAD", "msd": "MSD", "loglik_diffuse": "Diffuse log-likelihood"}
COEFFICIENT_HEADER = ("Term", "Estimate", "Std. Error", "t", "p")
SUFFIXES = (".se", ".t", ".p")


def checked_errors(fitted: Fitted) -> Array:
    """The standardised residuals that a residual test uses, from the first that is defined."""
    errors = tables.blanked(fitted.fit.innovations, fitted.series.gaps)
    return errors[np.isnan(errors).argmin() :]


def estimate_row(value: float, error: float, df: int | None) -> list[Cell]:
    """An estimate, its standard error, t and p. With no degrees of freedom, p is from the normal."""
    t = value / error if error else math.nan
    p = 2 * float(special().stdtr(df, -abs(t))) if df else math.erfc(abs(t) / math.sqrt(2))
    return [value, error, t, p]


def picked(key: str, value: float, error: float, df: int | None) -> Cell:
    """The estimate, or what the key's ending asks for."""
    _, dot, suffix = key.partition(".")
    return estimate_row(value, error, df)[("", *SUFFIXES).index(dot + suffix)]


def coefficient_row(fit: Fit, key: str) -> list[Cell]:
    return estimate_row(fit.coefficients[key], fit.standard_errors[key], fit.df)


def terms_of(fitted: Fitted, keys: Iterable[str]) -> list[str]:
    """Labels for coefficients: a regressor's heading, or a seasonal dummy's place in the calendar."""
    headings = {f"b{i}": name for i, name in enumerate(fitted.x.names if fitted.x else (), 1)}
    if "season1" in fitted.fit.coefficients:
        names = enumerate(latest_season(fitted.series, fitted.fit.period), 1)
        headings = {f"season{i}": name for i, (name, _) in names if isinstance(name, str)}
    return [headings.get(key) or key for key in keys]


def _coefficient_rows(fitted: Fitted) -> Table:
    keys = fitted.fit.coefficients
    return [
        [term, *coefficient_row(fitted.fit, key)]
        for term, key in zip(terms_of(fitted, keys), keys, strict=True)
    ]


def _figure_rows(fitted: Fitted, without: Container[str]) -> Table:
    """The summary's rows of the family's own figures. A last seasonal factor names its next period."""
    series, rows = fitted.series, []
    following = series.cells(series.following(fitted.fit.period), as_text=True)
    for key, value in fitted.fit.figures.items():
        if step := re.fullmatch(r"end_season(\d+)", key):
            rows.append([f"End season {step[1]}", value, f"for {following[int(step[1]) - 1]}"])
        elif key not in without:
            rows.append([_LABELS.get(key) or key.replace("_", " ").capitalize(), value])
    return rows


def _own_lags(fitted: Fitted) -> list[str]:
    """A note on the columns of x that are forecast along with y, where anything is."""
    x, n = fitted.x, len(fitted.series.values)
    if x is None or not ((fitted.options.get(EVALUATE) or x.goes_beyond(n)) and x.whole.lags):
        return []
    names = listed([x.name(column)[:40] for column in sorted(lag.column for lag in x.whole.lags)])
    return [f"Made from the past of y, and so forecast along with it: {names}."]


def notes_of(fitted: Fitted) -> list[str]:
    notes = [*fitted.series.remarks, *map(str, fitted.fit.notes), *_own_lags(fitted)]
    if fitted.fit.per_observation:
        notes.append("The criteria are per observation, as in EViews.")
    if fitted.fit.sigma == 0:
        notes.append("The fit is exact, so the intervals have no width.")
    return notes


def summary(
    fitted: Fitted,
    options: Options,
    more: Iterable[list[Cell]] = (),
    findings: Iterable[list[Cell]] = (),
    without: Container[str] = (),
) -> Table:
    """The summary table. A family's own rows are `findings`, above the coefficients, and `more`, below.

    `without` has the keys of statistics and figures to leave out.
    """
    series, fit = fitted.series, fitted.fit
    rows: Table = [
        ["Method", fit.method],
        *tables.sample_rows(series),
        ["Season length", fitted.period],
        *findings,
        [],
    ]
    if fit.coefficients:
        rows += [list(COEFFICIENT_HEADER), *_coefficient_rows(fitted), []]
    rows += [[label, fit.statistics[key]] for key, label in STATISTICS.items() if key not in without]
    rows += _figure_rows(fitted, without)
    with suppress(FormulaError):  # an exact fit or a tiny sample leaves nothing to check
        test = ljung_box(checked_errors(fitted), None, fit.fitdf, fitted.period)
        rows += [[], ["Ljung-Box lags", test.lags], ["Ljung-Box Q", test.statistic], ["Ljung-Box p", test.p]]
    rows += more
    return tables.table(["Model", fitted.text], rows + tables.note_rows(notes_of(fitted)), options)


def _absent(fit: Fit, name: str) -> FormulaError:
    keys = [key for key in (*fit.coefficients, *fit.figures) if key not in _LABELS]
    present = listed(keys) or "no coefficients"
    return FormulaError(f"{model_text(fit.model).split()[0]} has no {name}: it has {present}.")


def _coefficient(fitted: Fitted, key: str) -> Cell:
    name, fit = key.partition(".")[0], fitted.fit
    if name not in fit.coefficients:
        raise _absent(fit, name)
    value = fit.coefficients[name]
    return value if key == name else picked(key, value, fit.standard_errors[name], fit.df)


def _figure(fitted: Fitted, key: str) -> Cell:
    if key not in fitted.fit.figures:
        raise _absent(fitted.fit, key)
    return fitted.fit.figures[key]


def numbered(values: list[float], key: str, owner: str) -> float:
    """The value that a key such as eigenvalue2 picks. `owner` is what has them, for the error."""
    stem = key.rstrip(digits)
    if (number := int(key.removeprefix(stem)[:9])) > len(values):
        raise FormulaError(f"{owner} has no {key[:20]}: it has {stem}1 to {stem}{len(values)}.")
    return values[number - 1]


def coefficient(name: str, help: str) -> Key:
    return Key(name, help, _coefficient, SUFFIXES)


def figure(name: str, help: str) -> Key:
    return Key(name, help, _figure)


def components(name: str, help: str) -> Output:
    return Output.beside(name, help, lambda fitted: [(fitted.series, fitted.fit.components)], is_table=True)


def parts_of(fitted: Fitted) -> tables.Results:
    own = untransformed(fitted.fit)
    errors = tables.blanked(own.y - own.one_step, fitted.series.gaps)
    return [(fitted.series, {"Predicted": own.one_step, "Error": errors, **own.components})]


COMPONENTS = Output.beside(
    "components",
    "Predicted | Error: each value's one-step forecast and the rest, on the model's scale; then any parts of "
    "the model's own, such as Regression | Noise. Row for row beside the data.",
    parts_of,
    is_table=True,
)


def _covariance(fitted: Fitted, options: Options) -> Table:
    keys, matrix = untransformed(fitted.fit).covariance
    if not keys:
        raise FormulaError("No coefficient was estimated, so there is no covariance: leave one free.")
    return tables.square("Term", terms_of(fitted, keys), matrix, options)


def _residuals(fitted: Fitted) -> tables.Results:
    return [(fitted.series, {"Residual": tables.blanked(fitted.fit.residuals, fitted.series.gaps)})]


COVARIANCE = Output("covariance", "The covariance matrix of the estimated coefficients.", _covariance)

FIT_OUTPUTS = (
    Output("summary", "The report: method, sample, coefficients, fit, residual check and notes.", summary),
    Output.rows("coef", COEFFICIENT_HEADER, _coefficient_rows),
    Output.beside(
        "fitted",
        "The fitted values, row for row beside the data.",
        lambda fitted: [(fitted.series, {"Fitted": fitted.fit.fitted})],
    ),
    Output.beside("residuals", "The residuals, row for row beside the data.", _residuals),
    Output.cell("model", "The model as text, with every automatic choice made.", lambda fitted: fitted.text),
)

MISSING_KEY = Key(
    "missing", "Periods of the sample that had no value.", lambda result, _: result.series.n_missing
)
FIT_KEYS = (
    *(
        Key(key, f"{label}.", lambda fitted, key: fitted.fit.statistics[key])
        for key, label in STATISTICS.items()
    ),
    Key("period", "Season length."),
    MISSING_KEY,
)
