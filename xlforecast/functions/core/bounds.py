"""The floor and the ceiling that a series' values and heading imply, where the user gives none."""

import re

import numpy as np

from xlforecast.engine.auto.sales.bounds import full_share, presses_against, returns
from xlforecast.engine.intervals import Intervals
from xlforecast.reader.headings import names_quantity, plain_words
from xlforecast.reader.series import Series

_LEAST_KNEE = 0.8  # of 100%: a share that is further off does not yet feel its bound

_SIGNED = re.compile(
    r"profit|\bloss|ebit|earnings|income|margin|balance|cash|\btemp\b|temperature|°|growth|change|\bchg"
    r"|\bdiff|variance|delta|inflation|\b[ymq]o[ymq]\b|\breturn\b|p&l|surplus"
)
_ANYTHING = re.compile(r"y|values?|actuals?")
_SHARE = re.compile(
    r"\b(?:shares?|proportion|fraction|probability|occupancy|utili[sz]ation|availability|uptime|penetration"
    r"|adoption|attendance|retention|compliance|literacy|accuracy|otif|on.time|service level|load factor"
    r"|(?:fill|pass|success|hit|completion|conversion|response|vaccination|employment|participation) rate"
    r"|\w*anteil|auslastung)\b"
)
_PERCENT = re.compile(r"%|\b(?:per ?cent(?:age)?|pct|prozent)\b")
_UNBOUNDED = re.compile(
    r"price|cost|index|exchange|interest|yield|debt|gdp|target|budget|plan\b|quota|\bvs\b|last year|increase"
    r"|per share|shares\b|[$€£]|\b(?:usd|eur|gbp|fx|close)\b"
)


def implied_bounds(series: Series, given: Intervals) -> Intervals:
    """A floor of 0 for sales, and a ceiling of 100% for a share, unless a `given` bound contradicts it."""
    y, heading = series.values, plain_words(series.name or "")
    is_signed = bool(_SIGNED.search(heading))
    is_sales = names_quantity(heading) and not _ANYTHING.fullmatch(heading)
    has_floor = np.nanmin(y) >= 0 or (not is_signed and returns(y, is_sales).any())
    top = None if is_signed or _UNBOUNDED.search(heading) else full_share(y)
    floor = 0.0 if has_floor and (given.ceiling or 0) >= 0 else None
    is_share = top and (_names_share(heading, top) or (not is_sales and presses_against(y, top)))
    if top and is_share and (lowest := given.floor or 0) <= top:
        return Intervals(floor=floor, ceiling=top, knee=max(float(np.nanmax(y)), lowest, _LEAST_KNEE * top))
    return Intervals(floor=floor)


def _names_share(heading: str, top: float) -> bool:
    """Whether a heading is a share's. Under Rate (%), 0.9 may well be 0.9%, on its way through 1."""
    return bool(_SHARE.search(heading) or (_PERCENT.search(heading) and (top > 1 or "rate" not in heading)))
