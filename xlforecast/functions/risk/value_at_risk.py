"""Value at risk and expected shortfall."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk import value_at_risk
from xlforecast.engine.risk.garch import GarchFit, limits_reached
from xlforecast.engine.risk.search import least_length
from xlforecast.engine.risk.value_at_risk import Question, Risks
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.model_options import RANDOM_SEED
from xlforecast.functions.core.registry import RISK, Example, Key, NoteColumn, Output, formula
from xlforecast.functions.risk import volatility
from xlforecast.functions.risk.notation import DECAY, RiskModel
from xlforecast.functions.risk.returns_input import INPUT, RETURNS, as_of, doubts_on_date, read_returns
from xlforecast.functions.risk.units import (
    MONEY,
    compounding_of,
    doubts_on_units,
    money_per_unit,
    reading_words,
)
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
_DRAWS = (
    Option(
        "paths",
        Whole(100, 1_000_000),
        f"How many futures a simulation draws. Default: {value_at_risk.PATHS:,}.",
    ),
    RANDOM_SEED,
)
_FEW_RETURNS = 100


def _question(series: Series, options: Options, is_compounded: bool) -> Question:
    compounding = compounding_of(series, options, options["horizon"] if is_compounded else 1)
    return Question(options["confidence"], options["horizon"], compounding, options["paths"], options["seed"])


def _as_reported(risks: Risks, asked: Question, options: Options) -> Risks:
    """In money, within the position's worth, and with the warnings that the figures call for."""
    notes = list(risks.notes)
    if min(each.var for each in risks.each) < 0:
        notes.append(
            "A negative VaR means a gain even at that confidence, because the mean outweighs the risk."
        )
    whole, money = asked.compounding.whole or math.inf, money_per_unit(options)
    if max(each.es for each in risks.each) >= whole:
        notes.append("A loss cannot be over 100%, so the figures stop there.")
    each = [
        each._replace(var=money * min(each.var, whole), es=money * min(each.es, whole)) for each in risks.each
    ]
    warn(notes)
    return Risks(each)


@dataclass
class _PlainRisk:
    series: Series
    asked: Question
    risks: Risks


@dataclass
class _FittedRisk(Fitted):
    asked: Question
    given: Options

    @cached_property
    def risks(self) -> Risks:
        """Only when asked for, since it may be simulated."""
        risks = value_at_risk.model_risk(self.own(GarchFit), self.asked, self.given["method"])
        return _as_reported(risks, self.asked, self.given)


_Result = _PlainRisk | _FittedRisk


def _report(result: _Result, options: Options) -> Table:
    each = result.risks.each
    rows = [(level, options["horizon"], *one) for level, one in zip(options["confidence"], each, strict=True)]
    return tables.table(("Confidence", "Horizon", "VaR", "ES", "Volatility"), rows, options)


def _basis(result: _Result) -> Table:
    return [["As of", as_of(result.series)], ["Read as", reading_words(result.asked.compounding)]]


def _summary(result: _PlainRisk, options: Options) -> Table:
    rows = [*tables.sample_rows(result.series), *_basis(result), ["Horizon", options["horizon"]]]
    for level, each in zip(options["confidence"], result.risks.each, strict=True):
        rows += [[f"VaR {100 * level:.10g}%", each.var], [f"ES {100 * level:.10g}%", each.es]]
    rows += [["Note", note] for note in result.series.remarks]
    return tables.table(("Method", options["method"]), rows, options)


def _column(result: _Result, key: str) -> Table:
    return [[tables.finite(getattr(each, key))] for each in result.risks.each]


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
    options=[
        Option(
            "method",
            Choice(("analytic", "filtered", "simulation", "sqrt"), {"montecarlo": "simulation"}),
            "By formula, from the model's own past shocks, by Monte Carlo, or one period's times the root of "
            "horizon. Default: analytic for one period, and simulation for several.",
        ),
        *MONEY,
        *volatility.OPTIONS,
        *_DRAWS,
    ],
    outputs=[_REPORT, _FIT_SUMMARY, *volatility.OUTPUTS[1:]],
    keys=[*_KEYS, *volatility.KEYS],
    example=Example("sp500_returns", (0.99,)),
)
def GARCH_VAR(returns: object, options: Options) -> _FittedRisk:
    """Gives value at risk and expected shortfall from a GARCH model, as positive losses in the returns' unit.

    They are of the compounded return over the horizon, from the newest day on. The models are GARCH_FIT's.
    """
    series = read_returns(returns, options, must_be_current=True)
    asked = _question(series, options, options["method"] not in ("analytic", "sqrt"))
    warn([*doubts_on_date(series, options), *doubts_on_units(series, options)])
    fitted = volatility.FAMILY.fit(series, options)
    return _FittedRisk(series, fitted.fit, fitted.period, asked, options)


@formula(
    RISK,
    arguments=[
        RETURNS,
        _CONFIDENCE,
        _HORIZON,
        Option(
            "method",
            Choice(RiskModel().words, {"ewma": "riskmetrics", "parametric": "normal"}),
            "The returns' own quantile, a fitted normal or t, or RiskMetrics' weighted variance.",
            "historical",
        ),
    ],
    options=[
        *MONEY,
        INPUT,
        Option(
            "window", Whole(value_at_risk.LEAST_RETURNS, MOST_ROWS), "Use only so many of the newest returns."
        ),
        Option(
            "scaling",
            Choice(("total", "sqrt")),
            "For several periods: the compounded return, or one period's figures times the root of horizon.",
            "total",
        ),
        Option("lambda", DECAY, "RiskMetrics' weight of the last variance. Default: 0.94."),
        *_DRAWS,
    ],
    outputs=[_REPORT, Output("summary", "The figures, with their sample, date and notes.", _summary)],
    keys=_KEYS,
    example=Example("sp500_returns", (0.99,)),
)
def VALUE_AT_RISK(returns: object, options: Options) -> _PlainRisk:
    """Gives value at risk and expected shortfall by a plain method, as losses in the returns' unit.

    Historical VaR is minus PERCENTILE.INC of the returns, and its shortfall is the mean loss from there on.
    """
    series = read_returns(returns, options, must_be_current=True)
    is_scaled = options["scaling"] == "sqrt"
    asked = _question(series, options, not is_scaled)
    if options["window"]:
        require_length(series.values, options["window"], f"window={options['window']}", "a shorter window")
        series = series.part(slice(-options["window"], None))
    warn([*doubts_on_date(series, options), *doubts_on_units(series, options)])
    if is_scaled:
        risks = _plain_risk(series.values, asked._replace(horizon=1), options).over(asked.horizon)
    else:
        risks = _plain_risk(series.values, asked, options)
    return _PlainRisk(series, asked, _as_reported(risks, asked, options))


def _plain_risk(y: Array, asked: Question, options: Options) -> Risks:
    method = options["method"]
    if options["lambda"] and method != "riskmetrics":
        raise FormulaError("lambda belongs to method=riskmetrics: use that method, or remove lambda.")
    if method == "historical":
        return value_at_risk.historical_risk(y, asked)
    if method == "normal":
        risks = value_at_risk.normal_risk(y, asked)
    else:
        model = value_at_risk.MODELS[method]
        if options["lambda"]:
            model = replace(model, decay=None if options["lambda"] == "auto" else options["lambda"])
        require_length(y, least_length(model), f"method={method}")
        fit = FITS.fit(model, y)
        risks = value_at_risk.model_risk(fit, asked)
        risks = risks._replace(notes=(*limits_reached(model, fit.estimates.c), *risks.notes))
    short = (f"With under {_FEW_RETURNS} returns, the figures are rough.",) * (len(y) < _FEW_RETURNS)
    return risks._replace(notes=short + risks.notes)
