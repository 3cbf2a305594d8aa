"""Trends, decomposition and exponential smoothing, as EViews does them."""

from calendar import month_name

from xlforecast.demos.pages import CAIADO
from xlforecast.reports.builder import Area, Book, Figure, Page
from xlforecast.reports.parts import fit_chart, forecast, forecast_chart, keyed, residual_chart, view

TITLE, FOLLOWS = "Trends, seasons and smoothing: the EViews examples", CAIADO

_WINE_FACTORS = (
    "0.545133 0.735193 0.882675 0.963865 1.087376 1.122619 "
    "1.396486 1.365222 1.078535 0.973587 1.063142 1.128828"
)
_WINE_SEASONS = (
    "455.5493 55.46994 -164.2915 141.5148 285.5265 -1095.073 -622.1864 -128.7721 -24.76443 -38.46030 "
    "187.3407 948.1462"
)
"""From August to July."""
_FIT = (Figure("Sum of squared residuals", "sse"), Figure("RMSE", "rmse"), Figure("End level", "end_level"))
_ALPHA, _TREND = Figure("Alpha", "alpha"), Figure("End trend", "end_trend")
_STAND_IN = "We do not have the text's Portuguese series, so the euro area's for the same quarters stands in."


def _linear_trend(book: Book) -> None:
    advice = (
        "The line explains most of the variance, yet misses for years at a time: Durbin-Watson is near 0.",
        "Type quadratic in the yellow cell. M2 has been revised since the text, which prints no estimates.",
    )
    page, data = book.data_page(
        "Linear trend", "A straight line through the money stock", advice, "money_stock"
    )
    (curve,) = page.inputs({"Curve": "linear"})
    formula = f'=TREND_FORECAST(A:B, 4, {curve}, "style=eviews")'
    page.table("The regression", view(formula, "summary"))
    fit_chart(page, "US M2, $ billions", data, {"Trend": formula})
    residual_chart(page, "Distance from the trend", formula)


def _log_linear_trend(book: Book) -> None:
    advice = ("On logarithms the slope b1 is a rate: growth per quarter is exp(b1) - 1.", _STAND_IN)
    page, data = book.data_page(
        "Log-linear trend", "The growth rate of consumption", advice, "euro_consumption"
    )
    (curve,) = page.inputs({"Curve": "loglinear"})
    formula = f'=TREND_FORECAST(A:B, 4, {curve}, "style=eviews")'
    page.note("For Portugal the text has b1 = 0.005709, or 0.57% a quarter, and an R-squared of 0.79.")
    page.table("The regression", view(formula, "summary"))
    fit_chart(page, "Euro area consumption, EUR billions", data, {"Trend": formula})


def _component_charts(page: Page, title: str, data: Area, formula: str, factors: Area) -> None:
    parts = page.working(formula)
    page.lines(title, data[0], {"Actual": data[1], "Adjusted": parts[4], "Trend-cycle": parts[1]})
    page.bars("The season", factors[0], {"Season": factors[1]})
    page.lines("The remainder", parts[0], {"Remainder": parts[3]})


def _wine_factors(book: Book) -> None:
    advice = (
        "July sells 40% more red wine than the trend, and January 45% less. The factors multiply to 1.",
        "Dividing each month by its factor gives the adjusted series in the chart.",
    )
    page, data = book.data_page("Wine factors", "Multiplicative decomposition", advice, "red_wine")
    (kind,) = page.inputs({"Season": "multiplicative"})
    formula = f'=DECOMPOSE(A:B, 12, {kind}, "style=eviews")'
    factors = page.table("Ratio to moving average", view(formula, "factors"))
    printed = (
        Figure(month_name[month], f"={factors.cell(month, 1)}", figure)
        for month, figure in enumerate(_WINE_FACTORS.split(), 1)
    )
    page.compare("Beside EViews' scaling factors", "", *printed)
    _component_charts(page, "Red wine, thousands of litres", data, formula, factors)


def _house_sales(book: Book) -> None:
    advice = (
        "Sales peak in March and sink in December. The twelve effects add up to 0.",
        "These are the text's own figures, which it sets as an exercise and so prints no answer.",
    )
    page, data = book.data_page("House sales", "Additive decomposition", advice, "house_sales")
    (kind,) = page.inputs({"Season": "additive"})
    formula = f'=DECOMPOSE(A:B, 12, {kind}, "style=eviews")'
    factors = page.table("Difference from moving average", view(formula, "factors"))
    page.table("The components", formula)
    _component_charts(page, "New houses sold, thousands", data, formula, factors)


def _seasonal_adjustment(book: Book) -> None:
    advice = (
        "The classical season never changes. X-11, SEATS and STL let it drift, and leave a smoother series.",
        "Type seats or stl in the yellow cell to compare.",
    )
    page, data = book.data_page("Seasonal adjustment", "Other ways to adjust", advice, "air_passengers")
    (method,) = page.inputs({"Method": "x11"})
    formula = f"=SEASONAL_ADJUST(A:B, 12, {method})"
    adjusted = page.table("The adjusted series", formula)
    classical = page.working('=SEASONAL_ADJUST(A:B, 12, "classical")')
    page.lines("Air passengers, thousands", data[0], {"Actual": data[1], "Adjusted": adjusted[1]})
    page.lines("Two adjustments", data[0], {"Classical": classical[1], "This method": adjusted[1]})


def _single(book: Book) -> None:
    advice = (
        "The best alpha is at its limit, so each forecast is last year's value. A small alpha lags behind.",
        "We do not have the text's series, from Statistics Portugal. The World Bank's stands in.",
    )
    page, data = book.data_page(
        "Single smoothing", "Single exponential smoothing", advice, "portugal_population"
    )
    (alpha,) = page.inputs({"A given alpha": 0.1})
    formulas = {
        "Estimated alpha": '=SES(A:B, 5, , "style=eviews")',
        "The given alpha": f'=SES(A:B, 5, {alpha}, "style=eviews")',
    }
    for caption, formula in formulas.items():
        page.figures(caption, keyed(formula), _ALPHA, *_FIT)
    page.note("On its own series the text finds alpha = 0.999 too, and RMSEs of 0.154798 and 0.343873.")
    fit_chart(page, "Portugal's population, millions", data, formulas)


def _brown(book: Book) -> None:
    advice = (
        "Smoothing twice with one alpha gives a level and a slope, and so a sloping forecast.",
        _STAND_IN,
    )
    page, _ = book.data_page("Brown", "Brown's double smoothing", advice, "euro_interest")
    h, alpha = page.inputs({"Quarters ahead": 4, "Alpha (empty: estimated)": None})
    formula = f'=BROWN(A:B, {h}, {alpha}, "style=eviews")'
    page.figures("The fit", keyed(formula), _ALPHA, *_FIT, _TREND)
    forecast(page, "The forecasts", formula, "Euro area ten-year yield, percent")


def _holt(book: Book) -> None:
    advice = ("Holt gives the slope a weight of its own. Compare the RMSE with Brown's.", _STAND_IN)
    page, _ = book.data_page("Holt", "Holt's linear trend", advice, "euro_interest")
    h, alpha, beta = page.inputs(
        {"Quarters ahead": 4, "Alpha (empty: estimated)": None, "Beta (empty: estimated)": None}
    )
    formula = f'=HOLT(A:B, {h}, {alpha}, {beta}, "style=eviews")'
    page.figures("The fit", keyed(formula), _ALPHA, Figure("Beta", "beta"), *_FIT, _TREND)
    forecast(page, "The forecasts", formula, "Euro area ten-year yield, percent")


def _wine_holt_winters(book: Book) -> None:
    advice = (
        "The weights are the ones that EViews prints. It rounds them, which explains the small differences.",
        "Clear them to have them estimated: the sum of squares comes out a little below EViews'.",
    )
    page, data = book.data_page(
        "Wine Holt-Winters", "Holt-Winters with an additive season", advice, "red_wine"
    )
    alpha, beta, gamma = page.inputs({"Alpha": 0.12, "Beta": 0, "Gamma": 0.4001})
    weights = f'"alpha="&{alpha}&"; beta="&{beta}&"; gamma="&{gamma}'
    formula = f'=HOLTWINTERS(A:B, 24, 12, "additive", {weights}&"; style=eviews")'
    page.compare(
        "Beside EViews' report",
        keyed(formula),
        Figure("Sum of squared residuals", "sse", "8078709", within=2),
        Figure("RMSE", "rmse", "207.8501"),
        Figure("End level", "end_level", "2637.784", within=0.01),
        Figure("End trend", "end_trend", "8.530258"),
        *(
            Figure(f"Season: {month_name[(ahead + 6) % 12 + 1]}", f"end_season{ahead}", figure, within=0.02)
            for ahead, figure in enumerate(_WINE_SEASONS.split(), 1)
        ),
    )
    forecast(page, "Two years ahead", formula, "Red wine, thousands of litres")
    fit_chart(page, "One month ahead, within the sample", data, {"Fitted": formula})


def _air_passengers(book: Book) -> None:
    advice = (
        "The series rises steadily, and its summer peak grows with it.",
        "So a season that multiplies has the lower RMSE. The text sets this as an exercise.",
    )
    page, _ = book.data_page("Air passengers", "Which kind of season?", advice, "air_passengers")
    h, chosen = page.inputs({"Months ahead": 24, "Season in the table": "multiplicative"})
    kinds = ("multiplicative", "additive")
    template = keyed('=HOLTWINTERS(A:B, , 12, {column}, "style=eviews")')
    weights = (_ALPHA, Figure("Beta", "beta"), Figure("Gamma", "gamma"))
    page.figures("One step ahead", template, *weights, *_FIT[:2], across=kinds)
    for kind in kinds:
        formula = f'=HOLTWINTERS(A:B, {h}, 12, "{kind}", "style=eviews")'
        forecast_chart(page, f"Air passengers, {kind} season", formula)
    page.table("The forecasts", f'=HOLTWINTERS(A:B, {h}, 12, {chosen}, "style=eviews")')


def write(book: Book) -> None:
    for sheet in (
        _linear_trend,
        _log_linear_trend,
        _wine_factors,
        _house_sales,
        _seasonal_adjustment,
        _single,
        _brown,
        _holt,
        _wine_holt_winters,
        _air_passengers,
    ):
        sheet(book)
