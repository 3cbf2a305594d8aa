"""Granger's test of whether some series help to forecast others."""

from dataclasses import dataclass

from xlforecast.cells import Cell, Table
from xlforecast.engine.model import special
from xlforecast.engine.multivariate.process import SystemFit
from xlforecast.engine.multivariate.var import Var, wald
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import MULTIVARIATE, Key, Output, formula
from xlforecast.functions.core.verdicts import Report, Row, evidence, report_table, rows_of, statistic
from xlforecast.functions.multivariate.fitting import (
    DATA,
    LAGS,
    NAMES,
    SPECIFYING,
    TREND,
    Estimated,
    fit_var,
    on_canada,
    prepare,
)
from xlforecast.options.common import HEADER
from xlforecast.options.kinds import Choice, Whole
from xlforecast.options.option import Option, Options

_ROWS = rows_of(
    statistic("The F statistic."),
    *("p", "df", "df2", "lags", "n"),
    Row("chi2", "Chi-squared", "The Wald statistic."),
    Row("chi2.p", "p-value of chi-squared", "Its p-value, as in EViews' block exogeneity tests."),
)
_COLUMNS = {"stat": "F", "p": "p", "df": "df", "df2": "df2", "lags": "Lags"}
# About the 5% point of n (1 - root) under a unit root, with a constant.
_NEAR_UNIT_ROOT = 14
_CAUSE = Option("cause", NAMES, "For one test, the series whose past is tested. Default: all but the effect.")
_EFFECT = Option("effect", NAMES, "For one test, the series that are forecast. Default: all but the cause.")
_EXTRA_LAGS = Option(
    "extra_lags",
    Whole(0, 2),
    "Lags that are fitted but not tested: 1 makes the test valid for series with a unit root.",
    0,
)
_STYLE = Option("style", Choice(("eviews",)), "Test each pair on its own, as EViews' pairwise tests do.")


@dataclass
class _Test(Report):
    cause: str
    effect: str


def _pairs(result: Estimated, options: Options) -> list[tuple[list[int], list[int]]]:
    every = list(range(len(result.names)))
    causes, effects = (None if options[side] is None else result.picked(side) for side in (_CAUSE, _EFFECT))
    if causes is None and effects is None:
        pairs = [([i], [j]) for j in every for i in every if i != j]
        if len(every) > 2 and options[_STYLE] is None:
            pairs += [([i for i in every if i != j], [j]) for j in every]
        return pairs
    causes = causes or [i for i in every if i not in (effects or ())]
    effects = effects or [j for j in every if j not in causes]
    if not (causes and effects) or set(causes) & set(effects):
        raise FormulaError("cause and effect must be different series: name some for one, and not all.")
    if options[_STYLE] and len(causes) + len(effects) > 2:
        raise FormulaError("style=eviews tests pairs of series: name one cause and one effect, or neither.")
    return [(causes, effects)]


def _name(result: Estimated, series: list[int], others: str = "All others") -> str:
    if len(series) > 1 and len(series) == len(result.names) - 1:
        return others
    return ", ".join(result.names[i] for i in series)


def _warning(fit: SystemFit) -> str:
    if fit.process.roots()[0, 2] < max(0.9, 1 - _NEAR_UNIT_ROOT / len(fit.rows)):
        return ""
    return " A root near 1 can make p too small: use differences, or add extra_lags=1."


def _test(result: Estimated, causes: list[int], effects: list[int], warning: str, notes: list[str]) -> _Test:
    fit, options = result.fit, result.data.options
    cause, effect = _name(result, causes), _name(result, effects)
    first, second = (_name(result, each, "the others")[:40] for each in (causes, effects))
    lags = fit.process.order - options[_EXTRA_LAGS]
    if options[_STYLE]:
        fit = FITS.fit(Var(fit.process.order, fit.process.terms), fit.y[:, sorted(causes + effects)])
        causes, effects = ([0], [1]) if causes < effects else ([1], [0])
    chi2, df = wald(fit, causes, effects, lags)
    df2 = (len(fit.rows) - len(fit.keys)) * (1 if options[_STYLE] else fit.y.shape[1])
    p = float(special().fdtrc(df, df2, chi2 / df))
    figures = {"stat": chi2 / df, "p": p, "df": df, "df2": df2, "lags": lags, "n": len(fit.rows)}
    figures |= {"chi2": chi2, "chi2.p": float(special().chdtrc(df, chi2))}
    verdict = evidence(p, f"that the past of {first} helps to forecast {second}")
    null = f"The past of {first} does not help to forecast {second} (no Granger causality)."
    name = "Pairwise Granger causality" if options[_STYLE] else "Granger causality"
    return _Test(name, figures, null, verdict + warning, notes, cause, effect)


def _rows(tests: list[_Test]) -> Table:
    return [[test.cause, test.effect, *map(test.figures.get, _COLUMNS), test.verdict] for test in tests]


def _figure(tests: list[_Test], key: str) -> Cell:
    if len(tests) > 1 and key != "lags":
        raise FormulaError(
            f"The result has no single {key}: it has one for each pair, so name a cause= or an effect=."
        )
    return tests[0].figures[key]


def _summaries(tests: list[_Test], options: Options) -> Table:
    rows = report_table(_ROWS, tests[0], options)
    for report in tests[1:]:
        rows += [[None, None], *report_table(_ROWS, report, options.replacing(HEADER, True))]
    return rows


@formula(
    MULTIVARIATE,
    arguments=[DATA, LAGS],
    options=[_CAUSE, _EFFECT, _EXTRA_LAGS, _STYLE, TREND, *SPECIFYING],
    outputs=[
        Output.rows("table", ("Cause", "Effect", *_COLUMNS.values(), "Verdict"), _rows),
        Output("summary", "Each test as labels and values, with a verdict.", _summaries),
        Output("verdict", "The verdicts alone.", lambda tests, _: [[test.verdict] for test in tests], False),
    ],
    keys=[Key(row.key, row.help, _figure) for row in _ROWS],
    example=on_canada(2, "extra_lags=1"),
)
def GRANGER_TEST(data: object, options: Options) -> list[_Test]:
    """Tests whether the past of one series helps to forecast another, beyond the past of the rest.

    An F test that the cause's lags are all 0 in the effect's equation of a VAR (Granger, 1969). That is
    foresight, which need not be cause. extra_lags follows Toda and Yamamoto (1995).
    """
    result = fit_var(prepare(data, options), options[_EXTRA_LAGS])
    warning = "" if options[_EXTRA_LAGS] else _warning(result.fit)
    notes = [*result.data.notes(), *result.notes]
    return [_test(result, causes, effects, warning, notes) for causes, effects in _pairs(result, options)]
