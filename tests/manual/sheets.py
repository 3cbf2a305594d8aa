"""Sheets for the manual's formulas to stand on. A new kind of example may need one more."""

import io
import re

import xlsxwriter
from support import AIR, BILL, SP500, months, noise

from xlforecast import DEMAND_PLAN
from xlforecast.calc.calculation import calculate
from xlforecast.datasets import load

_CELL = "AA1"


def _numbers(count, *names):
    columns = [noise(count, seed).round(3).tolist() for seed, _ in enumerate(names)]
    return [list(names), *map(list, zip(*columns, strict=True))]


def _download():
    """As Yahoo's has them, with its row of null."""
    days = [(day, close) for day, close, *_ in load("market_prices")[1:] if close]
    rows = [[day, *[close] * 5, 1000 + i] for i, (day, close) in enumerate(days)]
    rows[900][1:] = ["null"] * 6
    return [["Date", "Open", "High", "Low", "Close", "Adj Close", "Volume"], *rows]


def _planners_month():
    """Sales, items, overrides and last month's plan."""
    sales = [row[:4] for row in load("demand") if row[1] in ("Family", "Coffee") and row[3] is not None]
    items = [["Product", "Lead time", "On hand", "Like", "Launch"], ["Decaf", 30, 100]]
    overrides = [["Series", "Period", "Quantity", "Change %", "Reason"], ["Coffee", "Mar 2026", None, 0.1]]
    last = DEMAND_PLAN(sales, 2, model="NAIVE", end="2025-06", group="Family")
    return {"A1": sales, "F1": items, "L1": overrides, "R1": [row[:9] for row in last]}


SHEETS = {
    "air_passengers": {
        "A1": AIR,
        "D1": [["Month", "Price"], *months(5 + noise(168), 1949)],
        "F1": [["SES"], ["THETA"], ["NAIVE"]],
    },
    "treasury_bill": {"A1": BILL},
    "regressors": {"A1": AIR, "C1": _numbers(156, "Price", "Income", "Rain")},
    "values alone": {"A1": [[3], [None], [4], [1], [5], [9], [2], [6]]},
    "a spill": {"A1": AIR, "E1": [['=SES(A:B, "holdout=12")']]},
    "canada": {"A1": load("canada"), "G1": _numbers(84, "Oil")},
    "seat_belts": {"A1": load("seat_belts"), "D1": _numbers(216, "Petrol")},
    "sales": {"A1": load("sales"), "D1": load("leading_indicator")},
    "lynx": {"A1": load("lynx")},
    "two measurements": {
        "A1": load("employees"),
        "F2": [[1, 0], [0, 1], [], [1, 0], [0, 1], [], [50, 0], [0, 50], [], [9, 0], [0, 9]],
    },
    "demand": {"A1": load("demand")},
    "sp500_returns": {"A1": [SP500[0], *SP500[-1300:]]},
    "market_prices": {
        "A1": load("market_prices"),
        "F1": [["S&P 500", 0.5], ["NASDAQ", 0.3], ["Crude oil", 0.2]],
    },
    "a download": {"A1": _download()},
    "a planner's month": _planners_month(),
}


def named_in(section):
    """The data files that a section links to: the first in A, and a second in D."""
    names = re.findall(r"\./xlforecast/demos/data/(\w+)\.csv\)", section)
    return dict(zip(("A1", "D1"), map(load, names), strict=False))


def fills_its_columns(formula, sheet):
    """Whether the sheet has data in every whole column that the formula names."""
    filled = {ord(corner[0]) + j for corner, rows in sheet.items() for j in range(len(rows[0]))}
    spans = re.findall(r"\b([A-Z]):([A-Z])\b", formula)
    return all(filled >= set(range(ord(first), ord(last) + 1)) for first, last in spans)


def calculated(formula, sheet):
    """Its cells, and the cause if it fails."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as book:
        page = book.add_worksheet("S")
        for corner, rows in {**sheet, _CELL: [[formula]]}.items():
            top, left = xlsxwriter.utility.xl_cell_to_rowcol(corner)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    is_formula = isinstance(cell, str) and cell.startswith("=")
                    page.write(top + i, left + j, *[cell, None, ""][: 3 if is_formula else 1])
    result = calculate(file.getvalue())
    return result.results.get(f"S!{_CELL}"), result.problems.get(f"S!{_CELL}")
