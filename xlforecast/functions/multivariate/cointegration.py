"""The tests of cointegration, Engle and Granger's and Johansen's, and the options that a VECM shares."""

from dataclasses import dataclass, replace

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.multivariate import engle_granger
from xlforecast.engine.multivariate.johansen import CASES, RankTests, ReducedRank, deciding_tests, rank_tests
from xlforecast.engine.multivariate.var import MOST_LAGS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.fit_views import numbered
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.core.verdicts import (
    CRITICAL,
    VERDICT,
    Report,
    Row,
    hypothesis_test,
    report_keys,
    report_table,
    rows_of,
    statistic,
)
from xlforecast.functions.multivariate.fitting import (
    CRITERION,
    DATA,
    MAX_LAGS,
    SEASONS,
    TRANSFORM,
    Prepared,
    chosen_lags,
    on_canada,
    prepare,
)
from xlforecast.functions.stattests.unit_roots import (
    ADF_CHOICE,
    ADF_LAGS,
    AROUND,
    MOST_ADF_LAGS,
    adf_lags,
    unit_root_verdict,
)
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Amount, Choice, Numbers, Whole
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.notes import counted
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


@dataclass
class _Tested(Report):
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


@hypothesis_test(
    group=MULTIVARIATE,
    arguments=[DATA],
    options=[_TREND, _VECTOR, _CONST, ADF_LAGS, *ADF_CHOICE, TRANSFORM, DATES],
    rows=(statistic("The Dickey-Fuller t statistic of the residuals."), "p", "lags", "n", *CRITICAL),
    outputs=[
        Output.rows(
            "coef",
            ("Term", "Estimate"),
            lambda result: result.coefficients().values(),
            ": the first series' long-run relation. The usual standard errors do not apply.",
        ),
        Output.beside(
            "residuals",
            "The distance from the relation, row for row beside the data.",
            lambda result: [(result.data.system.series[0], {"Residual": result.relation.distances})],
        ),
    ],
    keys=[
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
    prepared, vector, const = prepare(data, options), options[_VECTOR], options[_CONST]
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
    verdict = unit_root_verdict(
        relation.figures,
        "of cointegration",
        ", so if each series has a unit root they keep to a long-run relation",
        ", so the series may drift apart, and a regression of their levels may be spurious",
    )
    null = f"No cointegration: the combination is not stationary around {AROUND[options[_TREND]]}."
    notes = prepared.notes("Periods with a missing value were skipped.")
    return _Tested(name, relation.figures, null, verdict, notes, prepared, relation)


DIFFERENCES = Option(
    "lags", Whole(0, MOST_LAGS - 1), "How many lagged differences. Default: one less than a VAR would choose."
)
CASE = Option(
    "trend",
    Choice(tuple(CASES), {f"case{i}": case for i, case in enumerate(CASES, 1)} | {"c": "constant"}),
    "Johansen's five cases; a restricted term is only inside the relations. Default: constant, but with no "
    "drift in the series, restricted_constant finds the rank.",
)
MAX_DIFFERENCES = replace(MAX_LAGS, kind=DIFFERENCES.kind, help="The most lagged differences to choose from.")
_METHOD = Option(
    "method",
    Choice(("trace", "max"), {"eigen": "max", "maxeig": "max"}),
    "The statistic of the verdict and the keys: the trace, or the maximum eigenvalue.",
    "trace",
)
_NULL_RANK = Option("null_rank", Whole(0, MOST_SERIES), "The rank that stat, p and critical5 are for.", 0)


def with_differences(data: Prepared) -> tuple[Prepared, int]:
    """The data with its lags from before `start=`, and how many lagged differences: as given, or chosen."""
    lags = data.lags(CASES[data.options[CASE] or "constant"][1], less=1)
    return data.reaching_back(lags + 1), lags


@dataclass
class _Ranked(Report):
    regression: ReducedRank
    tests: dict[str, RankTests]

    def rows(self) -> Table:
        columns = np.array([self.regression.eigenvalues, *self.tests["trace"], *self.tests["max"]])
        return [[rank, *row] for rank, row in enumerate(columns.T.tolist())]


_RANK_HEADER = ("Rank", "Eigenvalue", "Trace", "Trace 5%", "Trace p", "Max", "Max 5%", "Max p")
_RANK_ROWS = rows_of(
    statistic("The trace or the maximum-eigenvalue statistic, for null_rank."),
    *("p", "critical5", "lags", "n"),
    Row("rank", "Relations found", "The first rank, from 0 up, that the test does not reject at 5%."),
)


def _rank_summary(result: _Ranked, options: Options) -> Table:
    return tables.padded([*report_table(_RANK_ROWS, result, options), [], _RANK_HEADER, *result.rows()])


def _eigenvalue(result: _Ranked, key: str) -> float:
    return numbered(result.regression.eigenvalues.tolist(), key, "The test")


def _verdict(tests: dict[str, RankTests], method: str) -> str:
    rank, k = tests[method].rank, len(tests[method].p)
    if rank == k:
        return "Every rank is rejected at the 5% level, so the series look stationary: use a VAR in levels."
    verdict = (
        f"There is evidence of {counted(rank, 'long-run relation')} at the 5% level, so use a VECM."
        if rank
        else "There is no evidence of cointegration at the 5% level, so use a VAR in differences."
    )
    other, name = (tests["max"], "maximum-eigenvalue") if method == "trace" else (tests["trace"], "trace")
    return verdict if other.rank == rank else f"{verdict} The {name} test finds {other.rank}."


@formula(
    MULTIVARIATE,
    arguments=[DATA, DIFFERENCES],
    options=[CASE, _METHOD, _NULL_RANK, *SEASONS, CRITERION, MAX_DIFFERENCES, TRANSFORM],
    outputs=[
        Output("summary", "The test as labels and values with a verdict, and then the table.", _rank_summary),
        Output.rows("table", _RANK_HEADER, _Ranked.rows),
        VERDICT,
    ],
    keys=[
        *report_keys(_RANK_ROWS),
        Key("eigenvalue<n>", "A squared canonical correlation.", _eigenvalue),
    ],
    example=on_canada(2, "trend=restricted_trend"),
)
def JOHANSEN_TEST(data: object, options: Options) -> _Ranked:
    """Tests how many long-run relations tie several wandering series together.

    Johansen's (1995) trace and maximum-eigenvalue tests, with the critical values of MacKinnon, Haug and
    Michelis (1999) and the p-values of Doornik (1998).
    """
    prepared, method, r = prepare(data, options), options[_METHOD], options[_NULL_RANK]
    if r >= (k := len(prepared.system.names)):
        raise FormulaError(f"null_rank is {r} and data has {k} series: use 0 to {k - 1}.")
    prepared, lags = with_differences(prepared)
    case = options[CASE] or "constant"
    with prepared.naming():
        regression = ReducedRank(prepared.arrays[0], lags, case, prepared.terms)
        tests, deciding = rank_tests(regression, case), deciding_tests(regression, options[CASE])
    verdict = _verdict(deciding, method)
    if deciding[method].rank != tests[method].rank:
        verdict += " The series show no drift, so that is by trend=restricted_constant."
    figures: dict[str, Cell] = {
        key: float(each[r]) for key, each in zip(("stat", "critical5", "p"), tests[method], strict=True)
    }
    figures |= {"lags": regression.lags, "n": len(regression.rows), "rank": deciding[method].rank}
    null = (
        f"There {'is' if r == 1 else 'are'} at most {counted(r, 'long-run relation')}."
        if r
        else "No cointegration."
    )
    name = f"Johansen's {'trace' if method == 'trace' else 'maximum eigenvalue'}, trend={case}"
    notes = [*prepared.notes(), *chosen_lags(options)]
    return _Ranked(name, figures, null, verdict, notes, regression, tests)
