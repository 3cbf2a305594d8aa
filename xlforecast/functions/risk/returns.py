"""Reading an asset's returns, and detecting a broken data feed: stale prices, and holes in the history."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, has_gaps, is_constant
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import Data
from xlforecast.functions.preprocessing.transforms import returns_of
from xlforecast.functions.risk.closures import (
    Mask,
    holes,
    is_daily,
    is_holiday,
    undated_weekends,
    without_dated_weekends,
)
from xlforecast.options.common import END, MISSING, ZEROS, reading
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_column, read_series
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.missing.ends import LEAST_RUN, UNLIKELY, closing_zeros
from xlforecast.reader.notes import Noted
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series

RECENT = 20
"""The newest periods, on which today's volatility mostly rests."""

_PEG = 30  # a price that stood for longer and then moved was pegged, and that move is the risk
RETURNS = Data(
    "returns", "Returns, in decimals or percent: one column, or a column of dates and one of returns."
)
INPUT = Option(
    "input",
    Choice(("returns", "prices", "values")),
    "Prices become simple returns, in decimals. Values, such as profits and losses, are taken as they are,"
    " even if they look like prices, and add up over time.",
    "returns",
)


class Feed(NamedTuple):
    """One asset's returns, with the periods in which its data was live."""

    series: Series
    """The returns. NaN where there is none, in a hole, and for the move across it."""
    is_live: Mask
    """The periods that have a new value, and not a blank or the last price repeated."""

    @property
    def moved(self) -> Seconds:
        """The periods in which it surely traded."""
        return np.asarray(self.series.stamps[self.is_live & (self.series.values != 0)])


def market_reading(options: Options) -> ReadOptions:
    """How to read market data. Closing zeros in returns are left to `feed_of`, which knows of holidays."""
    rules = reading(options, is_market=True)
    return rules if options[INPUT] == "prices" else rules._replace(zeros="real")


def feed_of(series: Series, options: Options, blanks_every_hole: bool = False) -> Feed:
    """The returns of a series, without the moves across holes that were filled with repeated prices.

    A return that is given for the day after a blank hole is kept, unless `blanks_every_hole`.
    """
    is_live, returns = ~np.isnan(series.values), series.values
    if options[INPUT] == "prices":
        returns = returns_of(series, options, "correct it or remove input=prices")
    repeats = _repeats(returns)
    if not (returns.item(-1) or options[ZEROS]) and (run := closing_zeros(returns, series.calendar)):
        repeats[-run:] = returns[-run:] == 0
    is_live &= ~repeats
    if is_daily(series) and (blanks_every_hole or repeats.any()):
        live, returns = np.flatnonzero(is_live), returns.copy()
        for i in np.flatnonzero(holes(series.stamps[live], options, series.stamps[is_live & (returns != 0)])):
            hole = slice(live[i] + 1, live[i + 1] + 1)
            if blanks_every_hole or repeats[hole].any():
                returns[hole] = np.nan
    return Feed(series._replace(values=returns, earlier=None), is_live)


def _repeats(returns: Array) -> Mask:
    """Runs of zeros within the data that are too long to be chance, in view of the zeros elsewhere."""
    repeats = np.zeros(len(returns), bool)
    is_zero = returns == 0
    if not (is_zero[1:] & is_zero[:-1]).any() and not (is_zero.any() and has_gaps(returns)):
        return repeats
    known = np.flatnonzero(~np.isnan(returns))
    starts, stops = np.flatnonzero(np.diff(returns[known] == 0, prepend=False, append=False)).reshape(-1, 2).T
    lengths = stops - starts
    chances = ((lengths.sum() - lengths + 1) / (len(known) - lengths + 1)) ** lengths
    is_run = (lengths >= LEAST_RUN) & (chances < UNLIKELY) & (lengths <= _PEG) & (stops < len(known))
    for start, stop in zip(starts[is_run], stops[is_run], strict=True):
        repeats[known[start:stop]] = True
    return repeats


def refuse_stale(
    feed: Feed, name: str, later: Seconds, options: Options, needs_evidence: bool = False
) -> None:
    """Refuse a feed that has stopped. `later` are the data's periods after its last live value.

    A day or two pass for a holiday. With `needs_evidence`, the feed's history must show that holiday too.
    """
    series, last = feed.series, int(np.flatnonzero(feed.is_live)[-1])
    moved = feed.moved if needs_evidence else None
    if not len(later) or (is_daily(series) and is_holiday(series.stamps[last], later, options, moved)):
        return
    fault, end = "has no value" if feed.is_live[-1] else "has not moved", series.stamps[last]
    if_real = "" if feed.is_live[-1] else "; zeros=real takes it as it is"
    if not series.times:
        place = series.place(last)
        raise FormulaError(f"{name} {fault} after {place}: update it, or add end={end}{if_real}.")
    raise FormulaError(
        f"{name} {fault} since {series.text(end)}, but the data runs to {series.text(later[-1])}: "
        f"update it, {_other_cures(series, end)}{if_real}."
    )


def hole_error(name: str, timeline: Series, last: int, resumed: int) -> FormulaError:
    """The error for a hole, between `last` and `resumed`, that hides the newest returns."""
    if not timeline.times:
        return FormulaError(
            f"{name} has a gap before its last value, so the newest return is unknown: fill it in, or select "
            "only the rows before the gap."
        )
    return FormulaError(
        f"{name} has a hole between {timeline.text(last)} and {timeline.text(resumed)}, which hides the "
        f"latest volatility: fill it in, {_other_cures(timeline, last)}."
    )


def _other_cures(timeline: Series, last: int) -> str:
    earlier = f"add end={timeline.text(last)} for figures as of then"
    return (
        f"{earlier}, or list its market's closed days in holidays=" if is_daily(timeline) else f"or {earlier}"
    )


def refuse_interpolation(options: Options) -> None:
    if options[MISSING] == "interpolate":
        raise FormulaError(
            "Interpolated values would hide risk: remove missing=interpolate, and gaps are left out."
        )


def _median(values: Array) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def refuse_prices(values: Array, what: str) -> None:
    if len(values) < 20 or is_constant(values):
        return
    # Levels that dip below zero, as oil once did, still move far less from day to day than overall.
    is_changing_sign = 4 * np.count_nonzero(values[1:] * values[:-1] < 0) > len(values)
    if values.min() > 0 or (
        not is_changing_sign
        and _median(np.abs(np.diff(values))) < 0.1 * _median(np.abs(values - _median(values)))
    ):
        raise FormulaError(
            f"{what} looks like prices, not gains and losses: add input=prices, or input=values to take "
            "the numbers as they are."
        )


def read_returns(returns: object, options: Options, must_be_current: bool = False) -> Series:
    """Read a range of returns or prices as returns with no gaps.

    A feed that ends in implausible zeros is refused. If it `must_be_current`, so is one that ends in a hole.
    """
    refuse_interpolation(options)
    rules = market_reading(options)
    series = read_series(returns, "returns", rules)
    series = without_dated_weekends(series, lambda: read_column(returns, "returns", rules), rules)
    feed = feed_of(series, options)
    series = feed.series
    if must_be_current or not feed.is_live[-1]:
        _refuse_broken_end(feed, options)
    if n_missing := int(np.count_nonzero(np.isnan(series.values))):
        notes = (Noted.NO_RETURN(),) if n_missing > (1 if options[INPUT] == "prices" else 0) else ()
        series = series.without_gaps()._replace(notes=series.notes + notes)
    if (is_weekend := undated_weekends(series)).any():
        series = series._replace(values=np.where(is_weekend, np.nan, series.values)).without_gaps()
    if options[INPUT] == "returns":
        refuse_prices(series.values, "returns")
    return series


def _refuse_broken_end(feed: Feed, options: Options) -> None:
    series = feed.series
    if feed.is_live[-1] and not np.isnan(series.values[-1]):
        return
    live = np.flatnonzero(feed.is_live)
    refuse_stale(feed, "returns", series.stamps[live[-1] + 1 :], options)
    if feed.is_live[-1] and len(live) > 1:
        raise hole_error("returns", series, *series.stamps[live[-2:]])


def as_of(returns: Series) -> Cell:
    """The period of the last return: a date as text, or its number."""
    return returns.cells(returns.stamps[-1:], as_text=True)[0]


def date_warnings(returns: Series, options: Options) -> list[str]:
    """Warnings that the newest returns are older, or fewer, than the range suggests."""
    if not (returns.times and returns.times.is_dated):
        return []
    notes, last, recent = [], returns.stamps[-1], returns.stamps[-RECENT:]
    later = returns.times.stamps[returns.times.stamps > last]
    if options[END] is not None or returns.is_grouped:
        later = returns.following(returns.overhang)
    if len(later) > 2 or (len(later) and holes(np.append(last, later[-1]), options).any()):
        notes.append(f"The figures are as of {as_of(returns)}: the later dates have no value.")
    if is_daily(returns) and len(steps := np.flatnonzero(holes(recent, options, returns.stamps))):
        before, after = returns.cells(recent[steps[-1] :][:2], as_text=True)
        notes.append(f"The days between {before} and {after} have no returns, so the latest risk is unsure.")
    return notes
