"""Recognising headings and labels: of times, totals, items, quantities and remarks, in several languages."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from typing import get_args

import numpy as np

from xlforecast.cells import Cell, as_number, is_blank, is_missing, show
from xlforecast.errors import nearest
from xlforecast.reader.dates.forms import form_of_text
from xlforecast.reader.dates.labels import MONTH_NUMBERS
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.notes import Problem, Refusal
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import Aggregate

_TIME = re.compile(
    r"(?:(?:fiscal|calendar|financial|iso|trading|order|sales?) ?)?"
    r"(?:day|week|month|quarter|year|period|time)(?: ?(?:end|ending|start|starting|of|no\.?|number))?"
    r"|(?:\w+ )?(?:date|datum|fecha)(?: .*)?|date ?time|time ?stamp"
    r"|time period|(?:day|week|month) index|nth (?:day|week|month)|ds"
    r"|year ?(?:month|week)|yyyy ?(?:mm|ww|mm ?dd)?"
    r"|tag|woche|kw|monat|quartal|jahr|periode|jour|semaine|mois|année|día|semana|mes|mês|año|ano"
    r"|mese|anno|maand|jaar|perioden|per[ií]odo|période|日付|日期|дата"
)
_WEEK = re.compile(r"week|woche|semaine|semana|^kw$|ww$")
_TOTAL = re.compile(
    r"\b(?:(?:sub|grand ?)?tota(?:l|ls|le|al|ux)|sum|summe|gesamt\w*|ergebnis|average|avg|mean|ytd|annual"
    r"|итого)\b|合計|合计"
)
_NO_HISTORY = re.compile(
    r"\b(?:budget|forecast|fcst|plan|target|outlook|projection|vs|versus|change|chg|growth|diff|difference"
    r"|var|variance|delta|yoy|cagr|share|ago|[mq]td)\b|%|\d ?[bef]$"
)
AGGREGATED = {how: how.title() for how in get_args(Aggregate)} | {"mean": "Average"}
"""How a pivot table heads what it did to a field, as in Sum of Sales."""
_OF_FIELD = re.compile(rf"^(?:(?:{'|'.join(AGGREGATED.values())}) of )+", re.IGNORECASE)
_WITH_UNIT = re.compile(r"\W*\d[\d.,]*(?:\s+\S{1,3}|[*#]*|[.,]\d+[KMB])\s*")
_ERROR = re.compile(r"#[A-Z/0]{3,12}[!?]")
_THING = (
    "sku|item|product|article|artikel|material|part|store|shop|site|plant|location|warehouse|customer|account"
    "|series|unique|produit|producto|articulo|artículo|kunde|filiale"
)
_NUMBER = r"id|code|no\.?|nr\.?|number|nummer|key|#"
_ID = re.compile(rf"(?:{_THING})[ -]?(?:{_NUMBER})?|(?:\w+ )?(?:{_NUMBER})|ean|upc|gtin|asin|plu|matnr")
_QUANTITY = re.compile(
    r"\b(?:units|qty|quantity|quantities|demand|volume|sales|sold|shipments|shipped|actuals?|cases|pieces"
    r"|menge|absatz|quantité|ventes|cantidad|unidades|ventas)\b|^(?:y|values?)$"
)
_STOCK = re.compile(r"\b(price|close|stock|inventory|on hand|balance|index|rate|yield)s?\b", re.IGNORECASE)
_AVERAGE = re.compile(
    r"\b(?:average|avg|mean|median|ratio|score|level|duration|time|aht|temp(?:erature)?)\b|%"
)
_MONEY = re.compile(r"\b(?:price|cost|value|amount|revenue|usd|eur|gbp|forecast|budget|plan|lost)\b|[$€£%]")
_FORECAST = re.compile(r"forecast|fcst|\b(?:fc|plan|budget|statistical|baseline|consensus|final|prognose)\b")
_BASELINE = re.compile(r"\b(?:stat|statistical|baseline|system|model)\b")
_BESIDE_FORECAST = re.compile(
    r"\b(?:lower|upper|price|cost|revenue|usd|eur|gbp|lead time|on hand|stock|pack|service|actuals?|error"
    r"|bias|accuracy|[mw]ape|diff|difference|variance|change|horizon|lag|year|promo\w*|version)\b|[$€£%]"
)
_REMARK = re.compile(
    r"comments?|(?:foot)?notes?(?: codes?)?|remarks?|flags?(?: codes| and footnotes)?"
    r"|weekday|day of week|(?:obs )?status|kommentar|bemerkung"
)
_ONLY_TOTAL = re.compile(
    r"(?:(?:grand|sub|overall)[ -]?)?(?:tota(?:l|ls|le|al|ux)|sum|summe)(?: (?:général|general|geral))?:?"
    r"|gesamt(?:summe|ergebnis)?:?|ergebnis|итого|合計|合计"
)
_NO = {"no", "n", "false", "f", "0", "none", "ok", "in stock", "nein", "non", "falsch", "faux"}
_YES = {"yes", "y", "true", "t", "1", "x", "ja", "j", "oui", "sí", "si", "wahr", "vrai"}
_OBSERVATION = re.compile(r"(?:obs(?:ervation)? )?values?|valeur|valore?|wert|waarde|osservazione")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def visible(text: str) -> str:
    """The text with single plain spaces, and without zero-width characters."""
    text = text if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split())


def plain_words(cell: Cell) -> str:
    """A cell as text for comparing headings: lower case, with single spaces."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return visible(str(cell)[:300].replace("_", " ").casefold())


def field_of(heading: str) -> str:
    """The field that a pivot table's heading summarises: Sales, for Sum of Sales."""
    return _OF_FIELD.sub("", heading)


def headed(name: Cell, headings: Sequence[Cell]) -> list[int]:
    """The positions of the headings that match a name. Failing an exact match, Sales matches Sum of Sales."""
    words, every = plain_words(name), ["" if is_blank(each) else plain_words(each) for each in headings]
    exact = [i for i, each in enumerate(every) if each and each == words]
    return exact or [i for i, each in enumerate(every) if each and field_of(each) == words]


def split_names(cell: Cell, is_known: Callable[[Cell], object]) -> list[Cell]:
    """The names that an option lists. Commas or bars separate them, unless the whole text is a known name."""
    if cell is None:
        return []
    if not isinstance(cell, str) or is_known(cell):
        return [cell]
    parts = [part.strip() for part in cell.split("|" if "|" in cell else ",")]
    return [name for part in parts for name in (split_names(part, is_known) if len(parts) > 1 else [part])]


def matching(name: Cell, headings: Sequence[Cell]) -> list[int]:
    """The positions that a name selects: as a heading, or else as a number counted from 1."""
    number = plain_words(name)
    is_number = number.isdecimal() and 0 < int(number) <= len(headings)
    return headed(name, headings) or ([int(number) - 1] if is_number else [])


def unknown_name(option: str, name: Cell, headings: Sequence[Cell], line: str, argument: str) -> Problem:
    found = headed(name, headings)
    meant = None if found else nearest(plain_words(name), (x for x in headings if isinstance(x, str)))
    count = f"{len(found)} {line.removesuffix('s')}s" if found else f"no {line}"
    cure = f"give its heading, or its number from 1 to {len(headings):,}."
    cure = f"did you mean {show(meant)}?" if meant else cure
    return Refusal.UNKNOWN_NAME(option=option, name=show(name), count=count, argument=argument, cure=cure)


def pick(option: str, cell: Cell, headings: Sequence[Cell], line: str, argument: str) -> list[int]:
    """The positions of the columns, rows or series that an option names."""
    picked = []
    for name in split_names(cell, lambda name: matching(name, headings)):
        if len(found := matching(name, headings)) != 1:
            raise unknown_name(option, name, headings, line, argument)
        picked += found
    return list(dict.fromkeys(picked))


def names_time(heading: Cell) -> bool:
    return isinstance(heading, str) and _names_time(heading)


@lru_cache(maxsize=256)
def _names_time(heading: str) -> bool:
    return bool(_TIME.fullmatch(plain_words(heading).strip(":<>")))


@lru_cache(maxsize=256)
def names_weeks(heading: str | None) -> bool:
    return heading is not None and bool(_WEEK.search(plain_words(heading)))


def names_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.search(plain_words(cell)))


def names_no_history(cell: Cell) -> bool:
    """Whether a label is of a plan or a comparison, such as 2025 Budget, 2025F or Change on 2023."""
    return isinstance(cell, str) and bool(_NO_HISTORY.search(plain_words(cell)))


def is_like_time(cell: Cell) -> bool:
    """Whether a label that is not read as a time may be meant as one: Sept or Setp-24, but not Last 12M."""
    words = plain_words(cell)
    has_digits = re.search(r"\d{3}|\d\W*$|^\d+[-./]", words)
    is_alike = has_digits or not is_words(cell) or re.split(r"\W", words)[0] in MONTH_NUMBERS
    return bool(is_alike) and not names_no_history(cell)


def is_words(cell: Cell) -> bool:
    """Whether a cell is text that is no number, time, error value or mark for a missing value."""
    if not isinstance(cell, str) or is_missing(cell) or _ERROR.match(cell):
        return False
    return cell.isalpha() or not (read_amount(cell) or form_of_text(cell))


def is_name(cell: Cell) -> bool:
    """Whether a cell could name a series: words or a code such as 007, but not 12 kg or 1.5M."""
    if not isinstance(cell, str):
        return False
    is_code = cell[:1] == "0" != cell and cell.isdecimal()
    return is_code or (is_words(cell) and not _WITH_UNIT.fullmatch(cell))


def is_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(form_of_text(cell)) and not read_amount(cell)
    return as_datetime(cell) is not None


def names_id(heading: Cell) -> bool:
    """Whether a heading, such as SKU or Order no., says that the numbers below it are identifiers."""
    return isinstance(heading, str) and bool(_ID.fullmatch(plain_words(heading))) and not names_time(heading)


def names_thing(heading: Cell) -> bool:
    """Whether a heading is that of the identifier of a product or a place, and not of an order."""
    return names_id(heading) and bool(re.match(_THING, plain_words(heading)))


def names_quantity(heading: Cell) -> bool:
    words = field_of(plain_words(heading))
    return bool(_QUANTITY.search(words)) and (words == "value" or not _MONEY.search(words))


def names_forecast(heading: Cell) -> bool:
    return bool(_FORECAST.search(plain_words(heading)))


def names_baseline(heading: Cell) -> bool:
    """Whether a forecast's heading says that it is a model's, before anyone changed it."""
    return bool(_BASELINE.search(plain_words(heading)))


def names_no_forecast(heading: Cell) -> bool:
    """Whether a heading in a table of forecasts is that of other figures, such as a limit or a price."""
    return bool(_BESIDE_FORECAST.search(plain_words(heading))) or names_id(heading) or names_remarks(heading)


def names_stock(heading: str) -> bool:
    """Whether a heading is that of a level such as a price, which does not build up over a period."""
    return bool(_STOCK.search(heading))


def names_measure(heading: str) -> bool:
    """Whether a heading is that of a level or an average, which has no value, and not 0, on a closed day."""
    is_measure = names_stock(heading) or _AVERAGE.search(plain_words(heading))
    return bool(is_measure) and not names_quantity(heading)


def names_observation(heading: Cell) -> bool:
    """Whether a heading is one that statistical offices give their values, such as OBS_VALUE."""
    return bool(_OBSERVATION.fullmatch(plain_words(heading)))


def names_remarks(heading: Cell) -> bool:
    return bool(_REMARK.fullmatch(plain_words(heading)))


def is_only_total(cell: Cell) -> bool:
    """Whether a label says nothing but Total, unlike the product Colgate Total."""
    return names_total(cell) and bool(_ONLY_TOTAL.fullmatch(plain_words(cell)))


def total_of(cell: Cell) -> str | None:
    """What a label is the total of: dairy, for Dairy Total. None unless it starts or ends with Total."""
    words = plain_words(cell).strip(":").split() if names_total(cell) else []
    for word, rest in ((words[-1], words[:-1]), (words[0], words[1:])) if words else ():
        if is_only_total(word):
            return " ".join(rest).strip(" -:")
    return None


def as_flag(cell: Cell) -> float | None:
    """1 for a word that means yes, 0 for one that means no, and otherwise None."""
    words = plain_words(cell)
    return 1.0 if words in _YES else 0.0 if words in _NO else None


def spelt(cell: Cell) -> str:
    """A cell as text, for use in a name or a sentence."""
    number = as_number(cell)
    if cell is None or (number is not None and is_missing(cell)):
        return "(blank)" if cell is None else "#N/A"
    return visible(str(getattr(cell, "code", cell))) if number is None else f"{number:.15g}"


def as_name(cell: Cell) -> Cell:
    """A cell as a series' name: unchanged, unless it is an error value or of a type that no sheet has."""
    if cell is None or type(cell) in (str, int, datetime) or (type(cell) is float and math.isfinite(cell)):
        return cell
    return as_datetime(cell) or (cell.item() if isinstance(cell, np.integer) else spelt(cell))


def listed(cells: list[Cell], most: int = 3) -> str:
    """The first few names and a count of the rest, short enough for a note."""
    names = [spelt(cell)[:24] for cell in cells[:most]]
    return ", ".join(names) + (f" and {len(cells) - most:,} more" if len(cells) > most else "")
