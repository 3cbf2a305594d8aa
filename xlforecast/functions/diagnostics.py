"""The Tests group."""

from xlforecast.engine.diagnostics.portmanteau import Portmanteau, ljung_box
from xlforecast.functions.families import fit_model_text
from xlforecast.functions.fit_views import checked_errors
from xlforecast.functions.forecasters import Y
from xlforecast.functions.registry import Example, Key, Output, formula
from xlforecast.sheet import tables
from xlforecast.sheet.cells import Table
from xlforecast.sheet.kinds import Text, Whole
from xlforecast.sheet.options import Option, Settings
from xlforecast.sheet.reader import read_series

_MOST_LAGS = 5000


def _report(test: Portmanteau, given: Settings) -> Table:
    if test.p < 0.05:
        verdict = (
            "There is evidence of autocorrelation at the 5% level, so this is unlikely to be white noise."
        )
    else:
        verdict = "There is no evidence of autocorrelation at the 5% level, so this may be white noise."
    rows = [
        ("Statistic", test.statistic),
        ("p-value", test.p),
        ("Degrees of freedom", test.df),
        ("Lags", test.lags),
        ("Observations", test.n),
        ("Critical value (5%)", test.critical_value(0.05)),
        ("Null hypothesis", f"No autocorrelation up to lag {test.lags}."),
        ("Verdict", verdict),
    ]
    return tables.table(("Test", "Ljung-Box"), rows, given)


@formula(
    "Tests",
    arguments=[
        Y,
        Option(
            "lags",
            Whole(1, _MOST_LAGS),
            "How many lags to test. Default: two seasons, or 10, and at most a fifth of the sample.",
        ),
        Option(
            "fitdf",
            Whole(0, _MOST_LAGS),
            "For residuals, the number of AR and MA coefficients fitted. Default: the model's, else 0.",
        ),
    ],
    options=[Option("model", Text('model text, such as "ARIMA(0,1,1)"'), "Fit this and test its residuals.")],
    outputs=[Output("summary", "The test as labels and values, with a verdict.", _report)],
    keys=[
        Key("stat", "The Q statistic.", lambda test, _: test.statistic),
        Key("p", "The p-value.", lambda test, _: test.p),
        Key("df", "Degrees of freedom.", lambda test, _: test.df),
        Key("lags", "Lags tested.", lambda test, _: test.lags),
        Key("n", "Observations used.", lambda test, _: test.n),
    ],
    example=Example("treasury_bill", (12, None, "model=ARIMA(0,1,2) transform=log")),
)
def LJUNGBOX(y: object, given: Settings) -> Portmanteau:
    """Tests whether a series, or a model's residuals, has any autocorrelation.

    Q = n (n + 2) sum r(k)^2 / (n - k), against chi-squared with lags - fitdf degrees of freedom
    (Ljung and Box, 1978).
    """
    series = read_series(y, "y", given)
    values, fitdf, period = series.values, 0, series.calendar.period or 1
    if given["model"]:
        fitted = fit_model_text(given["model"], series)
        values, fitdf, period = checked_errors(fitted), fitted.fit.fitdf, fitted.period
    return ljung_box(values, given["lags"], fitdf if given["fitdf"] is None else given["fitdf"], period)
