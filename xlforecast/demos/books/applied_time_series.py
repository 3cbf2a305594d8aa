"""From filters to cointegration: one sheet for each topic of a course in applied time series."""

from xlforecast.demos.pages import sales_page
from xlforecast.reports.builder import Book, Figure
from xlforecast.reports.parts import (
    fit_chart,
    forecast,
    forecast_chart,
    keyed,
    residual_chart,
    statistic_and_p,
    view,
)

TITLE = "Applied time series"
FOLLOWS = "Emanuel Nussli's summary Time Series Analysis (2021), which has no data of its own."


def _filters(book: Book) -> None:
    advice = (
        "Each filter is a weighted mean of nearby values. A wider one is smoother, and flattens the peaks.",
        "A centred average has no value at the ends, where the kernel and the HP filter go on.",
    )
    page, data = book.data_page("Filters", "Smoothing to see a trend", advice, "unemployment")
    window, weights, bandwidth, smoothing = page.inputs(
        {"Window": 12, "Weights": (0.25, 0.5, 0.25), "Kernel's bandwidth": 4, "HP smoothing": 1600}
    )
    for title, calls in (
        (
            "Two averages",
            {
                "Moving average": f"MOVING_AVERAGE(A:B, {window})",
                "Own weights": f"LINEAR_FILTER(A:B, {weights})",
            },
        ),
        (
            "Two that reach the ends",
            {"Kernel": f"KERNEL_SMOOTH(A:B, {bandwidth})", "HP filter": f"HP_FILTER(A:B, {smoothing})"},
        ),
    ):
        lines = {name: page.working(f"={call}")[1] for name, call in calls.items()}
        page.lines(title, data[0], {"Unemployment, %": data[1]} | lines)
    page.table("The plainest filter: each year's mean", '=TS_RESAMPLE(A:B, "year", "mean")')


def _season(book: Book) -> None:
    advice = (
        "STL lets the season change slowly. A regression holds it fixed, by dummies or by waves.",
        "A few waves need fewer coefficients, but miss a sharp season. Six fit as the dummies do.",
    )
    page, data = book.data_page("Season", "Three ways to take out a season", advice, "red_wine")
    (waves,) = page.inputs({"How many waves": 3})
    parts, n = page.working('=STL_DECOMPOSE(A:B, 12, "seasonal=multiplicative")'), len(data.cells) - 1
    growth = page.working("=TS_RETURNS(A:B)")
    terms = {"Dummies": f"SEASONAL_DUMMIES({n}, 12)", "Waves": f"FOURIER_TERMS({n}, 12, {waves})"}
    fits = (Figure(name, f'=REGRESS({growth}, {x}, "output=r2")') for name, x in terms.items())
    page.figures("The share of the monthly growth that each explains", "", *fits)
    page.lines(
        "Red wine, thousands of litres", data[0], {"Actual": data[1], "Trend": parts[1], "Adjusted": parts[4]}
    )
    page.lines("STL's season", parts[0], {"Season": parts[2]})


def _curves(book: Book) -> None:
    advice = (
        "Curves that fit the past alike can part widely in the future.",
        "Try linear, quadratic, loglinear and logistic.",
    )
    page, _ = book.data_page("Trend curves", "Extrapolating a curve", advice, "money_stock")
    (curve,) = page.inputs({"Curve": "gompertz"})
    formula = f"=TREND_FORECAST(A:B, 40, {curve})"
    page.figures("The fit", keyed(formula), Figure("R-squared", "r2"), Figure("Durbin-Watson", "dw"))
    forecast(page, "The forecasts", formula, "US money stock, $ billions")


def _cross_correlation(book: Book) -> None:
    advice = (
        "Two series that each wander are correlated at every lag, which says nothing.",
        "Whitened first, they show the true lead: the indicator comes three periods before sales.",
    )
    page, _ = sales_page(book, "Cross-correlation", "Which series leads?", advice)
    (lags,) = page.inputs({"Lags": 8})
    raw = page.working(f"=CCF(C:C, A:B, {lags})")
    formula = f'=CCF(C:C, A:B, {lags}, "prewhiten=yes")'
    page.figures("The peak", keyed(formula), Figure("Lag", "peak_lag"), Figure("Correlation", "peak"))
    for title, table in (("As they are", raw), ("Whitened", page.table("Whitened", formula))):
        page.bars(title, table[0], {"CCF": table[1]}, (table[2], table[3]))


def _var(book: Book) -> None:
    advice = (
        "Each series is regressed on the past of all four. BIC chooses the fewest lags, and AIC the most.",
        "The model is stable if its largest root is under 1.",
    )
    page, _ = book.data_page("VAR", "A vector autoregression of Canada's labour market", advice, "canada")
    lags, series = page.inputs({"Lags": 2, "Series": "Unemployment"})
    page.table("How many lags?", "=VAR_SELECT(A:E, 4)", {"FPE": "0.0000"})
    figures = (Figure("Largest root", "root"), Figure("Log-likelihood", "loglik"))
    page.figures("The fit", keyed(f"=VAR_FIT(A:E, {lags})"), *figures)
    test = f'=GRANGER_TEST(A:E, {lags}, "extra_lags=1; effect="&{series}&"; output=verdict")'
    page.sentence("Do the others help?", test)
    forecast(page, "The forecasts", f'=VAR_FORECAST(A:E, 8, {lags}, "series="&{series})', "The chosen series")


def _responses(book: Book) -> None:
    advice = (
        "A shock of one standard deviation moves, at once, only its own column and those after it.",
        "Where the band holds 0, the data cannot tell the response from none.",
    )
    page, _ = book.data_page("Impulse responses", "What a shock does", advice, "canada")
    impulse, response = page.inputs({"Impulse": "Employment", "Response": "Unemployment"})
    formula = f'=VAR_IRF(A:E, 16, 2, "impulse="&{impulse}&"; response="&{response})'
    table = page.table("The response, by quarter", formula)
    page.bars("The response, with its 95% band", table[2], {"Response": table[3]}, (table[4], table[5]))
    shares = page.table(
        "Each shock's share in the response's forecast errors",
        f'=VAR_FEVD(A:E, 12, 2, "output=wide; series="&{response})',
    )
    page.lines("Those shares", shares[1], {shares[j].heading: shares[j] for j in range(3, 7)})


def _intervention(book: Book) -> None:
    advice = (
        "Front seat belts became compulsory on 31 January 1983. A step measures what that changed.",
        "An outlier is a pulse: type pulse to see that one month explains less.",
    )
    page, data = book.data_page("Intervention", "The effect of the seat-belt law", advice, "seat_belts")
    at, kind = page.inputs({"From": "1983-02", "Kind": "step"})
    formula = f'=INTERVENTION(A:B, {at}, {kind}, "(1,0,1)(0,1,1)12", "transform=log")'
    effect = (Figure("Effect (%)", "immediate_pct1"), Figure("Its error", "immediate_pct1.se"))
    page.figures("The effect", keyed(formula), *effect, Figure("p-value", "omega1.p"), Figure("AIC", "aic"))
    adjusted = 'STL_DECOMPOSE(A:B, "start=1975; output=adjusted")'
    page.line("The date that a search finds", f'=BREAK_TEST({adjusted}, "trim=0.1; output=at")')
    page.figures("Single odd months", keyed("=TS_OUTLIERS(A:B)"), Figure("Outliers", "count"))
    without = page.working(view(formula, "components"))[2]
    page.lines(
        "Drivers killed or seriously injured", data[0], {"Without the law": without, "Actual": data[1]}
    )


def _threshold(book: Book) -> None:
    advice = (
        "Lynx rise slowly and fall fast, which no linear model can do. Two regimes can.",
        "The regime depends on the count some years before. Empty the inputs to have them chosen.",
    )
    page, data = book.data_page("Threshold", "A threshold autoregression", advice, "lynx")
    order, delay = page.inputs({"Lags: low, high": "2,2", "Delay": 2})
    formula = f'=TAR_FORECAST(A:B, 20, {order}, {delay}, "transform=log")'
    regimes = (Figure("Years low", "low_n"), Figure("Years high", "high_n"))
    page.figures("The regimes", keyed(formula), Figure("Threshold, as a logarithm", "threshold"), *regimes)
    fit_chart(page, "Lynx trapped", data, {"Fitted": formula})
    forecast_chart(page, "The forecast", formula)
    page.table("The two equations", view(formula, "coef"))


def _robust(book: Book) -> None:
    advice = (
        "The errors are autocorrelated, so the usual standard error is too small. HAC's allows for that.",
        "A barrel holds 42 gallons, so passing the cost on in full would give a slope of 0.0238.",
    )
    page, _ = book.data_page("HAC", "Inference with autocorrelated errors", advice, "oil_and_gasoline")
    (restriction,) = page.inputs({"Restriction": "b1 = 0.0238"})
    page.sentence("Are they autocorrelated?", '=BREUSCHGODFREY(A:B, C:C, 4, "output=verdict")')
    kinds = ("ols", "hac")
    errors = (Figure("Slope", "b1"), Figure("Its standard error", "b1.se"))
    page.figures(
        "Gasoline on oil", '=REGRESS(A:B, C:C, "se="&{column}&"; output="&{key})', *errors, across=kinds
    )
    test = f'=WALD_TEST(A:B, C:C, {restriction}, "se="&{{column}}&"; output="&{{key}})'
    page.figures("The restriction", test, *statistic_and_p("F"), across=kinds)
    residual_chart(page, "The residuals, $ a gallon", "=REGRESS(A:B, C:C)")


def _cointegration(book: Book) -> None:
    advice = (
        "Each price wanders, but the distance between them keeps coming back.",
        "A known vector needs no estimate: 42 gallons of gasoline, less a barrel of oil, is the margin.",
    )
    page, _ = book.data_page("Cointegration", "Two prices tied together", advice, "oil_and_gasoline")
    (vector,) = page.inputs({"Known vector": "42 -1"})
    roots = (
        Figure(f"{name}, {test}", f'={test}_TEST(A:C, "values={name}; output=p")')
        for name in ("Gasoline", "Oil")
        for test in ("ADF", "PP")
    )
    page.figures("p-values for a unit root", "", *roots)
    page.sentence("With the known vector", f'=COINT_TEST(A:C, "vector="&{vector}&"; output=verdict")')
    page.table("With an estimated one", "=COINT_TEST(A:C)")
    residual_chart(page, "Distance from the estimated relation, $ a gallon", "=COINT_TEST(A:C)")


def _error_correction(book: Book) -> None:
    advice = (
        "Read the test from rank 0 down, and stop at the first that is not rejected.",
        "The VECM forecasts changes, each pulled back by the last distance from the relation.",
    )
    page, _ = book.data_page("VECM", "Johansen's test and error correction", advice, "canada")
    lags, trend = page.inputs({"Lagged differences": 2, "Trend": "restricted_trend"})
    test = f'=JOHANSEN_TEST(A:E, {lags}, "trend="&{trend})'
    page.table("How many relations?", view(test, "table"))
    page.sentence("In words", view(test, "verdict"))
    fit = f'=VECM_FIT(A:E, 1, {lags}, "values=4,3,2,5; trend="&{trend})'
    page.table("The one relation, with the real wage put first", view(fit, "beta"))
    relation = page.working(view(fit, "relations"))
    page.lines("The relation's value", relation[0], {"Relation": relation[1]})
    forecast_chart(page, "Unemployment, %", f'=VECM_FORECAST(A:E, 12, 1, {lags}, "series=4; trend="&{trend})')


def write(book: Book) -> None:
    for sheet in (
        *(_filters, _season, _curves, _cross_correlation, _var, _responses),
        *(_intervention, _threshold, _robust, _cointegration, _error_correction),
    ):
        sheet(book)
