"""The spellings of a date or a period. They are matched on a text's shape, in which every digit is a 9."""

import re
from functools import lru_cache
from typing import NamedTuple

from xlforecast.reader.dates.labels import MONTH_NUMBERS, WEEKS
from xlforecast.reader.numbers import LOOKALIKES

FIELDS = ("year", "month", "day", "hour", "minute", "second", "part")
NINES = str.maketrans("012345678", "999999999")

_WORDS = {
    2: "h s hy hj half halbjahr semester semestre",
    4: "q t k qtr quarter quartal trim trimestre kwartaal kvartal",
    12: "m mm month 月",
    WEEKS: "w wk kw cw week",
    None: "p per period periode",
}
PART_WORDS = {word: parts for parts, words in _WORDS.items() for word in words.split()}
"""For each word for a period, how many make a year. None for fiscal periods, of which there are 12 or 13."""
MARKS = r"(?: ?\*{1,3}| ?\([a-z]{1,11}\.?\)| ?\[\w{1,11}\]| [ef]| ?[apr])?"
"""What an office puts after a period: that it is provisional, revised or estimated, or its code."""

_PIECES = {
    "FISCAL": r"(?P<fy>fy[-' ]?)?(?P<year>9999|(?(fy)99|(?!)))(?:[-/](?P<next>9999|99))?",
    "YYYY": r"(?P<year>9999)",
    "YY": r"(?P<year>9999|99)",
    "MM": r"(?P<month>99?)",
    "DD": r"(?P<day>99?)(?:st|nd|rd|th|er)?",
    "NAME": r"(?P<name>[^\W\d_]{3,10})",
    "PART": r"(?P<part>99?)",
    "NTH": r"(?P<part>99?)(?:(?P<suffix>st|nd|rd|th)|er|[e.º])",
    "LETTER": f"(?P<letter>{'|'.join(PART_WORDS)})",
    "_": r"[-/. ]",
}
_TIME_OF_DAY = (
    r"(?:(?:,? +|t)(?P<hour>99?):(?P<minute>99)(?::(?P<second>99)(?:[.,]9+)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?:z|utc|gmt))?(?: ?[+-]99(?::?99)?)?)?"
)
_UNTIL = r"(?:(?: (?:-|to|bis) |/(?=9999-))[\w ,./:-]{3,}9(?: \([a-z/]+\))?)?"  # a range goes by its start
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_DATES = (
    "YYYY_ ?MM_ ?DD[.]?",
    "YYYY年MM月DD日",
    "YYYYmMMdDD",
    "(?P<either>)DD[-/.] ?MM[-/.] ?YY",
    "DD_*(?:de )?NAME,?_*(?:de )?YY",
    "NAME_*DD(?:, ?|_)YY",
    "YYYY_NAME_+DD",
)
_LABELS = (
    "FISCAL[-/:. ]*LETTER ?PART",
    "LETTER ?PART(?:[-/,.' ]+|(?=fy))FISCAL",
    "(?![pk]9)LETTER ?PART[-/,' ]+YY",  # P1-20 is likelier a product
    "FISCAL,? NTH LETTER",
    "NTH LETTER,? (?:of |de )?FISCAL",
    "PART(?P<letter>[qh])[-' ]?YY",
    "(?P<fy>fy ?)?(?P<year>9999|(?(fy)99|(?!)))(?P<mark>[-/:])PART",
    "YYYY(?P<mark>/)(?P<part>999)",
    "(?P<part>999)(?P<mark>/)YYYY",
    "YYYY年PART(?P<letter>月)",
    "PART(?P<mark>[-/]|(?<=99)[.])YYYY",
    "NAME[-/.,' ]*(?:de )?YY",
    "YYYY_*NAME",
    "(?=fy|9999[-/]9999)FISCAL(?P<letter>)",
    "YYYY(?P<letter>jj)99",
    "YYYY(?P<letter>)(?=[ *(\\[]+[^ ]|[apr])",
)


def _pattern(spelling: str, before: str = "", after: str = "", marks: str = "") -> re.Pattern[str]:
    body = re.sub("|".join(_PIECES), lambda piece: _PIECES[piece[0]], spelling)
    return re.compile(rf"\s*'?(?P<all>{before}{body}{after}){marks}\s*", re.IGNORECASE)


_PATTERNS = (
    *(_pattern(date, _WEEKDAY, _TIME_OF_DAY + _UNTIL) for date in _DATES),
    *(_pattern(label, marks=MARKS) for label in _LABELS),
)


class Form(NamedTuple):
    """The spelling that a shape matches, and where its pieces are."""

    roles: tuple[int, ...]
    """For each run of digits, its index in FIELDS, or -1."""
    texts: dict[str, str]
    """What the shape has for each piece of its spelling."""
    spans: dict[str, tuple[int, int]]
    month: int
    """The month's number if it is spelt as a name, else 0."""
    parts: int | None
    """A label's periods in a year; 0 for a date, and None where only the whole column can tell."""


@lru_cache(maxsize=1024)
def form_of(shape: str) -> Form | None:
    for pattern in _PATTERNS:
        if not (match := pattern.fullmatch(shape)):
            continue
        texts = {name: text for name, text in match.groupdict().items() if text is not None}
        month = MONTH_NUMBERS.get(texts.get("name", "").lower(), 0)
        if "name" in texts and not month:
            continue
        spans = {name: match.span(name) for name in texts}
        starts = {spans[name][0]: role for role, name in enumerate(FIELDS) if name in spans}
        if "next" in spans:  # the second year of 2021/22 takes the place of the day
            starts[spans["next"][0]] = FIELDS.index("day")
        roles = tuple(starts.get(run.start(), -1) for run in re.finditer("9+", shape))
        parts = 0 if "day" in texts else 12 if month else None
        if "letter" in texts:
            parts = PART_WORDS.get(texts["letter"].lower(), 1)
        if texts["all"] == "9999KW99":  # Statistics Netherlands' kwartaal, unless the column goes past 4
            parts = 4
        return Form(roles, texts, spans, month, parts)
    return None


def form_of_text(text: str) -> Form | None:
    form = form_of(text.translate(LOOKALIKES).translate(NINES)) if len(text) <= 60 else None
    is_flagged_value = form and form.texts["all"] == "9999" and not text.lstrip().startswith(("19", "20"))
    return None if is_flagged_value else form
