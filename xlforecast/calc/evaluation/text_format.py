"""TEXT: a value written by a number format, in English. A format past the usual kinds is an Obstacle."""

import re
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal

from xlforecast.calc.evaluation.calls import builtin
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.scalars import (
    INFIX,
    VALUE,
    ErrorResult,
    attempt,
    checked,
    first_day,
    to_number,
    to_text,
)
from xlforecast.calc.obstacles import KEPT, Obstacle
from xlforecast.cells import Cell

_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|AM/PM|E[-+]|y+|m+|d+|h+|s+|.', re.I | re.S)
_CONDITION = re.compile(r"\[(<>|[<>]?=|[<>])(-?\d+\.?\d*)\]")
_DECORATION = re.compile(
    r"\[(?:\$([^-\]]*)(?:-409)?|\$([^-\]]+)-\w+|black|blue|cyan|green|magenta|red|white|yellow)\]", re.I
)
_DIGITS, _PADDING = ("0", "#", "?"), {"0": "0", "#": "", "?": " "}
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday"
_UNSUPPORTED = f"TEXT cannot apply this format here, {KEPT}"


def rounded(number: float, places: int, scale: int = 0) -> Decimal:
    """A number's 15 digits times 10**scale, with a half rounded away from zero."""
    exact = Decimal(f"{number:.15g}").scaleb(scale)
    return exact.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP, Context(prec=1000))


@builtin("TEXT")
def _text(cells: Cells, value: Cell, code: Cell) -> str:
    checked(value)
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(to_text(code)):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    if isinstance(code, bool) or len(sections) > 4 or len(to_text(code)) > 255:
        raise ErrorResult(VALUE)
    for_text = sections.pop() if len(sections) == 4 or "@" in sections[-1] else ["@"]
    number = None if isinstance(value, bool) else attempt(to_number, value)
    if not isinstance(number, float):
        return "".join(to_text(value) if token == "@" else _literal(token) for token in for_text)
    if not sections:
        return _general(number)
    section, is_signed = _section_for(number, sections)
    if any(token[0] in "ymdhsYMDHS" for token in section):
        return _date(number, section)
    text = _number(abs(number), section)
    return f"-{text}" if is_signed and number < 0 and text != _number(0.0, section) else text


def _section_for(number: float, sections: list[list[str]]) -> tuple[list[str], bool]:
    """The tokens of the format's section for a number, and whether a minus sign has to be added."""
    conditions = [next(filter(None, map(_CONDITION.fullmatch, section)), None) for section in sections]
    if not any(conditions):
        index = 1 if number < 0 else 2 if number == 0 else 0
        return (sections[index], not index) if index < len(sections) else (sections[0], True)
    if number >= 0 and all(conditions[:-1]):
        for section, condition in zip(sections, conditions, strict=True):
            if not condition or INFIX[condition[1]](number, float(condition[2])):
                return [token for token in section if not _CONDITION.fullmatch(token)], True
    raise Obstacle(_UNSUPPORTED)


def _literal(token: str) -> str:
    if token[0] in '"\\' and len(token) > 1:
        return token[1:].removesuffix('"') if token[0] == '"' else token[1]
    if token[0] == "_":
        return " "
    if decoration := _DECORATION.fullmatch(token):
        return decoration[1] or decoration[2] or ""
    if token[0] in '*["\\0#?@ymdhsbegnYMDHSBEGN':  # codes that have no meaning where this one stands
        raise Obstacle(_UNSUPPORTED)
    return token


def _general(number: float) -> str:
    """A number in the General format: at most 11 characters, and a sign."""
    size = abs(number)
    if size and len(f"{Decimal(to_text(size)):f}") > 11 and not 1e-4 <= size < 99_999_999_999.5:
        power = Decimal(f"{size:.5e}").adjusted()
        return f"{rounded(number, 5, -power).normalize():f}E{power:+03d}"
    return to_text(float(rounded(number, max(0, 10 - len(str(int(size)))))))


def _number(size: float, tokens: list[str]) -> str:
    if any(token.lower() == "general" for token in tokens):
        return "".join(_general(size) if token.lower() == "general" else _literal(token) for token in tokens)
    if mark := next((token for token in tokens if token.upper() in ("E+", "E-")), None):
        return _scientific(size, tokens, mark)
    places = [i for i, token in enumerate(tokens) if token in _DIGITS]
    if not places:
        return "".join(map(_literal, tokens))
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole, fraction = [i for i in places if i < point], [i for i in places if i > point]
    commas = [i for i, token in enumerate(tokens) if token == "," and i and tokens[i - 1] in (*_DIGITS, ",")]
    grouping = [i for i in commas if whole and i < whole[-1]]
    scaling = [i for i in commas if i > places[-1] or (whole and whole[-1] < i < point)]
    if "/" in tokens[places[0] : places[-1] + 2] or (grouping and "?" in tokens):  # fractions, and alignment
        raise Obstacle(_UNSUPPORTED)
    shown = rounded(size, len(fraction), 2 * tokens.count("%") - 3 * len(scaling))
    before, _, after = f"{shown:f}".partition(".")
    before, after = before.lstrip("0"), after.rstrip("0")
    out = ["" if i in commas or i in places else _literal(token) for i, token in enumerate(tokens)]
    for n, i in enumerate(fraction):
        out[i] = after[n : n + 1] or _PADDING[tokens[i]]
    if not whole:
        out[point] = f"{before}."
    for n in range(max(len(before), len(whole)) if whole else 0):  # from the units up
        i = whole[max(len(whole) - 1 - n, 0)]
        digit = before[-1 - n] if n < len(before) else _PADDING[tokens[i]]
        out[i] = digit + ("," if grouping and digit and n and n % 3 == 0 else "") + out[i]
    return "".join(out)


def _scientific(size: float, tokens: list[str], mark: str) -> str:
    mantissa, exponent = tokens[: tokens.index(mark)], tokens[tokens.index(mark) + 1 :]
    if not (shape := re.fullmatch(r"0(?:\.(0*))?", "".join(mantissa))) or set(exponent) != {"0"}:
        raise Obstacle(_UNSUPPORTED)
    places, power = len(shape[1] or ""), Decimal(f"{size:.15g}").adjusted()
    if rounded(size, places, -power) >= 10:
        power += 1
    sign = "-" if power < 0 else mark[1].strip("-")
    digits = _number(float(rounded(size, places, -power)), mantissa)
    return f"{digits}{mark[0]}{sign}{abs(power):0{len(exponent)}}"


def _date(serial: float, tokens: list[str]) -> str:
    codes = [token.lower() for token in tokens]
    # A/P, elapsed time, and the years and days of other languages' codes.
    if re.search(r"a/p|\[[hms]|jj|aa|tt", "".join(code for code in codes if code[0] not in '"\\')):
        raise Obstacle(_UNSUPPORTED)
    if not 0 <= serial < (datetime.max - first_day()).days + 1:
        raise ErrorResult(VALUE)
    moment = first_day() + timedelta(seconds=int(rounded(serial * 86_400, 0)))
    units = [i for i, code in enumerate(codes) if code[0] in "ymdhs"]
    month, weekday = _MONTHS.split()[moment.month - 1], _WEEKDAYS.split()[moment.weekday()]
    hour = (moment.hour % 12 or 12) if "am/pm" in codes else moment.hour
    out = []
    for i, code in enumerate(codes):
        if i not in units:
            out.append(("PM" if moment.hour > 11 else "AM") if code == "am/pm" else _literal(tokens[i]))
            continue
        at, length = units.index(i), len(code)
        follows_hour = at > 0 and codes[units[at - 1]][0] == "h"
        precedes_second = at + 1 < len(units) and codes[units[at + 1]][0] == "s"
        is_minute = code in ("m", "mm") and (follows_hour or precedes_second)
        if is_minute or code[0] in "hs":
            number = moment.minute if is_minute else hour if code[0] == "h" else moment.second
            out.append(f"{number:0{min(length, 2)}}")
        elif moment < datetime(1900, 3, 1):  # Excel's calendar is wrong there
            raise Obstacle(_UNSUPPORTED)
        elif code[0] == "y":
            out.append(str(moment.year)[-2 if length < 3 else 0 :])
        elif length < 3:
            out.append(f"{moment.month if code[0] == 'm' else moment.day:0{length}}")
        else:
            name = month if code[0] == "m" else weekday
            out.append(name[:3] if length == 3 else name[0] if code == "mmmmm" else name)
    return "".join(out)
