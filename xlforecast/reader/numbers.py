"""Numbers stored as text. A cell alone often has two readings, and its column settles which."""

import re
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from xlforecast.errors import FormulaError

_FULL_WIDTH = {0xFEE0 + code: code for code in range(ord("!"), ord("@"))}
LOOKALIKES = _FULL_WIDTH | str.maketrans("\u00a0\u202f\u2009\u2212\u2013\u2019", "   --'")
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥\u20a0-\u20bf\uffe5]|{_CODES}|kr\.?|Fr\.|Rs\.?|zł|Kč|Ft)"
_AMOUNT = re.compile(
    rf"(?P<before>[-+( ]*)(?P<prefix>{_CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?P<exponent>[eE][+-]?[0-9]{1,3})?"
    rf"(?P<close> ?\))? ?(?P<suffix>%|{_CURRENCY})?(?P<after> ?[-)])?"
)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}


def _notation(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}"
    in_lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped}|{in_lakhs})(?:[{mark}]\d+)?")


_NOTATIONS = (
    (_notation(".", ","), str.maketrans("", "", ",' ")),
    (_notation(",", "."), str.maketrans(",", ".", ".' ")),
)


class Amount(NamedTuple):
    point: float | None
    """The number if the decimal mark is a point, or None if it cannot be."""
    comma: float | None
    unit: str


def read_amount(text: str) -> Amount | None:
    if len(text) > 60:
        return None
    match = _AMOUNT.fullmatch((text if text.isascii() else text.translate(LOOKALIKES)).strip().lstrip("'"))
    if not match:
        return None
    before, prefix, between, digits, exponent, close, suffix, after = match.groups("")
    sign = _SIGNS.get((before + between + close + after).replace(" ", ""))
    if sign is None or (prefix and suffix):
        return None
    power = f"e{int(exponent[1:] or 0) - 2 * (suffix == '%')}"
    point, comma = (
        sign * float(digits.translate(plain) + power) if pattern.fullmatch(digits) else None
        for pattern, plain in _NOTATIONS
    )
    if prefix in ("$", "£") and "," in digits and point is not None:  # $1,234 is never a dollar and a bit
        comma = None
    return None if point is None and comma is None else Amount(point, comma, prefix or suffix)


def settle(
    amounts: Sequence[Amount],
    numbers: Sequence[float],
    decimal: str | None,
    fault: Callable[[int, str], FormulaError],
) -> list[float]:
    """The values of a column's text. `numbers` are its other cells, and `fault` blames one of the amounts."""
    _check_units(amounts, fault)
    decimal = decimal or _decimal_mark(amounts, numbers, fault)
    values = [getattr(amount, decimal) for amount in amounts]
    if None in values:
        raise fault(
            values.index(None), f"which has no decimal {decimal} like the rest: write the numbers in one way"
        )
    return values


def _check_units(amounts: Sequence[Amount], fault: Callable[[int, str], FormulaError]) -> None:
    unit = next((amount.unit for amount in amounts if amount.unit), "")
    for i, amount in enumerate(amounts if unit else ()):
        # A currency is often shown on some rows only, but a lost percent sign is a factor of 100.
        if amount.unit != unit and (amount.unit or (unit == "%" and (amount.point or amount.comma))):
            raise fault(i, f"while others are in {unit}: give the whole column one unit")


def _decimal_mark(
    amounts: Sequence[Amount], numbers: Sequence[float], fault: Callable[[int, str], FormulaError]
) -> str:
    for amount in amounts:
        if amount.point is None or amount.comma is None:
            return "comma" if amount.point is None else "point"
    pairs = [(abs(amount.point or 0), abs(amount.comma or 0)) for amount in amounts]
    twofold = [i for i, (point, comma) in enumerate(pairs) if point != comma]
    if not twofold:
        return "point"
    # Beside 950 and 987, 1,020 is a thousand and twenty.
    sure = [size for size in (*map(abs, numbers), *(a for a, b in pairs if a == b)) if size > 0]
    larger = {"point" if pairs[i][0] > pairs[i][1] else "comma" for i in twofold}
    if len(larger) == 1 and len(sure) > 1 and median(sure) >= 100:
        typical = median(max(pairs[i]) for i in twofold)
        if typical < 30 * median(sure):
            return larger.pop()
    raise fault(twofold[0], "which can be read two ways: add decimal=point or decimal=comma")
