"""Sheets and credits that several demo workbooks share."""

from collections.abc import Mapping

from xlforecast.datasets import CREDITS, load
from xlforecast.reports.builder import Area, Book, Page
from xlforecast.reports.parts import correlogram_chart

CAIADO = "Jorge Caiado's Forecasting Methods (ISEG, University of Lisbon), whose examples use EViews."
SIMULATED = "simulated by the formula on this sheet."
SEED = 3


def sales_page(book: Book, name: str, title: str, advice: tuple[str, str]) -> tuple[Page, Area]:
    """Add a sheet with Box and Jenkins' sales in column B, and their leading indicator in C."""
    table = [[*row, beside[1]] for row, beside in zip(load("sales"), load("leading_indicator"), strict=True)]
    page = book.page(name, title, advice, CREDITS["sales"], left=4)
    return page, page.data(table)


def arma_page(
    book: Book,
    name: str,
    title: str,
    advice: tuple[str, str],
    ar: tuple[float, ...] = (),
    ma: tuple[float, ...] = (),
    season: Mapping[str, float | str | None] | None = None,
) -> None:
    """Add a sheet that simulates a stationary ARMA model, with the sample and the true correlogram."""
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


def integrated_page(book: Book, name: str, title: str, advice: tuple[str, str], ar: float) -> None:
    """Add a sheet that simulates ARIMA(1,1,0), with the correlograms of its levels and differences."""
    page = book.page(name, title, advice, SIMULATED)
    phi, seed = page.inputs({"AR of the differences": ar, "Seed": SEED})
    data = page.simulated(f'=ARIMA_SIMULATE(300, {phi}, 0, 1, "seed="&{seed})')
    page.lines("The series", data[0], {"Y": data[1]})
    page.sentence("Does it need differencing?", '=ADF_TEST(A:B, "output=verdict")')
    for what, y in (("levels", "A:B"), ("differences", "TS_DIFF(A:B)")):
        correlogram_chart(
            page, f"Correlogram of the {what}", page.table(f"The {what}", f"=CORRELOGRAM({y}, 16)")
        )
