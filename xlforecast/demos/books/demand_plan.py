"""A demand planner's month, on DEMAND_PLAN and ACCURACY. No formula or chart names an item or a date."""

from datetime import datetime
from typing import NamedTuple

from xlforecast import datasets
from xlforecast.cells import Table
from xlforecast.errors import CollectedWarnings
from xlforecast.files.look import ACCENT, GREEN, GREY, INK, MONTH, PERCENT, SMALL, WARNING, WHOLE
from xlforecast.functions import FORMULAS
from xlforecast.reports.builder import Book, Page
from xlforecast.reports.builder.lists import HEADER_ROW, cause_of

TITLE, FOLLOWS = "A demand plan", ""

_H, _GROUP, _UNITS = 12, "Family", "#,##0"
_CREDIT = datasets.CREDITS["prescriptions"]
_SOURCE = "the sheets Sales, Items and Overrides. The example's items and overrides are illustrations."
_ITEM_HEADINGS = [
    "Item",
    "Lead time (days)",
    "Service level",
    "Pack size",
    "On hand",
    "Like",
    "Launch",
    "End",
]
_ITEMS: Table = [
    _ITEM_HEADINGS,
    ["Diuretics", 30, 0.95, 1000, 210_000, None, None, None],
    ["Beta blockers", 30, 0.98, 1000, 450_000, None, None, None],
    ["Calcium blockers", 45, 0.98, 1000, 1_300_000, None, None, None],
    ["Lipid agents", 45, 0.98, 5000, 2_600_000, None, None, None],
    ["Painkillers", 14, 0.95, 5000, 900_000, None, None, None],
    ["Antiepileptics", 60, 0.99, 500, 310_000, None, None, None],
    ["Parkinson's drugs", 60, 0.99, 500, 190_000, None, None, None],
    ["Antibacterials", 21, 0.98, 5000, 700_000, None, None, None],
    ["Antivirals", 30, 0.95, 100, 80_000, None, None, None],
    ["Vaccines", 90, 0.9, 100, 60_000, None, None, None],
    ["Asthma drugs", 30, 0.99, 1000, 1_500_000, None, None, None],
    ["Cough remedies", 14, 0.9, 100, 9000, None, None, None],
    ["Antihistamines", 14, 0.9, 50, 1000, None, None, datetime(2008, 10, 31)],
    ["Antifungals", 30, 0.95, 50, 12_000, None, None, None],
    ["Skin steroids", 30, 0.95, 1000, 150_000, None, None, None],
    ["Antiseptics", None, None, None, None, None, None, datetime(2005, 12, 31)],
    ["New antiviral", 45, 0.95, 100, 0, "Antivirals", datetime(2008, 9, 1), None],
]
_OVERRIDE_HEADINGS = ["Item or family", "Period", "Quantity", "Change %", "Reason"]
_OVERRIDES: Table = [
    _OVERRIDE_HEADINGS,
    ["Infections", datetime(2008, 8, 1), None, 0.1, "Illustration: a hard winter"],
    ["Vaccines", datetime(2008, 8, 1), 60_000, None, "Illustration: a campaign"],
    ["New antiviral", datetime(2008, 9, 1), 10_000, None, "Illustration: a slow start"],
    ["Lipid agents", datetime(2008, 11, 1), None, -0.3, "Illustration: a shortage"],
]
_EARLIER_OVERRIDES: Table = [
    _OVERRIDE_HEADINGS,
    ["Heart", datetime(2008, 6, 1), None, -0.05, "Illustration: a fall in prices is awaited"],
    ["Antibacterials", datetime(2008, 6, 1), None, 0.1, "Illustration: an early winter"],
]
_STEPS = {
    "Each month": (
        "1. Copy the whole Detail sheet, and paste its values over the Previous sheet.",
        "2. Add the new month to Sales, and delete that month's rows from Overrides.",
        "3. Read Accuracy and Exceptions. Then bring Items and Overrides up to date.",
    ),
    "With your own items": (
        "1. Clear Items and Overrides below their headings, and all of Previous.",
        "2. Clear Sales, formats too, and paste your export with its header into A1.",
        "3. Above, give the heading of your families, or clear it if you have none.",
    ),
}
_GROUPS, _BARS, _SLOTS = 8, 5, 36
"""The rows of the summary's table, those of them that are charted, and the periods of its other chart."""


class _Places(NamedTuple):
    """Cells that say where things are. Plan and Actuals have the same rows, counted from below the header."""

    items: str
    rows: str
    h: str
    past: str
    year: str
    first: str
    last: str
    """Those two bound the rows that are charted."""
    name: str


def _block(sheet: str, rows: tuple[str, str], columns: tuple[str, str]) -> str:
    """A range of a result, by rows from below its header and columns from right of its names."""
    corners = zip(rows, columns, strict=True)
    return ":".join(f"INDEX({sheet}!B:ZZ,{HEADER_ROW}+{row},{column})" for row, column in corners)


def _sum(sheet: str, rows: tuple[str, str], columns: tuple[str, str]) -> str:
    """Without the #N/A before an item's first sale."""
    return f'SUMIF({_block(sheet, rows, columns)},"<1E+99")'


def _header(sheet: str) -> str:
    return f"{sheet}!B{HEADER_ROW}:ZZ{HEADER_ROW}"


def _if_whole(formula: str, *sheets: str) -> str:
    """Empty if one of these sheets has failed. LibreOffice resizes a table only once its corner is read."""
    corners = "&".join(f"{sheet}!A{HEADER_ROW}" for sheet in sheets)
    return f'=IFERROR(IF(ISTEXT({corners}),{formula},""),"")'


def _places(page: Page, picked: str) -> _Places:
    items, rows, h, past, _, first, _, _ = at = _Places(*page.coming(len(_Places._fields)))
    top, names = HEADER_ROW, f"INDEX(Plan!A:A,{HEADER_ROW + 1}):INDEX(Plan!A:A,{HEADER_ROW}+{rows})"
    start, end = f"Actuals!B{top}", f"INDEX({_header('Actuals')},{past})"
    labels = f'COUNTA({_header("Plan")})-COUNTIF({_header("Plan")},"Note")-{h}'
    by_label = f'IF(ISNUMBER(FIND("Q",{end})),4,IF(ISNUMBER(FIND("W",{end})),52,12))'
    is_date = f"IF(ISNUMBER({end}),{end}<100000)"
    found = f"IFERROR(MATCH({picked},{names},0),MATCH(VALUE({picked}),{names},0))"
    formulas = {
        "Items": "COUNT(Classes!B:B)",
        "Items and groups": f"COUNTA(Plan!A:A)-COUNTA(Plan!A1:A{top})",
        "Periods of the plan": f"COUNT(Detail!E:E)/{rows}",
        "Periods of the sales": f"COUNTA({_header('Actuals')})-({labels})",
        "Periods in a year": f"IF({is_date},ROUND(365*({past}-1)/({end}-{start}),0),{by_label})",
        "First charted row": f'IF({picked}="",1,{found})',
        "Last charted row": f'IF({picked}="",{items},{first})',
        "Its name": f'IF({picked}="","Total",INDEX({names},{first}))',
    }
    cells = [
        [name, _if_whole(each, "Plan", "Classes", "Detail", "Actuals")] for name, each in formulas.items()
    ]
    page.working_cells(["Where things are", ""], cells, {})
    return at


def _line_chart(page: Page, at: _Places) -> None:
    """The last of the sales and then the plan, of the rows that were picked."""
    rows, table = (at.first, at.last), []
    detail = (f"({at.first}-1)*{at.h}+1", f"{at.last}*{at.h}")
    shown = f"MIN({at.past},MAX({_SLOTS}-{at.h},{_SLOTS // 2}))"
    for i, (step, period) in enumerate(zip(page.coming(_SLOTS, 0), page.coming(_SLOTS), strict=True), 1):
        then, before = f"{at.past}+{step}", f"{at.past}+{step}-{at.year}"
        heading = f"IF({step}<1,INDEX({_header('Actuals')},{then}),INDEX({_header('Plan')},{step}))"
        model = (
            f"SUMIF({_block('Detail', detail, ('1', '1'))},{period},{_block('Detail', detail, ('2', '2'))})"
        )
        is_planned, is_known = (
            f"AND({step}>0,{step}<={at.h})",
            f"AND({before}>0,{before}<={at.past},{step}<={at.h})",
        )
        table.append(
            [
                f'=IFERROR({i}-{shown},"")',
                f'=IFERROR(IF({step}>{at.h},"",{heading}),"")',
                *(
                    f"=IFERROR(IF({when},{figure},NA()),NA())"
                    for when, figure in (
                        (f"{step}<1", _sum("Actuals", rows, (then, then))),
                        (is_planned, _sum("Plan", rows, (step, step))),
                        (is_planned, model),
                        (is_known, _sum("Actuals", rows, (before, before))),
                    )
                ),
            ]
        )
    sales = f'=IF({at.name}="","No such name",{at.name}&": sales")'
    headings = ["Step", "Period", sales, "Plan", "Statistical", "A year earlier"]
    area = page.working_cells(headings, table, {"Step": WHOLE, "Period": MONTH})
    lines = [(area[5], GREY), (area[2], INK), (area[4], GREEN), (area[3], ACCENT)]
    page.moving("Sales and plan", "line", area[1], lines)


def _families(page: Page, at: _Places) -> None:
    """The total and the largest groups, or the largest items if there is no group."""
    has_groups = f"{at.rows}>{at.items}"
    among = (f"IF({has_groups},{at.items}+1,1)", f"IF({has_groups},{at.rows}-1,{at.rows})")
    block, ones = _block("Plan", among, ("1", at.h)), f"ROW({_block('Plan', ('1', at.h), ('1', '1'))})^0"
    apart = f"MMULT({block},{ones})-ROW({block})/1000000"  # so that no two are equal
    ranks = [
        [k, f'{{=IFERROR(MATCH(LARGE({apart},{k}),{apart},0)+{among[0]}-1,"")}}']
        for k in range(1, _GROUPS + 1)
    ]
    ranked = page.working_cells(["Rank", "Row"], ranks, {"Rank": WHOLE, "Row": WHOLE})
    spans = [("1", at.items), *((ranked.cell(k, 1),) * 2 for k in range(1, _GROUPS + 1))]
    earlier, table = (f"{at.past}+1-{at.year}", f"{at.past}+{at.h}-{at.year}"), []
    has_year = f"AND({at.h}<={at.year},{at.year}<={at.past})"
    for k, (rows, (before, plan)) in enumerate(zip(spans, page.next_rows(len(spans), (1, 3)), strict=True)):
        detail = (f"({rows[0]}-1)*{at.h}+1", f"{rows[1]}*{at.h}")
        figures = (
            f"INDEX(Plan!A:A,{HEADER_ROW}+{rows[0]})" if k else '"Total"',
            f'IF({has_year},{_sum("Actuals", rows, earlier)},"")',
            _sum("Detail", detail, ("2", "2")),
            _sum("Plan", rows, ("1", at.h)),
            f"{plan}/{before}-1",
        )
        table.append([f'=IFERROR(IF({rows[1]}="","",{each}),"")' for each in figures])
    headings = ["Series", "A year earlier", "Statistical", "Plan", "Change"]
    caption = f"Units in the plan's periods: the total, and the {_GROUPS} largest families at most"
    area = page.cells(caption, headings, table, {"Change": "+0.0%;-0.0%;0.0%"}, has_total=True)
    bars = [(area[1], GREY), (area[2], GREEN), (area[3], ACCENT)]
    page.moving("The largest, in the plan's periods", "column", area[0], bars, slice(1, _BARS + 1))


def _to_do(page: Page) -> None:
    counts = 'COUNT(Exceptions!C:C)&". Items to order: "&COUNTIF(Stock!E:E,">0")&"."'
    page.remark(_if_whole(f'"Exceptions: "&{counts}', "Exceptions", "Stock"), {})


def _errors(page: Page) -> None:
    def of_total(heading: str, otherwise: str = '""') -> str:
        row, column = 'MATCH("Total",Accuracy!A:A,0)', f'MATCH("{heading}",{_header("Accuracy")},0)'
        return f"=IFERROR(INDEX(Accuracy!B:ZZ,{row},{column}),{otherwise})"

    rows = [
        [name, of_total(f"{name} WAPE (%)"), of_total(f"{name} Bias (% over actual)")]
        for name in ("Seasonal naive", "Statistical", "Plan")
    ]
    caption = "How far the previous plan missed, item by item"
    page.cells(caption, ["Forecast", "WAPE", "Bias"], rows, dict.fromkeys(("WAPE", "Bias"), PERCENT))
    page.remark(of_total("Note", '"Nothing is judged: the Accuracy sheet says why."'), SMALL)


def _summary(book: Book) -> tuple[str, str]:
    """Returns DEMAND_PLAN's call up to its output, and the formula that judges the previous plan."""
    advice = (
        "Every sheet follows Sales, Items and Overrides. Paste your own, as the steps below say.",
        "The example's sales are real. Its lead times, stock, launch, ends and overrides are illustrations.",
    )
    page = book.page(
        "Summary", "The demand plan", advice, f"the Sales sheet. In the example: {_CREDIT}", left=0
    )
    h, group, model, reading, picked = page.inputs(
        {
            "Periods ahead": _H,
            "Heading of the families": _GROUP,
            "Model; options of the plan": "AUTO",
            "Options for reading Sales": None,
            "Item or family to chart": None,
        }
    )
    page.remark(cause_of(f"Plan!A{HEADER_ROW}", f"Plan!B{HEADER_ROW}"), WARNING)
    planning, judging, kept = page.coming(3)
    # ACCURACY does not read Items, where the families may be.
    of_sales = f'IF(COUNTIF(Sales!A:ZZ,{group})>0,"group="&{group}&"; ","")'
    options = [
        ["DEMAND_PLAN's options", f'="group="&{group}&"; model="&{model}&"; "&{reading}'],
        ["ACCURACY's options", f"={of_sales}&{reading}"],
        ["Figures in Previous", "=COUNT(Previous!A:ZZ)"],
    ]
    page.working_cells(["For the other sheets", ""], options, {})
    at = _places(page, picked)
    _line_chart(page, at)
    _families(page, at)
    _to_do(page)
    _errors(page)
    for caption, steps in _STEPS.items():
        page.steps(caption, steps)
    tables = f"Sales!A:ZZ, Summary!{h}, Items!A:Z, Overrides!A:Z"
    accuracy = f"ACCURACY(Sales!A:ZZ, Previous!A:ZZ, , Summary!{judging})"
    return (
        f'=DEMAND_PLAN({tables}, Summary!{planning}&"; output=',
        f'=IF(Summary!{kept}>0, {accuracy}, "Previous has no plan yet.")',
    )


def _results(book: Book, call: str, judging: str) -> None:
    counts = ("Lead-time demand", "Safety stock", "Reorder point", "Order", "Observations")
    formats = dict.fromkeys(counts, _UNITS) | {"Period": MONTH}

    def add(name: str, title: str, formula: str, *advice: str) -> None:
        book.result_page(name, title, advice, _SOURCE, formula, formats)

    add(
        "Plan",
        "The plan by period",
        f'{call}wide")',
        "Units with the overrides: the items, then their families and the total.",
        "Filter on Level before you add rows up.",
    )
    add(
        "Exceptions",
        "What to look at first",
        f'{call}exceptions")',
        "Outliers, steps, stops, bias, plans far from last year and large overrides, the largest first.",
        "If you know better than the model, add a row to Overrides.",
    )
    add(
        "Stock",
        "Safety stock and reorder points",
        f'{call}stock")',
        "Order when the stock on hand and on order falls to the reorder point.",
        "An item's service level is the chance that this lasts for its lead time.",
    )
    add(
        "Accuracy",
        "How the previous plan did",
        judging,
        "WAPE is the items' misses in percent of their volume. A positive bias is a forecast too high.",
        "Value added is the fall in WAPE: first from the model, and then from the overrides.",
    )
    add(
        "Classes",
        "Which items matter, and which are hard",
        f'{call}classes")',
        "The A items make 80% of the last year's volume, or of its value if Items has a Price column.",
        "X items are the easiest to forecast, and Z items the hardest.",
    )
    add(
        "Detail",
        "The plan beside the statistical forecast",
        f'{call}plan")',
        "A family's override is spread over its items, and an item's own override wins.",
        "Before you add a month's sales, copy this whole sheet and paste its values over Previous.",
    )
    add(
        "Actuals",
        "The sales, as they were read",
        f'{call}history")',
        "The rows are those of the Plan sheet. The Summary's charts read them.",
        "#N/A is a period before an item's first sale, or a gap.",
    )


def _previous_plan(sales: Table) -> Table:
    """The plan of a month before."""
    earlier = [row for row in sales if row[0] != sales[-1][0]]
    with CollectedWarnings():
        return FORMULAS["DEMAND_PLAN"].call([earlier, _H, _ITEMS, _EARLIER_OVERRIDES, f"group={_GROUP}"])


def write(book: Book) -> None:
    _results(book, *_summary(book))
    sales = datasets.load("prescriptions")
    # A browser takes 10,000 cells in a call, which these sizes share.
    steps = (
        "Clear this sheet's cells and formats, and paste your export into A1, long or wide.",
        *f"In the example: {_CREDIT}".replace(". ", ".\n").splitlines(),
    )
    book.entries("Sales", sales, steps, {"Units": _UNITS}, on_web=(1300, 5))
    advice = (
        "Every column but the first is optional, and you may add Price. A new item needs a Like.",
        "The example's figures and dates are illustrations: clear them when you paste other sales.",
    )
    shown = dict.fromkeys(_ITEM_HEADINGS[1:5], _UNITS) | {"Service level": "0.0%"}
    book.entries("Items", _ITEMS, advice, shown, on_web=(150, 12))
    advice = (
        "Give a Quantity or a Change %, for a period of the plan. Delete a row when its period is over.",
        "The example's rows are illustrations: clear them when you paste other sales.",
    )
    book.entries("Overrides", _OVERRIDES, advice, {"Quantity": _UNITS, "Change %": "0.0%"}, on_web=(200, 5))
    advice = (
        "Last month's Detail sheet, as values. Accuracy judges it once Sales has one of its periods.",
        "The example's was made from the sales to May 2008, and its overrides are illustrations.",
    )
    book.entries("Previous", _previous_plan(sales), advice, {}, on_web=(310, 11))
