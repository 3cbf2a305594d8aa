"""The unit of returns (decimals, percent or money), their kind (simple or log), and their worth in money."""

import math
import re
from typing import NamedTuple

import numpy as np

from xlforecast.engine.risk.value_at_risk import Compounding
from xlforecast.errors import FormulaError
from xlforecast.functions.risk.returns import INPUT
from xlforecast.options.kinds import Choice, Number, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.reader.kernels import DAY
from xlforecast.reader.series import Series

UNITS = Option(
    "units",
    Choice(("decimal", "percent")),
    "The returns' unit, which value needs. Default for compounding: the one that their size shows.",
)
UNITCHECK = Option(
    "unitcheck", YesNo(), "Whether a unit that does not suit the numbers' size is refused.", True
)
_KIND = Option(
    "kind",
    Choice(("simple", "log")),
    "The kind of returns. Default: log if their heading says log return, and otherwise simple.",
)
UNIT_OPTIONS = (UNITS, UNITCHECK, _KIND)
VALUE = Option("value", Number(0, 1e18), "The position's worth, to give losses in money.")
MONEY = (VALUE, *UNIT_OPTIONS)

_WHOLE = {"decimal": 1.0, "percent": 100.0}
# A day's typical move, in percent. Few assets are calmer than short bonds, or wilder than small coins.
_CALMEST, _WILDEST = 0.065, 15.0
_CALMEST_OF_ANY_PERIOD = 0.25
_FEW = 200  # so few undated returns may well be monthly
_SLIGHT = 0.04  # below this move over the horizon, compounding changes a VaR by under 5%
_LOG = re.compile(r"(?<![a-z])(log[\W_]*(ret|diff)|dlog|logarithmic|continuously)", re.IGNORECASE)
_PROFIT = re.compile(r"(?<![a-z])(p ?(&|/|n|and) ?l(?![a-z])|profit)", re.IGNORECASE)
_RATE = re.compile("return|%|percent", re.IGNORECASE)


class Size(NamedTuple):
    """How large the returns are as they are written, which shows their unit."""

    move: float
    """The standard deviation of normal returns with the same mean size, which a few jumps hardly change."""
    worst: float
    """The greatest loss. 0 for log returns, which have no limit."""
    calmest: float
    wildest: float
    """The limits of a likely move in a period of this length, in percent."""

    def suits(self, unit: str) -> bool:
        """Whether this size is plausible in `unit`. Decimals are never too calm: no unit is smaller."""
        whole = _WHOLE[unit]
        is_calm = unit == "percent" and 0 < self.move < self.calmest
        return not is_calm and self.worst <= whole and 100 * self.move / whole <= self.wildest


def size_of(returns: Series, options: Options) -> Size:
    values, calendar = returns.values, returns.calendar
    days = calendar.length / DAY if calendar.is_dated else 1
    days *= 5 / 7 if days > 1 else 1
    most_days = 21 if not calendar.is_dated and len(values) < _FEW else days
    return Size(
        math.sqrt(math.pi / 2) * float(np.abs(values).sum()) / max(len(values), 1),
        0.0 if is_log(returns, options) else -float(values.min(initial=0)),
        min(_CALMEST * math.sqrt(days), _CALMEST_OF_ANY_PERIOD),
        _WILDEST * math.sqrt(most_days),
    )


def is_log(returns: Series, options: Options) -> bool:
    if options[_KIND] or options[INPUT] == "prices":
        return options[_KIND] == "log"
    return bool(_LOG.search(returns.name or ""))


def compounding_of(returns: Series, options: Options, periods: int = 1) -> Compounding:
    """How the returns compound. Refuses a unit that is implausible, or unclear where that matters.

    It matters if the two readings give different totals over so many `periods`.
    """
    if options[INPUT] == "prices":
        if options[UNITS] == "percent" or options[_KIND] == "log":
            wrong = "units=percent" if options[UNITS] == "percent" else "kind=log"
            raise FormulaError(f"Returns from input=prices are simple, and in decimals: remove {wrong}.")
        return Compounding(1.0)
    size, logs, unit = size_of(returns, options), is_log(returns, options), options[UNITS]
    if unit:
        _refuse_unsuited(returns, size, unit, options[UNITCHECK])
    elif options.get(VALUE) is not None:
        raise FormulaError("value needs the returns' unit: add units=decimal (0.01 is 1%) or units=percent.")
    if not options[_KIND] and (options[INPUT] == "values" or (not unit and _is_profit(returns))):
        return Compounding()
    if unit:
        return Compounding(_WHOLE[unit], logs)
    whole = _inferred_whole(returns, size, 0 if periods == 1 and not logs else periods)
    return Compounding(whole, logs and bool(whole))


def _is_profit(returns: Series) -> bool:
    return bool(_PROFIT.search(returns.name or "")) and not _RATE.search(returns.name or "")


def _inferred_whole(returns: Series, size: Size, periods: int) -> float | None:
    """What 100% is written as, from the size. None for amounts, or if it is unclear and hardly matters."""
    if size.worst > 100 or size.move > 100:
        return None
    if size.move < size.calmest and size.worst <= 1:
        return 1.0
    if size.move < size.calmest:
        if periods:
            raise _loss_over_100(returns, "decimal", "units=percent; unitcheck=no if they are percent")
        return None
    is_wild = size.move >= 100 * size.calmest and not _RATE.search(returns.name or "")
    if not is_wild and not size.suits("decimal"):
        return 100.0
    if size.move / (100 if is_wild else 1) * math.sqrt(periods) < _SLIGHT:
        return None
    percent = "units=percent" if size.suits("percent") else "units=percent; unitcheck=no"
    readings = "percent or money" if is_wild else "percent or decimals"
    other = "input=values for profits and losses" if is_wild else "units=decimal (0.01 is 1%)"
    raise FormulaError(
        f"{returns.layout.argument} moves by about {size.move:.2g} a period, which may be {readings}, and "
        f"they compound differently: add {percent}, or {other}."
    )


def _refuse_unsuited(returns: Series, size: Size, unit: str, checks_size: bool) -> None:
    name = returns.layout.argument
    if size.suits(unit) or (not checks_size and size.worst <= _WHOLE[unit]):
        return
    other = "percent" if unit == "decimal" else "decimal"
    percent = 100 * size.move / _WHOLE[unit]
    if size.suits(other):
        cure = f"use units={other}"
    elif percent > size.wildest:
        cure = "remove value and units if it is profits and losses in money"
    elif size.worst > _WHOLE[unit]:
        raise _loss_over_100(returns, unit, "input=values with no units, to take the numbers as they are")
    else:
        cure = f"correct {returns.place(int(returns.values.argmin()))} and use units=decimal"
    if size.worst > _WHOLE[unit]:
        raise FormulaError(f"With units={unit}, {name} has a loss of over 100%: {cure}.")
    raise FormulaError(
        f"With units={unit}, {name} moves by {percent:.3g}% a period, which is hard to believe: {cure}, or "
        f"add unitcheck=no if it really is so {'wild' if percent > size.wildest else 'calm'}."
    )


def _loss_over_100(returns: Series, unit: str, otherwise: str) -> FormulaError:
    place = returns.place(int(returns.values.argmin()))
    return FormulaError(f"Read as {unit}, {place} is a loss of over 100%: correct it, or use {otherwise}.")


def money_per_unit(options: Options) -> float:
    return 1.0 if (value := options[VALUE]) is None else value / _WHOLE[options[UNITS] or "decimal"]


def unit_warnings(returns: Series, options: Options) -> list[str]:
    """A warning where the other unit would be as likely, and would make the money 100 times different."""
    if options[VALUE] is None or options[INPUT] == "prices" or not options[UNITCHECK]:
        return []
    size = size_of(returns, options)
    if not all(map(size.suits, _WHOLE)):
        return []
    return [f"Returns of about {size.move:.2g} may be percent or decimals: check units={options[UNITS]}."]


def reading_words(compounding: Compounding) -> str:
    """How the returns were taken, for a summary."""
    if not compounding.whole:
        return "amounts, which add"
    kind = "log" if compounding.is_log else "simple"
    return f"{kind} returns in {'decimals' if compounding.whole == 1 else 'percent'}"
