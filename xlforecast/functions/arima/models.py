"""ARIMA_FORECAST, ARIMA_FIT, AR_FIT and ARIMA_SELECT."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arima.autoregression import Autoregression, AutoregressionFit
from xlforecast.engine.arima.models import LONGEST_LAG, Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima, is_clear_of_unit_roots
from xlforecast.engine.arima.theory import Process
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.preprocessing.transform import BoxCox, Transformed, untransformed
from xlforecast.errors import FormulaError, ObservationError
from xlforecast.functions.arima.notation import ArimaOrder, ArOrder
from xlforecast.functions.arima.theory import ROOTS_HEADER, root_rows
from xlforecast.functions.core.families import Fitted, Notation, model_text
from xlforecast.functions.core.fit_views import COVARIANCE, coefficient, figure
from xlforecast.functions.core.forecasters import Coefficients, Fixed, X, as_report, forecaster
from xlforecast.functions.core.model_options import CRITERION, SIGMA, STYLE
from xlforecast.functions.core.registry import Example, Key, Output, Trait, Y, formula
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Choice, Whole, YesNo
from xlforecast.options.model_text import Power
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader.series import Series

CONSTANT = Option(
    "constant",
    YesNo(),
    "Whether the differenced series has a mean. Default with a given order: only if d + D = 0.",
)
_METHOD = Option(
    "method",
    Choice(("ml", "css", "cls", "uls")),
    "Exact likelihood (the default); conditional least squares from zero errors, or with backcasting; "
    "or unconditional least squares.",
)
_D = Option("d", Whole(0, 3), "In a search, the number of differences. Default: by the KPSS test.")
_SEASONAL_D = Option(
    "seasonal_d", Whole(0, 2), "In a search, the seasonal differences. Default: one for a strong season."
)
_MAX_P = Option("max_p", Whole(0, 12), "In a search, the most AR terms.")
_MAX_Q = Option("max_q", Whole(0, 12), "In a search, the most MA terms.")
_MAX_SP = Option("max_sp", Whole(0, 3), "In a search, the most seasonal AR terms.")
_MAX_SQ = Option("max_sq", Whole(0, 3), "In a search, the most seasonal MA terms.")

_ORDER = Option("order", ArimaOrder(), "p,d,q and any seasonal part, as text or cells. Default: automatic.")
_STRATEGY = Option(
    "search", Choice(("stepwise", "full")), "How an automatic order is found. Default: stepwise."
)
_SEARCH: tuple[AnyOption, ...] = (_STRATEGY, CRITERION, _D, _SEASONAL_D, _MAX_P, _MAX_Q, _MAX_SP, _MAX_SQ)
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


def _fixed(options: Options, order: Order | None, wanted: str) -> Fixed:
    """The fixed coefficients, with the constant converted to the `wanted` form: const or intercept."""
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


def _roots(fitted: Fitted) -> Table:
    fit = untransformed(fitted.fit)
    assert isinstance(fit, ArimaFit | AutoregressionFit)
    return root_rows(Process(fit.order, np.array(fit.arma)))


_OUTPUTS = (COVARIANCE, Output.rows("roots", ROOTS_HEADER, _roots, ", then a verdict."))


def _automatic(series: Series, options: Options) -> AutoArima:
    period = series.season(options[PERIOD])
    for option in (_SEASONAL_D, _MAX_SP, _MAX_SQ):
        if options[option] and period == 1:
            raise FormulaError(f"{option.name} needs the length of the season: give period.")
    return AutoArima(
        period,
        options[CONSTANT],
        options[_METHOD],
        options[STYLE],
        options.get(SIGMA),
        search=options.get(_STRATEGY) or "stepwise",
        criterion=options[CRITERION] or "aicc",
        differences=(options[_D], options[_SEASONAL_D]),
        max_orders=(options[_MAX_P], options[_MAX_Q], options[_MAX_SP], options[_MAX_SQ]),
    )


def seasonal_order(option: Option[Order | None], series: Series, options: Options) -> Order | None:
    """The order in `option` with the length of its season filled in, or None if it is automatic."""
    if (order := options[option]) is None:
        return None
    period = series.season(options[PERIOD])
    if order.period and options[PERIOD] not in (None, order.period):
        raise FormulaError(
            f"{option.name} has a season of {order.period} and period is {period}: remove one of them."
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
    options=[PERIOD, CONSTANT, _METHOD, STYLE, *_SEARCH, *_TERMS.options],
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
    fixed = _fixed(options, options[_ORDER], "const")
    if options[_ORDER]:
        options.refuse_search("order", *_SEARCH)
    if order := seasonal_order(_ORDER, series, options):
        return Arima(order, options[CONSTANT], options[_METHOD], options[STYLE], fixed, options[SIGMA])
    return _automatic(series, options)


as_report(
    "ARIMA_FORECAST",
    "ARIMA_FIT",
    "Estimates a seasonal ARIMA model and gives its report.",
    Example("treasury_bill", ("0,1,2", None, "transform=log; style=eviews")),
)

_LAGS = Option("order", ArOrder(), "The number of lags. Default: chosen by the criterion.")
_AR_METHOD = Option(
    "method",
    Choice(("ols", "yule-walker", "burg"), dict.fromkeys(("yw", "yule walker", "yulewalker"), "yule-walker")),
    "Least squares, the autocorrelations, or Burg's method.",
    "ols",
)
_INTERCEPT = Option("constant", YesNo(), "Whether the equation has an intercept.", True)


@forecaster(
    "ARIMA",
    names=("AR",),
    specification=Autoregression,
    notation=Notation(_LAGS, lambda model: f"AR({model.order})"),
    arguments=[_LAGS, _AR_METHOD],
    options=[_INTERCEPT, STYLE, CRITERION, *_AR_TERMS.options],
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
    p = options[_LAGS]
    if p is not None:
        options.refuse_search("order", CRITERION)
    fixed = _fixed(options, None if p is None else Order(p, 0, 0), "intercept")
    settings = options[_AR_METHOD], options[_INTERCEPT], options[STYLE], fixed, options[SIGMA]
    return Autoregression(p, *settings, options[CRITERION] or "aicc")


_COLUMNS = CRITERIA | {"loglik": "Log-likelihood"}
_TRANSFORM = Option("transform", Power(("none",)), "Fit the models to transformed data.")


class _Candidate(NamedTuple):
    text: str
    statistics: dict[str, float]
    is_eligible: bool


def _best(candidates: list[_Candidate]) -> _Candidate:
    return next(each for each in candidates if each.is_eligible)


def _ranking(candidates: list[_Candidate]) -> Table:
    eligible = [each for each in candidates if each.is_eligible]
    lowest = {
        _COLUMNS[name]: min(known, key=lambda each: each.statistics[name]).text
        for name in CRITERIA
        if (known := [each for each in eligible if not math.isnan(each.statistics[name])])
    }
    rows = []
    for text, statistics, is_eligible in candidates:
        wins = ", ".join(name for name, winner in lowest.items() if winner == text)
        note = f"Chosen by {wins}" if wins else None if is_eligible else "Passed over for a root near 1"
        note = note if statistics["sigma"] else "Exact fit"
        rows.append([text, *(statistics[key] for key in _COLUMNS), note])
    return rows


@formula(
    "ARIMA",
    arguments=[Y, *(replace(each, help=f"{each.help} Default: 3.") for each in (_MAX_P, _MAX_Q))],
    options=[
        *(replace(o, help=f"{o.help} Default: 1, if there is a season.") for o in (_MAX_SP, _MAX_SQ)),
        _D,
        _SEASONAL_D,
        PERIOD,
        CONSTANT,
        _METHOD,
        STYLE,
        replace(CRITERION, help="What the table is sorted by. Default: aicc."),
        _TRANSFORM,
    ],
    outputs=[
        Output.rows("ranking", ("Model", *_COLUMNS.values(), "Note"), _ranking),
        Output.cell("model", "The best model as text.", lambda each: _best(each).text),
    ],
    keys=[
        Key(name, f"The best model's {label}.", lambda each, key: _best(each).statistics[key])
        for name, label in (_COLUMNS | {"n": "observations, which all share"}).items()
    ],
    example=Example("treasury_bill", (2, 2, "period=1; transform=log")),
)
def ARIMA_SELECT(series: Series, options: Options) -> list[_Candidate]:
    """Ranks every ARIMA order up to a limit by the information criteria.

    All have the same differences and are judged on the same periods. Lower is better.
    """
    power = options[_TRANSFORM]
    assert not isinstance(power, str)  # this option has no "auto"
    search = _automatic(series, options)
    series = series.reaching_back(3 * LONGEST_LAG, power is not None)
    values = (series if search.is_exact else series.filled(options[PERIOD])).values
    try:
        values = values if power is None else BoxCox.suited_to(values, power).forward(values)
    except ObservationError as error:
        raise series.placed(error) from None
    return [
        _Candidate(
            model_text(fit.model if power is None else Transformed(fit.model, power)),
            fit.statistics,
            is_clear_of_unit_roots(fit),
        )
        for fit in search.ranking(values, series.n_before)
    ]
