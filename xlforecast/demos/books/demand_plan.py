"""A demand plan from a planner's export: forecasts that add up, safety stock, and a backtest."""

from typing import NamedTuple

from xlforecast.reports.builder import Area, Book, Figure, Page, Row
from xlforecast.reports.parts import PERCENTAGES, fan_chart

TITLE, FOLLOWS = "A demand plan", ""

_SOURCE = "the simulated sales on the Sales sheet."
_COLUMNS = "series=Product; values=Units; x=Promotion; exclude=Stock-out; absent=zero"
_UNITS = "#,##0.0"
_ERRORS = dict.fromkeys(("ME", "RMSE", "MAE"), _UNITS) | PERCENTAGES


class _Inputs(NamedTuple):
    """Addresses of the inputs. The last four belong to the product that the Sales sheet picks."""

    h: str
    model: str
    name: str
    y: str
    x: str
    options: str


def _plan(page: Page, h: str, model: str) -> Area:
    page.grid.widest, page.grid.clipped = 22, {1}
    formula = f'=TS_BATCH(Sales!A:F, {h}, {model}, "{_COLUMNS}; group=Family; output=wide; dates=text")'
    months = {f"2026-{month:02}-01": _UNITS for month in range(1, 7)}
    table = page.table("Units by month: the products, their families and the total", formula, months)
    columns = slice(3, 3 + len(months))
    families = {row[0]: Row(table, i, columns) for i, row in enumerate(table.cells) if row[-2] == "Family"}
    page.bars("The plan by family", Row(table, 0, columns), families)
    return table


def _sales(book: Book, h: str, model: str, plan: str) -> _Inputs:
    advice = (
        "An export: a month with no sale has no row, and the rows of 2026 hold the planned promotions.",
        "Pick a product by its place in the plan, 1 to 12. The Stock and Backtest sheets follow.",
    )
    page, data = book.data_page("Sales", "The sales, and one product's forecast", advice, "demand")
    (number,) = page.inputs({"Product's number": 1})
    picked = f"INDEX({plan},{number}+1,1)"
    name = page.line("The product", f"={picked}")
    # A stock-out's sales are less than its demand, so they are left out.
    blanks = '(theRows="")+(INDEX(theRows,0,6)<>"")*{0,0,0,1,0,0}'
    rows = page.working(f'=LET(theRows, FILTER(A:F, C:C={picked}), IF({blanks}, "", theRows))', data.cells[0])
    x = page.working(f'=IF(SUM(INDEX({rows},0,5))>0, INDEX({rows},0,5), "")', ["Promotion"])
    options = page.line(
        "How its rows are read, up to the last month of sales",
        '="time=1; values=4; absent=zero; end="&MAXIFS(A:A, D:D, ">0")',
    )
    formula = f'=TS_FORECAST({rows}, {h}, {model}, {x}, {options}&"; level=80 95")'
    fan_chart(page, "The product's units a month", formula, 54)
    page.table("Its forecast, with the planned promotions", formula)
    return _Inputs(h, model, *(f"Sales!{each}" for each in (name, rows, x, options)))


def _stock(book: Book, shared: _Inputs) -> None:
    advice = (
        "Order when the stock on hand and on order falls to the reorder point.",
        "The service level is the chance that it lasts. If you order monthly, add 1 to the lead time.",
    )
    page = book.page("Stock", "Safety stock and reorder points", advice, _SOURCE, left=0)
    page.dated_like(book.pages["Sales"])
    page.grid.widest = 250
    lead, service = page.inputs({"Lead time (months)": 2, "Service level (%)": 95})
    page.line("One product", f"={shared.name}")
    start = f"=TS_SIMULATE({shared.y}, {lead}, {shared.model}, , {shared.x}, {shared.options}"
    one = page.table(
        "Its demand over the lead time: Total is the reorder point",
        f'{start}&"; output=total; level="&{service})',
        {"Level": "0.0%"} | dict.fromkeys(("Total", "Mean", "Safety stock"), _UNITS),
    )
    # An interval leaves out as much below as above, so a 90% one ends at the 95% quantile.
    options = f'"{_COLUMNS}; output=total; header=no; level="&(2*INDEX({one},2,1)-1)'
    headings = ("Series", "Through", "Total", "Model", "Note", "Lower", "Upper")
    totals = page.working(f"=TS_BATCH(Sales!A:F, {lead}, {shared.model}, {options})", headings)
    product, demand, note, upper = (f"INDEX({totals},0,{column})" for column in (1, 3, 5, 7))
    names, _, safety, *_ = page.columns(
        "Every product, from TS_BATCH's output=total, which is to the right of the charts",
        {
            "Product": f"={product}",
            "Expected demand": f"={demand}",
            "Safety stock": f"=ROUNDUP({upper},0)-{demand}",
            "Reorder point": f"=ROUNDUP({upper},0)",
            "Note": f"={note}",
        },
        {"Expected demand": _UNITS, "Safety stock": _UNITS, "Reorder point": "#,##0"},
    )
    page.bars("Safety stock, units", names, {"Safety stock": safety})
    paths = page.working(
        f"=TS_SIMULATE({shared.y}, {shared.h}, {shared.model}, 4, {shared.x}, {shared.options})"
    )
    page.lines(
        "Four possible futures of the one product", paths[0], {f"Path {i}": paths[i] for i in range(1, 5)}
    )


def _backtest(book: Book, shared: _Inputs) -> None:
    advice = (
        "From each past origin the model is fitted again, and forecasts what came next.",
        "MAE is the mean miss, and WAPE that as a percentage. Coverage is how often the limits held.",
    )
    page = book.page("Backtest", "Would the plan have held?", advice, _SOURCE, left=0)
    page.dated_like(book.pages["Sales"])
    page.grid.widest = 30
    h, folds, rival = page.inputs({"Months ahead": 3, "Origins": 12, "Rival model": "ETS"})
    page.line("The product", f"={shared.name}")
    rest = f"{h}, {folds}, {shared.x}, {shared.options}"
    own, other = (
        page.working(
            f'=TS_BACKTEST({shared.y}, {model}, 1, {folds}, {x}, {shared.options}&"; output=forecasts")'
        )
        for model, x in ((shared.model, shared.x), (rival, ""))
    )
    lines = {"Actual": own[3], "The plan's model": own[4], "The rival": other[4]}
    page.lines("Forecasts made a month before", own[2], lines)
    test = f'=DM_TEST(INDEX({own},0,4), INDEX({own},0,5), INDEX({other},0,5), 1, "output='
    page.sentence(
        "A month ahead, is the plan's model (forecast1) or the rival (forecast2) better?", f'{test}verdict")'
    )
    page.figures("", f'{test}"&{{key}})', Figure("p-value", "p"))
    models = f'{shared.model}&" | "&{rival}&" | NAIVE method=seasonal | NAIVE"'
    page.table("Models ranked by their errors", f"=TS_COMPARE({shared.y}, {models}, {rest})", _ERRORS)
    page.table(
        "The plan's model, by months ahead", f"=TS_BACKTEST({shared.y}, {shared.model}, {rest})", _ERRORS
    )


def write(book: Book) -> None:
    advice = (
        "One formula forecasts every product, with its promotions, and without the months of a stock-out.",
        "Promotions are planned for six months: to look further, add rows to the Sales sheet.",
    )
    plan = book.page("Plan", "The demand plan", advice, _SOURCE, left=0)
    h, model = plan.inputs({"Months ahead": 6, "Model": "AUTO"})
    table = _plan(plan, h, model)
    shared = _sales(book, f"Plan!{h}", f"Plan!{model}", f"Plan!{table}")
    _stock(book, shared)
    _backtest(book, shared)
