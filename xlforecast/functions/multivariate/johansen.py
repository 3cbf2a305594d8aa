"""Johansen's test of how many long-run relations there are, and the options that a VECM shares."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.multivariate.johansen import CASES, RankTests, ReducedRank, deciding_tests, rank_tests
from xlforecast.engine.multivariate.var import MOST_LAGS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.core.verdicts import (
    Report,
    Row,
    report_keys,
    report_table,
    rows_of,
    statistic,
    verdict_output,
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
from xlforecast.options.common import HEADER
from xlforecast.options.kinds import Choice, Whole
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.notes import counted
from xlforecast.reader.system import MOST_SERIES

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


class _Ranked(NamedTuple):
    report: Report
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
    rows = report_table(_RANK_ROWS, result.report, options)
    return tables.table((), [*rows, [], _RANK_HEADER, *result.rows()], options.replacing(HEADER, False))


def _eigenvalue(result: _Ranked, key: str) -> Cell:
    values = result.regression.eigenvalues.tolist()
    if (n := int(key.removeprefix("eigenvalue")[:9])) > len(values):
        raise FormulaError(f"The test has no {key[:20]}: it has eigenvalue1 to eigenvalue{len(values)}.")
    return values[n - 1]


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
        Output(
            "table",
            " | ".join(_RANK_HEADER),
            lambda result, options: tables.table(_RANK_HEADER, result.rows(), options),
        ),
        verdict_output(lambda result: result.report.verdict),
    ],
    keys=[
        *report_keys(_RANK_ROWS, lambda result: result.report),
        Key("eigenvalue<n>", "A squared canonical correlation.", _eigenvalue),
    ],
    example=on_canada(2, "trend=restricted_trend"),
)
def JOHANSEN_TEST(data: object, options: Options) -> _Ranked:
    """Tests how many long-run relations tie several wandering series together.

    Johansen's (1995) trace and maximum-eigenvalue tests, with the critical values of MacKinnon, Haug and
    Michelis (1999) and the p-values of Doornik (1998).
    """
    prepared, method, r = prepare(data, None, options), options[_METHOD], options[_NULL_RANK]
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
    return _Ranked(Report(name, figures, null, verdict, notes), regression, tests)
