"""The report's sheets. A part that the data does not allow is replaced by a sentence that says why."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.errors import WorkbookError, printable
from xlforecast.files import look
from xlforecast.output.sheet import for_sheet
from xlforecast.reports import builder
from xlforecast.reports.builder import Area, Book, Column, Page
from xlforecast.reports.parts import PERCENTAGES, fan_chart, view
from xlforecast.reports.plan import Plan

_MOST_DRAWN = 600
"""Periods in a chart: about one for each of its pixels."""


class _Inputs(NamedTuple):
    """The addresses of the data and of the Forecast sheet's input cells."""

    data: str
    h: str
    model: str
    cell_of_options: str

    def options(self, text: str = "") -> str:
        return f'{self.cell_of_options}&"; {text}"' if text else self.cell_of_options

    def forecast(self, options: str) -> str:
        return f"=TS_FORECAST({self.data}, {self.h}, {self.model}, , {self.options(options)})"


def build_report(plan: Plan, for_web: bool = False) -> bytes:
    tables: list[Area] = []
    built = builder.build("Forecast report", "", lambda book: tables.append(_write(book, plan)), for_web)
    if built.problems:
        address, cause = next(iter(built.problems.items()))
        raise WorkbookError(f"The report's formula in {address} failed, so nothing was saved. {cause}")
    if not _agree(tables[-1].cells, for_sheet(plan.forecast, math.nan)):
        raise WorkbookError(
            "The workbook's forecast would differ from the file's: save the data alone as .csv, "
            "and report on that."
        )
    return built.data


def _agree(stored: Table, direct: Table) -> bool:
    return len(stored) == len(direct) and all(
        math.isnan(b) or (isinstance(a, int | float) and math.isclose(a, b, rel_tol=1e-6))
        if isinstance(b, float)
        else a == b
        for ours, theirs in zip(stored, direct, strict=True)
        for a, b in zip(ours, theirs, strict=True)
    )


def _write(book: Book, plan: Plan) -> Area:
    """Write every sheet, and return the table of forecasts."""
    advice = (
        "Of 100 outcomes, about 80 should fall between the 80% limits, and 95 between the 95% limits.",
        "Change a yellow cell or the Data sheet, and every sheet follows.",
    )
    page = _page(book, plan, "Forecast", f"Forecast of {_name(plan)}", advice)
    inputs = {"Periods ahead": plan.h, "Model": plan.model, "Options": plan.source.options}
    own = _Inputs(plan.source.address, *page.inputs(inputs))
    table = _forecast(page, plan, own)
    shared = _Inputs(own.data, *(f"Forecast!{cell}" for cell in own[1:]))
    _model(book, plan, shared)
    _decomposition(book, plan, shared)
    _residuals(book, plan, shared)
    _backtest(book, plan, shared)
    layout = plan.source.series.layout
    book.listing("Data", plan.source.rows, None if layout.across else layout.names)
    return table


def _page(book: Book, plan: Plan, name: str, title: str, advice: tuple[str, str]) -> Page:
    page = book.page(name, title, advice, f"the Data sheet, a copy of {printable(plan.origin)}.", left=0)
    series = plan.source.series
    page.dated(look.time_format(series.cells(series.stamps, as_text=False), series.calendar))
    return page


def _name(plan: Plan) -> str:
    return printable(plan.source.series.name or "")[:80] or "the series"


def _units(plan: Plan) -> str:
    """The number format of anything in the data's units."""
    return look.amount_format(float(np.nanmax(np.abs(plan.source.series.values))))


def _forecast(page: Page, plan: Plan, own: _Inputs) -> Area:
    past = min(len(plan.source.series.values), max(5 * plan.h, 150), _MOST_DRAWN)
    fan_chart(page, f"Forecast of {_name(plan)}", own.forecast("level=80 95"), past + plan.h)
    notes = 'FILTER(INDEX(theTable,0,2), INDEX(theTable,0,1)="Note", "None.")'
    summary = own.forecast("output=summary")[1:]
    page.remarks(
        "Notes on the data and the model", f'=LET(theTable, {summary}, TEXTJOIN(" ", TRUE, {notes}))'
    )
    formats = dict.fromkeys(plan.forecast[0][1:], _units(plan))
    return page.table("The forecast", own.forecast(f"level={plan.levels}; notes=no"), formats)


def _model(book: Book, plan: Plan, shared: _Inputs) -> None:
    advice = (
        "How the data was read, which model was fitted, and how well it fits.",
        "To try another, type ETS, THETA or ARIMA in the Forecast sheet's Model cell.",
    )
    page = _page(book, plan, "Model", "What the model did", advice)
    page.grid.widest = 70
    page.summary("", f'=IFNA({shared.forecast("output=summary")[1:]}, "")')


class _ChartData:
    """Columns for a chart: the latest periods, oldest first, and formulas' results aligned with them."""

    def __init__(self, page: Page, plan: Plan, shared: _Inputs) -> None:
        self._page, self._series = page, plan.source.series
        count = min(len(self._series.values), _MOST_DRAWN)
        table = shared._replace(h="1").forecast("output=chart; header=no")[1:]
        named = f"theTable, {table}, theCount, MIN(ROWS(theTable)-1, {count})"
        rows = "SEQUENCE(theCount, 1, ROWS(theTable)-theCount)"
        self._history = page.working(f"=LET({named}, INDEX(theTable, {rows}, {{1,2}}))", ("Period", "Actual"))
        self.periods, self.actual = self._history[0], self._history[1]

    def columns(self, formula: str, *headings: str) -> list[Column]:
        """The first columns of a result that runs along the data."""
        series, periods = self._series, f"INDEX({self._history},0,1)"
        result = f"TRANSPOSE({formula[1:]})" if series.layout.across else formula[1:]
        if series.times:
            rows, first = f"MATCH({periods}, INDEX(theTable,0,1), 0)", 2
        else:
            rows, first = f"{periods}+{series.rows[0] - series.slots[0] - series.stamps[0] + 1}", 1
        numbers = ",".join(str(first + i) for i in range(len(headings)))
        area = self._page.working(
            f"=LET(theTable, {result}, INDEX(theTable, {rows}, {{{numbers}}}))", headings
        )
        return [area[i] for i in range(len(headings))]


def _decomposition(book: Book, plan: Plan, shared: _Inputs) -> None:
    series = plan.source.series
    period = plan.fitted.period if plan.fitted.period > 1 else series.season()
    if period == 1 and not series.calendar.is_dated:
        period = detect_period(series.filled().values)
    failure = plan.failure("STL_DECOMPOSE", period) if period > 1 else None
    if period == 1 or failure:
        return _trend(book, plan, shared, failure)
    advice = (
        "The data is split into a trend, a season that repeats, and a remainder that neither explains.",
        "An additive season of 5 is 5 above the trend. A multiplicative one of 1.05 is 5% above it.",
    )
    page = _page(book, plan, "Decomposition", "Trend and season", advice)
    grows = not plan.failure("DECOMPOSE", period) and plan.call(
        "DECOMPOSE", period, options="output=multiplicative"
    )
    length, kind = page.inputs(
        {"Season length": period, "Kind of season": "multiplicative" if grows else "additive"}
    )
    formula = f"=STL_DECOMPOSE({shared.data}, {length}, {shared.options('seasonal=')}&{kind})"
    chart = _ChartData(page, plan, shared)
    trend, season, rest = chart.columns(formula, "Trend", "Season", "Remainder")
    page.lines("The data and its trend", chart.periods, {"Actual": chart.actual, "Trend": trend})
    page.lines("The season", chart.periods, {"Season": season})
    page.lines("The remainder", chart.periods, {"Remainder": rest})
    page.table("The season as it last stood", view(formula, "factors; notes=no"))
    return None


def _trend(book: Book, plan: Plan, shared: _Inputs, why: str | None) -> None:
    advice = (
        "The trend is a smooth curve through the data. It describes the past, and is not the forecast.",
        "Each point of it rests on a share of the data: a larger share gives a straighter line.",
    )
    page = _page(book, plan, "Decomposition", "The trend", advice)
    page.note(f"No season is shown. {why or 'None was found.'}")
    share = round(min(max(0.3, 7 / len(plan.source.series.values)), 1), 1)
    if failure := plan.failure("KERNEL_SMOOTH", share, options="method=loess"):
        return page.note(f"No trend is shown. {failure}")
    (cell,) = page.inputs({"Share of the data": share})
    formula = f"=KERNEL_SMOOTH({shared.data}, {cell}, {shared.options('method=loess')})"
    chart = _ChartData(page, plan, shared)
    (trend,) = chart.columns(formula, "Trend")
    (rest,) = chart.columns(view(formula, "residuals"), "Remainder")
    page.lines("The data and its trend", chart.periods, {"Actual": chart.actual, "Trend": trend})
    page.lines("The remainder", chart.periods, {"Remainder": rest})
    return None


def _named_model(page: Page, shared: _Inputs) -> str:
    """Add a cell with the model's text, or AUTO: to a test, an empty cell would mean no model."""
    return page.line("The model", f'=IF({shared.model}="", "AUTO", {shared.model})')


def _residuals(book: Book, plan: Plan, shared: _Inputs) -> None:
    advice = (
        "A residual is a value less the model's forecast of it from the period before.",
        "A good model leaves no pattern: few bars pass the dashed lines, and the tests find no evidence.",
    )
    page = _page(book, plan, "Residuals", "What the model missed", advice)
    model = f"model={plan.model}"
    tested = f"{shared.options('model=')}&{_named_model(page, shared)}"
    if np.isfinite(plan.fitted.fit.residuals).sum() > 1:
        chart = _ChartData(page, plan, shared)
        (residuals,) = chart.columns(shared.forecast("output=residuals"), "Residual")
        page.lines("The residuals", chart.periods, {"Residual": residuals})
    for question, test, name, skipped in (
        ("Is a pattern left?", "Ljung-Box", "LJUNGBOX", ", , , "),
        ("Are they normal?", "Jarque-Bera", "JARQUEBERA", ", "),
    ):
        if failure := plan.failure(name, options=model):
            page.note(f"There is no {test} test. {failure}")
            continue
        formula = f'={name}({shared.data}{skipped}{tested}&"; output='
        page.sentence(f"{question} The {test} test", f'{formula}verdict")')
        page.figures("", f'{formula}"&{{key}})', builder.Figure("p-value", "p"))
    if failure := plan.failure("ACF", options=model):
        return page.note(f"There is no correlogram. {failure}")
    table = page.table("Their correlogram", f'=ACF({shared.data}, , {tested}&"; notes=no")')
    page.bars("Their autocorrelations, by lag", table[0], {"AC": table[1]}, (table[2], table[3]))
    return None


def _columns(call: str, numbers: str) -> str:
    """A formula for some columns of a call's table, with a blank for a figure that is not defined."""
    return f'=LET(theTable, {call}, IFNA(INDEX(theTable, SEQUENCE(ROWS(theTable)), {{{numbers}}}), ""))'


def _backtest(book: Book, plan: Plan, shared: _Inputs) -> None:
    advice = (
        "From each of several past origins the model is fitted again, and forecasts what came next.",
        "MAE is the mean miss (WAPE, in percent), ME the mean shortfall, and coverage how often limits held.",
    )
    page = _page(book, plan, "Backtest", "How the model would have done", advice)
    failure = plan.failure("TS_BACKTEST", plan.model, options="output=h")
    h = 1 if failure else min(plan.h, plan.call("TS_BACKTEST", plan.model, options="output=h"))
    if failure := failure or plan.failure("TS_BACKTEST", plan.model, h, options="level=80 95"):
        return page.note(f"There is no backtest. {failure}")
    ahead, folds = page.inputs({"Periods ahead": h, "Origins, or empty": None})
    model, rest = _named_model(page, shared), f"{ahead}, {folds}, , {shared.options('level=80 95')}"
    formats = dict.fromkeys(("ME", "MAE"), _units(plan)) | PERCENTAGES
    has_season = plan.source.series.season() > 1
    rivals = "NAIVE | NAIVE method=seasonal" if has_season else "NAIVE"
    models = f'{model}&" | {rivals}"'
    page.grid.widest = 30
    page.table(
        f"Beside repeating the last value{' or season' if has_season else ''} (NAIVE), the best first",
        _columns(f'TS_COMPARE({shared.data}, {models}, {rest[:-1]}; rank=mae")', "2,6,9,4,12,13,11"),
        formats,
    )
    formula = _columns(f"TS_BACKTEST({shared.data}, {model}, {rest})", "1,5,8,3,10,11,2")
    table = page.table("Its errors, by periods ahead", formula, formats)
    if not plan.failure("TS_FORECAST", h, plan.model, options=f"holdout={h}"):
        held = shared._replace(h=ahead).forecast("level=80 95; holdout=")[:-1] + f"&{ahead})"
        periods = min(len(plan.source.series.values), max(5 * h, 30), _MOST_DRAWN)
        fan_chart(page, "The last periods, as forecast before them", held, periods)
    if h > 1:
        steps = replace(table, cells=table.cells[:-1])
        page.bars("The mean miss (MAE), by periods ahead", steps[0], {"MAE": steps[1]})
    return None
