"""Advice in error messages that suits the data: sales add up and may be zero, unlike a price or a stock."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.reader.dates.serials import Seconds, to_text
from xlforecast.reader.kernels import DAY, HOUR
from xlforecast.reader.notes import Problem, Refusal
from xlforecast.reader.options import ReadOptions


def is_level(values: Array) -> bool:
    """Whether the values look like a price or a stock: each close to the one before, and far from zero."""
    values = values[~np.isnan(values)]
    if len(values) < 8 or not values.all() or not np.ptp(values):
        return False
    steps = np.abs(np.diff(values))
    spread = np.median(np.abs(values - np.median(values)))
    return bool(np.median(steps / np.abs(values[1:])) < 0.05 and np.median(steps) <= 0.7 * spread)


def for_absent(values: Array) -> str:
    if is_level(values):
        return "add absent=missing"
    return "add absent=zero if there was nothing in them, or absent=missing"


def for_repeats(values: Array, are_copies: bool, options: ReadOptions) -> str:
    if not options.can_group:
        return "group it with TS_RESAMPLE"
    if (are_copies and np.ptp(values)) or is_level(values):
        return "add aggregate=last or mean"
    return "add aggregate=sum for their total, or else mean or last"


def irregular(stamps: Seconds, values: Array, argument: str) -> Problem:
    stamps = np.unique(stamps)
    steps = np.diff(stamps)
    i = int(np.abs(steps - np.median(steps)).argmax())
    before, after = to_text(stamps[i : i + 2])
    days = (stamps[-1] - stamps[0]) / DAY
    unit = "month" if days > 365 or steps.max() > 14 * DAY else "week" if days > 70 else "day"
    unit = "hour" if days < 7 and steps.max() <= HOUR else unit
    how, cure = ("last", "absent=missing") if is_level(values) else ("sum", "absent=zero or absent=missing")
    return Refusal.IRREGULAR(argument=argument, before=before, after=after, unit=unit, how=how, cure=cure)
