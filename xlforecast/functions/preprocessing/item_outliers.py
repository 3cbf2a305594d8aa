"""TS_OUTLIERS for a table of series: the rows of each, one series below another."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.runtime.timeout import paced
from xlforecast.errors import FormulaError
from xlforecast.functions.batch import items
from xlforecast.functions.batch.items import Attempt, attempt
from xlforecast.functions.batch.views import Columns
from xlforecast.options.common import DATES
from xlforecast.options.option import Options
from xlforecast.output.tables import WithNotes
from xlforecast.reader.notes import warn_of
from xlforecast.reader.panel.members import as_if_alone
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.series import Series
from xlforecast.reader.table import Coded


class _Found(NamedTuple):
    start: int
    """The table's period of its first value."""
    values: Array
    replacements: Array | None
    """NaN for a value that is no outlier. None if the series is too short to judge."""


class ItemOutliers(NamedTuple):
    panel: Panel
    attempts: list[Attempt[_Found]]

    @property
    def n_found(self) -> int:
        found = (each.result.replacements for each in self.attempts if each.result)
        return sum(int((~np.isnan(each)).sum()) for each in found if each is not None)

    def table(self, headings: Sequence[str], options: Options) -> WithNotes:
        """These columns, for the outliers alone if they include Replacement. A failed series has one row."""
        whole, parts = self.panel.shared.timeline.whole, []
        for i, own in enumerate(self.attempts):
            start, y, new = own.result or _Found(len(whole.values) - 1, np.full(1, np.nan), None)
            is_judged, new = new is not None, np.full(len(y), np.nan) if new is None else new
            flags = np.where(np.isnan(y) | (not is_judged), np.nan, ~np.isnan(new))
            cleaned, slots = np.where(np.isnan(new), y, new), start + np.arange(len(y))
            part = np.array([np.full(len(y), i), slots, y, flags, cleaned, new])
            if "Replacement" in headings:
                part = part[:, flags == 1] if is_judged else part[:, -1:] * np.c_[[1, 1, *[np.nan] * 4]]
            parts.append(part)
        owners, slots, *figures = np.hstack(parts)
        named = dict(zip(("Value", "Outlier", "Cleaned", "Replacement"), figures, strict=True))
        periods = Coded(whole.cells(whole.stamps, options[DATES] == "text"), slots.astype(np.int32))
        columns: Columns = [] if options[DATES] == "no" else [("Period", periods)]
        columns += [(heading, named[heading]) for heading in headings]
        notes = [" ".join((*items.table_notes(self.panel), own.note)).strip() for own in self.attempts]
        return items.cells_of(items.report_of(self.panel, [], columns, notes, owners.astype(int)), options)


def outliers_of_each(panel: Panel, replace: Callable[[Series], Array]) -> ItemOutliers:
    def find(i: int) -> tuple[_Found, list[str]]:
        ready = as_if_alone(panel.member(i), panel.shared)
        warn_of(ready.notes)
        found, notes = _Found(ready.start, ready.series.values, None), list(map(str, ready.notes))
        try:
            return found._replace(replacements=replace(ready.series)), notes
        except FormulaError as error:  # its values stay, so that a forecast of the cleaned table has it too
            return found, [str(error), *notes]

    attempts = [attempt(partial(find, i)) for i in paced(range(len(panel.names)), "select fewer series")]
    items.check(panel, attempts)
    return ItemOutliers(panel, attempts)
