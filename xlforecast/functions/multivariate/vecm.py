"""VECM_FORECAST and VECM_FIT: the vector error-correction model."""

import re

from xlforecast.cells import Cell, Table
from xlforecast.engine.multivariate.process import Relations
from xlforecast.engine.multivariate.vecm import Vecm
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.fit_views import COEFFICIENT_HEADER, SUFFIXES, estimate_row, picked
from xlforecast.functions.core.forecasters import as_report
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.multivariate.cointegration import (
    CASE,
    DIFFERENCES,
    MAX_DIFFERENCES,
    with_differences,
)
from xlforecast.functions.multivariate.fitting import Estimated, chosen_lags, fixed_of, on_canada, prepare
from xlforecast.functions.multivariate.forecasts import system_forecaster
from xlforecast.functions.multivariate.reports import coefficient, summary
from xlforecast.functions.multivariate.responses import SHOCKS, shares_table, without_bands
from xlforecast.options.kinds import Whole
from xlforecast.options.option import Option, Options
from xlforecast.output.tables import Results
from xlforecast.reader.system import MOST_SERIES

_HEADER = ("Relation", *COEFFICIENT_HEADER)
_RANK = Option(
    "rank", Whole(0, MOST_SERIES), "How many long-run relations. Default: by the trace test at 5%."
)


def _relations(result: Estimated) -> Relations:
    if result.fit.relations is None or not result.fit.rank:
        raise FormulaError("The model has no long-run relation: it has a rank of 0, so give a higher rank.")
    return result.fit.relations


def _weight_rows(result: Estimated) -> Table:
    weights, errors, _ = _relations(result)
    terms = [*result.names, "Constant" if result.fit.process.terms.trend == "constant" else "Trend"]
    return [
        [f"Relation {r}", term, *estimate_row(value, error, None)]
        for r, own in enumerate(zip(weights.T.tolist(), errors.T.tolist(), strict=True), 1)
        for term, value, error in zip(terms, *own, strict=False)
    ]


def _summary(result: Estimated, options: Options) -> Table:
    relations = [[], list(_HEADER), *_weight_rows(result)] if result.fit.rank else []
    is_explosive = result.fit.process.roots()[0, 2] > 1 + 1e-6
    notes = ["The model is explosive: try another rank or other lags."] if is_explosive else []
    return summary(result, options, notes, [[], ["Rank", result.fit.rank], *relations])


def _distances(result: Estimated) -> Results:
    columns = {f"Relation {r}": values for r, values in enumerate(_relations(result).values.T, 1)}
    return [(result.data.system.series[0], columns)]


def _weight(result: Estimated, key: str) -> Cell:
    (weights, errors, _), name = _relations(result), key.partition(".")[0]
    r, k = int(re.findall(r"\d{1,9}", name)[0]), len(result.names)
    if r > result.fit.rank:
        raise FormulaError(f"The model has no {name[:20]}: it has a rank of {result.fit.rank}.")
    if name.startswith("restricted") and len(weights) == k:
        raise FormulaError(f"The model has no {name[:20]}: it has no term inside its relations.")
    place = k if name.startswith("restricted") else result.one(name), r - 1
    return picked(key, float(weights[place]), float(errors[place]), None)


@system_forecaster(
    [_RANK, DIFFERENCES],
    [CASE, MAX_DIFFERENCES, *SHOCKS],
    Output("summary", "The report: sample, fit, residual check, relations, coefficients, notes.", _summary),
    [
        Output.rows("beta", _HEADER, _weight_rows, ": the cointegrating vectors."),
        Output.beside("relations", "Each relation's value, row for row beside the data.", _distances),
        Output("irf", "Impulse | Response | Step | Value, as in VAR_IRF, with no bands.", without_bands),
        Output("fevd", "Series | Impulse | Step | Share, as in VAR_FEVD.", shares_table),
    ],
    [
        Key("rank", "The number of long-run relations.", lambda result, _: result.fit.rank),
        Key("beta<n>", "The weight of series= in a relation.", _weight, SUFFIXES),
        Key("restricted<n>", "The constant or the trend inside a relation.", _weight, SUFFIXES),
        coefficient("alpha<n>"),
        coefficient("gamma<n>_<n>"),
    ],
    on_canada(8, 1, 2),
)
def VECM_FORECAST(data: object, options: Options) -> Estimated:
    """Forecasts series that wander but keep to long-run relations: a vector error-correction model.

    dy(t) = alpha beta' y(t-1) + G1 dy(t-1) + ... + c + e(t), by Johansen's (1995) maximum likelihood.
    Relation j has a weight of 1 on series j.
    """
    prepared, rank, case = prepare(data, options), options[_RANK], options[CASE]
    k, notes = len(prepared.system.names), chosen_lags(options)
    if rank is not None and rank > k:
        raise FormulaError(f"rank is {rank} and data has {k} series: use 0 to {k}.")
    prepared, lags = with_differences(prepared)
    with prepared.naming():
        fit = FITS.fit(Vecm(rank, lags, case, prepared.terms, fixed_of(options, k)), prepared.arrays[0])
    if rank is None:
        rank, notes = fit.rank, (*notes, "The trace test chose the rank.")
    meaning = {0: "a VAR in differences", k: "a VAR in levels"}.get(rank)
    note = f"With a rank of {rank} this is {meaning}." if meaning else f"Roots of 1 by design: {k - rank}."
    text = prepared.text(rank=rank, lags=lags, trend=case or "constant")
    return Estimated(prepared, fit, "VECM by maximum likelihood", text, (*notes, note))


as_report(
    "VECM_FORECAST",
    "VECM_FIT",
    "Estimates the long-run relations among wandering series, and how each series adjusts to them.",
    on_canada(1, 2),
)
