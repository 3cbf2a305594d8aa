"""Which columns of a range a portfolio holds, and how much of each."""

from contextlib import suppress
from typing import NamedTuple

from xlforecast.cells import is_blank, show
from xlforecast.errors import FormulaError
from xlforecast.options.reading import reading
from xlforecast.options.settings import Settings
from xlforecast.options.weights import read_weights
from xlforecast.reader.columns import Column, find_columns
from xlforecast.reader.headings import is_date, names_time
from xlforecast.reader.layout import Layout, Line, filled, find_layout


class Holding(NamedTuple):
    name: str
    weight: float
    column: Column | None
    """None if its cells cannot be read, which only an asset with no weight may be."""


def read_holdings(data: object, weights: object, given: Settings) -> list[Holding]:
    """No value is read yet, so that those of an asset with no weight need never be."""
    lines, layout = find_layout(data, "data")
    try:
        columns = find_columns(lines, layout, reading(given))
        names = [column.name for column in columns]
        holdings = _holdings(names, read_weights(weights, names).tolist(), [*columns])
    except FormulaError:
        holdings = []
        with suppress(FormulaError):
            holdings = _around_the_unheld(lines, layout, weights, given)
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


def _around_the_unheld(lines: list[Line], layout: Layout, weights: object, given: Settings) -> list[Holding]:
    """With the assets that have no weight, and their own dates, blanked."""
    dates = [i for i, line in enumerate(lines) if _is_dates(line, layout)]
    assets = [i for i, line in enumerate(lines) if i not in dates and not all(map(is_blank, line))]
    names = [layout.heading(lines[i]) for i in assets]
    fractions = read_weights(weights, names).tolist()
    held = [i for i, weight in zip(assets, fractions, strict=True) if weight]
    kept = {*held, *(max((j for j in dates if j < i), default=min(dates, default=i)) for i in held)}
    blank = (None,) * layout.length
    rest = [line if i in kept else blank for i, line in enumerate(lines[: max(kept, default=0) + 1])]
    found = {id(column.line): column for column in find_columns(rest, layout, reading(given))}
    return _holdings(names, fractions, [found.get(id(lines[i])) for i in assets])


def _is_dates(line: Line, layout: Layout) -> bool:
    return names_time(layout.heading(line) or "") or any(map(is_date, filled(line, layout.start)))
