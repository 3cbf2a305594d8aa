"""Vector autoregression: the fit, its forecasts and the choice of lags."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.multivariate.var import Selection
from xlforecast.functions.core.forecasters import as_report
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.multivariate.fitting import (
    CRITERION,
    DATA,
    LAG_CRITERIA,
    LAGS,
    MAX_LAGS,
    SEASONS,
    TRANSFORM,
    TREND,
    Estimated,
    X,
    fit_var,
    on_canada,
    prepare,
)
from xlforecast.functions.multivariate.forecasts import system_forecaster
from xlforecast.functions.multivariate.reports import STYLE, coefficient, in_style, summary
from xlforecast.options.option import Options
from xlforecast.output import tables


def _summary(result: Estimated, options: Options) -> Table:
    if result.fit.process.roots()[0, 2] < 1:
        note = "The model is stable: every root is below 1."
    else:
        note = "The model is not stable, so shocks do not fade: use differences, or VECM_FIT."
    return summary(result, options, [note])


@system_forecaster(
    [LAGS, X],
    [TREND],
    Output("summary", "The report: sample, fit, residual check, coefficients and notes.", _summary),
    [],
    [coefficient("ar<n>_<n>"), coefficient("b<n>"), coefficient("trend2")],
    on_canada(8, 2),
)
def VAR_FORECAST(data: object, x: object, options: Options) -> Estimated:
    """Forecasts several series together, each from the past of all: a vector autoregression.

    y(t) = c + A1 y(t-1) + ... + Ap y(t-p) + B x(t) + e(t), by least squares (Sims, 1980; Lütkepohl, 2005).
    """
    return fit_var(prepare(data, options, x))


as_report(
    "VAR_FORECAST",
    "VAR_FIT",
    "Estimates a vector autoregression, and reports its equations, its fit and whether it is stable.",
    on_canada(2),
)


class _Choice(NamedTuple):
    selection: Selection
    by: str


def _table(choice: _Choice, options: Options) -> Table:
    n, k, figures = choice.selection
    best = {label: choice.selection.best(name) for name, label in LAG_CRITERIA.items()}
    fpe = np.exp(figures["log_fpe"])
    columns = {
        "Log-likelihood": figures["loglik"],
        **{label: in_style(figures[name], n, k, options) for name, label in CRITERIA.items()},
        "FPE": np.where(fpe > 1e-300, fpe, math.nan),
        "LR": figures["lr"],
        "p": figures["p"],
    }
    rows = (
        [lags, *row, ", ".join(label for label in best if best[label] == lags) or None]
        for lags, row in enumerate(np.array(list(columns.values())).T.tolist())
    )
    return tables.table(("Lags", *columns, "Best by"), rows, options)


@formula(
    MULTIVARIATE,
    arguments=[DATA, MAX_LAGS, X],
    options=[TREND, *SEASONS, CRITERION, TRANSFORM, STYLE],
    outputs=[
        Output("table", "Lags | Log-likelihood | AIC | AICc | BIC | HQ | FPE | LR | p | Best by", _table)
    ],
    keys=[
        Key("lags", "The best by criterion.", lambda choice, _: choice.selection.best(choice.by)),
        Key("n", "Observations used.", lambda choice, _: choice.selection.n),
    ],
    example=on_canada(6),
)
def VAR_SELECT(data: object, x: object, options: Options) -> _Choice:
    """Compares vector autoregressions with 0, 1, 2... lags on one sample.

    The lowest criterion is best. LR tests the last lag, with Sims' correction for small samples.
    """
    return _Choice(prepare(data, options, x).selection(options[TREND]), options[CRITERION] or "aicc")
