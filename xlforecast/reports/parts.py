"""What several workbooks show in the same way."""

import re
from collections.abc import Mapping
from itertools import pairwise

from xlforecast.datasets import CREDITS, load
from xlforecast.reports.builder import Area, Book, Figure, Page

CAIADO = "Jorge Caiado's Forecasting Methods (ISEG, University of Lisbon), whose examples use EViews."
SIMULATED = "simulated by the formula on this sheet."
SEED = 3
PERCENTAGES = dict.fromkeys(("MAPE (%)", "sMAPE (%)", "WAPE (%)", "Coverage 80%", "Coverage 95%"), "0.0")
"""The formats of a backtest's columns."""


def view(formula: str, output: str) -> str:
    """The same call with another output. Its options, if it has any, end in a text or a cell."""
    if re.search(r'="&-?[A-Z]+\d+\)$', formula):
        return f'{formula[:-1]}&"; output={output}")'
    if formula.endswith('")') and "=" in formula.rsplit('"', 2)[1]:
        return f'{formula[:-2]}; output={output}")'
    return f'{formula[:-1]}, "output={output}")'


def keyed(formula: str) -> str:
    """The same call as the template of a table of figures."""
    return view(formula, "")[:-1] + "&{key})"


def forecast(page: Page, caption: str, formula: str, title: str) -> Area:
    forecast_chart(page, title, formula)
    return page.table(caption, formula)


def sales_page(book: Book, name: str, title: str, advice: tuple[str, str]) -> tuple[Page, Area]:
    """Box and Jenkins' sales in column B, and their leading indicator in C."""
    table = [[*row, beside[1]] for row, beside in zip(load("sales"), load("leading_indicator"), strict=True)]
    page = book.page(name, title, advice, CREDITS["sales"], left=4)
    return page, page.data(table)


def forecast_chart(page: Page, title: str, formula: str) -> None:
    """Its band has no width along the history."""
    table = page.working(view(formula, "chart"))
    actual, lower, upper = (f"INDEX({table},0,{column})" for column in (2, 4, 5))
    bottom = page.working(f"=IFERROR({lower},{actual})")
    width = page.working(f'=IFERROR({upper}-{lower},IF(ISTEXT({lower}),"Width",0))')
    page.band(title, table[0], {"Actual": table[1], "Forecast": table[2]}, ("Interval", bottom[0], width[0]))


def fan_chart(page: Page, title: str, formula: str, periods: int) -> None:
    """Of a formula with level=80 95. It shows the last periods, so the forecast stays as data is added."""
    kept = f"(theRow=1)+(theRow>ROWS(theTable)-{periods})"
    named = f"theTable, {view(formula, 'chart')[1:]}, theRow, SEQUENCE(ROWS(theTable))"
    table = page.working(f"=LET({named}, FILTER(theTable, {kept}))")
    actual, *limits = (f"INDEX({table},0,{column})" for column in (2, 6, 4, 5, 7))
    layers = [page.working(f"=IFERROR({limits[0]},IFERROR({actual},0))")[0]]
    for lower, upper in pairwise(limits):
        layers.append(page.working(f'=IFERROR({upper}-{lower},IF(ISTEXT({lower}),"Width",0))')[0])
    page.fan(title, table[0], {"Actual": table[1], "Forecast": table[2]}, layers)


def fit_chart(page: Page, title: str, data: Area, formulas: Mapping[str, str]) -> None:
    """The data, with each formula's fitted values."""
    lines = {name: page.working(view(formula, "fitted"))[1] for name, formula in formulas.items()}
    page.lines(title, data[0], {"Actual": data[1]} | lines)


def residual_chart(page: Page, title: str, formula: str) -> Area:
    """Returns the dated residuals."""
    residuals = page.working(view(formula, "residuals"))
    page.lines(title, residuals[0], {"Residual": residuals[1]})
    return residuals


def correlogram_chart(page: Page, title: str, table: Area) -> None:
    """Of CORRELOGRAM's table."""
    page.bars(title, table[0], {"AC": table[1], "PAC": table[2]}, (table[5], table[6]))


def pacf_chart(page: Page, title: str, table: Area) -> None:
    page.bars(title, table[0], {"PACF": table[1]}, (table[2], table[3]))


def statistic_and_p(name: str) -> tuple[Figure, Figure]:
    return Figure(name, "stat"), Figure("p-value", "p")


def arma_page(
    book: Book,
    name: str,
    title: str,
    advice: tuple[str, str],
    ar: tuple[float, ...] = (),
    ma: tuple[float, ...] = (),
    season: Mapping[str, float | str | None] | None = None,
) -> None:
    """A draw from a stationary model, with its correlogram beside the model's own."""
    page = book.page(name, title, advice, SIMULATED)
    phi, theta, seed, *seasonal = page.inputs(
        {"AR, lags 1 and 2": (*ar, 0, 0)[:2], "MA, lags 1 and 2": (*ma, 0, 0)[:2], "Seed": SEED}
        | dict(season or {})
    )
    parts = [f'{option}="&{cell}' for option, cell in zip(season or {}, seasonal, strict=True)]
    options = '"' + '&"; '.join(parts) if parts else ""
    draw = f'{options}&"; seed="&{seed}' if options else f'"seed="&{seed}'
    data = page.simulated(f"=ARIMA_SIMULATE(300, {phi}, {theta}, 0, {draw})")
    page.lines("The series", data[0], {"Y": data[1]})
    lags, rest = 36 if season else 16, f", {options}" if options else ""
    theory = page.working(f"=ARMA_ACF({phi}, {theta}, {lags}{rest})")
    sample = page.table("Its correlogram", f"=CORRELOGRAM(A:B, {lags})")
    for column, what in ((1, "Autocorrelations"), (2, "Partial autocorrelations")):
        bars = {"This draw": sample[column], "The model": theory[column]}
        page.bars(what, sample[0], bars, (sample[5], sample[6]))


def wandering_page(book: Book, name: str, title: str, advice: tuple[str, str], ar: float) -> None:
    """A draw from ARIMA(1,1,0), with the correlograms of its levels and of its differences."""
    page = book.page(name, title, advice, SIMULATED)
    phi, seed = page.inputs({"AR of the differences": ar, "Seed": SEED})
    data = page.simulated(f'=ARIMA_SIMULATE(300, {phi}, 0, 1, "seed="&{seed})')
    page.lines("The series", data[0], {"Y": data[1]})
    page.sentence("Does it need differencing?", '=ADF_TEST(A:B, "output=verdict")')
    for what, y in (("levels", "A:B"), ("differences", "TS_DIFF(A:B)")):
        correlogram_chart(
            page, f"Correlogram of the {what}", page.table(f"The {what}", f"=CORRELOGRAM({y}, 16)")
        )
