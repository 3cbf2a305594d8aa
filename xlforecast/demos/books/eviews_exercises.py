"""The exercises that close the text. Where one has an answer in algebra, that stands beside the formula's."""

from xlforecast.demos.pages import CAIADO, SEED, SIMULATED
from xlforecast.reports.builder import Area, Book, Figure, Page
from xlforecast.reports.parts import correlogram_chart, forecast, keyed, statistic_and_p, view

TITLE, FOLLOWS = "Box-Jenkins exercises", CAIADO

_BY_HAND = "By hand"
_SIGN = "The text subtracts its MA terms and our formulas add them, so theta goes in with a minus."
_NO_DATA = "none; the model is given."


def _recursion(page: Page, table: Area, steps: range, terms: dict[int, str]) -> None:
    """Checks that each forecast follows from earlier ones. `terms` has the sign or factor of each lag."""
    figures = []
    for m in steps:
        worked = "".join(f"{factor}{table.cell(m - lag, 1)}" for lag, factor in terms.items())
        figures.append(Figure(f"Step {m}: {worked}", f"={table.cell(m, 1)}", f"={worked}"))
    page.compare("The eventual forecast function", "", *figures, heading=_BY_HAND)


def _variances(page: Page, formula: str, worked: str) -> None:
    """Compare the forecast variances with `worked`, a formula for the variance {m} steps ahead."""
    errors = page.table("Standard errors, 1 to 5 steps ahead", view(formula, "se"))
    figures = (Figure(f"Step {m}", f"={errors.cell(m - 1)}^2", worked.format(m=m)) for m in range(1, 6))
    page.compare("Variances", "", *figures, heading=_BY_HAND)


def _unemployment(book: Book) -> None:
    advice = (
        "The changes follow an AR(1), with an echo one and two years back. Try (1,1,0): its residuals fail.",
        "We do not have the text's file. This is the same series and span as published later.",
    )
    page, _ = book.data_page("1 Unemployment", "1. Modelling US unemployment", advice, "unemployment")
    order, h = page.inputs({"Order": "(1,1,0)(0,0,2)4", "Quarters ahead": 4})
    page.figures(
        "(a) A transform? A power near 0 means logarithms",
        keyed(f'=BOXCOX_SELECT(A:B, "ARIMA"&{order})'),
        Figure("Box-Cox power", "likelihood"),
    )
    page.table("(b) Candidates", '=ARIMA_SELECT(A:B, 2, 0, "d=1; max_sp=0; max_sq=2; transform=log")')
    formula = f'=ARIMA_FORECAST(A:B, {h}, {order}, "transform=log")'
    page.table("(c) The estimates", view(formula, "coef"), room=3)
    model = f'"model=ARIMA"&{order}&" transform=log"'
    page.figures(
        "Are the residuals white noise?", keyed(f"=LJUNGBOX(A:B, 12, {model})"), *statistic_and_p("Q")
    )
    forecast(page, "(d, e) Forecasts and limits", formula, "US unemployment, percent")
    changes = page.working("=CORRELOGRAM(TS_DIFF(BOXCOX(A:B, 0)), 16)")
    correlogram_chart(page, "Correlogram of the log rate's changes", changes)
    correlogram_chart(page, "Correlogram of the residuals", page.working(f"=CORRELOGRAM(A:B, 16, {model})"))


def _quarterly_airline(book: Book) -> None:
    advice = (
        "From step 6 no error term is left: F(m) = F(m-1) + F(m-4) - F(m-5), a line plus a fixed season.",
        _SIGN,
    )
    page = book.page(
        "2 Seasonal forecasts", "2. (1 - B^4)(1 - B) Y = (1 - 0.2 B)(1 - 0.6 B^4) e", advice, SIMULATED
    )
    theta, seasonal = page.inputs({"Theta": 0.2, "Seasonal theta": 0.6})
    page.simulated(f'=ARIMA_SIMULATE(48, 0, -{theta}, 1, "sma="&-{seasonal}&"; seasonal_d=1; period=4")')
    fixed = f'"ma1="&-{theta}&"; sma1="&-{seasonal}&"; sigma=1"'
    table = forecast(
        page, "The forecasts", f'=ARIMA_FORECAST(A:B, 12, "(0,1,1)(0,1,1)4", {fixed})', "Forecasts"
    )
    _recursion(page, table, range(6, 10), {1: "", 4: "+", 5: "-"})


def _same_acf(book: Book) -> None:
    advice = (
        "2.5 is 1 / 0.4. So W's autocovariances are X's times 2.5 squared, and their ACFs are equal.",
        "That holds for any stationary Y. Here Y is an AR(1); type 0 for white noise.",
    )
    page = book.page("3 Two filters", "3. X = (1 - 0.4 B) Y and W = (1 - 2.5 B) Y", advice, _NO_DATA, left=0)
    ar, theta = page.inputs({"AR coefficient of Y": 0.8, "Theta of X": 0.4})
    formulas = f"=ARMA_ACF({ar}, -{theta}, 8)", f"=ARMA_ACF({ar}, -1/{theta}, 8)"
    x, w = (page.table(name, formula) for name, formula in zip("XW", formulas, strict=True))
    for name, formula in zip("XW", formulas, strict=True):
        page.figures("", keyed(formula), Figure(f"Variance of {name}", "variance"))
    lags = (Figure(f"Lag {lag}", f"={w.cell(lag, 1)}", f"={x.cell(lag, 1)}") for lag in (1, 2, 3))
    page.compare("W's autocorrelations beside X's", "", *lags, heading="X")
    page.bars("Autocorrelations", x[0], {"X": x[1], "W": w[1]})


def _twice_differenced(book: Book) -> None:
    advice = (
        "Written out: Y = 2 Y(-1) - Y(-2) + e - theta1 e(-1) - theta2 e(-2) - theta3 e(-3).",
        "From step 4 the error terms are gone and F(m) = 2 F(m-1) - F(m-2): a straight line.",
    )
    title = "4. ARIMA(0,2,3): (1 - B)^2 Y = (1 - theta1 B - theta2 B^2 - theta3 B^3) e"
    page = book.page("4 ARIMA(0,2,3)", title, advice, SIMULATED)
    thetas, seed = page.inputs({"Thetas (our choice)": (0.5, 0.2, 0.1), "Seed": SEED})
    page.simulated(f'=ARIMA_SIMULATE(60, 0, -{thetas}, 2, "seed="&{seed})')
    table = forecast(
        page, "Forecasts, with the thetas estimated", '=ARIMA_FORECAST(A:B, 8, "0,2,3")', "Forecasts"
    )
    _recursion(page, table, range(4, 9), {1: "2*", 2: "-"})


def _integrated_ma(book: Book) -> None:
    advice = (
        "Each later psi weight is 1 - theta, so the variance is sigma^2 (1 + (m - 1)(1 - theta)^2).",
        _SIGN,
    )
    page = book.page("5 ARIMA(0,1,1)", "5. The forecast variance of ARIMA(0,1,1)", advice, SIMULATED)
    theta, sigma = page.inputs({"Theta (our choice)": 0.6, "Sigma": 2})
    page.simulated(f'=ARIMA_SIMULATE(100, 0, -{theta}, 1, "sigma="&{sigma})')
    formula = f'=ARIMA_FORECAST(A:B, 5, "0,1,1", "ma1="&-{theta}&"; sigma="&{sigma})'
    _variances(page, formula, f"={sigma}^2*(1+({{m}}-1)*(1-{theta})^2)")
    forecast(page, "The forecasts", formula, "Forecasts")


def _given_values(book: Book) -> None:
    advice = (
        "The first forecast is 30 + 0.2 (30 - 25) + 0.8 x 2. Each later one adds 0.2 times the last change.",
        "A formula takes values, not errors. So the first 47 are a constant that makes e(49) as given.",
    )
    source = "the exercise's last two values, after a made-up flat history."
    page = book.page("6 Given values", "6. (1 - 0.2 B)(1 - B) Y = (1 - 0.8 B) e", advice, source)
    phi, theta, sigma, before, last, error = page.inputs(
        {"Phi": 0.2, "Theta": 0.8, "Sigma": 2, "Y(48)": 25, "Y(49)": 30, "e(49)": -2}
    )
    flat = f"{before}-({error}-{last}+{before})/({theta}-{phi})"
    t = "ROW(C1:C49)"
    page.simulated(f"=IF({t}=49, {last}, IF({t}=48, {before}, {flat}))", periods=f"={t}")
    fixed = f'"ar1="&{phi}&"; ma1="&-{theta}&"; sigma="&{sigma}&"; method=css"'
    table = forecast(page, "The forecasts", f'=ARIMA_FORECAST(A:B, 4, "1,1,1", {fixed})', "Forecasts")
    change = f"({phi}*({last}-{before})-{theta}*{error})"
    figures = (
        Figure(f"Y({49 + m})", f"={table.cell(m, 1)}", f"={last}+{change}*(1-{phi}^{m})/(1-{phi})")
        for m in range(1, 5)
    )
    page.compare("Beside the recursion", "", *figures, heading=_BY_HAND)


def _autoregression(book: Book) -> None:
    advice = (
        "The MA form's weights start with 1 and phi1. Then psi(j) = phi1 psi(j-1) + phi2 psi(j-2).",
        "The PACF is phi1 / (1 - phi2) at lag 1, phi2 at lag 2, and 0 after that.",
    )
    page = book.page("7 AR(2)", "7. (1 - 0.3 B - 0.6 B^2) Y = e", advice, _NO_DATA, left=0)
    one, two = page.inputs({"Phi1": 0.3, "Phi2": 0.6})
    weights = page.table("(a) The weights", f"=ARMA_WEIGHTS({one}:{two}, 0, 10)")
    acf = page.table("(b) The correlations", f"=ARMA_ACF({one}:{two}, 0, 10)")
    page.compare(
        "Beside the algebra",
        "",
        Figure("Psi 2", f"={weights.cell(2, 1)}", f"={one}^2+{two}"),
        Figure("Psi 3", f"={weights.cell(3, 1)}", f"={one}^3+2*{one}*{two}"),
        Figure("PACF 1", f"={acf.cell(1, 2)}", f"={one}/(1-{two})"),
        Figure("PACF 2", f"={acf.cell(2, 2)}", f"={two}"),
        heading=_BY_HAND,
    )
    page.bars("Psi weights", weights[0], {"Psi": weights[1]})
    page.bars("Correlations", acf[0], {"ACF": acf[1], "PACF": acf[2]})


def _mean_and_roots(book: Book) -> None:
    advice = (
        "The mean is the intercept over 1 - phi1 - phi2, and the forecasts settle there.",
        "The MA root is -1, on the unit circle, so the model is not invertible.",
    )
    page = book.page("8 Mean and roots", "8. Y = 2 + 1.3 Y(-1) - 0.4 Y(-2) + e + e(-1)", advice, SIMULATED)
    c, one, two, ma = page.inputs({"Intercept": 2, "Phi1": 1.3, "Phi2": -0.4, "MA coefficient": 1})
    mean = f"{c}/(1-{one}-{two})"
    page.simulated(f'=ARIMA_SIMULATE(100, {one}:{two}, {ma}, 0, "const="&{mean})')
    fixed = f'"intercept="&{c}&"; ar1="&{one}&"; ar2="&{two}&"; ma1="&{ma}&"; sigma=1"'
    formula = f'=ARIMA_FORECAST(A:B, 16, "2,0,1", {fixed})'
    page.compare("(a) The mean", keyed(formula), Figure("Mean", "const", f"={mean}"), heading=_BY_HAND)
    page.sentence("(b) The roots", f'=ARMA_ROOTS({one}:{two}, {ma}, "output=verdict")')
    forecast(page, "The forecasts", formula, "Forecasts")


def _moving_average(book: Book) -> None:
    advice = (
        "From step 2 the forecast is the mean, and its error's variance is sigma^2 (1 + theta^2).",
        _SIGN,
    )
    page = book.page("9 MA(1)", "9. Y = 2 + e - 0.6 e(-1), with sigma 0.1", advice, SIMULATED)
    mean, theta, sigma = page.inputs({"Mean": 2, "Theta": 0.6, "Sigma": 0.1})
    scale = f'"const="&{mean}&"; sigma="&{sigma}'
    page.simulated(f"=ARIMA_SIMULATE(60, 0, -{theta}, 0, {scale})")
    formula = f'=ARIMA_FORECAST(A:B, 5, "0,0,1", {scale}&"; ma1="&-{theta})'
    forecast(page, "The forecasts", formula, "Forecasts")
    _variances(page, formula, f"={sigma}^2*(1+IF({{m}}>1,{theta}^2,0))")


def _mixed(book: Book) -> None:
    advice = (
        "Psi(j) is phi^(j-1) (phi - theta). The variance is sigma^2 (1 + the squares up to j = m - 1).",
        "Type 0 for theta to get an AR(1), or for phi to get an MA(1).",
    )
    page = book.page("10 ARMA(1,1)", "10. The forecast variance of ARMA(1,1)", advice, SIMULATED)
    phi, theta, sigma = page.inputs({"Phi (our choice)": 0.8, "Theta": 0.3, "Sigma": 1})
    page.simulated(f'=ARIMA_SIMULATE(100, {phi}, -{theta}, 0, "sigma="&{sigma})')
    fixed = f'"ar1="&{phi}&"; ma1="&-{theta}&"; sigma="&{sigma}&"; constant=no"'
    formula = f'=ARIMA_FORECAST(A:B, 5, "1,0,1", {fixed})'
    series = f"IF({{m}}>1,(1-{phi}^(2*{{m}}-2))/(1-{phi}^2),0)"
    _variances(page, formula, f"={sigma}^2*(1+({phi}-{theta})^2*{series})")
    forecast(page, "The forecasts", formula, "Forecasts")


def _airline(book: Book) -> None:
    advice = (
        "Y = Y(-1) + Y(-12) - Y(-13) + e - theta e(-1) - Theta e(-12) + theta Theta e(-13).",
        "From step 14 only the first three terms are left: a straight line plus a fixed season.",
    )
    page, _ = book.data_page("11 Airline model", "11. ARIMA(0,1,1)(0,1,1)12", advice, "air_passengers")
    theta, seasonal = page.inputs({"Theta": 0.33, "Seasonal theta": 0.82})
    fixed = f'"ma1="&-{theta}&"; sma1="&-{seasonal}'
    formula = f'=ARIMA_FORECAST(A:B, 18, "(0,1,1)(0,1,1)12", {fixed})'
    table = forecast(page, "The forecasts", formula, "Air passengers, thousands a month")
    _recursion(page, table, range(14, 19), {1: "", 12: "+", 13: "-"})


def write(book: Book) -> None:
    for sheet in (
        _unemployment,
        _quarterly_airline,
        _same_acf,
        _twice_differenced,
        _integrated_ma,
        _given_values,
        _autoregression,
        _mean_and_roots,
        _moving_average,
        _mixed,
        _airline,
    ):
        sheet(book)
