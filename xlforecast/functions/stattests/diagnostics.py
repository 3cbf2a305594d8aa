"""Tests of a series, or of a model's residuals, for autocorrelation, changing variance and normality."""

import numpy as np

from xlforecast.engine.arrays import Array, is_constant
from xlforecast.engine.descriptive.distribution import moments
from xlforecast.engine.stattests.portmanteau import (
    Portmanteau,
    box_pierce,
    hosking,
    ljung_box,
    upper_quantile,
)
from xlforecast.engine.stattests.residuals import engle
from xlforecast.engine.validation import nothing_to_test, require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import RESIDUALS_OF, checked
from xlforecast.functions.core.registry import Data, Example, Y
from xlforecast.functions.core.verdicts import Report, Row, evidence, hypothesis_test, notes_on, statistic
from xlforecast.options.kinds import Whole, YesNo
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader import read_all_series
from xlforecast.reader.align import align
from xlforecast.reader.series import Series

MOST_LAGS = 5000

_LAGS = Option(
    "lags",
    Whole(1, MOST_LAGS),
    "How many lags to test. Default: two seasons, or 10, and at most a fifth of the sample.",
)
_DEMEAN = Option(
    "demean", YesNo(), "Whether the mean is taken out before squaring. Default: yes, but no with model."
)
_FITDF = Option(
    "fitdf",
    Whole(0, MOST_LAGS),
    "For residuals, the number of AR and MA coefficients fitted, or a VAR's lags. "
    "Default: the model's, else 0.",
)
_PORTMANTEAU: list[Data | AnyOption] = [
    Data(
        "y",
        "A column of values, or several to test together, after an optional column of dates.",
        reader=read_all_series,
    ),
    _LAGS,
    _FITDF,
]
_CHI_SQUARED = ("p", "df", "lags", "n", "critical5")
_Q = (statistic("The Q statistic."), *_CHI_SQUARED)
_ARCH_LAGS = Option(
    "lags", Whole(1, 400), "How many lags to test. Default: 5, and at most a tenth of the sample."
)


def _figures(test: Portmanteau) -> dict[str, float]:
    return dict(zip(("stat", *_CHI_SQUARED), (*test, upper_quantile(test.df, 0.05)), strict=True))


def _portmanteau(columns: list[Series], options: Options, is_adjusted: bool) -> Report:
    name, what = "Ljung-Box" if is_adjusted else "Box-Pierce", ""
    if len(columns) > 1 and options[RESIDUALS_OF]:
        raise FormulaError(f"model is for one series and y has {len(columns):,}: name one with values=.")
    values, period, fitdf = checked(columns[0], options)
    settings = options[_LAGS], fitdf if (given := options[_FITDF]) is None else given, period
    if len(columns) == 1:
        test = (ljung_box if is_adjusted else box_pierce)(values, *settings)
    else:
        test = hosking(align(columns, "outer").table().T, *settings, is_adjusted)
        name, what = f"{name}, {len(columns):,} series together", " or lagged cross-correlation"
    verdict = evidence(
        test.p,
        f"of autocorrelation{what}",
        ", so this is unlikely to be white noise",
        ", so this may be white noise",
    )
    return Report(name, _figures(test), f"No autocorrelation{what} up to lag {test.lags}.", verdict, ())


@hypothesis_test(
    arguments=_PORTMANTEAU,
    options=[RESIDUALS_OF],
    rows=_Q,
    example=Example("treasury_bill", (12, None, "model=ARIMA(0,1,2) transform=log")),
)
def LJUNGBOX(columns: list[Series], options: Options) -> Report:
    """Tests whether a series, or a model's residuals, has any autocorrelation.

    Q = n (n + 2) sum r(k)^2 / (n - k), against chi-squared with lags - fitdf degrees of freedom
    (Ljung and Box, 1978). Several columns are tested together (Hosking, 1980).
    """
    return _portmanteau(columns, options, is_adjusted=True)


@hypothesis_test(
    arguments=_PORTMANTEAU, options=[RESIDUALS_OF], rows=_Q, example=Example("treasury_bill", (12,))
)
def BOXPIERCE(columns: list[Series], options: Options) -> Report:
    """Tests for autocorrelation as LJUNGBOX does, without its correction for small samples.

    Q = n sum r(k)^2 (Box and Pierce, 1970).
    """
    return _portmanteau(columns, options, is_adjusted=False)


def _squares(values: Array, options: Options) -> Array:
    known = values[~np.isnan(values)]
    if not len(known) or is_constant(known):
        raise nothing_to_test()
    demeans = not options[RESIDUALS_OF] if options[_DEMEAN] is None else options[_DEMEAN]
    centred = values - known.mean() if demeans else values
    sizes = np.abs(centred[~np.isnan(values)])
    if is_constant(sizes, float(np.abs(known).max())):
        raise nothing_to_test()
    return np.asarray((centred / sizes.max()) ** 2)


def _clustering(name: str, figures: dict[str, float], series: Series) -> Report:
    verdict = evidence(
        figures["p"],
        "of clusters of large moves",
        ", so the variance may change over time, unless the values themselves are autocorrelated",
        ", so the variance may be constant",
    )
    null = f"The squares have no autocorrelation up to lag {figures['lags']} (no ARCH effects)."
    return Report(name, figures, null, verdict, notes_on(series))


@hypothesis_test(
    arguments=[Y, _LAGS], options=[RESIDUALS_OF, _DEMEAN], rows=_Q, example=Example("sp500_returns", (10,))
)
def MCLEODLI(series: Series, options: Options) -> Report:
    """Tests whether returns or residuals have calm and turbulent spells.

    The Ljung-Box test of the squares (McLeod and Li, 1983).
    """
    values, period, _ = checked(series, options)
    test = ljung_box(_squares(values, options), options[_LAGS], 0, period)
    return _clustering("McLeod-Li", _figures(test), series)


@hypothesis_test(
    arguments=[Y, _ARCH_LAGS],
    options=[RESIDUALS_OF, _DEMEAN],
    rows=(statistic("Observations times R-squared."), *_CHI_SQUARED, "f", "f.p"),
    example=Example("sp500_returns", (5,)),
)
def ARCH_TEST(series: Series, options: Options) -> Report:
    """Tests whether the variance of returns or residuals depends on their recent size.

    n R^2 of a regression of the squares on their lags, against chi-squared (Engle, 1982).
    """
    squares = _squares(checked(series, options).values, options)
    return _clustering("Engle's ARCH test", engle(squares[~np.isnan(squares)], options[_ARCH_LAGS]), series)


@hypothesis_test(
    arguments=[Y],
    options=[RESIDUALS_OF],
    rows=(
        statistic("The Jarque-Bera statistic."),
        *("p", "df", "n", "critical5"),
        Row("skewness", "Skewness", "0 for a normal distribution."),
        Row("kurtosis", "Kurtosis", "3 for a normal distribution."),
    ),
    example=Example("treasury_bill", ("model=ARIMA(0,1,2) transform=log style=eviews",)),
)
def JARQUEBERA(series: Series, options: Options) -> Report:
    """Tests whether values, or a model's residuals, have the skewness and kurtosis of a normal distribution.

    n (skewness^2 + (kurtosis - 3)^2 / 4) / 6, against chi-squared with 2 degrees of freedom
    (Jarque and Bera, 1987).
    """
    values = checked(series, options).values
    values = values[~np.isnan(values)]
    require_length(values, 8, "The Jarque-Bera test")
    if is_constant(values):
        raise nothing_to_test()
    found = moments(values)
    found.update(stat=found["jb"], p=found["jb.p"], df=2, n=len(values), critical5=upper_quantile(2, 0.05))
    verdict = evidence(
        found["p"],
        "against normality",
        ", so limits that assume it may mislead",
        ", though a sample this small can hide a lot" if len(values) < 50 else ", so the data may be normal",
    )
    null = "The skewness and kurtosis are those of a normal distribution."
    return Report("Jarque-Bera", found, null, verdict, notes_on(series))
