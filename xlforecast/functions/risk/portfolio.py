"""One series of returns from several assets."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table, show
from xlforecast.engine.arrays import Array
from xlforecast.engine.risk.value_at_risk import Compounding
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import RISK, Data, Example, Key, Output, Trait, formula
from xlforecast.functions.risk.closures import Mask, is_daily, weekday
from xlforecast.functions.risk.feeds import RECENT, Feed, feed_of, hole_error, market_reading, refuse_stale
from xlforecast.functions.risk.holdings import Holding, read_holdings
from xlforecast.functions.risk.returns_input import INPUT, as_of, refuse_interpolation, refuse_prices
from xlforecast.functions.risk.units import UNITS, compounding_of, is_log, size_of
from xlforecast.functions.risk.weekends import undated_weekends, without_dated_weekends
from xlforecast.options.common import DATES
from xlforecast.options.option import Options
from xlforecast.output import tables
from xlforecast.reader import series_of
from xlforecast.reader.align import align
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.series import NONE, Series

_MOST_CLOSED = 0.4  # of the days; an asset that lacks more is not priced daily
_HALF = 0.5 + 1e-9  # whatever the rounding of the weights
_LONG_WEEKEND, _FEW_WEEKENDS = 3, 0.05
_CALM_ASSET = 0.04  # as a share of the calmest likely move in percent: a bond fund, in decimals


class _Portfolio(NamedTuple):
    returns: Series
    holdings: list[Holding]
    held: list[Series]
    """The returns of each asset that has a weight, in the portfolio's periods."""
    compounding: Compounding


def _feed(holding: Holding, given: Options) -> Feed:
    column, options = holding.column, market_reading(given)
    assert column
    series = without_dated_weekends(series_of(column, options), lambda: column, options)
    if given["input"] == "returns":
        refuse_prices(series.values[~np.isnan(series.values)], f"{show(holding.name)} in data")
    return feed_of(series, given, doubts_every_hole=True)


def _simple(series: Series, compounding: Compounding, options: Options) -> Array:
    return compounding._replace(is_log=is_log(series, options)).simple(series.values)


def _is_weekend(stamps: Seconds) -> Mask:
    return np.asarray(weekday(stamps // DAY) >= 5)


def _skips_weekends(feeds: list[Feed]) -> bool:
    """Whether some assets trade on Saturdays or Sundays and others do not."""
    shares = [_is_weekend(feed.series.stamps[feed.is_live]).mean() for feed in feeds]
    return bool(is_daily(feeds[0].series) and max(shares) > 0 and min(shares) < _FEW_WEEKENDS)


def _shared_compounding(feeds: list[Feed], names: list[str], options: Options) -> Compounding:
    """The liveliest asset shows the unit best. Refuses assets that seem to differ in it."""
    assets = [feed.series.without_gaps() for feed in feeds]
    sizes = [size_of(asset, options) for asset in assets]
    top = max(range(len(sizes)), key=lambda i: sizes[i].move)
    if options["input"] == "returns" and options["unitcheck"] and not sizes[top].suits("decimal"):
        for name, size in zip(names, sizes, strict=True):
            if _CALM_ASSET < size.move / size.calmest < 1 and 20 * size.move < sizes[top].move:
                raise FormulaError(
                    f"In data, {names[top]} looks like percent and {name} like decimals: give all in one "
                    "unit, or add unitcheck=no if the second really is so calm."
                )
    is_needed = _skips_weekends(feeds) or any(is_log(asset, options) for asset in assets)
    return compounding_of(assets[top], options, _LONG_WEEKEND if is_needed else 1)._replace(is_log=False)


def _bridged(returns: Array, is_live: Mask) -> Array:
    """With 0 for the days on which the market was closed: those that its next return spans, and the last."""
    live = np.flatnonzero(is_live)
    days = np.arange(len(returns))
    following = np.append(returns[live], 0.0)[live.searchsorted(days)]
    return np.where(~is_live & (days > live[0]) & ~np.isnan(following), 0.0, returns)


def _joined(
    feeds: list[Feed], names: list[str], weights: Array, compounding: Compounding, options: Options
) -> tuple[Series, Array]:
    """The periods in which any asset has a value, and a row of returns for each. Refuses a stale feed."""
    assets = [feed.series for feed in feeds]
    aligned = align(assets, "outer")
    stamps, table = aligned.stamps, aligned.table([_simple(asset, compounding, options) for asset in assets])
    is_live = aligned.table([feed.is_live.astype(float) for feed in feeds]) == 1
    ends = len(stamps) - 1 - is_live[:, ::-1].argmax(axis=1)
    if is_live.argmax(axis=1).max() > ends.min():
        raise _nothing_in_common()
    is_period = (is_live | ~np.isnan(table)).any(axis=0)
    periods = np.flatnonzero(is_period & ~(_is_weekend(stamps) & _skips_weekends(feeds)))
    is_most_late = np.abs(weights[ends < periods[-1]]).sum() > _HALF * np.abs(weights).sum()
    for i in ends.argsort(kind="stable"):
        refuse_stale(
            feeds[i], f"{names[i]} in data", stamps[periods[periods > ends[i]]], options, is_most_late
        )
    clock = assets[0]._replace(stamps=stamps[periods], gaps=NONE)
    if not is_daily(clock):
        return clock, table[:, periods]
    bridged = np.array([_bridged(row, live) for row, live in zip(table, is_live, strict=True)])
    for name, before, after in zip(names, table[:, periods], bridged[:, periods], strict=True):
        is_closed = np.isnan(before[~np.isnan(after)])
        if len(is_closed) > RECENT and is_closed.mean() > _MOST_CLOSED:
            raise FormulaError(
                f"{name} in data has no value on {is_closed.mean():.0%} of the days, which is too many for "
                "holidays: fill them in, or use prices with frequency=week; aggregate=last."
            )
    return clock, _gathered(bridged, periods, compounding)


def _gathered(table: Array, periods: Integers, compounding: Compounding) -> Array:
    """Each period's return takes in those of the days left out before it, as Monday's does the weekend's."""
    table, starts = table[:, : periods[-1] + 1], np.append(0, periods[:-1] + 1)
    own = table[:, periods]
    has_more = np.add.reduceat(table != 0, starts, axis=1, dtype=int) > (own != 0)
    totals = compounding.total(np.add.reduceat(compounding.terms(table), starts, axis=1))
    return np.where(has_more, totals, own)


def _refuse_recent_hole(clock: Series, table: Array, names: list[str]) -> None:
    """Leaving out those days would hide the other assets' latest moves, or put the report back."""
    for name, row in zip(names, table, strict=True):
        known = np.flatnonzero(~np.isnan(row))
        missing = np.flatnonzero(np.isnan(row[known[0] :])) + known[0]
        if not len(missing):
            continue
        last = known[known < missing[-1]][-1]
        hides_others = is_daily(clock) and missing[-1] - last > 1
        if missing[-1] >= len(row) - (RECENT if hides_others else 1):
            raise hole_error(f"{name} in data", clock, clock.stamps[last], clock.stamps[missing[-1]])


def _nothing_in_common() -> FormulaError:
    return FormulaError("The assets in data have no return in common: select dates that they share.")


def _table(returns: Series, columns: list[tuple[str, Array]], options: Options) -> Table:
    return tables.last(returns, columns, options if returns.times else options | {"dates": "no"})


def _assets(result: _Portfolio, options: Options) -> Table:
    """An asset with no weight shows its own returns, where it has any."""
    columns, held, clock = [], iter(result.held), result.returns
    for holding in result.holdings:
        values = next(held).values if holding.weight else np.full(len(clock.values), np.nan)
        if not holding.weight and holding.column:
            with suppress(FormulaError):
                own = _feed(holding, options).series
                both = np.ones(len(clock.values)), _simple(own, result.compounding, options)
                is_shown, returns = align((clock, own), "outer").table(both)
                values = returns[is_shown == 1]
        columns.append((holding.name, values))
    return _table(clock, columns, options)


@formula(
    RISK,
    arguments=[
        Data(
            "data",
            "The assets' returns, or prices with input=prices: a column each, with shared or own dates.",
        ),
        Data("weights", "A fraction of the value for each asset: in their order, or beside their names."),
    ],
    options=[INPUT, *UNITS, DATES],
    outputs=[
        Output(
            "returns",
            "Period | Return, oldest first.",
            lambda result, options: _table(result.returns, [("Return", result.returns.values)], options),
        ),
        Output("assets", "Each asset's returns over the same periods.", _assets),
    ],
    keys=[
        Key("n", "The number of returns.", lambda result, _: len(result.returns.values)),
        Key("date", "The period of the last return.", lambda result, _: as_of(result.returns)),
    ],
    example=Example("sp500_returns", (0.6,)),
    traits=Trait.POINTWISE,
)
def PORTFOLIO_RETURNS(data: object, weights: object, options: Options) -> _Portfolio:
    """Gives a portfolio's simple returns, up to the latest day on which any of its assets traded.

    The weights are restored each period, and never rescaled: what they leave of 1 is cash, and a negative one
    is a short position. An asset stands still on its market's holiday. One whose feed has stopped is refused.
    """
    refuse_interpolation(options)
    holdings = read_holdings(data, weights, options)
    held = [holding for holding in holdings if holding.weight]
    feeds, names = [_feed(holding, options) for holding in held], [show(holding.name) for holding in held]
    compounding = _shared_compounding(feeds, names, options)
    weighting = np.array([holding.weight for holding in held])
    clock, table = _joined(feeds, names, weighting, compounding, options)
    known = ~np.isnan(table.sum(axis=0)) & ~undated_weekends(clock._replace(values=np.abs(table).sum(axis=0)))
    if not known.any():
        raise _nothing_in_common()
    _refuse_recent_hole(clock, table, names)
    clock, table = clock._replace(stamps=clock.stamps[known]), table[:, known]
    returns = clock._replace(values=weighting @ table)
    return _Portfolio(returns, holdings, [clock._replace(values=row) for row in table], compounding)
