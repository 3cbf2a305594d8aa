"""The GARCH family: its notation, and the formulas that fit it and forecast with it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from xlforecast.cells import Cell, Table
from xlforecast.engine.arima.order import Arma
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.garch import Garch, GarchFit
from xlforecast.engine.risk.structure import DISTRIBUTIONS, RISKMETRICS
from xlforecast.engine.stattests.portmanteau import ljung_box
from xlforecast.errors import FormulaError
from xlforecast.functions.arima.notation import ARMA, ArmaErrors
from xlforecast.functions.core import fit_views
from xlforecast.functions.core.families import Family, Fitted, Notation
from xlforecast.functions.core.fit_views import FIT_KEYS, FIT_OUTPUTS, coefficient, components, figure
from xlforecast.functions.core.forecast_views import FORECAST_OUTPUTS, LEVEL, SeriesForecast, ahead
from xlforecast.functions.core.forecasters import Coefficients
from xlforecast.functions.core.model_options import INTERVAL_OPTIONS, SCORING
from xlforecast.functions.core.registry import RISK, Example, Key, NoteColumn, Output, formula
from xlforecast.functions.core.scoring import ACCURACY_KEY, SCORING_OUTPUTS
from xlforecast.functions.risk.returns import INPUT, RETURNS, read_returns
from xlforecast.options.common import DATES, H
from xlforecast.options.kinds import Choice, Number, OneCell, WordOr
from xlforecast.options.model_text import tidied
from xlforecast.options.option import Option, Options
from xlforecast.output import tables

_GARCH = re.compile(r"([EI]?GARCH|GJR)(?:\((\d{1,4}),(\d{1,4})\))?", re.ASCII)
_ARCH = re.compile(r"ARCH(?:\((\d{1,4})\))?", re.ASCII)
_EWMA = re.compile(r"EWMA(?:\((.+)\))?")
DECAY = WordOr(Number(0.01, 0.9999), ("auto",))


class Process(NamedTuple):
    name: str = "GARCH"
    p: int = 1
    q: int = 1
    decay: float | str | None = None
    """EWMA's lambda, or auto, if the text gives it."""


def _process(cell: Cell) -> Process | None:
    text = re.sub("^GJR-?GARCH", "GJR", tidied(cell))
    if match := _GARCH.fullmatch(text):
        return Process(match[1], int(match[2] or 1), int(match[3] or 1))
    if match := _ARCH.fullmatch(text):
        return Process("GARCH", int(match[1] or 1), 0)
    if match := _EWMA.fullmatch(text):
        return Process("EWMA", decay=match[1] and DECAY.read_cell("lambda", match[1]))
    return None


class VarianceProcess(OneCell[Process]):
    carries_options = True
    description = "GARCH(p,q), ARCH(p), GJR(p,q), EGARCH(p,q), IGARCH(p,q) or EWMA(0.94)"

    def read_cell(self, name: str, cell: Cell) -> Process:
        if process := _process(cell):
            return process
        raise self.refuse(name, cell)


class RiskModel(OneCell[Process | str]):
    """A `Process`, or the name of a method that needs none."""

    carries_options = True
    words = ("historical", "normal", "t", "riskmetrics")

    def describe(self) -> str:
        return f"{', '.join(self.words)}, {VarianceProcess.description}"

    def read_cell(self, name: str, cell: Cell) -> Process | str:
        word = str(cell).strip().lower()
        if model := word if word in self.words else _process(cell):
            return model
        raise self.refuse(name, cell)


class MeanModel(OneCell[str | Arma]):
    """The mean return: constant, zero or an `Arma`."""

    words = ("constant", "zero")
    description = "constant, zero, AR(p), MA(q) or ARMA(p,q)"

    def read_cell(self, name: str, cell: Cell) -> str | Arma:
        if (word := str(cell).strip().lower()) in self.words:
            return word
        if not ARMA.fullmatch(tidied(cell)):
            raise self.refuse(name, cell)
        return ArmaErrors().read_cell(name, cell) or "constant"


MODEL = Option(
    "model",
    VarianceProcess(),
    'The variance model, where p counts ARCH terms, and its options: "GJR(1,1) dist=t". Default: GARCH(1,1).',
    Process(),
)
_SE = Option(
    "se",
    Choice(("classic", "robust")),
    "Standard errors from the Hessian, or Bollerslev and Wooldridge's, which allow for a wrong dist.",
    "classic",
)

_TERMS = Coefficients(
    {
        "mu": "The mean return.",
        "ar<n>": "The weight of an earlier return in the mean.",
        "ma<n>": "The weight of an earlier error in the mean.",
        "omega": "The variance equation's constant.",
        "alpha<n>": "The weight of an earlier squared error; in EGARCH, of a shock's size.",
        "gamma<n>": "GJR's extra weight for a loss; in EGARCH, the weight of a shock with its sign.",
        "beta<n>": "The weight of an earlier variance.",
        "nu": "The degrees of freedom of t and skewt, or the shape of ged.",
        "skew": "The asymmetry of skewt, which is negative for a longer tail of losses.",
    }
)

_DIST = Option(
    "dist",
    Choice(tuple(DISTRIBUTIONS), {"student": "t", "gaussian": "normal"}),
    "The distribution of the shocks.",
    "normal",
)
_MEAN = Option("mean", MeanModel(), "The mean return. Default: constant, but zero for EWMA.")
_INIT = Option(
    "init",
    Choice(("backcast", "sample")),
    "The variance before the sample: from its first days, or the mean of all its squared errors.",
    "backcast",
)
_LAMBDA = Option("lambda", DECAY, f"EWMA's weight of the last variance. Default: {RISKMETRICS}.")
MODEL_OPTIONS = (_DIST, _MEAN, _INIT, _LAMBDA, *_TERMS.options)


def garch_of(process: Process, options: Options) -> Garch:
    if process.name != "EWMA":
        options.refuse(_LAMBDA, why="belongs to EWMA: use that model, or remove lambda.")
    elif process.decay:
        options.refuse(_LAMBDA, why="is given twice: remove one of them.")
    decay = options[_LAMBDA] or process.decay or RISKMETRICS
    usual = "zero" if process.name == "EWMA" else "constant"
    model = Garch(
        process.p,
        process.q,
        None if options[_MEAN] == usual else options[_MEAN],
        process.name,
        options[_DIST],
        options[_INIT],
        None if isinstance(decay, str) else decay,
        _TERMS.fixed(options),
        options.get(_SE) or Garch.se,
    )
    model.check()
    return model


def summary(fitted: Fitted, options: Options, findings: Iterable[list[Cell]] = ()) -> Table:
    fit = fitted.own(GarchFit)
    rows: Table = []
    with suppress(FormulaError):
        test = ljung_box(fit_views.checked_errors(fitted) ** 2, None, 0, fitted.period)
        rows += [["Ljung-Box Q of squares", test.statistic], ["Ljung-Box p of squares", test.p]]
    rows += [[], ["Half-life", fit.half_life], ["Lyapunov exponent", fit.dynamics.lyapunov]]
    return fit_views.summary(fitted, options, rows, findings)


def _standardized(fitted: Fitted) -> tables.Results:
    return [(fitted.series, {"Standardized": fitted.fit.innovations})]


_IN_SAMPLE = "Each period's conditional standard deviation, row for row beside the data."
_OWN_OUTPUTS = (
    replace(FIT_OUTPUTS[0], render=summary),
    components("volatility", _IN_SAMPLE),
    Output.beside("standardized", "Each residual over its volatility, row for row.", _standardized),
    fit_views.COVARIANCE,
)
_OWN_KEYS = (
    *_TERMS.keys,
    coefficient("lambda", "EWMA's weight of the last variance."),
    figure("persistence", "The share of a shock to the variance that is expected to last another period."),
    Key("half_life", "The periods in which such a shock halves.", lambda fitted, _: fitted.fit.half_life),
    Key(
        "lyapunov",
        "The Lyapunov exponent. Below 0, the process is strictly stationary.",
        lambda fitted, _: fitted.fit.dynamics.lyapunov,
    ),
)
OUTPUTS = (_OWN_OUTPUTS[0], *FIT_OUTPUTS[1:], *_OWN_OUTPUTS[1:])
KEYS = (*_OWN_KEYS, *FIT_KEYS)


FAMILY = Family(
    names=("GARCH", "ARCH", "GJR", "EGARCH", "IGARCH", "EWMA"),
    formula="GARCH_FIT",
    specification=Garch,
    build=lambda _, options: garch_of(options[MODEL], options),
    options=(*MODEL_OPTIONS, _SE, *INTERVAL_OPTIONS),
    outputs=_OWN_OUTPUTS,
    keys=_OWN_KEYS,
    notation=Notation(MODEL, lambda model: model.name),
    closes_gaps=True,
).register()
OPTIONS = (*MODEL_OPTIONS, _SE, INPUT, DATES)


@formula(
    RISK,
    arguments=[RETURNS, MODEL],
    options=OPTIONS,
    outputs=OUTPUTS,
    keys=KEYS,
    example=Example("sp500_returns", ("GJR(1,1) dist=t",)),
)
def GARCH_FIT(returns: object, options: Options) -> Fitted:
    """Fits a model of changing volatility, and reports its coefficients, persistence and residual checks.

    ARCH (Engle, 1982), GARCH (Bollerslev, 1986), GJR (Glosten, Jagannathan and Runkle, 1993), EGARCH (Nelson,
    1991), IGARCH or EWMA, with any mean and dist, by maximum likelihood.
    """
    return FAMILY.fit(read_returns(returns, options), options)


def _volatility_ahead(fitted: Fitted, forecast: SeriesForecast) -> tuple[str, Array]:
    return "Volatility", fitted.own(GarchFit).volatility(forecast.h)[forecast.steps]


def _forecast(fitted: Fitted, options: Options) -> Table:
    forecast = ahead(fitted, options)
    return forecast.table(options, _volatility_ahead(fitted, forecast))


def _volatility(fitted: Fitted, options: Options) -> Table:
    return tables.bare(fitted.series, [_volatility_ahead(fitted, ahead(fitted, options))], options)


@formula(
    RISK,
    arguments=[RETURNS, replace(H, help="How many periods ahead.", default=10), MODEL],
    options=[*OPTIONS, LEVEL, *INTERVAL_OPTIONS, *SCORING],
    outputs=[
        Output(
            "forecast",
            "Period | Forecast | Lower 95% | Upper 95% | Volatility",
            _forecast,
            note_column=NoteColumn.ALWAYS,
        ),
        Output("volatility", "The forecasts of volatility alone.", _volatility, is_table=False),
        *FORECAST_OUTPUTS[1:],
        *(output for output in OUTPUTS if output.name != "volatility"),
        components("components", _IN_SAMPLE),
        *SCORING_OUTPUTS,
    ],
    keys=(*KEYS, ACCURACY_KEY),
    example=Example("sp500_returns", (10, "GARCH(1,1) mean=AR(1)")),
)
def GARCH_FORECAST(returns: object, options: Options) -> Fitted:
    """Forecasts each coming period's volatility, and its return with limits, from a GARCH model.

    Volatility is the root of that period's expected variance, in the returns' unit. Models are GARCH_FIT's.
    """
    return FAMILY.fit(read_returns(returns, options, must_be_current=True), options)
