"""The periodogram and estimates of the spectrum."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arima.autoregression import MOST_LAGS
from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive import spectra
from xlforecast.engine.filters.linear import MOST_WEIGHTS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import DESCRIPTIVE, Example, Key, Output, Y, formula
from xlforecast.functions.filters.smoothers import MISSING
from xlforecast.options.kinds import Choice, Number, Whole, Wholes
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.series import Series

_DETREND = Option(
    "detrend", Choice(("linear", "mean")), "What is removed first: a straight line, or the mean.", "linear"
)
_TAPER = Option(
    "taper",
    Number(0, 0.5),
    "The share of the data faded out at each end, so that a peak leaks less into others. Default: 0.",
)
_METHOD = Option(
    "method",
    Choice(("smoothed", "ar"), {"daniell": "smoothed"}),
    "Smooth the periodogram, or take the spectrum of a fitted autoregression.",
    "smoothed",
)
_SPANS = Option(
    "spans",
    Wholes(1, MOST_WEIGHTS - 1),
    "The odd number of frequencies that each pass averages. Default: about sqrt(n) / 3, twice.",
)
_ORDER = Option("order", Whole(0, MOST_LAGS), "The autoregression's order. Default: chosen by AIC.")


class _Spectrum(NamedTuple):
    series: Series
    values: Array
    setting: tuple[str, int] = ("", 0)
    """The key and the value of what set the smoothness."""

    @property
    def n(self) -> int:
        return len(self.series.values)

    @property
    def peak(self) -> int:
        """The frequency of the first highest value, in cycles over the whole sample."""
        return int((self.values / self.values.max()).round(9).argmax()) + 1


def _table(name: str) -> Output:
    def table(result: _Spectrum, options: Options) -> Table:
        n, cycles = result.n, np.arange(1.0, len(result.values) + 1)
        columns = {"Frequency": cycles / n, "Cycle length": n / cycles, name: result.values}
        return tables.of_columns(columns, options)

    return Output("table", f"Frequency | Cycle length | {name}: cycles a period, and periods a cycle.", table)


def _setting(result: _Spectrum, key: str) -> int:
    name, value = result.setting
    if key != name:
        raise FormulaError(f"This method has no {key}: it has {name}.")
    return value


_KEYS = (
    Key("peak_cycle", "The cycle length of the highest value.", lambda each, _: each.n / each.peak),
    Key("peak_frequency", "Its frequency.", lambda each, _: each.peak / each.n),
    Key("n", "Observations used."),
    MISSING,
)


def _detrended(series: Series, options: Options) -> Array:
    return spectra.detrended(series.filled().values, options[_DETREND] == "linear")


@formula(
    DESCRIPTIVE,
    arguments=[Y],
    options=[_DETREND, _TAPER],
    outputs=[_table("Periodogram")],
    keys=_KEYS,
    example=Example("air_passengers"),
)
def PERIODOGRAM(series: Series, options: Options) -> _Spectrum:
    """Gives the strength of each cycle that fits a whole number of times into the series.

    At frequency f it is |sum y(t) exp(-2 pi i f t)|^2 / n, after a straight line is removed.
    Gaps are interpolated first.
    """
    return _Spectrum(series, spectra.periodogram(_detrended(series, options), options[_TAPER] or 0.0))


@formula(
    DESCRIPTIVE,
    arguments=[Y, _METHOD],
    options=[_SPANS, _ORDER, _DETREND, _TAPER],
    outputs=[_table("Spectrum")],
    keys=[*_KEYS, Key("span", "The widest of the spans.", _setting), Key("order", "The AR order.", _setting)],
    example=Example("air_passengers"),
)
def SPECTRUM(series: Series, options: Options) -> _Spectrum:
    """Estimates how the variance is spread over cycles of each length, with less noise than PERIODOGRAM.

    It has the frequencies and the scale of PERIODOGRAM, on which white noise is level at its variance.
    Gaps are interpolated first.
    """
    z = _detrended(series, options)
    if options[_METHOD] == "ar":
        options.refuse_without("method=smoothed", _SPANS, _TAPER)
        values, order = spectra.ar_spectrum(z, options[_ORDER])
        return _Spectrum(series, values, ("order", order))
    options.refuse_without("method=ar", _ORDER)
    spans = options[_SPANS] or spectra.default_spans(len(z))
    values = spectra.smoothed_periodogram(z, spans, options[_TAPER] or 0.0)
    return _Spectrum(series, values, ("span", max(spans)))
