"""Several series of one range, over all the periods from the first value of any to the last."""

from collections.abc import Sequence

import numpy as np

from xlforecast.cells import MOST_ROWS
from xlforecast.engine.model import Array
from xlforecast.reader.alignment import join
from xlforecast.reader.series import NONE, Series


def spanning(several: Sequence[Series]) -> tuple[Series, Array]:
    """A series that has those periods, for laying out results, and a row of values for each."""
    if len(several) == 1:
        return several[0], several[0].values[None]
    bridged = _bridged(several)
    stamps, table = join(bridged, [series.values for series in bridged])
    known = ~np.isnan(table)
    firsts, last = known.argmax(axis=1).tolist(), int(known[:, -1].argmax())
    own = several[last]  # the forecasts follow the series that ends last
    slots = own.slots + firsts[last]
    shares_rows = all(
        series.times is own.times
        and not series.is_grouped
        and slots[own.rows == _first_row(series)].tolist() == [first]
        for series, first in zip(several, firsts, strict=True)
    )
    clock = own._replace(
        values=table[last],
        stamps=stamps,
        slots=slots,
        gaps=NONE,
        n_missing=int((~known).sum()),
        is_grouped=not shares_rows,
        notes=tuple(dict.fromkeys(note for series in several for note in series.notes)),
    )
    return clock, table


def _first_row(series: Series) -> int:
    """-1 if the first period has none."""
    return int(series.rows[series.slots == 0].max(initial=-1))


def _bridged(several: Sequence[Series]) -> list[Series]:
    """One that ends before the next starts gets gaps for the periods between, which `join` would drop."""
    spans = [
        (int(each.stamps[0]), int(each.stamps[-1]))
        if each.times
        else (_first_row(each), _first_row(each) + len(each.values) - 1)
        for each in several
    ]
    bridged = list(several)
    for i, (series, (_, end)) in enumerate(zip(several, spans, strict=True)):
        resumes = min((first for first, last in spans if last > end), default=end)
        ends = np.array([end, max(end, resumes)])
        count = np.diff(series.calendar.number(ends) if series.times else ends).item() - 1
        if 0 < count < MOST_ROWS:
            bridged[i] = series._replace(
                values=np.append(series.values, np.full(count, np.nan)),
                stamps=np.append(series.stamps, series.following(count)),
            )
    return bridged
