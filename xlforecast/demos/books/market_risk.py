"""A daily risk report for a portfolio, from its prices and weights."""

from typing import NamedTuple

from xlforecast.reports.builder import Book, Figure, Page
from xlforecast.reports.parts import keyed, view

TITLE, FOLLOWS = "Daily market risk", ""

_SOURCE = "the returns on the Portfolio sheet."
_WINDOW = 1000
_MONEY = {"Confidence": "0.0%", "VaR": "#,##0", "ES": "#,##0", "Volatility": "0.00%"}
_PLAIN = (
    Figure("Historical", "historical"),
    Figure("Normal", "normal"),
    Figure("Student t", "t"),
    Figure("RiskMetrics", "riskmetrics"),
)


class _Inputs(NamedTuple):
    """The addresses of the returns and of the model's cell, as any sheet can use them."""

    returns: str
    model: str


def _portfolio(book: Book) -> tuple[Page, str]:
    advice = (
        "Add each day's prices below the last, and leave a market's holiday blank. The other sheets follow.",
        "Weights are matched to the headings by name. What they leave of 1 is cash.",
    )
    page, data = book.data_page("Portfolio", "From prices and weights to returns", advice, "market_prices")
    *_, last = weights = page.inputs(dict(zip(data.cells[0][1:], (0.5, 0.3, 0.2), strict=True)))
    formula = f'=PORTFOLIO_RETURNS(A:D, F{weights[0][1:]}:{last}, "input=prices")'
    returns = page.table("Its daily returns; a closed market stands still", formula, {"Return": "0.00%"})
    page.lines("The portfolio's daily return", returns[0], {"Return": returns[1]})
    page.lines("Share indexes", data[0], {data[i].heading: data[i] for i in (1, 2)})
    page.lines("Crude oil, $ a barrel", data[0], {"Crude oil": data[3]})
    return page, f"Portfolio!{returns}"


def _page(book: Book, name: str, title: str, advice: tuple[str, str]) -> Page:
    page = book.page(name, title, advice, _SOURCE, left=0)
    page.dated_like(book.pages["Portfolio"])
    return page


def _hits_chart(page: Page, title: str, backtest: str) -> None:
    days = page.working(view(backtest, "chart"))
    page.lines(title, days[0], {"Return": days[1], "Minus VaR": days[2]}, marks=days[3])


def _report(book: Book, page: Page, returns: str) -> _Inputs:
    value, levels, model = page.inputs(
        {"Value ($)": 1_000_000, "Confidence": (0.975, 0.99), "Model": "GARCH(1,1) dist=t"}
    )
    page.line("With prices up to", f'=GARCH_VAR({returns}, 0.99, 1, {model}, "output=date")')
    money = f'"units=decimal; value="&{value}'
    risk, _ = (
        page.table(caption, f"=GARCH_VAR({returns}, {levels}, {days}, {model}, {money})", _MONEY)
        for caption, days in (("The next day's loss, $", 1), ("The next ten days' total loss, $", 10))
    )
    backtest = f'=RISK_BACKTEST({returns}, 0.99, {model}, {_WINDOW}, "days=250")'
    page.sentence("How the model's 99% VaR did over the last 250 days", view(backtest, "verdict"))
    page.figures("", keyed(backtest), Figure("Losses beyond it", "hits"), Figure("Expected", "expected"))
    _hits_chart(page, "The last 250 days against the 99% VaR of the day before", backtest)
    result = f"99% one-day VaR ${risk.cells[2][2]:,.0f}, ES ${risk.cells[2][3]:,.0f}"
    book.headlines.append(("GARCH_VAR", "The portfolio", result))
    return _Inputs(returns, f"Report!{model}")


def _volatility(book: Book, shared: _Inputs) -> None:
    advice = (
        "Volatility jumps after a large move, and drifts back to its long-run level, Sigma.",
        "A sound model leaves no autocorrelation in the squares: their Ljung-Box p is above 0.05.",
    )
    page = _page(book, "Volatility", "The model behind the report", advice)
    (h,) = page.inputs({"Days ahead": 60})
    fit = f'=GARCH_FIT({shared.returns}, {shared.model}, "se=robust")'
    page.table("", fit)
    past = page.working(view(fit, "volatility"))
    page.lines("Daily volatility", past[0], {"Volatility": past[1]})
    ahead = page.working(f"=GARCH_FORECAST({shared.returns}, {h}, {shared.model})")
    page.lines("Its forecast", ahead[0], {"Volatility": ahead[4]})


def _methods(book: Book, shared: _Inputs) -> None:
    advice = (
        "Losses are fractions of the value: 0.05 is 5%.",
        "The first three methods weigh every past day alike, so they miss how rough the last weeks were.",
    )
    page = _page(book, "Methods", "The same risk by other methods", advice)
    confidence, days = page.inputs({"Confidence": 0.99, "Days": 10})
    risk, asked = f"{shared.returns}, {confidence}, {days}", ("VaR", "ES")
    page.figures(
        "From the returns alone",
        f'=VALUE_AT_RISK({risk}, {{key}}, "output="&{{column}})',
        *_PLAIN,
        across=asked,
    )
    page.figures(
        "From the Report's model",
        f'=GARCH_VAR({risk}, {shared.model}, "method="&{{key}}&"; output="&{{column}})',
        Figure("Monte Carlo", "simulation"),
        Figure("Filtered historical", "filtered"),
        Figure("By formula", "analytic"),
        Figure("Square root of time", "sqrt"),
        across=asked,
    )
    values = f"INDEX({shared.returns},0,2)"
    page.compare(
        "One day's VaR, checked with the spreadsheet's own functions",
        f'=VALUE_AT_RISK({shared.returns}, {confidence}, 1, {{key}}, "output=var")',
        Figure("Historical", "historical", f"=-PERCENTILE({values},1-{confidence})"),
        Figure("Normal", "normal", f"=NORMSINV({confidence})*STDEV({values})-AVERAGE({values})"),
        heading="By hand",
    )
    levels = f'{shared.returns}, "90 92.5 95 97.5 99 99.5", {days}'
    curves = {each.label: page.working(f'=VALUE_AT_RISK({levels}, "{each.source}")') for each in _PLAIN[1:]}
    curves["The model"] = page.working(f"=GARCH_VAR({levels}, {shared.model})")
    page.lines("VaR by confidence", curves["The model"][0], {name: area[2] for name, area in curves.items()})


def _backtest(book: Book, shared: _Inputs) -> None:
    advice = (
        "Each day's VaR is made from the window of days before it. A hit is a loss beyond it.",
        "A p-value under 0.05 rejects the number of hits (Kupiec) or their timing (independence).",
    )
    page = _page(book, "Backtest", "Would the VaR have held?", advice)
    confidence, window, days = page.inputs({"Confidence": 0.99, "Window": _WINDOW, "Days": 500})
    start = f"=RISK_BACKTEST({shared.returns}, {confidence}"
    page.figures(
        "Several models over the same days",
        f'{start}, {{key}}, {window}, "days="&{days}&"; output="&{{column}})',
        *_PLAIN,
        Figure("GARCH", "GARCH"),
        Figure("GJR, skewed t", "GJR dist=skewt"),
        across=("hits", "kupiec.p", "independence.p", "light"),
    )
    own = f'{start}, {shared.model}, {window}, "days="&{days})'
    page.table("The Report's model", own)
    _hits_chart(page, "The Report's model", own)
    _hits_chart(page, "Historical VaR", f'{start}, "historical", {window}, "days="&{days})')


def write(book: Book) -> None:
    advice = (
        "A 99% VaR is the loss passed one time in a hundred; ES is the mean loss beyond it.",
        "Prices and weights are on the Portfolio sheet. Try the model GARCH(1,1), whose tails are too thin.",
    )
    report = book.page("Report", "Daily market risk report", advice, _SOURCE, left=0)
    portfolio, returns = _portfolio(book)
    report.dated_like(portfolio)
    shared = _report(book, report, returns)
    for sheet in (_volatility, _methods, _backtest):
        sheet(book, shared)
