"""Value at risk and expected shortfall."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk import value_at_risk
from xlforecast.engine.risk.garch import GarchFit, bound_notes
from xlforecast.engine.risk.search import least_length
from xlforecast.engine.risk.value_at_risk import RiskRequest, Risks
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.validation import require_length
from xlforecast.errors import warn
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.model_options import RANDOM_SEED
from xlforecast.functions.core.registry import RISK, Example, Key, NoteColumn, Output, formula
from xlforecast.functions.risk import volatility
from xlforecast.functions.risk.returns import INPUT, RETURNS, as_of, date_warnings, read_returns
from xlforecast.functions.risk.units import (
    MONEY,
    compounding_of,
    money_per_unit,
    reading_words,
    unit_warnings,
)
from xlforecast.functions.risk.volatility import DECAY, RiskModel
from xlforecast.options.kinds import Choice, Probabilities, Whole
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.series import MOST_STEPS, Series

_CONFIDENCE = Option(
    "confidence", Probabilities(least=0.5), "One confidence or several; each gives a row.", (0.99,)
)
_HORIZON = Option(
    "horizon", Whole(1, MOST_STEPS), "The number of periods whose compounded return is at risk.", 1
)
_PATHS = Option(
    "paths", Whole(100, 1_000_000), f"How many futures a simulation draws. Default: {value_at_risk.PATHS:,}."
)
_FEW_RETURNS = 100
_GARCH_METHOD = Option(
    "method",
    Choice(("analytic", "filtered", "simulation", "sqrt"), {"montecarlo": "simulation"}),
    "By formula, from the model's own past shocks, by Monte Carlo, or one period's times the root of "
    "horizon. Default: analytic for one period, and simulation for several.",
)
_PLAIN_METHOD = Option(
    "method",
    Choice(RiskModel().words, {"ewma": "riskmetrics", "parametric": "normal"}),
    "The returns' own quantile, a fitted normal or t, or RiskMetrics' weighted variance.",
    "historical",
)
_WINDOW = Option(
    "window", Whole(value_at_risk.LEAST_RETURNS, MOST_ROWS), "Use only so many of the newest returns."
)
_SCALING = Option(
    "scaling",
    Choice(("total", "sqrt")),
    "For several periods: the compounded return, or one period's figures times the root of horizon.",
    "total",
)
_LAMBDA = Option("lambda", DECAY, "RiskMetrics' weight of the last variance. Default: 0.94.")


def _request(series: Series, options: Options, is_compounded: bool) -> RiskRequest:
    compounding = compounding_of(series, options, options[_HORIZON] if is_compounded else 1)
    return RiskRequest(
        options[_CONFIDENCE], options[_HORIZON], compounding, options[_PATHS], options[RANDOM_SEED]
    )


def _as_reported(risks: Risks, request: RiskRequest, options: Options) -> Risks:
    """Convert the figures to money, cap them at the position's worth, and issue their warnings."""
    notes = list(risks.notes)
    if min(each.var for each in risks.each) < 0:
        notes.append(
            "A negative VaR means a gain even at that confidence, because the mean outweighs the risk."
        )
    whole, money = request.compounding.whole or math.inf, money_per_unit(options)
    if max(each.es for each in risks.each) >= whole:
        notes.append("A loss cannot be over 100%, so the figures stop there.")
    warn(notes)
    return Risks(
        [one._replace(var=money * min(one.var, whole), es=money * min(one.es, whole)) for one in risks.each]
    )


@dataclass
class _PlainRisk:
    series: Series
    request: RiskRequest
    risks: Risks


@dataclass
class _FittedRisk(Fitted):
    request: RiskRequest

    @cached_property
    def risks(self) -> Risks:
        """Computed only for an output that needs it, since it may take a simulation."""
        risks = value_at_risk.model_risk(self.own(GarchFit), self.request, self.options[_GARCH_METHOD])
        return _as_reported(risks, self.request, self.options)


_Result = _PlainRisk | _FittedRisk


def _report(result: _Result, options: Options) -> Table:
    request, each = result.request, result.risks.each
    rows = [(level, request.horizon, *one) for level, one in zip(request.confidences, each, strict=True)]
    return tables.table(("Confidence", "Horizon", "VaR", "ES", "Volatility"), rows, options)


def _basis(result: _Result) -> Table:
    return [["As of", as_of(result.series)], ["Read as", reading_words(result.request.compounding)]]


def _summary(result: _PlainRisk, options: Options) -> Table:
    rows = [*tables.sample_rows(result.series), *_basis(result), ["Horizon", options[_HORIZON]]]
    for level, each in zip(options[_CONFIDENCE], result.risks.each, strict=True):
        rows += [[f"VaR {100 * level:.10g}%", each.var], [f"ES {100 * level:.10g}%", each.es]]
    rows += [["Note", note] for note in result.series.remarks]
    return tables.table(("Method", options[_PLAIN_METHOD]), rows, options)


def _column(result: _Result, key: str) -> Table:
    return [[tables.finite(each.var if key == "var" else each.es)] for each in result.risks.each]


_REPORT = Output(
    "risk",
    "Confidence | Horizon | VaR | ES | Volatility, and Note if there is a warning.",
    _report,
    note_column=NoteColumn.ALWAYS,
)
_FIT_SUMMARY = replace(
    volatility.OUTPUTS[0], render=lambda result, options: volatility.summary(result, options, _basis(result))
)
_KEYS = (
    Key("var", "Value at risk, for each confidence.", _column),
    Key("es", "Expected shortfall, for each confidence.", _column),
    Key(
        "date",
        "The day that the figures are as of: that of the last return.",
        lambda result, _: as_of(result.series),
    ),
)


@formula(
    RISK,
    arguments=[RETURNS, _CONFIDENCE, _HORIZON, volatility.MODEL],
    options=[_GARCH_METHOD, *MONEY, *volatility.OPTIONS, _PATHS, RANDOM_SEED],
    outputs=[_REPORT, _FIT_SUMMARY, *volatility.OUTPUTS[1:]],
    keys=[*_KEYS, *volatility.KEYS],
    example=Example("sp500_returns", (0.99,)),
)
def GARCH_VAR(returns: object, options: Options) -> _FittedRisk:
    """Gives value at risk and expected shortfall from a GARCH model, as positive losses in the returns' unit.

    They are of the compounded return over the horizon, from the newest day on. The models are GARCH_FIT's.
    """
    series = read_returns(returns, options, must_be_current=True)
    request = _request(series, options, options[_GARCH_METHOD] not in ("analytic", "sqrt"))
    warn([*date_warnings(series, options), *unit_warnings(series, options)])
    fitted = volatility.FAMILY.fit(series, options)
    return _FittedRisk(series, fitted.fit, fitted.period, options, request)


@formula(
    RISK,
    arguments=[RETURNS, _CONFIDENCE, _HORIZON, _PLAIN_METHOD],
    options=[*MONEY, INPUT, _WINDOW, _SCALING, _LAMBDA, _PATHS, RANDOM_SEED],
    outputs=[_REPORT, Output("summary", "The figures, with their sample, date and notes.", _summary)],
    keys=_KEYS,
    example=Example("sp500_returns", (0.99,)),
)
def VALUE_AT_RISK(returns: object, options: Options) -> _PlainRisk:
    """Gives value at risk and expected shortfall by a plain method, as losses in the returns' unit.

    Historical VaR is minus PERCENTILE.INC of the returns, and its shortfall is the mean loss from there on.
    """
    series = read_returns(returns, options, must_be_current=True)
    is_scaled = options[_SCALING] == "sqrt"
    request = _request(series, options, not is_scaled)
    if window := options[_WINDOW]:
        require_length(series.values, window, f"window={window}", "a shorter window")
        series = series.part(slice(-window, None))
    warn([*date_warnings(series, options), *unit_warnings(series, options)])
    if is_scaled:
        risks = _plain_risk(series.values, request._replace(horizon=1), options).over(request.horizon)
    else:
        risks = _plain_risk(series.values, request, options)
    return _PlainRisk(series, request, _as_reported(risks, request, options))


def _plain_risk(y: Array, request: RiskRequest, options: Options) -> Risks:
    method, decay = options[_PLAIN_METHOD], options[_LAMBDA]
    if method != "riskmetrics":
        options.refuse(_LAMBDA, why="belongs to method=riskmetrics: use that method, or remove lambda.")
    if method == "historical":
        return value_at_risk.historical_risk(y, request)
    if method == "normal":
        risks = value_at_risk.normal_risk(y, request)
    else:
        model = value_at_risk.MODELS[method]
        if decay:
            model = replace(model, decay=None if isinstance(decay, str) else decay)
        require_length(y, least_length(model), f"method={method}")
        fit = FITS.fit(model, y)
        risks = value_at_risk.model_risk(fit, request)
        risks = risks._replace(notes=(*bound_notes(model, fit.estimates.c), *risks.notes))
    short = (f"With under {_FEW_RETURNS} returns, the figures are rough.",) if len(y) < _FEW_RETURNS else ()
    return risks._replace(notes=short + risks.notes)
