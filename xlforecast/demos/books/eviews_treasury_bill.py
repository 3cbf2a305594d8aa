"""Box and Jenkins' method from start to finish, on the one-year Treasury bill."""

from xlforecast.demos.pages import CAIADO
from xlforecast.reports.builder import Area, Book, Figure, Page
from xlforecast.reports.parts import (
    correlogram_chart,
    fit_chart,
    forecast,
    keyed,
    residual_chart,
    statistic_and_p,
    view,
)

TITLE, FOLLOWS = "The Treasury bill: the EViews example", CAIADO

_OPTIONS = "transform=log; style=eviews"
_ORDERS = {"First order": "0,1,2", "Second order": "2,1,0"}
_MEASURES = {
    "RMSE": "rmse",
    "MAE": "mae",
    "MAPE (%)": "mape",
    "Theil's inequality": "u1",
    "Bias proportion": "bias",
    "Variance proportion": "variance",
    "Covariance proportion": "covariance",
}
_PRINTED = {
    "static": (
        "0.467643 0.322565 6.540790 0.043831 0.007367 0.006927 0.985705",
        "0.476301 0.315519 6.439636 0.044692 0.004036 0.015674 0.980290",
    ),
    "dynamic": (
        "0.883607 0.740036 13.18370 0.089116 0.609898 0.351946 0.038155",
        "0.861252 0.717839 12.78505 0.086577 0.582794 0.366424 0.050782",
    ),
}
_SEARCH = 1e-5
"""A search for MA terms, EViews' or ours, stops after about six digits, which moves what rests on them."""


def _page(book: Book, name: str, title: str, advice: tuple[str, str]) -> tuple[Page, Area]:
    return book.data_page(name, title, advice, "treasury_bill")


def _box_cox(book: Book) -> None:
    advice = (
        "The rate swings more when it is high. One model is fitted at five powers, scaled alike.",
        "The sum of squares is least at the power 0, so the next sheets work on logarithms.",
    )
    page, data = _page(book, "Box-Cox", "1. Choosing a transform", advice)
    (order,) = page.inputs({"Order": "0,1,2"})
    table = page.table("Sums of squares", f'=BOXCOX_SELECT(A:B, "ARIMA("&{order}&") style=eviews")')
    printed = {"-1": "61.10", "-0.5": "52.04", "0": "50.04", "0.5": "56.24", "1": "74.49"}
    figures = (
        Figure(f"Power {power}", f"={table.cell(row, 1)}", figure)
        for row, (power, figure) in enumerate(printed.items(), 1)
    )
    page.compare("Beside the text's table", "", *figures)
    page.lines("One-year Treasury bill, percent", data[0], {"Rate": data[1]})
    page.lines("Its logarithm", data[0], {"Log": page.working("=BOXCOX(A:B, 0)")[1]})


def _identification(book: Book) -> None:
    advice = (
        "The levels' autocorrelations fall slowly, and the tests agree that one difference is needed.",
        "The differences have large bars at the first lags only, which suggests MA(2) or AR(2).",
    )
    page, _ = _page(book, "Identification", "2. Reading the correlograms", advice)
    (lags,) = page.inputs({"Lags": 12})
    logs, changes = "BOXCOX(A:B, 0)", "TS_DIFF(BOXCOX(A:B, 0))"
    for caption, test in (
        ("ADF does not reject a unit root in the levels", f"=ADF_TEST({logs})"),
        ("KPSS rejects that they are stationary", f"=KPSS_TEST({logs})"),
        ("ADF rejects a unit root in the differences", f"=ADF_TEST({changes})"),
    ):
        page.figures(caption, keyed(test), *statistic_and_p("Statistic"))
    differences = page.working(f"={changes}")
    page.lines("Differences of the log rate", differences[0], {"Difference": differences[1]})
    correlogram_chart(page, "Correlogram of the levels", page.working(f"=CORRELOGRAM({logs}, {lags})"))
    table = page.table("The differences", f"=CORRELOGRAM({changes}, {lags})")
    correlogram_chart(page, "Correlogram of the differences", table)


def _estimation(book: Book) -> None:
    advice = (
        "style=eviews means least squares with backcasting. The first MA term is clear, the second less so.",
        "The text prints the covariance matrix of the two estimates.",
    )
    page, data = _page(book, "Estimation", "3. Estimating ARIMA(0,1,2)", advice)
    (order,) = page.inputs({"Order": "0,1,2"})
    formula = f'=ARIMA_FIT(A:B, {order}, "{_OPTIONS}")'
    page.table("The coefficients", view(formula, "coef"), room=3)
    matrix = page.table(
        "Their covariance", view(formula, "covariance"), {"ma1": "0.000000", "ma2": "0.000000"}, 3
    )
    page.compare(
        "Beside EViews' matrix",
        "",
        Figure("Variance of MA(1)", f"={matrix.cell(1, 1)}", "0.006167"),
        Figure("Covariance", f"={matrix.cell(1, 2)}", "0.002640"),
        Figure("Variance of MA(2)", f"={matrix.cell(2, 2)}", "0.006165"),
    )
    fit_chart(page, "One quarter ahead, percent", data, {"Fitted": formula})


def _diagnostics(book: Book) -> None:
    advice = (
        "The residuals pass for normal (Jarque-Bera) and for white noise (Prob, in the correlogram).",
        "Type the order 0,1,0 to see a model that fails.",
    )
    page, _ = _page(book, "Diagnostics", "4. Checking the residuals", advice)
    (order,) = page.inputs({"Order": "0,1,2"})
    formula = f'=ARIMA_FIT(A:B, {order}, "{_OPTIONS}")'
    residual_chart(page, "Residuals of the log rate", formula)
    page.compare(
        "Beside EViews' statistics",
        keyed(f"=TS_DESCRIBE({view(formula, 'residuals')[1:]})"),
        Figure("Mean", "mean", "-0.000345"),
        Figure("Median", "median", "0.004791"),
        Figure("Maximum", "max", "0.249859"),
        Figure("Minimum", "min", "-0.282943"),
        Figure("Standard deviation", "sd", "0.095951"),
        Figure("Skewness", "skewness", "-0.229303", _SEARCH),
        Figure("Kurtosis", "kurtosis", "3.464358", _SEARCH),
        Figure("Jarque-Bera", "jb", "2.946140", 2 * _SEARCH),
        Figure("Its probability", "jb.p", "0.229221", _SEARCH),
    )
    model = f'"model=ARIMA("&{order}&") transform=log style=eviews"'
    page.figures("Ljung-Box, 12 lags", keyed(f"=LJUNGBOX(A:B, 12, {model})"), *statistic_and_p("Q"))
    correlogram_chart(
        page, "Their correlogram", page.table("Their correlogram", f"=CORRELOGRAM(A:B, 12, {model})")
    )


def _criteria(book: Book) -> None:
    advice = (
        "Lower is better, and all three criteria prefer ARIMA(0,1,2). EViews gives them per observation.",
        "ARIMA_SELECT ranks every small order at once, on one common sample.",
    )
    page, data = _page(book, "Criteria", "5. Choosing between two models", advice)
    printed = ("-1.832 -1.794 -1.817", "-1.800 -1.762 -1.785")
    formulas = {
        label: f'=ARIMA_FIT(A:B, {cell}, "{_OPTIONS}")'
        for label, cell in zip(_ORDERS, page.inputs(_ORDERS), strict=True)
    }
    for (label, formula), figures in zip(formulas.items(), printed, strict=True):
        rows = zip(("Akaike", "Schwarz", "Hannan-Quinn"), ("aic", "bic", "hq"), figures.split(), strict=True)
        page.compare(label, keyed(formula), *(Figure(*row) for row in rows))
    page.table("Every order up to 2", f'=ARIMA_SELECT(A:B, 2, 2, "period=1; {_OPTIONS}")')
    fit_chart(page, "The two fits are hard to tell apart", data, formulas)


def _evaluation(book: Book, kind: str, title: str, advice: tuple[str, str]) -> None:
    page, _ = _page(book, kind.capitalize(), title, advice)
    *orders, k = page.inputs(_ORDERS | {"Last quarters": 8})
    scored = {}
    for label, order, printed in zip(_ORDERS, orders, _PRINTED[kind], strict=True):
        formula = f'=ARIMA_FORECAST(A:B, , {order}, "evaluate="&{k}&"; evaluation={kind}; {_OPTIONS}")'
        figures = (
            Figure(name, f"accuracy.{key}", figure, _SEARCH if key == "mape" else _SEARCH / 10)
            for (name, key), figure in zip(_MEASURES.items(), printed.split(), strict=True)
        )
        page.compare(label, keyed(formula), *figures)
        scored[label] = table = page.working(view(formula, "scored"))
    lines = {"Actual": table[1]} | {label: each[2] for label, each in scored.items()}
    page.lines(f"{kind.capitalize()} forecasts, percent", table[0], lines)


def _forecast(book: Book) -> None:
    advice = (
        "An MA(2) of the differences remembers two quarters, so from then on the forecast is flat.",
        "The limits come from logarithms: they reach further up than down, and never below 0.",
    )
    page, _ = _page(book, "Forecast", "8. The next four quarters", advice)
    order, h = page.inputs({"Order": "0,1,2", "Quarters ahead": 4})
    forecast(page, "", f'=ARIMA_FORECAST(A:B, {h}, {order}, "{_OPTIONS}")', "One-year Treasury bill, percent")


def write(book: Book) -> None:
    for sheet in (_box_cox, _identification, _estimation, _diagnostics, _criteria):
        sheet(book)
    in_sample = "As in the text, the estimates use these quarters too. holdout= would keep them out."
    advice = ("Each forecast looks one quarter ahead, knowing the quarter before it.", in_sample)
    _evaluation(book, "static", "6. Static forecasts of the last two years", advice)
    advice = ("All eight start from early 1999 and miss the rise, so most of the error is bias.", in_sample)
    _evaluation(book, "dynamic", "7. Dynamic forecasts of the last two years", advice)
    _forecast(book)
