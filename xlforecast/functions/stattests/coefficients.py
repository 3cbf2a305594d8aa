"""Tests that a mean, or a regression's coefficients, have given values."""

from xlforecast.engine.model import special
from xlforecast.engine.regression.robust import KERNELS, Hac
from xlforecast.engine.stattests.mean import mean_test
from xlforecast.errors import FormulaError, RegressorError
from xlforecast.functions.core.forecasters import Y
from xlforecast.functions.core.registry import REGRESSION, Data, Example, Nested, Trait
from xlforecast.functions.core.verdicts import (
    SIZE,
    Report,
    Row,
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
from xlforecast.options.common import XTIME
from xlforecast.options.kinds import Amount, Probabilities
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.options.restrictions import read_restrictions, write_restrictions
from xlforecast.reader import read_series, read_with_regressors

_MU = Option("mu", Amount(), "The mean under the null hypothesis.", 0)
_HAC = hac_options("qs, or bartlett if lags is given", "andrews", "yes, unless lags or a bandwidth is given")
_LEVEL = Option("level", Probabilities(), "The confidence interval's coverage.", (0.95,))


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
def MEAN_TEST(y: object, options: Options) -> Report:
    """Tests a series' mean, and gives its confidence interval, allowing for autocorrelation.

    t = (mean - mu) / sqrt(long-run variance / n), by Andrews and Monahan's (1992) estimator.
    """
    series, bandwidth, mu = read_series(y, "y", reading(options)), bandwidth_of(options), options[_MU]
    if len(options[_LEVEL]) > 1:
        raise FormulaError("MEAN_TEST gives one interval: give one level.")
    kernel, prewhiten = options[KERNEL] or ("qs" if options[LAGS] is None else "bartlett"), options[PREWHITEN]
    how = Hac(kernel, bandwidth or "andrews", bandwidth is None if prewhiten is None else prewhiten)
    figures = mean_test(series.values, mu, how, *options[_LEVEL]) | {"level": options[_LEVEL][0]}
    verdict = evidence(figures["p"], f"that the mean differs from {mu:.10g}", "", "")
    if figures["rho"] > 0.9:
        verdict += " The series is so persistent that it may have no fixed mean: check with ADF_TEST."
    name = f"Mean, {KERNELS[how.kernel]} kernel{', prewhitened' if how.prewhiten else ''}"
    return Report(name, figures, f"The mean is {mu:.10g}.", verdict, notes_on(series))


@hypothesis_test(
    group=REGRESSION,
    arguments=[
        Y,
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
    example=Example("treasury_bill", (Nested("TS_LAG", ("1 2",)), "b1 + b2 = 1")),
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
    name = fit.method.replace("Least squares", "Wald")
    return Report(name, figures, write_restrictions(matrix, values), verdict, notes_on(series))
