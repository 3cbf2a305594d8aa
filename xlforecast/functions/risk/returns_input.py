"""What the risk formulas share: reading returns, and the day that they run to."""

import numpy as np

from xlforecast.cells import Cell
from xlforecast.engine.arrays import Array, is_constant
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import Data
from xlforecast.functions.risk.closures import holes, is_daily
from xlforecast.functions.risk.feeds import RECENT, Feed, feed_of, hole_error, market_reading, refuse_stale
from xlforecast.functions.risk.weekends import undated_weekends, without_dated_weekends
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options
from xlforecast.reader import read_column, read_series
from xlforecast.reader.notes import Noted
from xlforecast.reader.series import Series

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


def refuse_interpolation(options: Options) -> None:
    if options["missing"] == "interpolate":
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


def read_returns(returns: object, given: Options, must_be_current: bool = False) -> Series:
    """With no gaps. If they `must_be_current`, a feed that is broken at its end is refused.

    One that ends in implausible zeros always is.
    """
    refuse_interpolation(given)
    options = market_reading(given)
    series = read_series(returns, "returns", options)
    series = without_dated_weekends(series, lambda: read_column(returns, "returns", options), options)
    feed = feed_of(series, given)
    series = feed.series
    if must_be_current or not feed.is_live[-1]:
        _refuse_broken_end(feed, given)
    if n_missing := int(np.count_nonzero(np.isnan(series.values))):
        notes = (Noted.NO_RETURN(),) if n_missing > (given["input"] == "prices") else ()
        series = series.without_gaps()._replace(notes=series.notes + notes)
    if (is_weekend := undated_weekends(series)).any():
        series = series._replace(values=np.where(is_weekend, np.nan, series.values)).without_gaps()
    if given["input"] == "returns":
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


def doubts_on_date(returns: Series, options: Options) -> list[str]:
    """Warnings that the newest returns are older, or fewer, than the range suggests."""
    if not (returns.times and returns.times.is_dated):
        return []
    notes, last, recent = [], returns.stamps[-1], returns.stamps[-RECENT:]
    later = returns.times.stamps[returns.times.stamps > last]
    if options["end"] is not None or returns.is_grouped:
        later = returns.following(returns.overhang)
    if len(later) > 2 or (len(later) and holes(np.append(last, later[-1]), options).any()):
        notes.append(f"The figures are as of {as_of(returns)}: the later dates have no value.")
    if is_daily(returns) and len(steps := np.flatnonzero(holes(recent, options, returns.stamps))):
        before, after = returns.cells(recent[steps[-1] :][:2], as_text=True)
        notes.append(f"The days between {before} and {after} have no returns, so the latest risk is unsure.")
    return notes
