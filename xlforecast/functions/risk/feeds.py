"""One asset's returns, told apart from what a broken feed makes of them."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array, has_gaps
from xlforecast.errors import FormulaError
from xlforecast.functions.preprocessing.transforms import returns_of
from xlforecast.functions.risk.closures import Mask, holes, is_daily, is_holiday
from xlforecast.options.option import Options
from xlforecast.options.reading import reading
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.missing.ends import LEAST_RUN, UNLIKELY, closing_zeros
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series

RECENT = 20
"""The newest periods, on which today's volatility mostly rests."""

_PEG = 30  # a price that stood for longer and then moved was pegged, and that move is the risk


class Feed(NamedTuple):
    series: Series
    """The returns. NaN where there is none, in a hole, and for the move across it."""
    is_live: Mask
    """The periods with a value that is more than the last one repeated."""

    @property
    def moved(self) -> Seconds:
        """The periods in which it surely traded."""
        return np.asarray(self.series.stamps[self.is_live & (self.series.values != 0)])


def market_reading(given: Options) -> ReadOptions:
    """Closing zeros in returns are left to `feed_of`, which knows a market's holidays."""
    options = reading(given, is_market=True)
    return options if given["input"] == "prices" else options._replace(zeros="real")


def feed_of(series: Series, options: Options, doubts_every_hole: bool = False) -> Feed:
    """A return that was given for the day after a hole is believed, unless `doubts_every_hole`."""
    is_live, returns = ~np.isnan(series.values), series.values
    if options["input"] == "prices":
        returns = returns_of(series, options, "correct it or remove input=prices")
    repeats = _repeats(returns)
    if not (returns.item(-1) or options["zeros"]) and (run := closing_zeros(returns, series.calendar)):
        repeats[-run:] = returns[-run:] == 0
    is_live &= ~repeats
    if is_daily(series) and (doubts_every_hole or repeats.any()):
        live, returns = np.flatnonzero(is_live), returns.copy()
        for i in np.flatnonzero(holes(series.stamps[live], options, series.stamps[is_live & (returns != 0)])):
            hole = slice(live[i] + 1, live[i + 1] + 1)
            if doubts_every_hole or repeats[hole].any():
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
    """`later` are the periods that the data has after the feed's last live value.

    A day or two pass for a holiday, unless that `needs_evidence`.
    """
    series, last = feed.series, int(np.flatnonzero(feed.is_live)[-1])
    moved = feed.moved if needs_evidence else None
    if not len(later) or (is_daily(series) and is_holiday(series.stamps[last], later, options, moved)):
        return
    fault, end = "has no value" if feed.is_live[-1] else "has not moved", series.stamps[last]
    if_real = "" if feed.is_live[-1] else "; zeros=real takes it as it is"
    if not series.times:
        raise FormulaError(
            f"{name} {fault} after {series.place(last)}: update it, or add end={end}{if_real}."
        )
    raise FormulaError(
        f"{name} {fault} since {series.text(end)}, but the data runs to {series.text(later[-1])}: "
        f"update it, {_other_cures(series, end)}{if_real}."
    )


def hole_error(name: str, clock: Series, last: int, resumed: int) -> FormulaError:
    """For a hole, between those two times, that takes away the newest returns."""
    if not clock.times:
        return FormulaError(
            f"{name} has a gap before its last value, so the newest return is unknown: fill it in, or select "
            "only the rows before the gap."
        )
    return FormulaError(
        f"{name} has a hole between {clock.text(last)} and {clock.text(resumed)}, which hides the latest "
        f"volatility: fill it in, {_other_cures(clock, last)}."
    )


def _other_cures(clock: Series, last: int) -> str:
    earlier = f"add end={clock.text(last)} for figures as of then"
    return f"{earlier}, or list its market's closed days in holidays=" if is_daily(clock) else f"or {earlier}"
