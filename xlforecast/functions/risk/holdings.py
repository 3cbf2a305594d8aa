"""Which columns of a range a portfolio holds, and how much of each."""

from contextlib import suppress
from typing import NamedTuple

from xlforecast.cells import show
from xlforecast.errors import FormulaError
from xlforecast.options.option import Options
from xlforecast.options.reading import reading
from xlforecast.options.weights import read_weights
from xlforecast.reader import columns_of, read_frame
from xlforecast.reader.frame import Frame
from xlforecast.reader.headings import is_date, names_time
from xlforecast.reader.observations import Column
from xlforecast.reader.table import Cells, is_empty


class Holding(NamedTuple):
    name: str
    weight: float
    column: Column | None
    """None if its cells cannot be read, which only an asset with no weight may be."""


def read_holdings(data: object, weights: object, options: Options) -> list[Holding]:
    """A bad cell of an asset with no weight does no harm."""
    frame = read_frame(data, "data", reading(options))
    try:
        columns = columns_of(frame, reading(options))
        names = [column.name for column in columns]
        holdings = _holdings(names, read_weights(weights, names).tolist(), [*columns])
    except FormulaError:
        holdings = []
        with suppress(FormulaError):
            holdings = _around_the_unheld(frame, weights, options)
        if not holdings:
            raise
    if not any(holding.weight for holding in holdings):
        raise FormulaError("weights are all 0: give at least one asset a weight.")
    for name, weight, column in holdings:
        if weight and not column:
            raise FormulaError(f"{show(name)} in data has no values: fill them in, or give it a weight of 0.")
    return holdings


def _holdings(names: list[str | None], weights: list[float], columns: list[Column | None]) -> list[Holding]:
    parts = enumerate(zip(names, weights, columns, strict=True), 1)
    return [Holding(name or f"Asset {i}", weight, column) for i, (name, weight, column) in parts]


def _around_the_unheld(frame: Frame, weights: object, options: Options) -> list[Holding]:
    """With the assets that have no weight, and their own dates, blanked."""
    fields = frame.fields
    dates = [
        i
        for i, field in enumerate(fields)
        if names_time(frame.headings[i]) or any(map(is_date, field.top(9)))
    ]
    assets = [
        i for i, field in enumerate(fields) if i not in dates and (frame.heading(i) or not is_empty(field))
    ]
    names = list(map(frame.heading, assets))
    fractions = read_weights(weights, names).tolist()
    held = [i for i, weight in zip(assets, fractions, strict=True) if weight]
    kept = {*held, *(max((j for j in dates if j < i), default=min(dates, default=i)) for i in held)}
    blank = Cells((None,) * len(fields[0]))
    rest = [field if i in kept else blank for i, field in enumerate(fields)]
    found = {column.number: column for column in columns_of(frame._replace(fields=rest), reading(options))}
    return _holdings(names, fractions, list(map(found.get, assets)))
