"""Correlations by lag: of a series or a model's residuals with its own past, and of two series."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS, Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.correlation import (
    ArmaFit,
    Correlations,
    deviations,
    most_regressions,
    whitened,
)
from xlforecast.engine.model import STANDARD_NORMAL, special
from xlforecast.engine.stattests.outcome import check_lags
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import RESIDUALS_OF, checked
from xlforecast.functions.core.families import fit_model_text
from xlforecast.functions.core.forecast_views import BAND_LEVEL
from xlforecast.functions.core.registry import DESCRIPTIVE, Data, Example, Key, Nested, Output, Y, formula
from xlforecast.options.common import reading
from xlforecast.options.kinds import Choice, Text, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_pair
from xlforecast.reader.series import Series

_MOST_PARTIALS = 5000
_METHOD = Option(
    "method",
    Choice(("recursion", "regression"), {"ols": "regression", "yule-walker": "recursion"}),
    "Partial autocorrelations from the autocorrelations (Durbin-Levinson), or by least squares.",
    "recursion",
)
_PLAIN_OR_ROBUST = "Where values fall by chance: for white noise, or (robust) if the variance changes"
_FITDF = Option(
    "fitdf",
    Whole(0, _MOST_PARTIALS),
    "For residuals, the number of AR and MA coefficients fitted. Default: the model's, else 0.",
)


class _ByLag(NamedTuple):
    lags: range
    n: int
    columns: dict[str, Array]
    errors: Array
    """The first column's standard errors."""
    fitdf: int = 0


def _lags(most: int, what: str = "How many lags") -> Option[int | None]:
    default = "three seasons or 10 log10(n), whichever is more, and at most a third of the sample"
    return Option("lags", Whole(1, most), f"{what}. Default: {default}.")


def _bands(bartlett: str) -> Option[str]:
    kind = Choice(("plain", "bartlett", "robust") if bartlett else ("plain", "robust"))
    return Option("bands", kind, f"{_PLAIN_OR_ROBUST}{bartlett and ', or (bartlett) ' + bartlett}.", "plain")


def _table(result: _ByLag, options: Options) -> Table:
    columns, levels = dict(result.columns), options[BAND_LEVEL]
    for level in levels:
        label = f" {100 * level:.10g}%" if len(levels) > 1 else ""
        upper = STANDARD_NORMAL.inv_cdf((1 + level) / 2) * result.errors
        columns |= {f"Lower{label}": -upper, f"Upper{label}": upper}
    return tables.of_columns(columns, options, ("Lag", result.lags))


def _outputs(*names: str) -> list[Output]:
    def alone(name: str) -> Output:
        def render(result: _ByLag, options: Options) -> Table:
            return tables.column(name, result.columns[name], result.lags, options)

        return Output(name.lower(), f"The {name} column alone.", render, is_table=False)

    return [Output("table", f"Lag | {' | '.join(names)} | Lower | Upper", _table), *map(alone, names)]


_KEYS = (
    Key("n", "Observations used."),
    Key("lags", "The last lag.", lambda result, _: result.lags[-1]),
)
_LAGS = _lags(_MOST_PARTIALS)
_BANDS = _bands("if correlation ends before the lag, as in an MA model")


def _lag_count(options: Options, n: int, period: int) -> int:
    most = most_regressions(n) if options.get(_METHOD) == "regression" else _MOST_PARTIALS
    lags = options[_LAGS] or max(1, min(max(3 * period, int(10 * math.log10(n))), n // 3, most))
    check_lags(lags, n - 1, n)
    return lags


def _autocorrelations(series: Series, options: Options) -> tuple[Correlations, int]:
    """The autocorrelations, and the degrees of freedom that a model took from them."""
    values, period, fitdf = checked(series, options)
    require_length(values[~np.isnan(values)], 3, "A correlogram")
    z = deviations(values, "y")
    return Correlations(z, z, _lag_count(options, z.n, period)), fitdf


@formula(
    DESCRIPTIVE,
    arguments=[Y, _lags(MOST_ROWS - 1)],
    options=[_BANDS, BAND_LEVEL, RESIDUALS_OF],
    outputs=_outputs("ACF"),
    keys=_KEYS,
    example=Example("air_passengers", (24,)),
)
def ACF(series: Series, options: Options) -> _ByLag:
    """Gives the correlation of a series, or of a model's residuals, with its own past at each lag.

    A value outside Lower and Upper is unlikely to be chance, though one lag in twenty falls there anyway.
    Pairs with a gap are left out.
    """
    own = _autocorrelations(series, options)[0]
    return _ByLag(own.lags, own.x.n, {"ACF": own.values}, own.standard_errors(options[_BANDS]))


@formula(
    DESCRIPTIVE,
    arguments=[Y, _LAGS],
    options=[_METHOD, _bands(""), BAND_LEVEL, RESIDUALS_OF],
    outputs=_outputs("PACF"),
    keys=_KEYS,
    example=Example("treasury_bill", (12,)),
)
def PACF(series: Series, options: Options) -> _ByLag:
    """Gives the correlation with each lag that the lags before it do not explain.

    In an AR(p) model the values after lag p are between Lower and Upper, but for one in twenty.
    """
    own = _autocorrelations(series, options)[0]
    partials, errors = own.partials(options[_METHOD], options[_BANDS])
    return _ByLag(own.lags, own.x.n, {"PACF": partials}, errors)


def _df(result: _ByLag, _: str) -> float:
    return result.lags[-1] - result.fitdf if result.lags[-1] > result.fitdf else math.nan


@formula(
    DESCRIPTIVE,
    arguments=[Y, _LAGS],
    options=[RESIDUALS_OF, _FITDF, _METHOD, _BANDS, BAND_LEVEL],
    outputs=_outputs("AC", "PAC", "Q", "Prob"),
    keys=[
        Key("stat", "Q at the last lag.", lambda result, _: result.columns["Q"][-1]),
        Key("p", "Its p-value.", lambda result, _: result.columns["Prob"][-1]),
        Key("df", "Its degrees of freedom.", _df),
        *_KEYS,
    ],
    example=Example("air_passengers", (24,)),
)
def CORRELOGRAM(series: Series, options: Options) -> _ByLag:
    """Gives autocorrelations, partial autocorrelations and the Ljung-Box test at each lag, as EViews does.

    Q and Prob are those of LJUNGBOX with that many lags; Prob is #N/A up to lag fitdf.
    Lower and Upper are the bands of AC. Plain ones hold for PAC by recursion too.
    """
    own, fitdf = _autocorrelations(series, options)
    fitdf = fitdf if (given := options[_FITDF]) is None else given
    q, df = own.ljung_box(), np.arange(1.0 - fitdf, len(own.lags) + 1 - fitdf)
    df[:fitdf] = np.nan
    partials = own.partials(options[_METHOD], "plain")[0]
    columns = {"AC": own.values, "PAC": partials, "Q": q, "Prob": special().chdtrc(df, q)}
    return _ByLag(own.lags, own.x.n, columns, own.standard_errors(options[_BANDS]), fitdf)


class _Filter(Text):
    """Model text. Yes is an autoregression of an order to be chosen, and no is empty text."""

    def read_cell(self, name: str, cell: Cell) -> str:
        try:
            return "AR" if YesNo().read_cell(name, cell) else ""
        except FormulaError:
            return super().read_cell(name, cell)


def _prewhitened(x: Series, y: Series, text: str) -> list[Array]:
    fit = fit_model_text(text, x._replace(earlier=None)).fit
    if not isinstance(fit, ArmaFit):
        raise FormulaError(
            'prewhiten takes an AR or ARIMA model with no transform: use yes, or text like "ARIMA(1,1,0)".'
        )
    require_length(x.values, fit.order.lost + fit.order.ar_lags + 3, "Prewhitening by this model")
    pair = [whitened(each.filled().values, fit.order, fit.arma) for each in (x, y)]
    first = int(np.isnan(pair[0]).argmin())
    pair[0][x.gaps] = pair[1][y.gaps] = np.nan
    return [values[first:] for values in pair]


def _peak(result: _ByLag, key: str) -> float:
    values = result.columns["CCF"]
    index = int(np.nan_to_num(np.abs(values)).round(12).argmax())
    return result.lags[index] if key == "peak_lag" else float(values[index])


_PREWHITEN = Option(
    "prewhiten",
    _Filter('yes, no, or model text such as "ARIMA(1,1,0)"'),
    "Fit this model to x (yes: an AR chosen by AICc) and filter both series by it, so that trends "
    "and seasons do not pass for a link. Default: no.",
)


@formula(
    DESCRIPTIVE,
    arguments=[
        Data("x", "The series that may lead: a column of values, after an optional column of dates."),
        Data("y", "The series that may follow. Paired with x by date if both have dates, or else by row."),
        _lags(500_000, "How many lags each way"),
    ],
    options=[_PREWHITEN, _bands("for unrelated series that are each autocorrelated"), BAND_LEVEL],
    outputs=_outputs("CCF"),
    keys=[
        Key("peak", "The correlation that is farthest from 0.", _peak),
        Key("peak_lag", "Its lag, which is positive if x leads y.", _peak),
        *_KEYS,
    ],
    example=Example("treasury_bill", (Nested("TS_LAG", (3,)), 6, "prewhiten=yes")),
)
def CCF(x: object, y: object, options: Options) -> _ByLag:
    """Gives the correlation of x with y at each lag; at a positive lag, x leads y.

    Lag k pairs x(t) with y(t+k), over the periods that both series cover.
    Two series with a trend or a season look related even if they are not: add prewhiten=yes.
    """
    first, second = read_pair(x, y, reading(options))
    model = options[_PREWHITEN]
    pair = _prewhitened(first, second, model) if model else [first.values, second.values]
    both = pair[0][~np.isnan(pair[0] + pair[1])]
    if len(both) < 3:
        raise FormulaError.too_short(f"x and y have {len(both)} periods in common, and at least 3 are needed")
    lags = _lag_count(options, len(both), first.season())
    cross = Correlations(deviations(pair[0], "x"), deviations(pair[1], "y"), lags)
    return _ByLag(cross.lags, len(both), {"CCF": cross.values}, cross.standard_errors(options[_BANDS]))
