"""The data that ships with the demos. `demos/data/README.md` has the sources and licences."""

import csv
from datetime import datetime
from importlib.resources import files

from xlforecast.cells import Cell, Table
from xlforecast.functions import FORMULAS, Formula
from xlforecast.functions.core.registry import Beside, Nested

_FRED = "from gretl's copy of FRED, series"
_AREA_WIDE = "Fagan, Henry and Mestre's Area-Wide Model database, 18th update; from gretl."
_R = "from R's datasets package."
_ASTSA = "Shumway and Stoffer; from R's astsa package."
_SERIES_M = f"Box and Jenkins, Time Series Analysis (1976), series M; {_R}"

CREDITS = {
    "air_passengers": (
        "International airline passengers, thousands a month, 1949-1960. Box and Jenkins, Time Series "
        "Analysis (1976), series G; from R's datasets package."
    ),
    "red_wine": (
        "Australian red wine sales, thousands of litres a month, 1980-1995. Australian Bureau of Statistics; "
        "from the pyrssa package, which has it from R's Rssa."
    ),
    "treasury_bill": (
        "US one-year Treasury bill rate, quarterly means, 1959-2001. Federal Reserve Board, release H.15; "
        "FRED series TB1YR, from gretl's database."
    ),
    "sp500_returns": (
        "S&P 500 daily returns in percent, 1999-2018, from the closing levels in the arch package. "
        "The index is S&P Dow Jones Indices'."
    ),
    "market_prices": (
        "Daily closes, 2013-2018. S&P Dow Jones Indices, Nasdaq, and the Energy Information Administration "
        "(WTI); from the arch package."
    ),
    "house_sales": (
        "New one-family houses sold in the US, thousands a month, 1987-1994. US Census Bureau; "
        "from R's fma package."
    ),
    "money_stock": f"US money stock M2, quarterly means, 1959-1995. Federal Reserve Board; {_FRED} M2SL.",
    "unemployment": (
        f"US unemployment rate, quarterly means, 1960-2008. Bureau of Labor Statistics; {_FRED} UNRATE."
    ),
    "gdp": f"US nominal GDP at an annual rate, 1990-2022. Bureau of Economic Analysis; {_FRED} GDP.",
    "spending_and_gdp": (
        "US consumer spending and GDP, $ billions at an annual rate, 2014-2018. Bureau of Economic Analysis; "
        f"{_FRED} PCEC and GDP."
    ),
    "employees": (
        f"US factory workers, thousands, 2015-2019. Bureau of Labor Statistics; {_FRED} DMANEMP and NDMANEMP."
    ),
    "oil_and_gasoline": (
        "US gasoline, $ a gallon, and crude oil, $ a barrel, 2010-2016. Energy Information Administration; "
        f"{_FRED} GASREGM and MCOILWTICO."
    ),
    "euro_consumption": f"Euro area private consumption in real terms, 2000-2017. {_AREA_WIDE}",
    "euro_interest": f"Euro area ten-year government bond yield, 2000-2017. {_AREA_WIDE}",
    "portugal_population": "Portugal's population, 1966-1998. World Bank; from R's tsibbledata package.",
    "google": "Google's closing share price in 2018. Yahoo Finance; from R's tsibbledata package.",
    "demand": "simulated sales of twelve products, 2022-2025. No real shop is behind them.",
    "prescriptions": (
        "Prescriptions a month under Australia's Pharmaceutical Benefits Scheme, 2004-2008. "
        "Medicare Australia; from R's tsibbledata package."
    ),
    "earthquakes": (
        "Earthquakes of magnitude 7 or more a year, worldwide, 1900-2006. Zucchini and MacDonald (2009); "
        "from R's astsa package."
    ),
    "nile": f"The Nile's yearly flow at Aswan, 1871-1970. Cobb (1978); {_R}",
    "lynx": f"Lynx trapped a year in Canada, 1821-1934. Elton and Nicholson (1942); {_R}",
    "sales": f"Sales in 150 periods. {_SERIES_M}",
    "leading_indicator": f"A leading indicator of sales in 150 periods. {_SERIES_M}",
    "seat_belts": (
        "Car drivers killed or seriously injured a month in Great Britain, 1969-1984. "
        f"Harvey and Durbin (1986); {_R}"
    ),
    "canada": (
        "Canada's employment, productivity and real wage (100 times their logs) and unemployment rate, "
        "1980-2000. OECD; from R's vars package."
    ),
    "earnings": f"Johnson & Johnson's earnings a share, 1960-1980. {_ASTSA}",
    "mortality": f"Cardiovascular deaths, temperature and smog in Los Angeles, 1970-1979. {_ASTSA}",
    "temperature": "Global temperature anomalies in degrees C, 1850-2023. NOAA; from R's astsa package.",
}


def load(name: str) -> Table:
    """A header, then rows of a date or a year, and values or names."""
    header, *rows = csv.reader(
        (files("xlforecast") / f"demos/data/{name}.csv").read_text("utf-8").splitlines()
    )
    return [list(header), *([_time(time), *map(_value, values)] for time, *values in rows)]


def _value(text: str) -> Cell:
    return text if text[:1].isalpha() else float(text) if text else None


def _time(text: str) -> Cell:
    return int(text) if text.isdigit() else datetime.fromisoformat(text)


def example_arguments(formula: Formula, data: object = None) -> list[Cell]:
    """On the example's own data, unless other is given."""
    example = formula.example
    first = [load(example.data) if data is None else data] if example.data else []
    return first + [_as_cells(each, first) for each in example.arguments]


def _as_cells(argument: Cell, data: list[Cell]) -> Cell:
    if isinstance(argument, Nested):
        formula = FORMULAS[argument.name]
        return formula.call([*(data if formula.example.data else []), *argument.arguments])
    return load(argument.data) if isinstance(argument, Beside) else argument


def least_arguments(formula: Formula, data: object = None) -> list[Cell]:
    """The example with every choice left automatic."""
    return example_arguments(formula, data)[: max(formula.n_required, formula.example.needed)]
