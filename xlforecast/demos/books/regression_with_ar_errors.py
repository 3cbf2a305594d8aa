"""Autoregressions, and regression when the errors are autocorrelated."""

from xlforecast.reports.builder import Area, Book, Figure, Page
from xlforecast.reports.parts import (
    fit_chart,
    forecast,
    keyed,
    pacf_chart,
    residual_chart,
    statistic_and_p,
    view,
)

TITLE = "Regression with autocorrelated errors"
FOLLOWS = "Time Series and Autocorrelation, a topic of Penn State's STAT 501, whose examples use Minitab."

_BLAISDELL = "The lesson's sales figures may not be passed on. Twenty quarters of spending and GDP stand in."
_OLS = "=REGRESS(A:B, C:C)"
_LINE = (Figure("Intercept", "b0"), Figure("Slope", "b1"), Figure("Its standard error", "b1.se"))
_DW = Figure("Durbin-Watson", "dw")


def _share_price(book: Book) -> None:
    advice = (
        "One partial autocorrelation stands out, so yesterday's price is the only regressor needed.",
        "The lesson's prices, from 2005, may not be passed on. The same share in 2018 stands in.",
    )
    page, data = book.data_page("Share price", "An autoregression for a share price", advice, "google")
    (order,) = page.inputs({"Order": 1})
    page.lines("Google's closing price, $", data[0], {"Price": data[1]})
    pacf_chart(page, "Partial autocorrelations", page.table("Which order?", "=PACF(A:B, 12)"))
    page.table("The regression", f'=AR_FIT(A:B, {order}, "output=coef")')
    page.scatter("Each price against the day before's", page.working("=TS_LAG(A:B)")[1], data[1])


def _earthquakes(book: Book) -> None:
    advice = (
        "An autoregression is a regression on lags, which TS_LAG lays out. AR_FIT does both at once.",
        "The lesson's counts, for 1916-2015, may not be passed on. These, from 1900, stand in.",
    )
    page, data = book.data_page("Earthquakes", "Earthquakes on three lags", advice, "earthquakes")
    (lags,) = page.inputs({"Lags": "1 2 3"})
    formula = f"=REGRESS(A:B, TS_LAG(A:B, {lags}))"
    page.figures(
        "The fit",
        keyed(formula),
        Figure("S", "sigma"),
        Figure("R-squared", "r2"),
        Figure("Adjusted", "adj_r2"),
        Figure("Predicted", "pred_r2"),
        Figure("VIF of the first lag", "vif1"),
    )
    page.table("The coefficients", view(formula, "coef"))
    fit_chart(page, "Large earthquakes a year", data, {"Fitted": formula})
    pacf_chart(page, "Partial autocorrelations", page.working("=PACF(A:B, 12)"))


def _spending_page(book: Book, name: str, title: str, advice: str) -> tuple[Page, Area]:
    return book.data_page(name, title, (advice, _BLAISDELL), "spending_and_gdp")


def _durbin_watson(book: Book) -> None:
    advice = "The line fits closely, but its errors come in runs, so its standard errors are too small."
    page, data = _spending_page(book, "Durbin-Watson", "Are the errors autocorrelated?", advice)
    (alternative,) = page.inputs({"Alternative": "positive"})
    page.table("Ordinary least squares", view(_OLS, "coef"))
    test = f'=DURBINWATSON(A:B, C:C, "alternative="&{alternative})'
    page.figures("The Durbin-Watson test", keyed(test), *statistic_and_p("D"))
    page.sentence("In words", view(test, "verdict"))
    residuals = view(_OLS, "residuals")[1:]
    page.figures("Ljung-Box at one lag", keyed(f"=LJUNGBOX({residuals}, 1)"), *statistic_and_p("Q"))
    page.scatter("Spending against GDP, $ billions", data[2], data[1])
    residual_chart(page, "The residuals in time order", _OLS)


def _remedy(book: Book, name: str, method: str, advice: str) -> None:
    page, _ = _spending_page(book, name, f"The remedy: {name}", advice)
    (cell,) = page.inputs({"Method": method})
    formula = f"=REGRESS_AR(A:B, C:C, {cell})"
    page.figures("The estimates", keyed(formula), Figure("Rho", "rho"), *_LINE, _DW)
    page.figures("Ordinary least squares, to compare", keyed(_OLS), *_LINE, _DW)
    page.table(
        "The quarter whose GDP is given, with the last error carried forward", view(formula, "forecast")
    )
    before, after = (page.working(view(each, "residuals")) for each in (_OLS, formula))
    page.lines("The residuals", before[0], {"Least squares": before[1], "With the remedy": after[1]})


def _case(book: Book, name: str, title: str, advice: tuple[str, str], data_name: str) -> None:
    page, data = book.data_page(name, title, advice, data_name)
    (repeat,) = page.inputs({"Iterate": "no"})
    page.figures("Ordinary least squares", keyed(_OLS), *_LINE, _DW)
    formula = f'=REGRESS_AR(A:B, C:C, "cochrane-orcutt", "iterate="&{repeat})'
    page.figures("Cochrane-Orcutt", keyed(formula), Figure("Rho", "rho"), *_LINE, _DW)
    page.scatter(f"{data[1].heading} against {data[2].heading.lower()}", data[2], data[1])
    residual_chart(page, "Residuals of least squares", _OLS)
    table = page.table("Which lags of the errors?", f"=PACF({view(_OLS, 'residuals')[1:]}, 12)")
    pacf_chart(page, "Their partial autocorrelations", table)


def _generalised(book: Book) -> None:
    advice = (
        "GLS takes the errors' covariance matrix. For AR(1) errors its cells are rho to the power |i - j|.",
        "That is Prais-Winsten's estimator, so the two agree.",
    )
    page, _ = book.data_page("GLS", "Generalised least squares", advice, "oil_and_gasoline")
    (rho,) = page.inputs({"Rho": 0.8})
    formula = f"=REGRESS_GLS(A2:B83, C2:C83, {rho}^ABS(SEQUENCE(82)-SEQUENCE(1, 82)))"
    general = page.table("With the matrix", view(formula, "coef"))
    special = f'=REGRESS_AR(A:B, C:C, "prais-winsten", "rho="&{rho}&"; output="&{{key}})'
    figures = (
        Figure(name, key, f"={general.cell(row, 1)}")
        for row, (name, key) in enumerate((("Intercept", "b0"), ("Slope", "b1")), 1)
    )
    page.compare("Prais-Winsten beside the table above", special, *figures, heading="GLS")
    residual_chart(page, "Residuals of least squares", _OLS)


def _smoothing(book: Book) -> None:
    advice = (
        "style=minitab takes Minitab's initial values. Holt-Winters has a season, and errs least.",
        "The lesson describes the three methods without data, so the red wine stands in.",
    )
    page, _ = book.data_page("Smoothing", "Exponential smoothing as in Minitab", advice, "red_wine")
    (weight,) = page.inputs({"Alpha": 0.2})
    formulas = {
        "Single": f'=SES(A:B, 12, {weight}, "style=minitab")',
        "Double": f'=HOLT(A:B, 12, {weight}, 0.2, "style=minitab")',
        "Holt-Winters": f'=HOLTWINTERS(A:B, 12, 12, "multiplicative", "alpha="&{weight}&"; style=minitab")',
    }
    measures = {"MAPE (%)": "accuracy.mape", "MAE": "accuracy.mae", "RMSE": "accuracy.rmse"}
    for name, formula in formulas.items():
        page.figures(name, keyed(formula), *(Figure(*measure) for measure in measures.items()))
    forecast(page, "Holt-Winters' forecasts", formulas["Holt-Winters"], "Red wine, thousands of litres")


def _spectrum(book: Book) -> None:
    advice = (
        "The periodogram peaks at a cycle of 12 months, with echoes at 6, 4 and 3.",
        "A regression on that many waves rebuilds the season. The lesson has no data for this.",
    )
    page, data = book.data_page("Periodogram", "Finding cycles, and fitting them", advice, "air_passengers")
    (waves,) = page.inputs({"Waves": 4})
    periodogram = "=PERIODOGRAM(BOXCOX(A:B, 0))"
    page.figures("The peak", keyed(periodogram), Figure("Cycle, in months", "peak_cycle"))
    table = page.working(periodogram)
    page.lines("Periodogram of the logs, by cycles a month", table[0], {"Periodogram": table[2]})
    formula = f'=TREND_FORECAST(A:B, 1, "loglinear", "season=fourier; harmonics="&{waves})'
    page.table("The harmonic regression", view(formula, "coef"))
    fit_chart(page, "Air passengers, thousands", data, {"Trend and waves": formula})


def write(book: Book) -> None:
    _share_price(book)
    _earthquakes(book)
    _durbin_watson(book)
    advice = (
        "Rho comes from the residuals, and is taken out of both sides. The slope's standard error doubles."
    )
    _remedy(book, "Cochrane-Orcutt", "cochrane-orcutt", advice)
    advice = (
        "Rho is the value on a grid with the least sum of squares. As in the lesson, it comes out near 1."
    )
    _remedy(book, "Hildreth-Lu", "hildreth-lu", advice)
    _remedy(book, "First differences", "differences", "With rho set to 1, changes are regressed on changes.")
    two_lines = (
        "The residuals' PACF has one large bar: an AR(1). Allowing for it widens the standard error.",
        "The lesson's figures for two firms may not be passed on. Sixty months of two industries stand in.",
    )
    _case(book, "Employees", "One industry's workers on another's", two_lines, "employees")
    two_lines = (
        "As in the lesson, rho is near 0.8, and allowing for it about doubles the slope's standard error.",
        "The lesson's price indexes are no longer available. As many months of prices stand in.",
    )
    _case(book, "Oil and gasoline", "The price of gasoline on that of oil", two_lines, "oil_and_gasoline")
    _generalised(book)
    _smoothing(book)
    _spectrum(book)
