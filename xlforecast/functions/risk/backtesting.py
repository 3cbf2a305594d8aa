"""Backtests of a VaR, from a rolling model or the user's own, against the losses that followed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table, as_columns
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.risk.backtest import BASEL_DAYS, Rolling, independence, kupiec, traffic_light
from xlforecast.engine.risk.search import refuse_constant
from xlforecast.engine.risk.value_at_risk import MODELS, Compounding
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.core.families import model_text
from xlforecast.functions.core.registry import RISK, Data, Example, Key, Output, formula
from xlforecast.functions.core.verdicts import SIZE, VERDICT, Row
from xlforecast.functions.risk import volatility
from xlforecast.functions.risk.closures import Mask
from xlforecast.functions.risk.returns import INPUT, RETURNS, as_of, read_returns
from xlforecast.functions.risk.units import (
    MONEY,
    UNITCHECK,
    VALUE,
    compounding_of,
    money_per_unit,
    unit_warnings,
)
from xlforecast.functions.risk.volatility import Process, RiskModel
from xlforecast.options.common import DATES, reading
from xlforecast.options.kinds import Choice, Probability, Whole
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_beside
from xlforecast.reader.series import Series

_FAR = 10  # halfway, as a factor, from the right unit to one that is 100 times out
_JUMP = 40
_FEW_DAYS = 30
_RIGHT = "or add unitcheck=no if it is right"
_USUAL = 1000  # returns in a window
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
    Process(),
)
_WINDOW = Option(
    "window",
    Whole(10, MOST_ROWS),
    f"How many earlier returns each VaR is made from. Default: {_USUAL:,}, or half of them if that is less.",
)
_REFIT = Option("refit", Whole(1, MOST_ROWS), "The days between one fit and the next.", 1)
_METHOD = Option(
    "method",
    Choice(("analytic", "filtered")),
    "A GARCH model's quantile: from its dist, or from the window's own shocks.",
    "analytic",
)
_OF_GARCH: tuple[AnyOption, ...] = (*volatility.MODEL_OPTIONS, _METHOD)
_CONFIDENCE = Option("confidence", Probability(least=0.5), "The VaR's confidence.", 0.99)
_DAYS = Option("days", Whole(1, MOST_ROWS), "Test only so many of the newest days. Default: all that can be.")


@dataclass
class _Backtest:
    series: Series
    var: Array
    """Along the series, and NaN for a day that is not tested."""
    confidence: float
    about: Table
    notes: list[str]

    @cached_property
    def tested(self) -> Mask:
        return ~np.isnan(self.var)

    @cached_property
    def days(self) -> Series:
        """The returns of the days that are tested."""
        return self.series._replace(
            stamps=self.series.stamps[self.tested], values=self.series.values[self.tested]
        )

    @cached_property
    def hits(self) -> Mask:
        return self.days.values < -self.var[self.tested]

    @cached_property
    def figures(self) -> dict[str, float]:
        n, count = len(self.hits), int(self.hits.sum())
        figures = {"n": n, "hits": count, "expected": round(n * (1 - self.confidence), 9), "rate": count / n}
        rate, timing = kupiec(self.hits, self.confidence), independence(self.hits)
        tests = ("kupiec", rate, 1), ("independence", timing, 1), ("christoffersen", rate + timing, 2)
        for name, ratio, df in tests:
            figures |= {name: ratio, f"{name}.p": float(special().chdtrc(df, ratio))}
        usual = {"stat": figures["kupiec"], "p": figures["kupiec.p"], "df": 1}
        return figures | usual | {"basel_hits": int(self.hits[-BASEL_DAYS:].sum())}

    def figure(self, key: str) -> Cell:
        if key == "light":
            return traffic_light(self.hits[-BASEL_DAYS:], self.confidence)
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
    rows = [
        *test.about,
        ["Confidence", test.confidence],
        ["Tested", tables.span(test.days, test.days.stamps)],
    ]
    rows += [[row.label, test.figure(row.key)] for row in _ROWS]
    rows += [["Null hypothesis", _NULL], ["Verdict", test.verdict], *(["Note", note] for note in test.notes)]
    return tables.table(("Test", "VaR backtest"), rows, options)


def _table(test: _Backtest, options: Options) -> Table:
    columns = ("Return", test.days.values), ("VaR", test.var[test.tested]), ("Hit", test.hits.astype(float))
    return tables.last(test.days, columns, options)


def _chart(test: _Backtest, options: Options) -> Table:
    returns, marks = test.days.values, np.where(test.hits, test.days.values, np.nan)
    columns = ("Return", returns), ("Minus VaR", -test.var[test.tested]), ("Hit", marks)
    return tables.last(test.days, columns, options)


def _refuse_unused(unused: tuple[AnyOption, ...], options: Options, why: str) -> None:
    defaults = {option.name: option.default for option in unused}
    for name, value in options.given(*unused).items():
        if value != defaults.get(name):
            raise FormulaError(f"{name} has no effect {why}: remove it.")


def _rolling_var(series: Series, options: Options) -> tuple[Array, Table, list[str]]:
    """Each day's VaR from the window before it, with the summary's rows and notes on how it was made."""
    y, name, is_empirical = series.values, options[_MODEL], options[_METHOD] == "filtered"
    if isinstance(name, str):
        _refuse_unused(_OF_GARCH, options, f"on the method {name}, only on a model such as GARCH or EWMA")
        model, is_empirical = MODELS.get(name), name == "historical"
    else:
        model = volatility.garch_of(name, options)
        name = model_text(model) + (" method=filtered" if is_empirical else "")
    rolling = Rolling(model, options[_CONFIDENCE], options[_WINDOW] or 0, options[_REFIT], is_empirical)
    least, days = rolling.least_window, options[_DAYS] or 1
    if not rolling.window:
        require_length(y, 2 * least, "The backtest")
        require_length(y, least + days, "The backtest", "lower days")
        rolling = replace(rolling, window=min(_USUAL, len(y) // 2, len(y) - days))
    elif rolling.window < least:
        raise FormulaError(f"window is too short for this model: use {least} or more.")
    require_length(y, rolling.window + days, "The backtest", "lower window or days")
    refuse_constant(y)
    var, notes = FITS.fit(rolling, y[-(rolling.window + days) :] if options[_DAYS] else y)
    about: Table = [["Model", name], ["Window", rolling.window], ["Days between fits", rolling.refit]]
    return np.append(np.full(len(y) - len(var), np.nan), var), about, [*notes]


def _refuse_other_unit(var: Array, returns: Series, options: Options) -> None:
    """Refuse a user's VaR whose size, sign or jumps show that it is not in the unit of the returns.

    `var` runs along the returns, mostly as positive losses, with NaN for a day that has none.
    """
    known = np.flatnonzero(~np.isnan(var))
    y = returns.values[known] if len(known) >= _FEW_DAYS else returns.values
    z, mean, deviation = STANDARD_NORMAL.inv_cdf(options[_CONFIDENCE]), float(y.mean()), float(y.std())
    if not deviation:
        return
    typical, likely = float(np.median(var[known])), z * deviation - mean
    if typical > _FAR * max(abs(likely), deviation):
        raise _other_unit(typical, likely, options)
    if likely < deviation / 2:  # a sound VaR may then be near 0, on either side
        return
    if (gains := known[var[known] < 0]).size:
        raise FormulaError(
            f"var has both signs, as at {returns.text(returns.stamps[gains[0]])}: write every day's loss "
            f"with the same sign, {_RIGHT}."
        )
    if _FAR * typical < min(likely, z * float(np.abs(y - mean).mean()) * 1.25):
        raise _other_unit(typical, likely, options)
    days = known[var[known] > 0]
    for i in np.flatnonzero(np.abs(np.diff(np.log(var[days]))) > np.log(_JUMP))[:1]:
        before, after = days[i : i + 2]
        # No shock explains a fall, or a rise far beyond the day's return.
        if var[after] < var[before] or _FAR * abs(returns.values[before]) < var[after]:
            raise FormulaError(
                f"var jumps from {var[before]:.3g} to {var[after]:.3g} at "
                f"{returns.text(returns.stamps[after])}: give every day in one unit, {_RIGHT}."
            )


def _other_unit(typical: float, likely: float, options: Options) -> FormulaError:
    ratio = typical / max(abs(likely), 1e-300)
    if options[VALUE] is not None:
        cure = "give var in the same money as value, or remove value if var is in the returns' unit"
    elif ratio < 1:
        cure = "multiply var by 100 if it is in decimals and the returns are in percent"
    elif ratio < 400:
        cure = "divide var by 100 if it is in percent, add value= and units= if it is in money"
    else:
        cure = "add value= and units= if it is in money"
    return FormulaError(
        f"var is about {typical:.3g} where the returns suggest {likely:.3g}, so they do not share a unit: "
        f"{cure}, {_RIGHT}."
    )


def _given_var(value: object, series: Series, options: Options) -> tuple[Array, Table, list[str]]:
    _refuse_unused((*_OF_GARCH, _MODEL, _WINDOW, _REFIT), options, "when var is given")
    var, notes = read_beside(value, "var", series, reading(options)), []
    known = np.flatnonzero(~np.isnan(var))
    if not len(known):
        raise FormulaError(
            "returns and var have no period with a value in both: select the same dates, or rows, of each."
        )
    if np.nanmedian(var) < 0:
        var = -var
        notes.append("var is negative, so it was read as a return: -2 is a loss of 2.")
    if options[UNITCHECK]:
        _refuse_other_unit(var, series, options)
    if days := options[_DAYS]:
        require_length(known, days, "The backtest", "lower days")
        var[known[:-days]] = np.nan
    if np.nanmin(var) < 0:
        notes.append("var has both signs, so on some days it promises a gain: check it.")
    return var, [["Model", "the given var"]], notes


@formula(
    RISK,
    arguments=[
        RETURNS,
        _CONFIDENCE,
        _MODEL,
        _WINDOW,
        Data(
            "var",
            "Your own VaR to test instead, in the returns' unit, each beside the return that it was for.",
            required=False,
        ),
    ],
    options=[_DAYS, _REFIT, _METHOD, *MONEY, INPUT, *volatility.MODEL_OPTIONS, DATES],
    outputs=[
        Output("summary", "The hits, the tests and the traffic light, with a verdict.", _summary),
        VERDICT,
        Output("table", "Period | Return | VaR | Hit, for each day tested.", _table),
        Output("chart", "Period | Return | Minus VaR | Hit, where Hit is the return on such a day.", _chart),
        Output.beside(
            "var",
            "Each day's VaR, row for row beside the data.",
            lambda test: [(test.series, {"VaR": test.var})],
        ),
    ],
    keys=[
        *(Key(row.key, row.help, _Backtest.figure) for row in _ROWS),
        Key("stat", "Kupiec's statistic.", _Backtest.figure),
        Key("p", "Its p-value.", _Backtest.figure),
        Key("df", "Its degrees of freedom.", _Backtest.figure),
        Key("date", "The last day tested.", lambda test, _: as_of(test.days)),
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
    compounding, money = Compounding() if options[VALUE] is None else compounding, money_per_unit(options)
    in_money = series._replace(values=money * compounding.simple(series.values))
    if as_columns(var, "var"):
        values, about, notes = _given_var(var, in_money, options)
    else:
        values, about, notes = _rolling_var(series, options)
        values = -money * compounding.simple(-values)
    if np.count_nonzero(~np.isnan(values)) < BASEL_DAYS:
        notes.append(f"With under {BASEL_DAYS} days, the tests and the traffic light can tell little.")
    warn(unit_warnings(series, options))
    return _Backtest(in_money, values, options[_CONFIDENCE], about, [*series.remarks, *notes])
