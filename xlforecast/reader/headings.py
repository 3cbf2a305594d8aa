"""What the words around the data say."""

import re
from collections.abc import Sequence
from functools import lru_cache

from xlforecast.cells import Cell, is_blank, is_missing
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.numbers import read_amount

_TIME = re.compile(
    r"(?:(?:fiscal|calendar|financial|iso|trading|order|sales?) ?)?"
    r"(?:day|week|month|quarter|year|period|time)(?: ?(?:end|ending|start|starting|of|no\.?|number))?"
    r"|(?:\w+ )?(?:date|datum|fecha)(?: .*)?|date ?time|time ?stamp"
    r"|year ?(?:month|week)|yyyy ?(?:mm|ww|mm ?dd)"
    r"|tag|woche|kw|monat|quartal|jahr|periode|jour|semaine|mois|année|día|semana|mes|mês|año|ano"
    r"|mese|anno|maand|jaar|日付|日期|дата"
)
_WEEK = re.compile(r"week|woche|semaine|semana|^kw$|ww$")
_TOTAL = re.compile(
    r"\b(?:(?:sub|grand ?)?tota(?:l|ls|le|al|ux)|sum|summe|gesamt\w*|ergebnis|average|mean|ytd|итого)\b"
    r"|合計|合计"
)
AGGREGATED = {
    "sum": "Sum",
    "mean": "Average",
    "last": "Last",
    "first": "First",
    "min": "Min",
    "max": "Max",
    "median": "Median",
    "count": "Count",
}
"""How a pivot table heads what it did to a field, as in Sum of Sales."""
_OF_FIELD = re.compile(rf"^(?:(?:{'|'.join(AGGREGATED.values())}) of )+", re.IGNORECASE)
_ERROR = re.compile(r"#[A-Z/0]{3,12}[!?]")


def plain_words(cell: Cell) -> str:
    """For comparing headings: lower case, with single spaces."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(str(cell)[:300].replace("_", " ").casefold().split())


def field_of(heading: str) -> str:
    """Sales, for Sum of Sales."""
    return _OF_FIELD.sub("", heading)


def headed(name: Cell, headings: Sequence[Cell]) -> list[int]:
    """The positions of the headings that a name means. Sales means Sum of Sales, if there is no other."""
    words, every = plain_words(name), ["" if is_blank(each) else plain_words(each) for each in headings]
    exact = [i for i, each in enumerate(every) if each and each == words]
    return exact or [i for i, each in enumerate(every) if each and field_of(each) == words]


@lru_cache(maxsize=256)
def names_time(heading: str | None) -> bool:
    return heading is not None and bool(_TIME.fullmatch(plain_words(heading).rstrip(":")))


@lru_cache(maxsize=256)
def names_weeks(heading: str | None) -> bool:
    return heading is not None and bool(_WEEK.search(plain_words(heading)))


def names_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.search(plain_words(cell)))


def is_words(cell: Cell) -> bool:
    """Text that is no number, time, error value or mark for a missing value."""
    if not isinstance(cell, str) or is_missing(cell) or _ERROR.match(cell):
        return False
    return cell.isalpha() or not (read_amount(cell) or form_of_text(cell))


def is_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(form_of_text(cell)) and not read_amount(cell)
    return as_datetime(cell) is not None
