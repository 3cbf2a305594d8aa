"""What the headings and the labels of an export say."""

import math
import re
from datetime import datetime

import numpy as np

from xlforecast.cells import Cell, as_number, is_missing
from xlforecast.reader.dates.serials import as_datetime
from xlforecast.reader.headings import field_of, names_total, plain_words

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
_MONEY = re.compile(r"\b(?:price|cost|value|amount|revenue|usd|eur|gbp|forecast|budget|plan|lost)\b|[$€£%]")
_REMARK = re.compile(r"comments?|notes?|remarks?|weekday|day of week|status|kommentar|bemerkung")
_ONLY_TOTAL = re.compile(
    r"(?:(?:grand|sub|overall)[ -]?)?(?:tota(?:l|ls|le|al|ux)|sum|summe)(?: (?:général|general|geral))?:?"
    r"|gesamt(?:summe|ergebnis)?:?|ergebnis|итого|合計|合计"
)
_NO = {"no", "n", "false", "f", "0", "none", "ok", "in stock", "nein", "non", "falsch", "faux"}
_YES = {"yes", "y", "true", "t", "1", "x", "ja", "j", "oui", "sí", "si", "wahr", "vrai"}


def names_id(heading: Cell) -> bool:
    """Under such a heading, numbers are names."""
    return isinstance(heading, str) and bool(_ID.fullmatch(plain_words(heading)))


def names_thing(heading: Cell) -> bool:
    """A product or a place, and not an order."""
    return names_id(heading) and bool(re.match(_THING, plain_words(heading)))


def names_quantity(heading: Cell) -> bool:
    words = field_of(plain_words(heading))
    return bool(_QUANTITY.search(words)) and (words == "value" or not _MONEY.search(words))


def names_remarks(heading: Cell) -> bool:
    return bool(_REMARK.fullmatch(plain_words(heading)))


def is_only_total(cell: Cell) -> bool:
    """Colgate Total is a product."""
    return names_total(cell) and bool(_ONLY_TOTAL.fullmatch(plain_words(cell)))


def total_of(cell: Cell) -> str | None:
    """The rest of a name that starts or ends with Total."""
    words = plain_words(cell).strip(":").split() if names_total(cell) else []
    for word, rest in ((words[-1], words[:-1]), (words[0], words[1:])) if words else ():
        if is_only_total(word):
            return " ".join(rest).strip(" -:")
    return None


def as_flag(cell: Cell) -> float | None:
    """1 for yes and 0 for no."""
    words = plain_words(cell)
    return 1.0 if words in _YES else 0.0 if words in _NO else None


def spelt(cell: Cell) -> str:
    """A name as a part of a longer text."""
    number = as_number(cell)
    if cell is None or (number is not None and is_missing(cell)):
        return "(blank)" if cell is None else "#N/A"
    return str(getattr(cell, "code", cell)).strip() if number is None else f"{number:.15g}"


def as_name(cell: Cell) -> Cell:
    """As it came, unless it is an error value or of a type that no sheet has."""
    if cell is None or type(cell) in (str, int, datetime) or (type(cell) is float and math.isfinite(cell)):
        return cell
    return as_datetime(cell) or (cell.item() if isinstance(cell, np.integer) else spelt(cell))


def listed(cells: list[Cell], most: int = 3) -> str:
    """Short enough for a note."""
    names = [" ".join(spelt(cell).split())[:24] for cell in cells[:most]]
    return ", ".join(names) + f" and {len(cells) - most:,} more" * (len(cells) > most)
