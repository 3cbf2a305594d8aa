"""Whether a range holds one series or many, for the formulas that take either."""

from enum import Enum, auto

from xlforecast.errors import FormulaError
from xlforecast.reader.kernels import NO_TIME
from xlforecast.reader.layout.orientation import find_layout
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.roles.columns import Purpose, find_roles
from xlforecast.reader.table import Source, together


class Holds(Enum):
    ONE = auto()
    """One series, or nothing that can be read: the reader of one series then says why."""
    COLUMNS = auto()
    """A column for each series."""
    ITEMS = auto()
    """Series that are named beside their rows, or a table for which an option of a panel was given."""


def what_it_holds(source: Source, argument: str, options: ReadOptions) -> Holds:
    if any(cell is not None for cell in (options.series, options.group, options.x, options.exclude)):
        return Holds.ITEMS
    is_undated = str(options.time).lower() == "none" and options.time is not None
    if len(source.fields) < (2 if is_undated else 3):
        return Holds.ONE
    try:
        frame = find_layout(list(source.fields), argument, options)
        roles = find_roles(frame, Purpose.SERIES, options)
    except FormulaError:
        return Holds.ONE
    if roles.rows.keys:
        rows = roles.is_record & (roles.times[0].stamps > NO_TIME)
        if len(together(list(roles.rows.keys.values())).part(rows).cells) > 1:
            return Holds.ITEMS
    if len(roles.values) < 2 or not (roles.times or is_undated):  # a first column may be unreadable times
        return Holds.ONE
    return Holds.ITEMS if frame.layout.across and roles.times else Holds.COLUMNS
