"""Charts and formula helpers that the report and the demo workbooks share."""

import re
from collections.abc import Mapping
from itertools import pairwise

from xlforecast.files.look import PERCENT
from xlforecast.reports.builder import Area, Figure, Page

PERCENTAGES = dict.fromkeys(("MAPE (%)", "sMAPE (%)", "WAPE (%)", "Coverage 80%", "Coverage 95%"), PERCENT)
"""Number formats for a backtest's columns of percentages."""


def view(formula: str, output: str) -> str:
    """The same call with another output. Its options, if it has any, end in a text or a cell."""
    if re.search(r'="&-?[A-Z]+\d+\)$', formula):
        return f'{formula[:-1]}&"; output={output}")'
    if formula.endswith('")') and "=" in formula.rsplit('"', 2)[1]:
        return f'{formula[:-2]}; output={output}")'
    return f'{formula[:-1]}, "output={output}")'


def keyed(formula: str) -> str:
    """The same call with output={key}, as a template for `Page.figures`."""
    return view(formula, "")[:-1] + "&{key})"


def forecast(page: Page, caption: str, formula: str, title: str) -> Area:
    """Add a forecast's chart and its table."""
    forecast_chart(page, title, formula)
    return page.table(caption, formula)


def forecast_chart(page: Page, title: str, formula: str) -> None:
    """Chart the history and the forecast, with its prediction interval as a band."""
    table = page.working(view(formula, "chart"))
    actual, lower, upper = (f"INDEX({table},0,{column})" for column in (2, 4, 5))
    bottom = page.working(f"=IFERROR({lower},{actual})")
    width = page.working(f'=IFERROR({upper}-{lower},IF(ISTEXT({lower}),"Width",0))')
    page.band(title, table[0], {"Actual": table[1], "Forecast": table[2]}, ("Interval", bottom[0], width[0]))


def fan_chart(page: Page, title: str, formula: str, periods: int) -> None:
    """Chart the last `periods` of a formula with level=80 95, with both intervals as bands."""
    kept = f"(theRow=1)+(theRow>ROWS(theTable)-{periods})"
    named = f"theTable, {view(formula, 'chart')[1:]}, theRow, SEQUENCE(ROWS(theTable))"
    table = page.working(f"=LET({named}, FILTER(theTable, {kept}))")
    actual, *bounds = (f"INDEX({table},0,{column})" for column in (2, 6, 4, 5, 7))
    layers = [page.working(f"=IFERROR({bounds[0]},IFERROR({actual},0))")[0]]
    for lower, upper in pairwise(bounds):
        layers.append(page.working(f'=IFERROR({upper}-{lower},IF(ISTEXT({lower}),"Width",0))')[0])
    page.fan(title, table[0], {"Actual": table[1], "Forecast": table[2]}, layers)


def fit_chart(page: Page, title: str, data: Area, formulas: Mapping[str, str]) -> None:
    """Chart the data with each formula's fitted values."""
    lines = {name: page.working(view(formula, "fitted"))[1] for name, formula in formulas.items()}
    page.lines(title, data[0], {"Actual": data[1]} | lines)


def residual_chart(page: Page, title: str, formula: str) -> Area:
    """Chart a formula's residuals, and return their table."""
    residuals = page.working(view(formula, "residuals"))
    page.lines(title, residuals[0], {"Residual": residuals[1]})
    return residuals


def correlogram_chart(page: Page, title: str, table: Area) -> None:
    """Chart CORRELOGRAM's table as bars, with its significance bounds."""
    page.bars(title, table[0], {"AC": table[1], "PAC": table[2]}, (table[5], table[6]))


def pacf_chart(page: Page, title: str, table: Area) -> None:
    page.bars(title, table[0], {"PACF": table[1]}, (table[2], table[3]))


def statistic_and_p(name: str) -> tuple[Figure, Figure]:
    return Figure(name, "stat"), Figure("p-value", "p")
