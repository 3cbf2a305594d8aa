"""Numbers stored as text. A cell alone often has two readings, and its column settles which."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array
from xlforecast.reader.options import Mark

_FULL_WIDTH = {0xFEE0 + code: code for code in range(ord("!"), ord("@"))}
LOOKALIKES = _FULL_WIDTH | str.maketrans("\u00a0\u202f\u2009\u2212\u2013\u2019", "   --'")
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥\u20a0-\u20bf\uffe5]|{_CODES}|kr\.?|Fr\.|Rs\.?|zł|Kč|Ft)"
_AMOUNT = re.compile(
    rf"(?P<before>[-+( ]*)(?P<prefix>{_CURRENCY})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?)(?P<exponent>[eE][+-]?[0-9]{1,3})?"
    rf"(?P<close> ?\))? ?(?P<suffix>%|{_CURRENCY})?(?P<after> ?[-)])?"
)
_FLAG = re.compile(r"(?<=\d)(?:\*\*?|#| +[bcdefnprsuz]{1,3}| ?\([A-Za-z]\))\s*$")
"""A mark after a number that says it is provisional, estimated or a break in the series."""
_SHORT = re.compile(r"(.*\d[.,]\d\d?)([KMB])")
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
    """A text's value under each decimal mark, or None if that mark is impossible, and its currency or %."""

    point: float | None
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
    power = f"e{int(exponent[1:] or 0) - (2 if suffix == '%' else 0)}"
    point, comma = (
        sign * float(digits.translate(plain) + power) if pattern.fullmatch(digits) else None
        for pattern, plain in _NOTATIONS
    )
    if prefix in ("$", "£") and "," in digits and point is not None:  # $1,234 is never a dollar and a bit
        comma = None
    return None if point is None and comma is None else Amount(point, comma, prefix or suffix)


def read_value(cell: Cell) -> Amount | None:
    """As `read_amount`, but also reads a flagged number (12 p), a bound (<1) and an abbreviation (1.5M)."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    if amount := read_amount(cell):
        return amount
    if cell[:1] == "<" and (bound := read_amount(cell[1:])):
        return Amount(bound.point and bound.point / 2, bound.comma and bound.comma / 2, bound.unit)
    if (short := _SHORT.fullmatch(cell)) and (amount := read_amount(short[1])):
        unit = 1000 ** ("KMB".index(short[2]) + 1)
        return Amount(amount.point and amount.point * unit, amount.comma and amount.comma * unit, amount.unit)
    return read_amount(_FLAG.sub("", cell))


def decimal_mark(amounts: list[Amount], numbers: Array) -> Mark | None:
    """A column's decimal mark, by majority of its texts, or else by the size of its plain `numbers`."""
    votes = Counter(each.point is None for each in amounts if each.point is None or each.comma is None)
    if votes:
        return "comma" if votes[True] > votes[False] else "point"
    pairs = np.abs(np.array([each[:2] for each in amounts], float).reshape(-1, 2))
    is_twofold = pairs[:, 0] != pairs[:, 1]
    # Beside 950 and 987, 1,020 is a thousand and twenty.
    sure, twofold = np.append(np.abs(numbers), pairs[~is_twofold, 0]), pairs[is_twofold]
    sure, larger = sure[sure > 0], twofold.argmax(axis=1)
    if len(twofold) and len(sure) > 1 and not np.ptp(larger):
        typical = np.median(sure)
        if typical >= 100 and np.median(twofold.max(axis=1)) < 30 * typical:
            return "comma" if larger[0] else "point"
    return None
