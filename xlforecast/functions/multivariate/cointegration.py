"""Engle and Granger's test of whether wandering series keep to a long-run relation."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.multivariate import engle_granger
from xlforecast.engine.stattests.unit_root import P_RANGE
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.core.verdicts import (
    CRITICAL,
    Report,
    beyond,
    evidence,
    report_keys,
    report_table,
    rows_of,
    statistic,
    verdict_output,
)
from xlforecast.functions.multivariate.fitting import DATA, MAX_LAGS, TRANSFORM, Prepared, on_canada, prepare
from xlforecast.functions.stattests.unit_roots import (
    ADF_CHOICE,
    ADF_LAGS,
    AROUND,
    MOST_ADF_LAGS,
    adf_lags,
    borderline,
)
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Amount, Choice, Numbers
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.system import MOST_SERIES

_TREND = Option(
    "trend",
    Choice(("constant", "trend"), {"c": "constant", "ct": "trend"}),
    "Whether the relation has a constant, or a straight line.",
    "constant",
)
_VECTOR = Option(
    "vector",
    Numbers(Amount(), MOST_SERIES),
    'A known weight for each series, such as "1 -1" for a spread. Default: estimated.',
)
_CONST = Option("const", Amount(), "With vector, the known mean of the weighted sum. Default: estimated.")


class _Tested(NamedTuple):
    report: Report
    data: Prepared
    relation: engle_granger.Relation

    def coefficients(self) -> dict[str, tuple[str, float]]:
        """Each key's label and value, with the relation solved for the first series that is in it."""
        terms, weights = self.relation.terms.tolist(), self.relation.weights.tolist()
        own = next(j for j, weight in enumerate(weights) if weight)
        others = [(name, -weights[j]) for j, name in enumerate(self.data.system.names) if j != own]
        parts = dict(zip(("b0", "trend"), zip(("Constant", "Trend"), terms, strict=False), strict=False))
        parts |= {f"b{j}": part for j, part in enumerate(others, 1)}
        return {key: (name, value / weights[own] + 0.0) for key, (name, value) in parts.items()}


def _coefficient(result: _Tested, key: str) -> Cell:
    if key not in (every := result.coefficients()):
        raise FormulaError(f"The relation has no {key}: it has {', '.join(list(every)[:9])}.")
    return every[key][1]


_COINT_ROWS = rows_of(
    statistic("The Dickey-Fuller t statistic of the residuals."), "p", "lags", "n", *CRITICAL
)


@formula(
    MULTIVARIATE,
    arguments=[DATA],
    options=[_TREND, _VECTOR, _CONST, ADF_LAGS, *ADF_CHOICE, TRANSFORM, DATES],
    outputs=[
        Output(
            "summary",
            "The test as labels and values, with a verdict.",
            lambda result, options: report_table(_COINT_ROWS, result.report, options),
        ),
        verdict_output(lambda result: result.report.verdict),
        Output(
            "coef",
            "Term | Estimate: the first series' long-run relation. The usual standard errors do not apply.",
            lambda result, options: tables.table(
                ("Term", "Estimate"), result.coefficients().values(), options
            ),
        ),
        Output(
            "residuals",
            "The distance from the relation, row for row beside the data.",
            lambda result, options: tables.along(
                [(result.data.system.series[0], {"Residual": result.relation.distances})], options
            ),
            is_table=False,
        ),
    ],
    keys=[
        *report_keys(_COINT_ROWS, lambda result: result.report),
        Key("b0", "The relation's constant.", _coefficient),
        Key("b<n>", "The coefficient of a series after the first.", _coefficient),
        Key("trend", "The coefficient of t, which is 1 in the sample's first period.", _coefficient),
    ],
    example=on_canada(),
)
def COINT_TEST(data: object, options: Options) -> _Tested:
    """Tests whether series that each wander are tied together in the long run.

    Engle and Granger's (1987) test of a unit root in the residuals of the first series on the others, with
    MacKinnon's p-values (1994) and critical values (2010). With a known vector it is ADF_TEST of their sum.
    """
    prepared, vector, const = prepare(data, None, options), options[_VECTOR], options[_CONST]
    y, trend, choice = prepared.arrays[0], options[_TREND], (adf_lags(options), options[MAX_LAGS])
    if const is not None and (vector is None or trend == "trend"):
        raise FormulaError("const applies only with vector, and with no trend: give vector, or remove const.")
    if vector is not None and (len(vector) != y.shape[1] or np.count_nonzero(vector) < 2):
        raise FormulaError(
            f"vector needs a weight for each of the {y.shape[1]} series in data, two of them not 0: "
            'separate them with spaces, such as "1 -1".'
        )
    with prepared.naming():
        if vector is None:
            name, relation = "Engle-Granger", engle_granger.estimated(y, trend, *choice)
        else:
            name, trend = "Dickey-Fuller, with a known vector", trend if const is None else "none"
            earlier = prepared.reaching_back(MOST_ADF_LAGS + 1).arrays[0][: -len(y)]
            relation = engle_granger.known(y, np.array(vector), const or 0.0, trend, *choice, earlier)
    figures = relation.figures
    verdict = borderline(figures, "of cointegration") or evidence(
        figures["p"],
        "of cointegration",
        ", so if each series has a unit root they keep to a long-run relation",
        ", so the series may drift apart, and a regression of their levels may be spurious",
    )
    null = f"No cointegration: the combination is not stationary around {AROUND[options[_TREND]]}."
    notes = prepared.notes("Periods with a missing value were skipped.")
    return _Tested(
        Report(name, figures, null, verdict + beyond(figures["p"], *P_RANGE), notes), prepared, relation
    )
