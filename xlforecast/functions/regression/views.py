"""A regression's report, laid out as EViews prints it, and its figures."""

import math
from itertools import zip_longest

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.preprocessing.transform import TransformedFit, untransformed
from xlforecast.engine.regression.linear import LinearFit
from xlforecast.engine.regression.trend import TrendFit
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.fit_views import coefficient_row, figure, notes_of, terms_of
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.core.verdicts import skipped
from xlforecast.options.common import DATES, HEADER, H
from xlforecast.options.model_text import Power
from xlforecast.options.option import Options
from xlforecast.output import tables

_LEFT = {
    "r2": "R-squared",
    "adj_r2": "Adjusted R-squared",
    "sigma": "S.E. of regression",
    "sse": "Sum squared resid",
    "loglik": "Log likelihood",
    "f": "F-statistic",
    "f.p": "Prob(F-statistic)",
    "wald": "Wald F-statistic",
    "wald.p": "Prob(Wald F-statistic)",
    "growth": "Growth per period",
}
_RIGHT = {
    "mean": "Mean dependent var",
    "sd": "S.D. dependent var",
    "aic": "Akaike info criterion",
    "bic": "Schwarz criterion",
    "hq": "Hannan-Quinn criter.",
    "dw": "Durbin-Watson stat",
    "pred_r2": "Predicted R-squared",
    "bandwidth": "HAC bandwidth",
}


def _figures(fitted: Fitted) -> dict[str, float]:
    fit = untransformed(fitted.fit)
    assert isinstance(fit, LinearFit | TrendFit)
    found, y = fit.statistics | fit.figures, fit.y[~np.isnan(fit.residuals)]
    n, mean = len(y), float(y.sum()) / len(y)
    total = 0.0 if math.isnan(found["r2"]) else float(np.vdot(y - mean, y - mean))
    df = fit.df or n - fit.n_estimated + (not fit.per_observation and not fit.model.sigma)
    return found | {
        "mean": mean,
        "sd": math.sqrt(total / (n - 1)),
        "adj_r2": 1 - (1 - found["r2"]) * (n - 1) / df,
        **({"pred_r2": 1 - found["press"] / total if total else math.nan} if "press" in found else {}),
    }


def _has_forecasts(fitted: Fitted, options: Options) -> bool:
    """Whether the report ends with forecasts: x has future rows, or needs none for the `h` that was given."""
    x, n = fitted.x, len(fitted.series.values)
    if x is None or not (options[H] or x.goes_beyond(n)):
        return False
    rows, most = x.ahead(n)
    return rows > fitted.series.overhang or bool(options[H] and most is None)


def _report(fitted: Fitted, options: Options) -> Table:
    series, fit, found = fitted.series, fitted.fit, _figures(fitted)
    name = series.name or "y"
    if isinstance(fit, TransformedFit):
        name = f"{name}, transform={Power.write(fit.model.power)}"
    used = np.flatnonzero(~np.isnan(fit.residuals))
    rows: Table = [
        ["Method", fit.method],
        ["Sample", " to ".join(map(series.text, series.stamps[used[[0, -1]]]))],
        ["Included observations", len(used)],
        [],
        ["Variable", "Coefficient", "Std. Error", "t-Statistic", "Prob.", *(["VIF"] if fitted.x else [])],
    ]
    for key, term in zip(fit.coefficients, terms_of(fitted, fit.coefficients), strict=True):
        inflation = [found.get(f"vif{key[1:]}")] if fitted.x else []
        rows.append(["C" if key == "b0" else term, *coefficient_row(fit, key), *inflation])
    left, right = (
        [(label, found[key]) for key, label in side.items() if key in found] for side in (_LEFT, _RIGHT)
    )
    rows += [[], *([*a, None, *b] for a, b in zip_longest(left, right, fillvalue=(None, None)))]
    notes = [*skipped(series), *notes_of(fitted)]
    if not fit.per_observation:
        notes.append("The criteria are for the whole sample: style=eviews gives them per observation.")
    rows += tables.note_rows(notes)
    if _has_forecasts(fitted, options):
        rows += [[], *ahead(fitted, options).table(options.replacing(HEADER, True).replacing(DATES, "text"))]
    return tables.table(["Dependent Variable", name], rows, options)


REPORT = Output(
    "summary", "The report, as EViews lays it out; then the forecasts for any further x.", _report
)


def _derived(name: str, help: str) -> Key:
    return Key(name, help, lambda fitted, key: _figures(fitted).get(key, math.nan))


FIGURES = (
    _derived("adj_r2", "Adjusted R-squared."),
    figure("f", "The F statistic that every coefficient but the constant is 0."),
    figure("f.p", "Its p-value."),
)
PREDICTED = (
    _derived("pred_r2", "Predicted R-squared: from each observation's error when it is left out."),
    figure("press", "The sum of those errors' squares."),
)
