"""Colours, cell styles and number formats."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

from xlforecast.cells import Cell

Style = dict[str, Any]

INK, ACCENT, GREEN, GREY, BAND, RULE = "#1F3864", "#C55A11", "#2E8B57", "#7F7F7F", "#F8CBAD", "#E3E3E3"
ALARM, PALE = "#C00000", "#FDE9DD"
DATE, MONTH, CLOCK, WHOLE = "yyyy-mm-dd", "mmm yyyy", "yyyy-mm-dd hh:mm", "0"

TITLE: Style = {"bold": True, "font_size": 15, "font_color": INK}
CAPTION: Style = {"bold": True, "font_color": INK}
SMALL: Style = {"italic": True, "font_size": 9, "font_color": "#666666"}
CODE: Style = {"font_name": "Consolas", "font_size": 10, "font_color": ACCENT, "valign": "top"}
HEADER: Style = {"bold": True, "font_color": "white", "bg_color": INK}
INPUT: Style = {"bg_color": "#FFF2CC", "border": 1, "border_color": "#BFBFBF", "align": "right"}
MISSED: Style = {"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"}
WORDS: Style = {"align": "left", "indent": 1}
WRAPPED: Style = {"text_wrap": True, "valign": "top"}

CODE_WIDTH = 1.2
"""A character of CODE, in the units of a column's width; enough for the fonts that stand in for Consolas."""


def places(decimals: int) -> str:
    return "0." + "0" * decimals if decimals else WHOLE


def number_format(cells: Iterable[Cell], digits: int = 5) -> str:
    """That many digits of the largest number, or General if all are whole, since an edit can change that."""
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    if all(number == round(number) for number in numbers):
        return "General"
    whole_digits = len(str(math.floor(max(map(abs, numbers)))))
    return places(max(digits - whole_digits, 0))


def amount_format(largest: float) -> str:
    """Five digits of a number of that size, however small."""
    decimals = max(0, 4 - math.floor(math.log10(largest or 1)))
    return "0.0000E+00" if decimals > 9 or largest >= 1e12 else f"#,##{places(decimals)}"


def data_format(cells: Sequence[Cell]) -> str:
    """The decimals that the values have, up to three."""
    numbers = [cell for cell in cells if isinstance(cell, int | float)]
    return places(next((n for n in range(3) if all(x == round(x, n) for x in numbers)), 3))


def time_format(times: Sequence[Cell]) -> str:
    if not isinstance(times[0], datetime):
        return WHOLE
    if any(time.hour or time.minute for time in times):
        return CLOCK
    return MONTH if all(time.day == 1 for time in times) else DATE


def width_of(cell: Cell, style: Style) -> float:
    """The column width that shows a cell whole."""
    shown = style.get("num_format", "General")
    if isinstance(cell, str):
        size = len(cell) * (CODE_WIDTH if "font_name" in style else 1 if len(cell) < 20 else 0.9)
    elif shown == CLOCK:
        size = len(CLOCK)
    elif isinstance(cell, int | float) and shown not in (DATE, MONTH, "General"):
        size = len(f"{cell:.0f}") + len(shown) - 1
    else:
        size = 10
    return size + 2 + ("indent" in style)
