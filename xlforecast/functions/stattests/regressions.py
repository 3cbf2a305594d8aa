"""Tests that rest on a regression: of its errors, its stability, and the values of its coefficients."""

import math

import numpy as np

from xlforecast.cells import as_columns
from xlforecast.engine.arrays import Indices
from xlforecast.engine.model import special
from xlforecast.engine.regression.least_squares import Solution, solve
from xlforecast.engine.regression.linear import OLS
from xlforecast.engine.regression.robust import KERNELS, Hac
from xlforecast.engine.stattests import breaks
from xlforecast.engine.stattests.mean import mean_test
from xlforecast.engine.stattests.residuals import breusch_godfrey, durbin_t, durbin_watson
from xlforecast.errors import FormulaError, RegressorError
from xlforecast.functions.core.registry import REGRESSION, Y_RANGE, Data, Example, Nested, Trait, Y
from xlforecast.functions.core.verdicts import (
    CRITICAL,
    SIZE,
    Report,
    Row,
    beyond,
    evidence,
    hypothesis_test,
    notes_on,
    statistic,
)
from xlforecast.functions.regression.options import (
    CONSTANT,
    KERNEL,
    LAGS,
    PREWHITEN,
    REGRESSORS,
    STANDARD_ERRORS,
    bandwidth_of,
    hac_options,
    least_squares,
)
from xlforecast.options.common import BOUND, XTIME, period_at, reading
from xlforecast.options.kinds import Amount, Choice, Number, Probabilities, Whole
from xlforecast.options.option import Option, Options
from xlforecast.options.restrictions import read_restrictions, write_restrictions
from xlforecast.reader import read_with_regressors, read_y_and_x
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series

_OPTIONAL_X = Data("x", f"{REGRESSORS.help} Default: only a constant.", required=False)
_LAGGED = Nested("TS_LAG", ("1 2",))
_ALTERNATIVE = Option(
    "alternative",
    Choice(("two-sided", "positive", "negative"), {"greater": "positive", "less": "negative"}),
    "The autocorrelation that p and the verdict are about.",
    "two-sided",
)
_TESTED_LAGS = Option(
    "lags", Whole(1, 400), "How many lags to test. Default: one season, or 2, if the sample allows."
)
_AT = Option("at", BOUND, "The first period after the break. Default: the likeliest is searched for.")
_TRIM = Option(
    "trim", Number(0.01, 0.45), "The share of the sample at each end that is not searched. Default: 0.15."
)
_TREND = Option("trend", Choice(("constant", "trend")), "With trend, time is one more regressor.", "constant")
_MU = Option("mu", Amount(), "The mean under the null hypothesis.", 0)
_HAC = hac_options("qs, or bartlett if lags is given", "andrews", "yes, unless lags or a bandwidth is given")
_LEVEL = Option("level", Probabilities(), "The confidence interval's coverage.", (0.95,))


def _regression(
    y: object, x: object, options: Options, is_needed: bool = False
) -> tuple[Series, Indices, Solution, Regressors | None]:
    """The series, its periods that have a value, their least-squares fit, and the regressors."""
    series, regressors = (read_with_regressors if is_needed else read_y_and_x)(y, x, reading(options))
    known = np.flatnonzero(~np.isnan(series.values))
    columns = regressors.values[known] if regressors else np.empty((len(known), 0))
    has_trend = options.get(_TREND) == "trend"
    if has_trend:
        columns = np.column_stack((columns, known))
    try:
        solution = solve(series.values[known], columns, options[CONSTANT])
    except RegressorError as error:
        assert regressors
        raise regressors.named(error, ["the trend"] if has_trend else []) from None
    return series, known, solution, regressors


@hypothesis_test(
    arguments=[Y_RANGE, _OPTIONAL_X],
    options=[_ALTERNATIVE, CONSTANT, XTIME],
    rows=(
        statistic("From 0 to 4; below 2 for positive autocorrelation."),
        *("p", "lags", "n"),
        Row("p_positive", "p-value for positive autocorrelation", "The chance of a lower statistic."),
        Row("p_negative", "p-value for negative autocorrelation", "The chance of a higher statistic."),
    ),
    example=Example("red_wine", (Nested("SEASONAL_DUMMIES", (187, 12)),)),
)
def DURBINWATSON(y: object, x: object, options: Options) -> Report:
    """Tests whether each error of a regression is correlated with the one before.

    The p-value is exact for normal errors (Durbin and Watson, 1950). If x holds a lag of y, it
    comes from Durbin's (1970) t test of the last residual instead.
    """
    series, known, solution, regressors = _regression(y, x, options)
    d, lower, upper = durbin_watson(solution)
    name, notes = f"Durbin-Watson, {options[_ALTERNATIVE]}", notes_on(series)
    if regressors and regressors.whole.lags:  # which pull the statistic towards 2
        lower = durbin_t(solution, known)
        upper = 1 - lower
        notes.append(
            "x holds a lag of y, so the p-values are those of Durbin's t test, which allows for that."
        )
    side = options[_ALTERNATIVE]
    p = {"positive": lower, "negative": upper, "two-sided": 2 * min(lower, upper)}[side]
    if side == "two-sided":
        side = "first-order" if p >= SIZE else "positive" if lower < upper else "negative"
    verdict = evidence(p, f"of {side} autocorrelation", ", so ordinary standard errors may mislead")
    figures = {"stat": d, "p": p, "lags": 1, "n": len(known), "p_positive": lower, "p_negative": upper}
    null = "The errors have no autocorrelation at lag 1."
    return Report(name, figures, null, verdict, notes)


@hypothesis_test(
    arguments=[Y_RANGE, REGRESSORS, _TESTED_LAGS],
    options=[CONSTANT, XTIME],
    rows=(statistic("Observations times R-squared."), "p", "df", "lags", "n", "critical5", "f", "f.p"),
    example=Example("treasury_bill", (_LAGGED, 4)),
)
def BREUSCHGODFREY(y: object, x: object, options: Options) -> Report:
    """Tests whether a regression's errors are autocorrelated, at several lags and even if x holds lags of y.

    n R^2 of a regression of the residuals on x and their own lags (Breusch, 1978; Godfrey, 1978).
    """
    series, known, solution, _ = _regression(y, x, options, is_needed=True)
    figures = breusch_godfrey(solution, known, options[_TESTED_LAGS], series.season())
    verdict = evidence(
        figures["p"],
        "of autocorrelation",
        ", so ordinary standard errors may mislead",
        ", so the errors may be independent",
    )
    null = f"The errors have no autocorrelation up to lag {figures['lags']}."
    return Report("Breusch-Godfrey", figures, null, verdict, notes_on(series))


@hypothesis_test(
    arguments=[Y_RANGE, _OPTIONAL_X, _AT],
    options=[_TRIM, _TREND, CONSTANT, XTIME],
    rows=(
        statistic("Chow's F statistic, or the greatest of them."),
        *("p", "df", "df2", "n", *CRITICAL),
        Row("wald", "Wald statistic", "The F statistic times df."),
        Row("at", "First period after the break", "The first period after the break, as text or a number."),
    ),
    example=Example("treasury_bill", (_LAGGED,)),
)
def BREAK_TEST(y: object, x: object, options: Options) -> Report:
    """Tests whether a series' mean, or a regression's coefficients, changed at some date.

    Chow's F test (1960) at a given date; otherwise the greatest F, with p-values that allow for the search
    (Andrews, 1993).
    """
    if list(map(len, as_columns(x, "x"))) == [1]:
        raise FormulaError(
            "x is one cell: if that is the date of the break, skip x, as in BREAK_TEST(y, , at)."
        )
    series, known, solution, _ = _regression(y, x, options)
    if not len(solution.slopes):
        raise FormulaError(
            "With no x and no constant there is nothing that could change: remove constant=no."
        )
    is_search = options[_AT] is None
    if is_search:
        found = breaks.sup_f(solution, options[_TRIM] or 0.15)
    else:
        options.refuse(_TRIM, why="applies only to a search for the date: remove it, or at.")
        period = period_at("at", options[_AT], series, reading(options))
        found = breaks.chow(solution, int(known.searchsorted(period)))
    (at,), p = series.cells(series.stamps[known[[found.at]]], as_text=True), found.figures["p"]
    what = "mean" if len(solution.slopes) == solution.constant else "coefficients"
    if_so = f", most likely from {at}" if is_search else ""
    if found.autocorrelation > 2 / math.sqrt(len(known)):
        if_so += ", but the errors are autocorrelated, which makes false breaks common: add a lag of y to x"
    verdict = evidence(p, f"of a change in the {what}", if_so, ", though a small one could be missed")
    return Report(
        "Quandt-Andrews sup-F" if is_search else "Chow",
        {**found.figures, "at": at},
        f"There is no change in the {what} {'within the sample' if is_search else f'at {at}'}.",
        verdict + beyond(p, breaks.LEAST_P) if is_search else verdict,
        notes_on(series),
    )


@hypothesis_test(
    arguments=[Y, _MU],
    options=[*_HAC, _LEVEL],
    rows=(
        statistic("The t statistic."),
        *("p", "df", "n"),
        Row("mean", "Mean", "The sample's mean."),
        Row("se", "Standard error", "Of the mean, with autocorrelation allowed for."),
        Row("level", "Confidence level", "The interval's coverage."),
        Row("lower", "Lower limit", "Of the confidence interval."),
        Row("upper", "Upper limit", "Of the confidence interval."),
        Row("variance", "Long-run variance", "n times the variance of the mean."),
        Row("bandwidth", "Bandwidth", "The kernel's width."),
    ),
    example=Example("sp500_returns", (0,)),
    traits=Trait.MIXED_UNITS,
)
def MEAN_TEST(series: Series, options: Options) -> Report:
    """Tests a series' mean, and gives its confidence interval, allowing for autocorrelation.

    t = (mean - mu) / sqrt(long-run variance / n), by Andrews and Monahan's (1992) estimator.
    """
    bandwidth, mu = bandwidth_of(options), options[_MU]
    if len(options[_LEVEL]) > 1:
        raise FormulaError("MEAN_TEST gives one interval: give one level.")
    kernel, prewhiten = options[KERNEL] or ("qs" if options[LAGS] is None else "bartlett"), options[PREWHITEN]
    how = Hac(kernel, bandwidth or "andrews", bandwidth is None if prewhiten is None else prewhiten)
    figures = mean_test(series.values, mu, how, *options[_LEVEL]) | {"level": options[_LEVEL][0]}
    verdict = evidence(figures["p"], f"that the mean differs from {mu:.10g}")
    if figures["rho"] > 0.9:
        verdict += " The series is so persistent that it may have no fixed mean: check with ADF_TEST."
    name = f"Mean, {KERNELS[how.kernel]} kernel{', prewhitened' if how.prewhiten else ''}"
    return Report(name, figures, f"The mean is {mu:.10g}.", verdict, notes_on(series))


@hypothesis_test(
    group=REGRESSION,
    arguments=[
        Y_RANGE,
        REGRESSORS,
        Data(
            "restrictions",
            'Equations like "b1=0; b2+b3=1", where b0 is the constant; or a row for each, of the weights of '
            "b0, b1... and then the value.",
        ),
    ],
    options=[*STANDARD_ERRORS, CONSTANT, XTIME],
    rows=(
        statistic("The F statistic."),
        *("p", "df", "df2", "n", "critical5"),
        Row("chi2", "Chi-squared", "The F statistic times df."),
        Row("chi2.p", "p-value of chi-squared", "For large samples."),
    ),
    example=Example("treasury_bill", (_LAGGED, "b1 + b2 = 1")),
)
def WALD_TEST(y: object, x: object, restrictions: object, options: Options) -> Report:
    """Tests linear restrictions on a regression's coefficients.

    F = (Rb - q)' (R V R')^-1 (Rb - q) / m, for m restrictions and the covariance V that se chooses.
    """
    series, regressors = read_with_regressors(y, x, reading(options))
    matrix, values = read_restrictions(restrictions, regressors.names, options[CONSTANT])
    try:
        fit = least_squares(options).fit(series.values, regressors.values)
    except RegressorError as error:
        raise regressors.named(error) from None
    f, m, df = fit.wald(matrix, values), len(values), fit.estimates.df
    figures = {
        "stat": f,
        "p": float(special().fdtrc(m, df, f)),
        "df": m,
        "df2": df,
        "n": fit.n_residuals,
        "critical5": float(special().fdtri(m, df, 1 - SIZE)),
        "chi2": m * f,
        "chi2.p": float(special().chdtrc(m, m * f)),
    }
    verdict = evidence(
        figures["p"],
        f"against the restriction{'s' if m > 1 else ''}",
        ", so at least one is unlikely to hold" if m > 1 else "",
        f", which does not prove {'them' if m > 1 else 'it'}",
    )
    name = f"Wald{fit.method.removeprefix(OLS)}"
    return Report(name, figures, write_restrictions(matrix, values), verdict, notes_on(series))
