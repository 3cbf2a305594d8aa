"""Exponential smoothing with and without a trend, and the first look at autocorrelation."""

from xlforecast.demos.pages import SEED, SIMULATED, arma_page, integrated_page
from xlforecast.reports.builder import Book, Figure
from xlforecast.reports.parts import (
    correlogram_chart,
    fit_chart,
    forecast,
    forecast_chart,
    keyed,
    residual_chart,
    statistic_and_p,
)

TITLE = "Smoothing and autocorrelation"
FOLLOWS = "lecture 4 of ECOM90024, Forecasting in Economics and Business, whose examples use R."

_NETFLIX = "We do not have the lecture's prices of Netflix shares. Google's stand in."
_VINTAGE = "The lecture's GDP is a later vintage with one more quarter, so its estimates differ a little."
_ALPHA, _BETA, _RMSE = Figure("Alpha", "alpha"), Figure("Beta", "beta"), Figure("RMSE", "rmse")
_HOLT = (_ALPHA, _BETA, Figure("First level", "initial_level"), Figure("First trend", "initial_trend"))


def _returns(book: Book) -> None:
    advice = (
        "Returns have a steady level, so the best alpha is near 0 and the forecast is their mean.",
        _NETFLIX,
    )
    page, _ = book.data_page("Smoothing returns", "Smoothing daily returns", advice, "google")
    alphas = page.inputs({"A large alpha": 0.5, "A small alpha": 0.1})
    returns = page.working("=TS_RETURNS(A:B)")
    smoothed = (
        page.working(f'=SES({returns}, , {alpha}, "init=first; output=fitted")')[1] for alpha in alphas
    )
    lines = dict(zip(("Return", "Large alpha", "Small alpha"), (returns[1], *smoothed), strict=True))
    page.lines("Google's daily returns", returns[0], lines)
    formula = "=SES(TS_RETURNS(A:B), 10)"
    page.figures("With alpha estimated", keyed(formula), _ALPHA, _RMSE)
    forecast(page, "The flat forecast", formula, "Forecast of the returns")


def _prices(book: Book) -> None:
    advice = ("A price wanders, so the newest value gets nearly all the weight. Holt adds a slope.", _NETFLIX)
    page, _ = book.data_page("Smoothing prices", "Smoothing a share price", advice, "google")
    (h,) = page.inputs({"Days ahead": 10})
    page.figures("Simple smoothing", keyed(f"=SES(A:B, {h})"), _ALPHA, _RMSE)
    page.figures("Holt's linear trend", keyed(f"=HOLT(A:B, {h})"), _ALPHA, _BETA, _RMSE)
    forecast_chart(page, "Google's price by simple smoothing, $", f"=SES(A:B, {h})")
    forecast(page, "Holt's forecasts", f"=HOLT(A:B, {h})", "Google's price by Holt's method, $")


def _gdp(book: Book, name: str, title: str, advice: str, trend: str, damped: bool = False) -> None:
    page, _ = book.data_page(name, title, (advice, _VINTAGE), "gdp")
    h, kind = page.inputs({"Quarters ahead": 20, "Trend": trend})
    damping, phi = ("damped=yes; ", [Figure("Phi", "phi")]) if damped else ("", [])
    formula = f'=HOLT(A:B, {h}, "{damping}trend="&{kind})'
    page.figures("The fit", keyed(formula), *_HOLT, *phi, Figure("Sigma", "sigma"))
    if trend == "additive" and not damped:
        page.note(
            "The lecture prints alpha 0.8807, beta 0.0644 and sigma 264.8207. "
            "R's beta is in state-space form, which is our beta times alpha."
        )
    forecast(page, "The forecasts", formula, "US GDP, $ billions")


def _cycles(book: Book) -> None:
    advice = (
        "What a trend leaves is not noise: it stays on one side for years. That is a cycle.",
        "The lecture shows this on a series that it does not name. GDP stands in.",
    )
    page, data = book.data_page("Cycles", "What a trend leaves behind", advice, "gdp")
    (curve,) = page.inputs({"Curve": "quadratic"})
    formula = f"=TREND_FORECAST(A:B, 1, {curve})"
    fit_chart(page, "US GDP, $ billions", data, {"Trend": formula})
    residuals = residual_chart(page, "Distance from the trend", formula)
    correlogram_chart(page, "Its correlogram", page.table("The residuals", f"=CORRELOGRAM({residuals}, 16)"))


def _switching(book: Book) -> None:
    advice = (
        "The first hundred values follow one AR(1) and the second hundred another.",
        "Fitted to all of them, one coefficient describes neither half.",
    )
    page = book.page("Not stationary", "A series whose dynamics change", advice, SIMULATED)
    first, second, seed = page.inputs({"AR, first half": 0.9, "AR, second half": -0.9, "Seed": SEED})
    draws = ", ".join(f'ARIMA_SIMULATE(200, {ar}, "seed="&{seed})' for ar in (first, second))
    data = page.simulated(f"=IF(SEQUENCE(200)<=100, {draws})")
    page.lines("The series", data[0], {"Y": data[1]})
    samples = {"First half": "end=100; ", "Second half": "start=101; ", "All": ""}
    estimates = (Figure(name, f'=AR_FIT(B:B, 1, "{sample}output=ar1")') for name, sample in samples.items())
    page.figures("The estimated AR coefficient", "", *estimates)


def _pacf(book: Book) -> None:
    advice = (
        "The partial autocorrelation at lag k is the last coefficient of a regression on k lags.",
        "method=regression computes it so. The default, a recursion, differs a little in a short sample.",
    )
    page = book.page("PACF by regression", "What a partial autocorrelation is", advice, SIMULATED)
    ar, seed = page.inputs({"AR, lags 1 and 2": (0.5, 0.3), "Seed": SEED})
    page.simulated(f'=ARIMA_SIMULATE(200, {ar}, "seed="&{seed})')
    table = page.table("The PACF", '=PACF(A:B, 10, "method=regression")')
    figures = (
        Figure(f"Lag {k}", f'=AR_FIT(A:B, {k}, "output=ar{k}")', f"={table.cell(k, 1)}") for k in (1, 2, 3)
    )
    page.compare("Three regressions beside the table above", "", *figures, heading="PACF")
    page.bars("Partial autocorrelations", table[0], {"PACF": table[1]}, (table[2], table[3]))


def _portmanteau(book: Book) -> None:
    advice = (
        "One bar can cross the lines by chance. These tests ask whether all together are too large.",
        "A p-value under 0.05 rejects white noise. Type 0.3 for the AR coefficient to see that happen.",
    )
    page = book.page("Is it white noise", "The Box-Pierce and Ljung-Box tests", advice, SIMULATED)
    ar, seed, lags = page.inputs({"AR coefficient": 0, "Seed": SEED, "Lags (about the root of n)": 14})
    data = page.simulated(f'=ARIMA_SIMULATE(200, {ar}, "seed="&{seed})')
    page.lines("The series", data[0], {"Y": data[1]})
    for name, test in (("Box-Pierce", "BOXPIERCE"), ("Ljung-Box", "LJUNGBOX")):
        figures = (*statistic_and_p("Q"), Figure("Critical value (5%)", "critical5"))
        page.figures(name, keyed(f"={test}(A:B, {lags})"), *figures)
    page.sentence("In words", f'=LJUNGBOX(A:B, {lags}, "output=verdict")')
    acf = page.table("The autocorrelations", f"=ACF(A:B, {lags})")
    page.bars("Autocorrelations", acf[0], {"ACF": acf[1]}, (acf[2], acf[3]))


def write(book: Book) -> None:
    _returns(book)
    _prices(book)
    advice = "The forecast adds the latest trend, the same amount every quarter."
    _gdp(book, "Linear trend", "Holt's linear trend", advice, "additive")
    advice = "The trend is now a growth factor, so the forecast curves upwards."
    _gdp(book, "Exponential trend", "An exponential trend", advice, "multiplicative")
    advice = "Each quarter keeps only a share of the trend, so the forecast flattens. Try multiplicative too."
    _gdp(book, "Damped trend", "A damped trend", advice, "additive", damped=True)
    _cycles(book)
    _switching(book)
    again = "Change the seed for another draw."
    noise = "The model has no autocorrelation. A draw's stays within about 2 over the root of n."
    arma_page(book, "White noise", "White noise", (noise, again))
    walk = "A sum of shocks has a variance that grows with time, and autocorrelations that hardly fall."
    integrated_page(book, "Random walk", "A random walk", (walk, again), 0)
    decay = "Between the two: shocks fade, and the autocorrelation at lag k is 0.9 to the power k."
    arma_page(book, "AR(1)", "AR(1) with a coefficient of 0.9", (decay, again), ar=(0.9,))
    _pacf(book)
    _portmanteau(book)
