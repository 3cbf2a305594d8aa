"""A portfolio's returns, from its weights and from assets that trade on different days."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table, show
from xlforecast.engine.arrays import Array
from xlforecast.engine.calendar.days import weekday
from xlforecast.engine.risk.value_at_risk import Compounding
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import RISK, Data, Example, Key, Output, Trait, formula
from xlforecast.functions.risk.closures import (
    Mask,
    is_daily,
    undated_weekends,
    without_dated_weekends,
)
from xlforecast.functions.risk.returns import (
    INPUT,
    RECENT,
    Feed,
    as_of,
    feed_of,
    hole_error,
    market_reading,
    refuse_interpolation,
    refuse_prices,
    refuse_stale,
)
from xlforecast.functions.risk.units import UNIT_OPTIONS, UNITCHECK, compounding_of, is_log, size_of
from xlforecast.options.common import DATES, reading
from xlforecast.options.option import Options
from xlforecast.options.weights import read_weights
from xlforecast.output import tables
from xlforecast.reader import columns_of, read_frame, series_of
from xlforecast.reader.align import align
from xlforecast.reader.dates.serials import Seconds
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_date, names_time
from xlforecast.reader.kernels import DAY, Integers
from xlforecast.reader.observations import Column
from xlforecast.reader.series import NONE, Series
from xlforecast.reader.table import Cells, is_empty

_MOST_CLOSED = 0.4  # of the days; an asset that lacks more is not priced daily
_HALF = 0.5 + 1e-9  # whatever the rounding of the weights
_LONG_WEEKEND, _FEW_WEEKENDS = 3, 0.05
_CALM_ASSET = 0.04  # as a share of the calmest likely move in percent: a bond fund, in decimals


class _Holding(NamedTuple):
    name: str
    weight: float
    column: Column | None
    """None if its cells cannot be read, which only an asset with no weight may be."""


def _read_holdings(data: object, weights: object, options: Options) -> list[_Holding]:
    """Each asset in `data` with its weight. Bad cells are ignored in an asset whose weight is 0."""
    frame = read_frame(data, "data", reading(options))
    try:
        columns = columns_of(frame, reading(options))
        names = [column.name for column in columns]
        holdings = _holdings(names, read_weights(weights, names).tolist(), [*columns])
    except FormulaError:
        holdings = []
        with suppress(FormulaError):
            holdings = _held_only(frame, weights, options)
        if not holdings:
            raise
    if not any(holding.weight for holding in holdings):
        raise FormulaError("weights are all 0: give at least one asset a weight.")
    for name, weight, column in holdings:
        if weight and not column:
            raise FormulaError(f"{show(name)} in data has no values: fill them in, or give it a weight of 0.")
    return holdings


def _holdings(names: list[str | None], weights: list[float], columns: list[Column | None]) -> list[_Holding]:
    parts = enumerate(zip(names, weights, columns, strict=True), 1)
    return [_Holding(name or f"Asset {i}", weight, column) for i, (name, weight, column) in parts]


def _held_only(frame: Frame, weights: object, options: Options) -> list[_Holding]:
    """The holdings, read with the columns blanked that belong to assets of weight 0."""
    fields, every = frame.fields, range(len(frame.fields))
    dates = [i for i in every if names_time(frame.headings[i]) or any(map(is_date, fields[i].top(9)))]
    assets = [i for i in every if i not in dates and (frame.heading(i) or not is_empty(fields[i]))]
    names = list(map(frame.heading, assets))
    fractions = read_weights(weights, names).tolist()
    held = [i for i, weight in zip(assets, fractions, strict=True) if weight]
    kept = {*held, *(max((j for j in dates if j < i), default=min(dates, default=i)) for i in held)}
    blank = Cells((None,) * len(fields[0]))
    rest = [field if i in kept else blank for i, field in enumerate(fields)]
    found = {column.number: column for column in columns_of(frame._replace(fields=rest), reading(options))}
    return _holdings(names, fractions, list(map(found.get, assets)))


class _Portfolio(NamedTuple):
    returns: Series
    holdings: list[_Holding]
    held: list[Series]
    """The returns of each asset that has a weight, in the portfolio's periods."""
    compounding: Compounding


def _feed(holding: _Holding, options: Options) -> Feed:
    column, rules = holding.column, market_reading(options)
    assert column
    series = without_dated_weekends(series_of(column, rules), lambda: column, rules)
    if options[INPUT] == "returns":
        refuse_prices(series.values[~np.isnan(series.values)], f"{show(holding.name)} in data")
    return feed_of(series, options, blanks_every_hole=True)


def _simple(series: Series, compounding: Compounding, options: Options) -> Array:
    return compounding._replace(is_log=is_log(series, options)).simple(series.values)


def _is_weekend(stamps: Seconds) -> Mask:
    return np.asarray(weekday(stamps // DAY) >= 5)


def _skips_weekends(feeds: list[Feed]) -> bool:
    """Whether some assets trade on Saturdays or Sundays and others do not."""
    shares = [_is_weekend(feed.series.stamps[feed.is_live]).mean() for feed in feeds]
    return bool(is_daily(feeds[0].series) and max(shares) > 0 and min(shares) < _FEW_WEEKENDS)


def _shared_compounding(feeds: list[Feed], names: list[str], options: Options) -> Compounding:
    """The assets' common unit, from the most volatile one. Refuses assets that seem to differ in it."""
    assets = [feed.series.without_gaps() for feed in feeds]
    sizes = [size_of(asset, options) for asset in assets]
    top = max(range(len(sizes)), key=lambda i: sizes[i].move)
    if options[INPUT] == "returns" and options[UNITCHECK] and not sizes[top].suits("decimal"):
        for name, size in zip(names, sizes, strict=True):
            if _CALM_ASSET < size.move / size.calmest < 1 and 20 * size.move < sizes[top].move:
                raise FormulaError(
                    f"In data, {names[top]} looks like percent and {name} like decimals: give all in one "
                    "unit, or add unitcheck=no if the second really is so calm."
                )
    is_needed = _skips_weekends(feeds) or any(is_log(asset, options) for asset in assets)
    return compounding_of(assets[top], options, _LONG_WEEKEND if is_needed else 1)._replace(is_log=False)


def _bridged(returns: Array, is_live: Mask) -> Array:
    """The returns with 0 on the days that the market was closed: those that a return spans, and the last."""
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
        later = stamps[periods[periods > ends[i]]]
        refuse_stale(feeds[i], f"{names[i]} in data", later, options, is_most_late)
    timeline = assets[0]._replace(stamps=stamps[periods], gaps=NONE)
    if not is_daily(timeline):
        return timeline, table[:, periods]
    bridged = np.array([_bridged(row, live) for row, live in zip(table, is_live, strict=True)])
    for name, before, after in zip(names, table[:, periods], bridged[:, periods], strict=True):
        is_closed = np.isnan(before[~np.isnan(after)])
        if len(is_closed) > RECENT and is_closed.mean() > _MOST_CLOSED:
            raise FormulaError(
                f"{name} in data has no value on {is_closed.mean():.0%} of the days, which is too many for "
                "holidays: fill them in, or use prices with frequency=week; aggregate=last."
            )
    return timeline, _gathered(bridged, periods, compounding)


def _gathered(table: Array, periods: Integers, compounding: Compounding) -> Array:
    """Compound each period's return with those of the days left out before it, such as a weekend."""
    table, starts = table[:, : periods[-1] + 1], np.append(0, periods[:-1] + 1)
    own = table[:, periods]
    has_more = np.add.reduceat(table != 0, starts, axis=1, dtype=int) > (own != 0)
    totals = compounding.total(np.add.reduceat(compounding.terms(table), starts, axis=1))
    return np.where(has_more, totals, own)


def _refuse_recent_hole(timeline: Series, table: Array, names: list[str]) -> None:
    """Refuse a hole in the newest days: to drop them would hide other assets' moves, or age the report."""
    for name, row in zip(names, table, strict=True):
        known = np.flatnonzero(~np.isnan(row))
        missing = np.flatnonzero(np.isnan(row[known[0] :])) + known[0]
        if not len(missing):
            continue
        last = known[known < missing[-1]][-1]
        hides_others = is_daily(timeline) and missing[-1] - last > 1
        if missing[-1] >= len(row) - (RECENT if hides_others else 1):
            raise hole_error(f"{name} in data", timeline, timeline.stamps[last], timeline.stamps[missing[-1]])


def _nothing_in_common() -> FormulaError:
    return FormulaError("The assets in data have no return in common: select dates that they share.")


def _table(returns: Series, columns: list[tuple[str, Array]], options: Options) -> Table:
    return tables.last(returns, columns, options if returns.times else options.replacing(DATES, "no"))


def _assets(result: _Portfolio, options: Options) -> Table:
    """Each asset's returns in the portfolio's periods, including those of an asset with no weight."""
    columns, held, timeline = [], iter(result.held), result.returns
    for holding in result.holdings:
        values = next(held).values if holding.weight else np.full(len(timeline.values), np.nan)
        if not holding.weight and holding.column:
            with suppress(FormulaError):
                own = _feed(holding, options).series
                both = np.ones(len(timeline.values)), _simple(own, result.compounding, options)
                is_shown, returns = align((timeline, own), "outer").table(both)
                values = returns[is_shown == 1]
        columns.append((holding.name, values))
    return _table(timeline, columns, options)


@formula(
    RISK,
    arguments=[
        Data(
            "data",
            "The assets' returns, or prices with input=prices: a column each, with shared or own dates.",
        ),
        Data("weights", "A fraction of the value for each asset: in their order, or beside their names."),
    ],
    options=[INPUT, *UNIT_OPTIONS, DATES],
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
    holdings = _read_holdings(data, weights, options)
    held = [holding for holding in holdings if holding.weight]
    feeds, names = [_feed(holding, options) for holding in held], [show(holding.name) for holding in held]
    compounding = _shared_compounding(feeds, names, options)
    weighting = np.array([holding.weight for holding in held])
    timeline, table = _joined(feeds, names, weighting, compounding, options)
    moves = np.abs(table).sum(axis=0)
    known = ~np.isnan(moves) & ~undated_weekends(timeline._replace(values=moves))
    if not known.any():
        raise _nothing_in_common()
    _refuse_recent_hole(timeline, table, names)
    timeline, table = timeline._replace(stamps=timeline.stamps[known]), table[:, known]
    returns = timeline._replace(values=weighting @ table)
    return _Portfolio(returns, holdings, [timeline._replace(values=row) for row in table], compounding)
