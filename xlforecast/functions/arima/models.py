"""The ARIMA group's models."""

import math
from dataclasses import replace

import numpy as np

from xlforecast.engine.arima.autoregression import Autoregression, AutoregressionFit
from xlforecast.engine.arima.models import Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.arima.theory import Process
from xlforecast.engine.preprocessing.transform import untransformed
from xlforecast.errors import FormulaError
from xlforecast.functions.arima.notation import ArimaOrder, ArOrder
from xlforecast.functions.arima.theory import ROOTS_HELP, roots_table
from xlforecast.functions.core.coefficients import Coefficients
from xlforecast.functions.core.families import Fitted, Notation
from xlforecast.functions.core.fit_views import COVARIANCE, coefficient, figure
from xlforecast.functions.core.forecasters import X, forecaster, summary_first
from xlforecast.functions.core.model_options import CRITERION, STYLE
from xlforecast.functions.core.registry import FORMULAS, Example, Output, Trait
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Choice, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader.series import Series

CONSTANT = Option(
    "constant",
    YesNo(),
    "Whether the differenced series has a mean. Default with a given order: only if d + D = 0.",
)
METHOD = Option(
    "method",
    Choice(("ml", "css", "cls", "uls")),
    "Exact likelihood (the default); conditional least squares from zero errors, or with backcasting; "
    "or unconditional least squares.",
)
DIFFERENCES = (
    Option("d", Whole(0, 3), "In a search, the number of differences. Default: by the KPSS test."),
    Option(
        "seasonal_d", Whole(0, 2), "In a search, the seasonal differences. Default: one for a strong season."
    ),
)
LIMITS = (
    Option("max_p", Whole(0, 12), "In a search, the most AR terms."),
    Option("max_q", Whole(0, 12), "In a search, the most MA terms."),
    Option("max_sp", Whole(0, 3), "In a search, the most seasonal AR terms."),
    Option("max_sq", Whole(0, 3), "In a search, the most seasonal MA terms."),
)

_ORDER = Option("order", ArimaOrder(), "p,d,q and any seasonal part, as text or cells. Default: automatic.")
_SEARCH = (
    Option("search", Choice(("stepwise", "full")), "How an automatic order is found. Default: stepwise."),
    CRITERION,
    *DIFFERENCES,
    *LIMITS,
)
MEANINGS = {
    "ar<n>": "An autoregressive coefficient.",
    "ma<n>": "A moving-average coefficient, with a plus sign.",
    "sar<n>": "A seasonal autoregressive coefficient.",
    "sma<n>": "A seasonal moving-average coefficient.",
    "const": "The mean of the differenced series.",
    "b<n>": "The coefficient of a regressor.",
    "intercept": "The constant of the equation: const times the AR polynomials at 1.",
}


_TERMS = Coefficients(MEANINGS)
_AR_TERMS = Coefficients({name: MEANINGS[name] for name in ("ar<n>", "intercept", "const")})


def _fixed(options: Options, order: Order | None, wanted: str) -> tuple[tuple[str, float], ...]:
    """The given coefficients, with the constant in the `wanted` form: const or intercept."""
    fixed = _TERMS.given(options)
    if not fixed:
        return ()
    if order is None:
        raise FormulaError(f"{next(iter(fixed))} can be fixed only in a given order: give order too.")
    other = "const" if wanted == "intercept" else "intercept"
    if other in fixed:
        at_one = math.prod(
            1 - sum(fixed.get(name, math.nan) for name in order.names if name.startswith(stem))
            for stem in ("ar", "sar")
        )
        if wanted in fixed or not abs(at_one) > 1e-9:
            raise FormulaError(
                f"{other} can be fixed only with every AR coefficient, no unit root and no {wanted}: "
                f"give {wanted} alone."
            )
        fixed[wanted] = fixed.pop(other) * (at_one if wanted == "intercept" else 1 / at_one)
    return tuple(sorted(fixed.items()))


def _own(fitted: Fitted) -> ArimaFit | AutoregressionFit:
    fit = untransformed(fitted.fit)
    assert isinstance(fit, ArimaFit | AutoregressionFit)
    return fit


_OUTPUTS = (
    COVARIANCE,
    Output(
        "roots",
        ROOTS_HELP,
        lambda fitted, options: roots_table(
            Process(_own(fitted).order, np.array(_own(fitted).arma)), options
        ),
    ),
)


def automatic(series: Series, options: Options) -> AutoArima:
    period = series.season(options["period"])
    for name in ("seasonal_d", "max_sp", "max_sq"):
        if options[name] and period == 1:
            raise FormulaError(f"{name} needs the length of the season: give period.")
    return AutoArima(
        period,
        **{name: options[name] for name in ("constant", "method", "style", "sigma") if name in options},
        search=options.get("search") or "stepwise",
        criterion=options["criterion"] or "aicc",
        differences=(options["d"], options["seasonal_d"]),
        limits=(options["max_p"], options["max_q"], options["max_sp"], options["max_sq"]),
    )


def seasonal_order(name: str, series: Series, options: Options) -> Order:
    """That option's order, with the length of its season."""
    order: Order = options[name]
    period = series.season(options["period"])
    if order.period and options["period"] not in (None, order.period):
        raise FormulaError(
            f"{name} has a season of {order.period} and period is {period}: remove one of them."
        )
    period = (order.period or period) if order.is_seasonal else 1
    if order.is_seasonal and period == 1:
        raise FormulaError('A seasonal order needs the length of the season: end it like "(0,1,1)(0,1,1)12".')
    return replace(order, period=period)


@forecaster(
    "ARIMA",
    names=("ARIMA", "SARIMA"),
    specification=Arima,
    notation=Notation(_ORDER, lambda model: f"ARIMA{model.order}"),
    arguments=[_ORDER, X],
    options=[PERIOD, CONSTANT, METHOD, STYLE, *_SEARCH, *_TERMS.options],
    outputs=_OUTPUTS,
    keys=[(figure if name == "intercept" else coefficient)(name, help) for name, help in MEANINGS.items()],
    example=Example("air_passengers", (24, "(0,1,1)(0,1,1)12", None, "transform=log")),
    traits=Trait.PRESAMPLE,
)
def ARIMA_FORECAST(series: Series, options: Options) -> Arima | AutoArima:
    """Forecasts with a seasonal ARIMA model, of a given or an automatic order.

    ar(B) sar(B^m) (w(t) - const) = ma(B) sma(B^m) e(t), where w is the differenced series less the effect of
    any regressors, by exact maximum likelihood (Box and Jenkins, 1970).
    """
    order: Order | None = options["order"]
    fixed = _fixed(options, order, "const")
    if order is None:
        return automatic(series, options)
    for option in _SEARCH:
        if options[option.name] is not None:
            raise FormulaError(f"{option.name} applies only to an automatic order: remove it, or the order.")
    return Arima(
        seasonal_order("order", series, options),
        options["constant"],
        options["method"],
        options["style"],
        fixed,
        options["sigma"],
    )


FORMULAS["ARIMA_FIT"] = replace(
    summary_first(FORMULAS["ARIMA_FORECAST"]),
    name="ARIMA_FIT",
    doc="Estimates a seasonal ARIMA model and gives its report.\n\nThe fit is that of ARIMA_FORECAST.",
    example=Example("treasury_bill", ("0,1,2", None, "transform=log; style=eviews")),
)

_LAGS = Option("order", ArOrder(), "The number of lags. Default: chosen by the criterion.")


@forecaster(
    "ARIMA",
    names=("AR",),
    specification=Autoregression,
    notation=Notation(_LAGS, lambda model: f"AR({model.order})"),
    arguments=[
        _LAGS,
        Option(
            "method",
            Choice(
                ("ols", "yule-walker", "burg"),
                dict.fromkeys(("yw", "yule walker", "yulewalker"), "yule-walker"),
            ),
            "Least squares, the autocorrelations, or Burg's method.",
            "ols",
        ),
    ],
    options=[
        Option("constant", YesNo(), "Whether the equation has an intercept.", True),
        STYLE,
        CRITERION,
        *_AR_TERMS.options,
    ],
    outputs=_OUTPUTS,
    keys=[
        coefficient("ar<n>", MEANINGS["ar<n>"]),
        coefficient("intercept", "The constant of the equation."),
        coefficient("const", "The mean of the series."),
    ],
    example=Example("treasury_bill", (3,)),
    is_report=True,
    traits=Trait.PRESAMPLE,
)
def AR_FIT(series: Series, options: Options) -> Autoregression:
    """Estimates an autoregression and gives its report.

    y(t) = intercept + ar1 y(t-1) + ... + arp y(t-p) + e(t).
    """
    p = options["order"]
    if p is not None and options["criterion"]:
        raise FormulaError("criterion applies only to an automatic order: remove it, or the order.")
    fixed = _fixed(options, None if p is None else Order(p, 0, 0), "intercept")
    settings = options["method"], options["constant"], options["style"], fixed, options["sigma"]
    return Autoregression(p, *settings, options["criterion"] or "aicc")
