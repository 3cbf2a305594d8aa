"""The colours and number formats that all our workbooks share. A format never changes a cell's value."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from xlforecast.cells import Cell
from xlforecast.reader.calendar import Calendar, Months

Style = dict[str, Any]

INK, ACCENT, GREEN, GREY, RULE = "#1F3864", "#C55A11", "#2E8B57", "#7F7F7F", "#E3E3E3"
ALARM = "#C00000"
DATE, MONTH, DATE_TIME, WHOLE = "yyyy-mm-dd", "mmm yyyy", "yyyy-mm-dd hh:mm", "0"
PERCENT = '0.0"%"'
"""For a number that is already in percent."""

TITLE: Style = {"bold": True, "font_size": 15, "font_color": INK}
CAPTION: Style = {"bold": True, "font_color": INK}
SMALL: Style = {"italic": True, "font_size": 9, "font_color": "#666666"}
HEADER: Style = {"bold": True, "font_color": "white", "bg_color": INK}
INPUT: Style = {"bg_color": "#FFF2CC", "border": 1, "border_color": "#BFBFBF"}
WARNING: Style = {"bold": True, "font_color": ALARM}
BY_HAND: Style = {"font_color": ACCENT, "bg_color": "#FBE5D6"}
GROUP: Style = {"bold": True, "bg_color": "#E9EEF7"}
TOTAL: Style = {"bold": True, "bg_color": "#C9D6EC"}
WRAPPED: Style = {"text_wrap": True, "valign": "top"}

_MOST_DECIMALS = 12
_UNITS = ((1e9, ',,,"B"'), (1e6, ',,"M"'), (1e3, ',"K"'))


def places(decimals: int) -> str:
    return "0." + "0" * decimals if decimals else WHOLE


def decimals_for(size: float, digits: int) -> int:
    """How many decimals show that many digits of a number of that size."""
    return max(0, digits - 1 - math.floor(math.log10(size or 1)))


def amount_format(largest: float, decimals: int | None = None) -> str:
    """A format for numbers up to that size, however small. By default it shows five digits."""
    decimals = decimals_for(largest, 5) if decimals is None else decimals
    return "0.0000E+00" if decimals > _MOST_DECIMALS or largest >= 1e15 else f"#,##{places(decimals)}"


def time_format(times: Sequence[Cell], calendar: Calendar | None = None) -> str:
    """The format of periods. Without their `calendar`, months are told by their first or last days."""
    if not isinstance(times[0], datetime):
        return WHOLE
    if any(time.hour or time.minute for time in times):
        return DATE_TIME
    if calendar is not None:
        return MONTH if isinstance(calendar, Months) else DATE
    are_ends = all(time.year < 9999 and (time + timedelta(days=1)).day == 1 for time in times)
    return MONTH if are_ends or all(time.day == 1 for time in times) else DATE


def axis_format(low: float, high: float) -> str:
    """The format of an axis over that range, such as 3.0M or 450K, with the digits that its ticks need.

    Smaller numbers keep their digits, since the data of a chart may change.
    """
    largest = max(-low, high)
    is_zoomed = high > low and low * high > 0 and high - low < largest / 6  # so it will not start at 0
    span = high - low if is_zoomed else max(high, 0) - min(low, 0)
    if largest < 1000 or span < 10:
        return "General"
    for i, (unit, suffix) in enumerate(_UNITS if largest >= 1e5 else ()):
        if largest >= unit and (decimals := decimals_for(span / 10 / unit, 1)) < 3:
            own = f"#,##{places(decimals)}{suffix}"
            if low < 0 or unit == 1e3:
                least = 10 ** math.floor(math.log10(span / 10))
                return f"[>={least}]{own};[<=-{least}]-{own};General"
            return f"[>={unit:.0f}]{own};[>={unit / 100:.0f}]0{_UNITS[i + 1][1]};General"
    return "[>=1000]#,##0;[<=-1000]-#,##0;General"
