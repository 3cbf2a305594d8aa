"""A VaR held against the losses that followed it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlforecast.cells import MOST_ROWS, Cell, Table, as_columns
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import special
from xlforecast.engine.risk import backtest as coverage
from xlforecast.engine.risk.backtest import BASEL_DAYS, Rolling
from xlforecast.engine.risk.search import refuse_constant
from xlforecast.engine.risk.value_at_risk import MODELS, Compounding
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.core.families import model_text
from xlforecast.functions.core.registry import RISK, Data, Example, Key, Output, formula
from xlforecast.functions.core.verdicts import SIZE, Row, verdict_output
from xlforecast.functions.risk import volatility
from xlforecast.functions.risk.notation import RiskModel
from xlforecast.functions.risk.own_var import refuse_misfit
from xlforecast.functions.risk.returns_input import INPUT, RETURNS, as_of, read_returns
from xlforecast.functions.risk.units import MONEY, compounding_of, doubts_on_units, money_per_unit
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Choice, Probability, Whole
from xlforecast.options.option import Option, Options, defaults_of
from xlforecast.options.reading import reading
from xlforecast.output import tables
from xlforecast.reader import read_beside
from xlforecast.reader.series import Series

_WINDOW = 1000
_NULL = "Losses pass the VaR as often as its confidence says, and one hit makes the next no more likely."
_ROWS = (
    Row("n", "Days", "The number of periods tested."),
    Row("hits", "Hits", "Those whose loss was greater than the VaR."),
    Row("expected", "Expected hits", "The hits that a sound VaR has on average."),
    Row("rate", "Hit rate", "Hits over days."),
    Row("kupiec", "Kupiec", "Kupiec's likelihood ratio: is the number of hits right?"),
    Row("kupiec.p", "Kupiec p", "Its p-value."),
    Row("independence", "Independence", "Christoffersen's likelihood ratio: do hits follow hits?"),
    Row("independence.p", "Independence p", "Its p-value."),
    Row("christoffersen", "Christoffersen", "The sum of the two, which tests conditional coverage."),
    Row("christoffersen.p", "Christoffersen p", "Its p-value."),
    Row("basel_hits", f"Hits in the last {BASEL_DAYS} days", "The hits that decide the traffic light."),
    Row("light", "Basel traffic light", "green, yellow or red."),
)
_MODEL = Option(
    "model",
    RiskModel(),
    "Where each day's VaR comes from: a model of GARCH_FIT's, or a method of VALUE_AT_RISK's. "
    "Default: GARCH(1,1).",
    volatility.MODEL.default,
)
_WINDOW_OPTION = Option(
    "window",
    Whole(10, MOST_ROWS),
    f"How many earlier returns each VaR is made from. Default: {_WINDOW:,}, or half of them if that is less.",
)
_REFIT = Option("refit", Whole(1, MOST_ROWS), "The days between one fit and the next.", 1)
_METHOD = Option(
    "method",
    Choice(("analytic", "filtered")),
    "A GARCH model's quantile: from its dist, or from the window's own shocks.",
    "analytic",
)
_OF_GARCH = defaults_of((*volatility.MODEL_OPTIONS, _METHOD))
_OF_ROLLING = _OF_GARCH | defaults_of((_MODEL, _WINDOW_OPTION, _REFIT))


@dataclass
class _Backtest:
    series: Series
    var: Array
    """Along the series, and NaN for a day that is not tested."""
    confidence: float
    about: Table
    notes: list[str]

    @cached_property
    def tested(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.var)

    @cached_property
    def hits(self) -> NDArray[np.bool_]:
        return (self.series.values < -self.var)[self.tested]

    @cached_property
    def figures(self) -> dict[str, float]:
        n, count = len(self.hits), int(self.hits.sum())
        figures = {"n": n, "hits": count, "expected": round(n * (1 - self.confidence), 9), "rate": count / n}
        ratios = coverage.kupiec(self.hits, self.confidence), coverage.independence(self.hits)
        for name, ratio, df in zip(
            ("kupiec", "independence", "christoffersen"), (*ratios, sum(ratios)), (1, 1, 2), strict=True
        ):
            figures |= {name: ratio, f"{name}.p": float(special().chdtrc(df, ratio))}
        usual = {"stat": figures["kupiec"], "p": figures["kupiec.p"], "df": 1}
        return figures | usual | {"basel_hits": int(self.hits[-BASEL_DAYS:].sum())}

    def figure(self, key: str) -> Cell:
        if key == "date":
            return as_of(self.series._replace(stamps=self.series.stamps[self.tested]))
        if key == "light":
            return coverage.traffic_light(self.hits[-BASEL_DAYS:], self.confidence)
        return self.figures[key]

    @property
    def verdict(self) -> str:
        figures, faults = self.figures, []
        if figures["p"] < SIZE:
            is_low = figures["hits"] > figures["expected"]
            faults.append("too many hits, so it is too low" if is_low else "too few hits, so it is too high")
        if figures["independence.p"] < SIZE:
            bunched = (self.hits[1:] & self.hits[:-1]).sum() > figures["hits"] * figures["rate"]
            faults.append("hits that follow hits" if bunched else "hits that are spread too evenly")
        if not faults and figures["christoffersen.p"] < SIZE:
            faults.append("a doubtful number of hits and doubtful timing, which together fail")
        finding = f"the VaR has {', and '.join(faults)}" if faults else "there is no evidence against the VaR"
        return f"At the 5% level {finding}. The traffic light is {self.figure('light')}."


def _summary(test: _Backtest, options: Options) -> Table:
    first, last = test.series.cells(test.series.stamps[test.tested][[0, -1]], as_text=True)
    rows = [*test.about, ["Confidence", test.confidence], ["Tested", f"{first} to {last}"]]
    rows += [[row.label, test.figure(row.key)] for row in _ROWS]
    rows += [["Null hypothesis", _NULL], ["Verdict", test.verdict], *(["Note", note] for note in test.notes)]
    return tables.table(("Test", "VaR backtest"), rows, options)


def _days(test: _Backtest, columns: list[tuple[str, Array]], options: Options) -> Table:
    series = test.series._replace(stamps=test.series.stamps[test.tested])
    return tables.last(series, [("Return", test.series.values[test.tested]), *columns], options)


def _table(test: _Backtest, options: Options) -> Table:
    return _days(test, [("VaR", test.var[test.tested]), ("Hit", test.hits.astype(float))], options)


def _chart(test: _Backtest, options: Options) -> Table:
    marks = np.where(test.hits, test.series.values[test.tested], np.nan)
    return _days(test, [("Minus VaR", -test.var[test.tested]), ("Hit", marks)], options)


def _refuse_unused(options: Options, given: Options, why: str) -> None:
    for name, value in given.items():
        general = name if name in options else name.rstrip("0123456789") + "<n>"
        if general in options and value != options[general]:
            raise FormulaError(f"{name} has no effect {why}: remove it.")


def _rolled(series: Series, options: Options) -> tuple[Array, Table, list[str]]:
    y, name = series.values, options["model"]
    if isinstance(name, str):
        _refuse_unused(_OF_GARCH, options, f"on the method {name}, only on a model such as GARCH or EWMA")
        model = MODELS.get(name) or name
    else:
        model = volatility.garch_of(options)
        name = model_text(model) + " method=filtered" * (options["method"] == "filtered")
    window = options["window"] or min(_WINDOW, len(y) // 2)
    rolling = Rolling(model, options["confidence"], window, options["refit"], options["method"] == "filtered")
    if options["window"] and window < rolling.least_window:
        raise FormulaError(f"window is too short for this model: use {rolling.least_window} or more.")
    days = options["days"] or 1
    least = window + days if options["window"] else 2 * rolling.least_window
    require_length(y, least, "The backtest", "lower window or days" * bool(options["window"]))
    if not options["window"]:
        require_length(y, rolling.least_window + days, "The backtest", "lower days")
        rolling = replace(rolling, window=min(window, len(y) - days))
    refuse_constant(y)
    past = FITS.fit(rolling, y[-(rolling.window + days) :] if options["days"] else y)
    var = np.append(np.full(len(y) - len(past.var), np.nan), past.var)
    return (
        var,
        [["Model", name], ["Window", rolling.window], ["Days between fits", rolling.refit]],
        [*past.notes],
    )


def _given_var(value: object, series: Series, options: Options) -> tuple[Array, Table, list[str]]:
    _refuse_unused(_OF_ROLLING, options, "when var is given")
    var, notes = read_beside(value, "var", series, reading(options)), []
    known = np.flatnonzero(~np.isnan(var))
    if not len(known):
        raise FormulaError(
            "returns and var have no period with a value in both: select the same dates, or rows, of each."
        )
    if np.nanmedian(var) < 0:
        var = -var
        notes.append("var is negative, so it was read as a return: -2 is a loss of 2.")
    if options["unitcheck"]:
        refuse_misfit(var, series, options)
    if options["days"]:
        require_length(known, options["days"], "The backtest", "lower days")
        var[known[: -options["days"]]] = np.nan
    if np.nanmin(var) < 0:
        notes.append("var has both signs, so on some days it promises a gain: check it.")
    return var, [["Model", "the given var"]], notes


@formula(
    RISK,
    arguments=[
        RETURNS,
        Option("confidence", Probability(least=0.5), "The VaR's confidence.", 0.99),
        _MODEL,
        _WINDOW_OPTION,
        Data(
            "var",
            "Your own VaR to test instead, in the returns' unit, each beside the return that it was for.",
            required=False,
        ),
    ],
    options=[
        Option(
            "days", Whole(1, MOST_ROWS), "Test only so many of the newest days. Default: all that can be."
        ),
        _REFIT,
        _METHOD,
        *MONEY,
        INPUT,
        *volatility.MODEL_OPTIONS,
        DATES,
    ],
    outputs=[
        Output("summary", "The hits, the tests and the traffic light, with a verdict.", _summary),
        verdict_output(lambda test: test.verdict),
        Output("table", "Period | Return | VaR | Hit, for each day tested.", _table),
        Output("chart", "Period | Return | Minus VaR | Hit, where Hit is the return on such a day.", _chart),
        Output(
            "var",
            "Each day's VaR, row for row beside the data.",
            lambda test, options: tables.along([(test.series, {"VaR": test.var})], options),
            is_table=False,
        ),
    ],
    keys=[
        *(Key(row.key, row.help, _Backtest.figure) for row in _ROWS),
        Key("stat", "Kupiec's statistic.", _Backtest.figure),
        Key("p", "Its p-value.", _Backtest.figure),
        Key("df", "Its degrees of freedom.", _Backtest.figure),
        Key("date", "The last day tested.", _Backtest.figure),
    ],
    example=Example("sp500_returns", (0.99, "GARCH(1,1)", 1000, None, "days=250")),
)
def RISK_BACKTEST(returns: object, var: object, options: Options) -> _Backtest:
    """Tests a one-period VaR against the losses that followed: Kupiec, Christoffersen and Basel's light.

    Each day's VaR comes from the window of returns before it, or from your own column var.
    """
    series = read_returns(returns, options)
    # Only money needs to know the unit and the kind: a hit is a hit in any.
    compounding = compounding_of(series, options, periods=0)
    compounding, money = Compounding() if options["value"] is None else compounding, money_per_unit(options)
    in_money = series._replace(values=money * compounding.simple(series.values))
    if as_columns(var, "var"):
        values, about, notes = _given_var(var, in_money, options)
    else:
        values, about, notes = _rolled(series, options)
        values = -money * compounding.simple(-values)
    if np.count_nonzero(~np.isnan(values)) < BASEL_DAYS:
        notes.append(f"With under {BASEL_DAYS} days, the tests and the traffic light can tell little.")
    warn(doubts_on_units(series, options))
    return _Backtest(in_money, values, options["confidence"], about, [*series.remarks, *notes])
