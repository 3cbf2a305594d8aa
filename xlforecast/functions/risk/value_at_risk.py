"""Value at risk and expected shortfall."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.doubts import warn
from xlforecast.engine.cache import FITS
from xlforecast.engine.model import Array, require_length
from xlforecast.engine.volatility import risk
from xlforecast.engine.volatility.garch import GarchFit, limits_reached
from xlforecast.engine.volatility.risk import Question, Risks
from xlforecast.engine.volatility.search import least_length
from xlforecast.errors import FormulaError
from xlforecast.functions.families import Fitted
from xlforecast.functions.model_options import RANDOM_SEED
from xlforecast.functions.registry import RISK, Example, Key, NoteColumn, Output, formula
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
from xlforecast.options.settings import Option, Settings
from xlforecast.output import tables
from xlforecast.reader.series import MOST_STEPS, Series

_CONFIDENCE = Option(
    "confidence", Probabilities(least=0.5), "One confidence or several; each gives a row.", (0.99,)
)
_HORIZON = Option(
    "horizon", Whole(1, MOST_STEPS), "The number of periods whose compounded return is at risk.", 1
)
_DRAWS = (
    Option("paths", Whole(100, 1_000_000), f"How many futures a simulation draws. Default: {risk.PATHS:,}."),
    RANDOM_SEED,
)
_FEW_RETURNS = 100


def _question(series: Series, given: Settings, is_compounded: bool) -> Question:
    compounding = compounding_of(series, given, given["horizon"] if is_compounded else 1)
    return Question(given["confidence"], given["horizon"], compounding, given["paths"], given["seed"])


def _as_reported(risks: Risks, asked: Question, given: Settings) -> Risks:
    """In money, within the position's worth, and with the warnings that the figures call for."""
    notes = list(risks.notes)
    if min(each.var for each in risks.each) < 0:
        notes.append(
            "A negative VaR means a gain even at that confidence, because the mean outweighs the risk."
        )
    whole, money = asked.compounding.whole or math.inf, money_per_unit(given)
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
    given: Settings

    @cached_property
    def risks(self) -> Risks:
        """Only when asked for, since it may be simulated."""
        risks = risk.model_risk(self.own(GarchFit), self.asked, self.given["method"])
        return _as_reported(risks, self.asked, self.given)


_Result = _PlainRisk | _FittedRisk


def _report(result: _Result, given: Settings) -> Table:
    each = result.risks.each
    rows = [(level, given["horizon"], *one) for level, one in zip(given["confidence"], each, strict=True)]
    return tables.table(("Confidence", "Horizon", "VaR", "ES", "Volatility"), rows, given)


def _basis(result: _Result) -> Table:
    return [["As of", as_of(result.series)], ["Read as", reading_words(result.asked.compounding)]]


def _summary(result: _PlainRisk, given: Settings) -> Table:
    rows = [*tables.sample_rows(result.series), *_basis(result), ["Horizon", given["horizon"]]]
    for level, each in zip(given["confidence"], result.risks.each, strict=True):
        rows += [[f"VaR {100 * level:.10g}%", each.var], [f"ES {100 * level:.10g}%", each.es]]
    rows += [["Note", note] for note in result.series.remarks]
    return tables.table(("Method", given["method"]), rows, given)


def _column(result: _Result, key: str) -> Table:
    return [[tables.finite(getattr(each, key))] for each in result.risks.each]


_REPORT = Output(
    "risk",
    "Confidence | Horizon | VaR | ES | Volatility, and Note if there is a warning.",
    _report,
    note_column=NoteColumn.ALWAYS,
)
_FIT_SUMMARY = replace(
    volatility.OUTPUTS[0], render=lambda result, given: volatility.summary(result, given, _basis(result))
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
def GARCH_VAR(returns: object, given: Settings) -> _FittedRisk:
    """Gives value at risk and expected shortfall from a GARCH model, as positive losses in the returns' unit.

    They are of the compounded return over the horizon, from the newest day on. The models are GARCH_FIT's.
    """
    series = read_returns(returns, given, must_be_current=True)
    asked = _question(series, given, given["method"] not in ("analytic", "sqrt"))
    warn([*doubts_on_date(series, given), *doubts_on_units(series, given)])
    fitted = volatility.FAMILY.fit(series, given)
    return _FittedRisk(series, fitted.fit, fitted.period, asked, given)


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
        Option("window", Whole(risk.LEAST_RETURNS, MOST_ROWS), "Use only so many of the newest returns."),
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
def VALUE_AT_RISK(returns: object, given: Settings) -> _PlainRisk:
    """Gives value at risk and expected shortfall by a plain method, as losses in the returns' unit.

    Historical VaR is minus PERCENTILE.INC of the returns, and its shortfall is the mean loss from there on.
    """
    series = read_returns(returns, given, must_be_current=True)
    is_scaled = given["scaling"] == "sqrt"
    asked = _question(series, given, not is_scaled)
    if given["window"]:
        require_length(series.values, given["window"], f"window={given['window']}", "a shorter window")
        series = series.part(slice(-given["window"], None))
    warn([*doubts_on_date(series, given), *doubts_on_units(series, given)])
    if is_scaled:
        risks = _plain_risk(series.values, asked._replace(horizon=1), given).over(asked.horizon)
    else:
        risks = _plain_risk(series.values, asked, given)
    return _PlainRisk(series, asked, _as_reported(risks, asked, given))


def _plain_risk(y: Array, asked: Question, given: Settings) -> Risks:
    method = given["method"]
    if given["lambda"] and method != "riskmetrics":
        raise FormulaError("lambda belongs to method=riskmetrics: use that method, or remove lambda.")
    if method == "historical":
        return risk.historical_risk(y, asked)
    if method == "normal":
        risks = risk.normal_risk(y, asked)
    else:
        model = risk.MODELS[method]
        if given["lambda"]:
            model = replace(model, decay=None if given["lambda"] == "auto" else given["lambda"])
        require_length(y, least_length(model), f"method={method}")
        fit = FITS.fit(model, y)
        risks = risk.model_risk(fit, asked)
        risks = risks._replace(notes=(*limits_reached(model, fit.estimates.c), *risks.notes))
    short = (f"With under {_FEW_RETURNS} returns, the figures are rough.",) * (len(y) < _FEW_RETURNS)
    return risks._replace(notes=short + risks.notes)
