"""Simulated series and their correlograms: what each kind of model looks like."""

from functools import partial

from xlforecast.demos.pages import CAIADO, SEED, SIMULATED, arma_page, integrated_page
from xlforecast.reports.builder import Book
from xlforecast.reports.parts import correlogram_chart

TITLE, FOLLOWS = "ARMA patterns: the EViews examples", CAIADO

_AGAIN = "Change the seed for another draw, or a coefficient for another model."
_SIGN = "MA terms are added here, as in EViews' output. The text's general formulas subtract them."
_SEASON = "sar and sma are the seasonal coefficients. The MA terms are added, as in EViews' output."


def _stationary(book: Book) -> None:
    page = partial(arma_page, book)
    noise = "Nothing depends on the past. About one bar in twenty crosses the dashed lines by chance."
    page("White noise", "White noise", (noise, _AGAIN))

    decay = "The autocorrelations fall by the same factor at each lag; only the first partial one is large."
    page("AR(1) positive", "AR(1): Y = 0.7 Y(-1) + e", (decay, _AGAIN), ar=(0.7,))
    zigzag = "The series zigzags, and its autocorrelations change sign at every lag as they fall."
    page("AR(1) negative", "AR(1): Y = -0.7 Y(-1) + e", (zigzag, _AGAIN), ar=(-0.7,))
    two = "The partial autocorrelations stop after lag 2, which is how the order is read."
    page("AR(2)", "AR(2): Y = 0.6 Y(-1) + 0.3 Y(-2) + e", (two, _AGAIN), ar=(0.6, 0.3))
    _explosive(book)

    one = "One negative autocorrelation and then none, while the partial ones fade from below."
    page("MA(1) negative", "MA(1): Y = e - 0.75 e(-1)", (one, _SIGN), ma=(-0.75,))
    one = "One positive autocorrelation and then none, while the partial ones alternate as they fade."
    page("MA(1) positive", "MA(1): Y = e + 0.75 e(-1)", (one, _SIGN), ma=(0.75,))
    two = "The autocorrelations stop after lag 2: a negative one, then a small positive one."
    page("MA(2) first", "MA(2): Y = e - 0.7 e(-1) + 0.25 e(-2)", (two, _SIGN), ma=(-0.7, 0.25))
    two = "The autocorrelations stop after lag 2. The partial ones alternate, and fade slowly."
    page("MA(2) second", "MA(2): Y = e + 0.75 e(-1) - 0.2 e(-2)", (two, _SIGN), ma=(0.75, -0.2))

    both = "With both kinds of term neither correlogram stops short: both fade."
    page("ARMA first", "ARMA(1,1): Y = 0.85 Y(-1) + e + 0.5 e(-1)", (both, _SIGN), (0.85,), (0.5,))
    both = "Both fade again: the autocorrelations alternate, and the partial ones stay negative."
    page("ARMA second", "ARMA(1,1): Y = -0.4 Y(-1) + e - 0.7 e(-1)", (both, _SIGN), (-0.4,), (-0.7,))


def _seasonal(book: Book) -> None:
    page = partial(arma_page, book)
    advice = ("The pattern of an ARMA(1,1), but only at lags 12, 24 and 36.", _SEASON)
    title = "Seasonal ARMA: (1 - 0.65 B^12) Y = (1 + 0.25 B^12) e"
    page("Seasonal monthly", title, advice, season={"sar": 0.65, "sma": 0.25, "period": 12})
    advice = (
        "The two sides nearly cancel, so only small correlations are left, at lags 4 and 8.",
        _SEASON,
    )
    title = "Seasonal ARMA: (1 - 0.3 B^4) Y = (1 - 0.4 B^4 + 0.15 B^8) e"
    page("Seasonal quarterly", title, advice, season={"sar": 0.3, "sma": "-0.4 0.15", "period": 4})
    advice = ("An AR(1)'s decay at the first lags, and a negative echo of it around lag 12.", _SEASON)
    title = "A plain and a seasonal factor: (1 - 0.7 B)(1 + 0.25 B^12) Y = e"
    page("Multiplicative", title, advice, (0.7,), season={"sar": -0.25, "period": 12})


def _explosive(book: Book) -> None:
    advice = (
        "The coefficients sum to over 1, so a root is inside the unit circle and the series runs away.",
        "Lower the second to 0.2 to make it stationary.",
    )
    page = book.page("AR(2) explosive", "AR(2): Y = 0.7 Y(-1) + 0.4 Y(-2) + e", advice, SIMULATED)
    ar, seed = page.inputs({"AR, lags 1 and 2": (0.7, 0.4), "Seed": SEED})
    data = page.simulated(f'=ARIMA_SIMULATE(80, {ar}, 0, 0, "seed="&{seed})')
    page.lines("The series", data[0], {"Y": data[1]})
    page.sentence("Its roots", f'=ARMA_ROOTS({ar}, 0, "output=verdict")')
    correlogram_chart(page, "Its correlogram", page.table("Its correlogram", "=CORRELOGRAM(A:B, 16)"))


def _deterministic(book: Book, name: str, curve: str, square: float) -> None:
    advice = (
        "The mean moves along a fixed curve, and the series keeps coming back to that curve.",
        "A regression on time finds the coefficients again, and leaves white noise.",
    )
    terms = "a + b t + c t^2" if square else "a + b t"
    page = book.page(name, f"A {curve} trend: Y = {terms} + e", advice, SIMULATED)
    a, b, *c, seed = page.inputs({"a": 5, "b": 0.2} | ({"c": square} if square else {}) | {"Seed": SEED})
    mean = f"{a}+{b}*SEQUENCE(100)" + "".join(f"+{cell}*SEQUENCE(100)^2" for cell in c)
    data = page.simulated(f'={mean}+ARIMA_SIMULATE(100, "sigma=2; seed="&{seed})')
    call = f'TREND_FORECAST(A:B, 1, "{curve}", "output='
    page.table("The estimates", f'={call}coef")')
    page.lines("The series", data[0], {"Y": data[1], "Trend": page.working(f'={call}fitted")')[1]})
    table = page.table("What is left", f'=CORRELOGRAM({call}residuals"), 12)')
    correlogram_chart(page, "Correlogram of the residuals", table)


def _growing_variance(book: Book) -> None:
    advice = (
        "The mean stays at 0 while the spread grows, so the series is not stationary.",
        "The correlogram can hardly show that. A test on the squares does.",
    )
    page = book.page("Growing variance", "A steady mean with a growing variance", advice, SIMULATED)
    growth, seed = page.inputs({"Growth of the spread": 0.03, "Seed": SEED})
    data = page.simulated(f'=(1+{growth}*SEQUENCE(200))*ARIMA_SIMULATE(200, "seed="&{seed})')
    page.lines("The series", data[0], {"Y": data[1]})
    page.sentence("Is the variance steady?", '=MCLEODLI(A:B, 12, "output=verdict")')
    correlogram_chart(page, "Its correlogram", page.table("Its correlogram", "=CORRELOGRAM(A:B, 12)"))


def _growing_both(book: Book) -> None:
    advice = (
        "The spread grows with the level. Logarithms steady it, and leave a straight line.",
        "The Box-Cox table finds that: the smallest sum of squares is at the power 0.",
    )
    page = book.page("Growing mean and variance", "A growing mean and variance", advice, SIMULATED)
    growth, seed = page.inputs({"Growth per period": 0.015, "Seed": SEED})
    noise = f'ARIMA_SIMULATE(200, "sigma=0.15; seed="&{seed})'
    data = page.simulated(f"=EXP({growth}*SEQUENCE(200)+{noise})")
    page.table("Which power?", "=BOXCOX_SELECT(A:B)")
    page.lines("The series", data[0], {"Y": data[1]})
    page.lines("Its logarithm", data[0], {"Log": page.working("=BOXCOX(A:B, 0)")[1]})


def write(book: Book) -> None:
    _stationary(book)
    _seasonal(book)
    _deterministic(book, "Linear trend", "linear", 0)
    _deterministic(book, "Quadratic trend", "quadratic", 0.004)
    advice = (
        "Shocks never fade, so the autocorrelations hardly fall. The differences are white noise.",
        _AGAIN,
    )
    integrated_page(book, "Random walk", "A random walk: Y = Y(-1) + e", advice, 0)
    _growing_variance(book)
    _growing_both(book)
    advice = ("The levels look like a smooth random walk. Only the differences show the AR(1) term.", _AGAIN)
    integrated_page(book, "ARIMA(1,1,0)", "ARIMA(1,1,0): (1 - 0.75 B)(1 - B) Y = e", advice, 0.75)
