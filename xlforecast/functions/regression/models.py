"""REGRESS, REGRESS_AR and REGRESS_GLS."""

from dataclasses import replace

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.regression.errors import GivenCovariance
from xlforecast.engine.regression.linear import Gls, Ols
from xlforecast.engine.regression.serial import METHODS, SerialRegression
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Family, Fitted
from xlforecast.functions.core.fit_views import COVARIANCE, coefficient, components, figure
from xlforecast.functions.core.forecasters import forecaster, formula_of, summary_first
from xlforecast.functions.core.model_options import MODEL_OPTIONS
from xlforecast.functions.core.registry import FORMULAS, REGRESSION, Data, Example, Nested
from xlforecast.functions.regression.options import (
    CONSTANT,
    EVIEWS,
    REGRESSORS,
    STANDARD_ERRORS,
    TERMS,
    least_squares,
    linear_settings,
)
from xlforecast.functions.regression.views import FIGURES, PREDICTED, REPORT
from xlforecast.options.common import XTIME, reading
from xlforecast.options.covariance import read_covariance
from xlforecast.options.kinds import Choice, Number, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_with_regressors
from xlforecast.reader.series import Series

_X = replace(REGRESSORS, help=f"{REGRESSORS.help} Rows beyond y are forecast.")
_OPTIONS = (CONSTANT, XTIME, EVIEWS, *TERMS.options)
_OUTPUTS = (REPORT, COVARIANCE, components("components", "The regression line, and the distance from it."))
_KEYS = (*TERMS.keys, *FIGURES, figure("vif<n>", "A regressor's variance inflation factor."))
_WAVES = Nested("FOURIER_TERMS", (199, 12, 2))
_METHOD = Option(
    "method",
    Choice(
        tuple(METHODS),
        {name.replace("-", " "): name for name in METHODS if "-" in name}
        | {"co": "cochrane-orcutt", "first differences": "differences"},
    ),
    "How rho is found: from the residuals, on a grid, as 1, with the first row, or by likelihood.",
    "cochrane-orcutt",
)
_ITERATE = Option(
    "iterate",
    YesNo(),
    "Whether to repeat until rho settles. Default: no for cochrane-orcutt, yes for prais-winsten.",
)
_RHO = Option("rho", Number(-0.9999, 0.9999), "The errors' autocorrelation. Default: estimated.")


@forecaster(
    REGRESSION,
    names=("REGRESS",),
    specification=Ols,
    arguments=[_X],
    options=[*STANDARD_ERRORS, *_OPTIONS],
    outputs=_OUTPUTS,
    keys=[
        *_KEYS,
        *PREDICTED,
        figure("wald", "With robust errors, the F statistic that uses them."),
        figure("wald.p", "Its p-value."),
        figure("bandwidth", "With se=hac, the kernel's width."),
    ],
    example=Example("red_wine", (_WAVES, "se=hac")),
    is_report=True,
)
def REGRESS(series: Series, options: Options) -> Ols:
    """Estimates a linear regression, gives EViews' report, and forecasts any further rows of x.

    y = b0 + b1 x1 + ... + e, by least squares.
    """
    return least_squares(options)


@forecaster(
    REGRESSION,
    names=("REGRESS_AR",),
    specification=SerialRegression,
    arguments=[_X, _METHOD],
    options=[_ITERATE, _RHO, *_OPTIONS],
    outputs=_OUTPUTS,
    keys=[*_KEYS, coefficient("rho", "The errors' autocorrelation.")],
    example=Example("red_wine", (_WAVES, "prais-winsten")),
    is_report=True,
)
def REGRESS_AR(series: Series, options: Options) -> SerialRegression:
    """Estimates a regression whose errors are autocorrelated, and carries the last error into its forecasts.

    y(t) = b0 + b1 x1(t) + ... + u(t), where u(t) = rho u(t-1) + e(t).
    """
    method = options[_METHOD]
    if options[_RHO] is not None and method == "differences":
        raise FormulaError("method=differences sets rho to 1: remove rho, or change the method.")
    if method not in ("cochrane-orcutt", "prais-winsten") or options[_RHO] is not None:
        options.refuse(
            _ITERATE, why="applies only where cochrane-orcutt or prais-winsten estimates rho: remove it."
        )
    return SerialRegression(*linear_settings(options), method, options[_ITERATE], options[_RHO])


def _gls_family(covariance: Array) -> Family:
    """The family for one covariance. It is not registered, since model text cannot hold a range."""

    def build(series: Series, options: Options) -> Gls:
        return Gls(*linear_settings(options), covariance=GivenCovariance.of(covariance))

    return Family(("REGRESS_GLS",), "REGRESS_GLS", Gls, build, (*_OPTIONS, *MODEL_OPTIONS), _OUTPUTS, _KEYS)


def REGRESS_GLS(y: object, x: object, covariance: object, options: Options) -> Fitted:
    """Estimates a regression whose errors have given variances, or a given covariance matrix.

    b = (X' V^-1 X)^-1 X' V^-1 y. V need only be right up to a factor, unless sigma=1.
    """
    series, regressors = read_with_regressors(y, x, reading(options))
    matrix = read_covariance(covariance, series, len(regressors.values), reading(options))
    return _gls_family(matrix).fit(series, options, regressors)


_COVARIANCE = Data(
    "covariance", "The errors' variances in a column, or their whole matrix, with a row for each row of y."
)
_formula = formula_of(
    _gls_family(np.empty(0)),  # only its options, outputs and keys are read
    REGRESSION,
    REGRESS_GLS.__doc__ or "",
    [_X, _COVARIANCE],
    Example("red_wine", (_WAVES, Nested("SES", ("output=fitted",)))),
)
_outputs = tuple(each for each in _formula.outputs if each.name != "model")
FORMULAS["REGRESS_GLS"] = summary_first(replace(_formula, outputs=_outputs, body=REGRESS_GLS))
