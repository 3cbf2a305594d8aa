"""The data that ships with the demos. `data/README.md` has the sources and licences."""

import csv
from datetime import datetime
from importlib.resources import files

from xlforecast.functions import Formula
from xlforecast.sheet.cells import Cell, Table

CREDITS = {
    "air_passengers": (
        "International airline passengers, thousands a month, 1949-1960. Box and Jenkins, Time Series "
        "Analysis (1976), series G; from R's datasets package."
    ),
    "treasury_bill": (
        "US one-year Treasury bill rate, quarterly means, 1959-2001. Federal Reserve Board, release H.15; "
        "FRED series TB1YR, from gretl's database."
    ),
    "sp500_returns": (
        "S&P 500 daily returns in percent, 1999-2018, from the closing levels in the arch package. "
        "The index is S&P Dow Jones Indices'."
    ),
}


def load(name: str) -> Table:
    """A header, then rows of date and value."""
    header, *rows = csv.reader((files(__package__) / "data" / f"{name}.csv").read_text("utf-8").splitlines())
    return [list(header), *([datetime.fromisoformat(day), float(value)] for day, value in rows)]


def example_arguments(formula: Formula) -> list[Cell]:
    example = formula.example
    return [*([load(example.data)] if example.data else []), *example.arguments]
