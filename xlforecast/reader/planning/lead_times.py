"""Lead times as they are typed: in days, working days, weeks or months."""

import re

import numpy as np

from xlforecast.cells import Cell, show
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.reader.headings import plain_words
from xlforecast.reader.planning.listing import Listing
from xlforecast.reader.planning.periods import MOST_LEAD, Periods

_UNITS = {
    "working day": r"(?:working|business|work|week) ?days?|wd",
    "day": r"(?:calendar )?days?|d",
    "week": r"weeks?|wks?|w",
    "month": r"months?|mo?n?ths?|mons?|mos?|m",
    "quarter": r"quarters?",
    "year": r"years?|yrs?",
    "period": r"periods?",
}
UNIT = f"(?:{'|'.join(_UNITS.values())})"
_NAME = "Lead time"


def lead_times(listing: Listing, periods: Periods) -> Array:
    """Each lead time in periods. Its unit is in its cell or the heading, and is otherwise days."""
    heading = listing.heading(_NAME)
    if not (usual := _unit_in(heading)) and re.search(r"[(\[]", plain_words(heading)):
        raise FormulaError(
            f"The heading {show(heading)} of {listing.argument} has no known unit: "
            "put days, working days, weeks or months in its brackets."
        )
    counts = listing.numbers(_NAME, lambda text: re.sub(rf"(?i)(?<=\d) ?{UNIT}\.?\s*$", "", text))
    counts = listing.within(_NAME, counts, 0, np.inf, "a length of time")
    units = [_unit_in(cell) or usual or "day" for cell in listing.cells(_NAME)]
    given = list(zip(counts.tolist(), units, strict=True))
    found = {each: periods.length_of(*each) for each in set(given) if each[0] >= 0}
    lengths = np.array([found.get(each, np.nan) for each in given])
    return listing.within(_NAME, lengths, 0, MOST_LEAD, f"within the limit of {MOST_LEAD:,} periods")


def _unit_in(cell: Cell) -> str | None:
    words = plain_words(cell).replace("_", " ") if isinstance(cell, str) else ""
    return next((unit for unit, own in _UNITS.items() if re.search(rf"(?<![a-z])(?:{own})\b", words)), None)
