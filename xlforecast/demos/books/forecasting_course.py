"""From stationarity to state space: one sheet for each topic of a forecasting course."""

from xlforecast.demos.pages import SEED, SIMULATED, sales_page
from xlforecast.reports.builder import Book, Figure
from xlforecast.reports.parts import (
    PERCENTAGES,
    fit_chart,
    forecast,
    forecast_chart,
    keyed,
    statistic_and_p,
    view,
)

TITLE = "A forecasting course"
FOLLOWS = "notes on Gregory Rice's STAT 443, Forecasting, whose examples use R."


def _stationarity(book: Book) -> None:
    advice = (
        "The swings grow with the level, and a power of 0, the logarithm, evens them out.",
        "What is left still trends. The last two tests judge its season in different ways, and can disagree.",
    )
    page, data = book.data_page("Stationarity", "Transforming and differencing", advice, "earnings")
    (power,) = page.inputs({"Box-Cox power": 0})
    z = f"BOXCOX(A:B, {power})"
    page.sentence("Is it stationary?", f'=KPSS_TEST({z}, "output=verdict")')
    page.sentence("Does it need a seasonal difference?", f'=SEASONAL_TEST({z}, "output=verdict")')
    page.sentence("How many differences?", f'=NDIFFS({z}, "output=verdict")')
    transformed, changes = page.working(f"={z}"), page.working(f"=TS_DIFF({z}, 4)")
    back = page.working(f"=BOXCOX_INV({transformed}, {power})")
    page.lines("Earnings a share, $", data[0], {"Actual": data[1], "There and back": back[1]})
    page.lines("Transformed", transformed[0], {"Transformed": transformed[1]})
    page.lines("Its change over a year", changes[0], {"Change": changes[1]})


def _mortality(book: Book) -> None:
    advice = (
        "A cubic and two yearly waves give the mean, and an ARMA model takes what they leave.",
        "The notes fit them one after the other. errors= fits both at once, and forecasts.",
    )
    page, _ = book.data_page(
        "Trend and ARMA", "Mortality: a trend, waves and ARMA errors", advice, "mortality"
    )
    (waves,) = page.inputs({"Yearly waves": 2})
    mean = f'=TREND_FORECAST(A:B, 26, "cubic", "season=fourier; period=52; harmonics="&{waves})'
    residuals = page.working(view(mean, "residuals"))
    printed = {"ar1": "0.0885", "ar2": "0.3195", "ma1": "0.1328"}
    figures = (Figure(key.upper(), key, value, 0.0005) for key, value in printed.items())
    page.compare(
        "The residuals' model", keyed(f'=ARIMA_FIT({residuals}, "2,0,1")'), *figures, heading="Notes"
    )
    model = "model=ARIMA(2,0,1)"
    page.sentence("Are its errors normal?", f'=JARQUEBERA({residuals}, "{model}; output=verdict")')
    formula = mean.replace('"season=', '"errors=ARMA(2,1); season=')
    forecast(page, "The forecasts", formula, "Cardiovascular mortality")
    points = page.working(f'=QQ_POINTS({residuals}, "{model}")')
    page.scatter("Its errors against normal ones", points[0], points[1])


def _cycles(book: Book) -> None:
    advice = (
        "The spectrum shows how much of the variance each frequency holds.",
        "Its peak is the lynx's cycle of about ten years, which no calendar would give.",
    )
    page, data = book.data_page("Cycles", "Finding a cycle", advice, "lynx")
    (method,) = page.inputs({"Method": "ar"})
    logs = "BOXCOX(A:B, 0)"
    formula = f"=SPECTRUM({logs}, {method})"
    page.figures("The peak", keyed(formula), Figure("Cycle, in years", "peak_cycle"))
    page.figures("In whole years", keyed(f"=TS_PERIOD({logs})"), Figure("Cycle", "detected"))
    page.lines("Lynx trapped", data[0], {"Lynx": data[1]})
    spectrum = page.working(formula)
    page.lines("Spectrum of the logs, by cycles a year", spectrum[0], {"Spectrum": spectrum[2]})


def _smoothing(book: Book) -> None:
    advice = (
        "Each method is fitted without the last quarters, and judged on them.",
        "A method earns its keep only if it beats repeating the last year.",
    )
    page, _ = book.data_page("Smoothing", "Exponential smoothing against its rivals", advice, "earnings")
    (held,) = page.inputs({"Quarters held out": 8})
    calls = {
        "ETS": f'ETS_FORECAST(A:B, "holdout="&{held})',
        "Theta": f'THETA_FORECAST(A:B, "holdout="&{held})',
        "The last year": f'NAIVE_FORECAST(A:B, , "seasonal", "holdout="&{held})',
    }
    errors = (Figure(name, f'=ACCURACY(A:B, {call}, "output=rmse")') for name, call in calls.items())
    page.figures("Root mean squared error", "", *errors)
    page.line("The model that ETS chose", view(f"={calls['ETS']}", "model"))
    forecast(page, "Its forecasts", f"={calls['ETS']}", "Earnings a share, $")


def _intermittent(book: Book) -> None:
    advice = (
        "Where most periods have no sale, Croston's method smooths the sizes and the waits apart.",
        "The course stops short of this case. Try classic, or tsb for demand that may die out.",
    )
    page = book.page("Intermittent", "Smoothing intermittent demand", advice, SIMULATED)
    method, seed = page.inputs({"Method": "sba", "Seed": SEED})
    draw = f'ARIMA_SIMULATE(60, "seed="&{seed})'
    data = page.simulated(f"=IF({draw}>0.5, ROUND(5*{draw}, 0), 0)")
    formula = f"=CROSTON(A:B, 6, {method})"
    fit_chart(page, "Units sold", data, {"Demand per period": formula})
    page.table("The forecasts", view(formula, "forecast")[:-2] + '; floor=0")')


def _volatility(book: Book) -> None:
    advice = (
        "Returns are hard to forecast, but their size is not: large moves come in clusters.",
        "The market-risk workbook takes this on to value at risk and its backtests.",
    )
    page, _ = book.data_page("GARCH", "Changing variance", advice, "market_prices")
    (model,) = page.inputs({"Model": "GARCH(1,1)"})
    returns = page.working("=TS_RETURNS(A:B)")
    page.figures("Engle's test", keyed(f"=ARCH_TEST({returns}, 10)"), *statistic_and_p("n R-squared"))
    page.table("The estimates", f'=GARCH_FIT({returns}, {model}, "output=coef")')
    volatility = page.working(f'=GARCH_FIT({returns}, {model}, "output=volatility")')
    page.lines("The S&P 500's daily returns", returns[0], {"Return": returns[1], "Volatility": volatility[1]})


def _long_run_variance(book: Book) -> None:
    advice = (
        "Autocorrelation changes a mean's standard error. The long-run variance allows for it.",
        "Busy years come in runs, so these counts hold less than as many independent ones would.",
    )
    page, data = book.data_page("Mean", "A confidence interval for a mean", advice, "earthquakes")
    (mean,) = page.inputs({"The mean to test": 20})
    page.lines("Large earthquakes a year", data[0], {"Earthquakes": data[1]})
    page.figures(
        "If they were independent", keyed('=ARIMA_FIT(A:B, "0,0,0")'), Figure("Standard error", "const.se")
    )
    page.table("With the long-run variance", f"=MEAN_TEST(A:B, {mean})")


def _local_level(book: Book) -> None:
    advice = (
        "The filter knows only the past. The smoother looks back with all the data.",
        "Durbin and Koopman (2012) print these variances, which are good to about four digits.",
    )
    page, data = book.data_page("Local level", "A level that drifts, seen through noise", advice, "nile")
    (model,) = page.inputs({"Model": "level"})
    formula = f"=STRUCTURAL_FORECAST(A:B, 10, {model})"
    variances = (Figure("Noise", "var_irregular", "15099", 1), Figure("Level", "var_level", "1469.1", 0.1))
    page.compare("The variances", keyed(formula), *variances, heading="Printed")
    filtered, smoothed = (page.working(view(formula, output))[1] for output in ("filtered", "components"))
    page.lines("The Nile's flow", data[0], {"Actual": data[1], "Filtered": filtered, "Smoothed": smoothed})
    forecast(page, "The forecasts", formula, "Its forecast")


def _structural(book: Book) -> None:
    advice = (
        "The basic structural model lets the level, the trend and the season each drift.",
        "A variance of 0 means that its part does not change.",
    )
    page, _ = book.data_page("Structural", "Level, trend and season", advice, "earnings")
    (h,) = page.inputs({"Quarters ahead": 12})
    formula = f'=STRUCTURAL_FORECAST(A:B, {h}, "bsm", "transform=log")'
    parts = {"Noise": "irregular", "Level": "level", "Trend": "trend", "Season": "season"}
    page.figures(
        "The variances", keyed(formula), *(Figure(name, f"var_{key}") for name, key in parts.items())
    )
    forecast(page, "The forecasts", formula, "Earnings a share, $")
    components = page.working(view(formula, "components"))
    page.lines("The season, in logarithms", components[0], {"Season": components[3]})


def _kalman(book: Book) -> None:
    advice = (
        "One hidden level is measured twice: over land, and with another weight over the oceans.",
        "A cell with ? is estimated. Type a number in its place to fix it.",
    )
    page, data = book.data_page("Kalman filter", "A model of your own", advice, "temperature")
    matrices = page.inputs(
        {
            "Transition": 1,
            "Design: land, ocean": (1, "?"),
            "State variance": "?",
            "Noise variances": ("?", "?"),
        }
    )
    formula = f"=KALMAN_FILTER(A:C, {', '.join(matrices)})"
    page.figures("The fit", keyed(formula), Figure("Log-likelihood", "loglik"), Figure("AIC", "aic"))
    page.table("The estimates", view(formula, "coef"))
    state = page.working(view(formula, "smoothed"))[1]
    page.lines(
        "Temperature anomalies, degrees C", data[0], {"Land": data[1], "Ocean": data[2], "State": state}
    )


def _gaps(book: Book) -> None:
    advice = (
        "The working hides some quarters, and each method fills them in from the rest.",
        "A straight line misses the season. The Kalman smoother does not.",
    )
    page, data = book.data_page("Missing values", "Filling gaps", advice, "earnings")
    first, count = page.inputs({"First hidden row": 62, "Rows hidden": 5})
    values, rows = f"B1:B{len(data.cells)}", f"ROW(B1:B{len(data.cells)})"
    gappy = page.working(f'=IF(({rows}>={first})*({rows}<{first}+{count}), "", {values})')
    calls = {name: f'TS_FILL({gappy}, "{name.lower()}", "period=4")' for name in ("Linear", "Kalman")}
    filled = {name: page.working(f"={call}") for name, call in calls.items()}
    errors = (Figure(name, f'=ACCURACY({values}, {each}, "output=mae")') for name, each in filled.items())
    page.figures("Mean absolute error, over all rows", "", *errors)
    page.lines(
        "Earnings a share, $", data[0], {"Actual": data[1]} | {name: each[0] for name, each in filled.items()}
    )


def _var(book: Book) -> None:
    advice = (
        "Each series is forecast from the past of all three.",
        "Granger's test asks whether a series' past adds anything to another's forecast.",
    )
    page, _ = book.data_page("VAR", "Mortality, temperature and smog together", advice, "mortality")
    (lags,) = page.inputs({"Lags": 2})
    page.figures(
        "The lags by BIC", keyed('=VAR_SELECT(A:D, "trend=trend; criterion=bic")'), Figure("Lags", "lags")
    )
    for cause in ("Temperature", "Particulates"):
        test = f'=GRANGER_TEST(A:D, {lags}, "trend=trend; cause={cause}; effect=Mortality; output=verdict")'
        page.sentence(cause, test)
    own = "trend=trend; series=Mortality"
    page.table("Mortality's equation", f'=VAR_FIT(A:D, {lags}, "{own}; output=coef")')
    forecast_chart(page, "Cardiovascular mortality", f'=VAR_FORECAST(A:D, 26, {lags}, "{own}")')


def _transfer(book: Book) -> None:
    advice = (
        "Sales follow the indicator after a delay, and the effect then dies away.",
        "The order is the delay, the decay terms and the further lags. Empty it for an automatic one.",
    )
    page, _ = sales_page(book, "Transfer function", "An input with a delayed effect", advice)
    (order,) = page.inputs({"Order: b, r, s": "3,1,0"})
    formula = f'=TRANSFER_FIT(A:B, C:C, {order}, "noise=0,1,1; constant=yes")'
    page.figures(
        "A lasting rise of 1", keyed(formula), Figure("Gain", "gain"), Figure("Its error", "gain.se")
    )
    page.table("The estimates", view(formula, "coef"))
    weights = page.working(view(formula, "weights"))
    page.bars("The effect of one unit, by lag", weights[1], {"Impulse": weights[2]})
    forecast_chart(page, "Sales", formula)


def _neural(book: Book) -> None:
    advice = (
        "A network lets the next value depend on the last ones in a curved way.",
        "With 0 nodes it is a linear autoregression. The backtest shows whether the curve pays.",
    )
    page, _ = book.data_page("Neural", "Neural autoregression", advice, "lynx")
    lags, nodes = page.inputs({"Lags": 2, "Nodes": 3})
    models = '{"NNAR(2,3) transform=log", "NNAR(2,0) transform=log"}'
    page.table("Twenty forecasts, a year ahead", f"=TS_COMPARE(A:B, {models}, 1, 20)", PERCENTAGES)
    forecast(
        page, "The forecasts", f'=NNAR_FORECAST(A:B, 20, {lags}, {nodes}, "transform=log")', "Lynx trapped"
    )


def _backtest(book: Book) -> None:
    advice = (
        "From each past origin a model is fitted again, and forecasts the next month.",
        "The Diebold-Mariano test asks whether the smaller errors could be chance.",
    )
    page, _ = book.data_page("Backtest", "Which model would have done better?", advice, "red_wine")
    folds, *models = page.inputs({"Origins": 36, "First model": "THETA", "Second model": "SES"})
    first, second = (page.working(f'=TS_BACKTEST(A:B, {x}, 1, {folds}, "output=forecasts")') for x in models)
    lines = {"Actual": first[3], "First model": first[4], "Second model": second[4]}
    page.lines("Forecasts made a month before", first[2], lines)
    test = f'=DM_TEST(INDEX({first},0,4), INDEX({first},0,5), INDEX({second},0,5), 1, "output=verdict")'
    page.sentence("Is the first model (forecast1) or the second better?", test)
    page.table("The first, by months ahead", f"=TS_BACKTEST(A:B, {models[0]}, 3, {folds})", PERCENTAGES)


def _paths(book: Book) -> None:
    advice = (
        "A path is one future that the model finds possible.",
        "The limits of a sum are not the sums of the limits, so they are simulated.",
    )
    page, _ = book.data_page("Simulation", "Possible futures, and their sums", advice, "employees")
    (model,) = page.inputs({"Model": "ETS"})
    paths = page.working(f"=TS_SIMULATE(A:B, 12, {model}, 4)")
    page.lines("Four futures of Durables", paths[0], {f"Path {i}": paths[i] for i in range(1, 5)})
    page.table("Next year's work, in thousands of months", f'=TS_BATCH(A:C, 12, {model}, "output=total")')


def write(book: Book) -> None:
    for sheet in (
        *(_stationarity, _mortality, _cycles, _smoothing, _intermittent, _volatility, _long_run_variance),
        *(_local_level, _structural, _kalman, _gaps, _var, _transfer, _neural, _backtest, _paths),
    ):
        sheet(book)
