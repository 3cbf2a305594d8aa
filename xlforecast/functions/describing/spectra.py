"""The strength of each cycle in a series."""

from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine import spectra
from xlforecast.engine.arima.autoregression import MOST_LAGS
from xlforecast.engine.filters.linear import MOST_WEIGHTS
from xlforecast.engine.model import Array
from xlforecast.errors import FormulaError
from xlforecast.functions.describing.filters import MISSING, refuse_without
from xlforecast.functions.forecasters import Y
from xlforecast.functions.registry import DESCRIBING, Example, Key, Output, formula
from xlforecast.options.kinds import Choice, Number, Whole, Wholes
from xlforecast.options.reading import reading
from xlforecast.options.settings import Option, Settings
from xlforecast.output import tables
from xlforecast.reader import read_series
from xlforecast.reader.series import Series

_OPTIONS = (
    Option(
        "detrend",
        Choice(("linear", "mean")),
        "What is removed first: a straight line, or the mean.",
        "linear",
    ),
    Option(
        "taper",
        Number(0, 0.5),
        "The share of the data faded out at each end, so that a peak leaks less into others. Default: 0.",
    ),
)


class _Spectrum(NamedTuple):
    series: Series
    values: Array
    setting: tuple[str, int] | None = None
    """The key and the value of what set the smoothness."""

    @property
    def peak(self) -> int:
        """In cycles over the whole sample. Of equal values, the first."""
        return int((self.values / self.values.max()).round(9).argmax()) + 1


def _outputs(name: str) -> list[Output]:
    def table(result: _Spectrum, given: Settings) -> Table:
        n, cycles = len(result.series.values), np.arange(1.0, len(result.values) + 1)
        return tables.of_columns(
            {"Frequency": cycles / n, "Cycle length": n / cycles, name: result.values}, given
        )

    return [
        Output("table", f"Frequency | Cycle length | {name}: cycles a period, and periods a cycle.", table)
    ]


def _setting(result: _Spectrum, key: str) -> int:
    name, value = result.setting or ("", 0)
    if key != name:
        raise FormulaError(f"This method has no {key}: it has {name}.")
    return value


_KEYS = (
    Key(
        "peak_cycle",
        "The cycle length of the highest value.",
        lambda each, _: len(each.series.values) / each.peak,
    ),
    Key("peak_frequency", "Its frequency.", lambda each, _: each.peak / len(each.series.values)),
    Key("n", "Observations used.", lambda each, _: len(each.series.values)),
    MISSING,
)


def _read(y: object, given: Settings) -> tuple[Series, Array]:
    series = read_series(y, "y", reading(given)).filled()
    return series, spectra.detrended(series.values, given["detrend"] == "linear")


@formula(
    DESCRIBING,
    arguments=[Y],
    options=_OPTIONS,
    outputs=_outputs("Periodogram"),
    keys=_KEYS,
    example=Example("air_passengers"),
)
def PERIODOGRAM(y: object, given: Settings) -> _Spectrum:
    """Gives the strength of each cycle that fits a whole number of times into the series.

    At frequency f it is |sum y(t) exp(-2 pi i f t)|^2 / n, after a straight line is removed.
    Gaps are interpolated first.
    """
    series, z = _read(y, given)
    return _Spectrum(series, spectra.periodogram(z, given["taper"] or 0.0))


@formula(
    DESCRIBING,
    arguments=[
        Y,
        Option(
            "method",
            Choice(("smoothed", "ar"), {"daniell": "smoothed"}),
            "Smooth the periodogram, or take the spectrum of a fitted autoregression.",
            "smoothed",
        ),
    ],
    options=[
        Option(
            "spans",
            Wholes(1, MOST_WEIGHTS - 1),
            "The odd number of frequencies that each pass averages. Default: about sqrt(n) / 3, twice.",
        ),
        Option("order", Whole(0, MOST_LAGS), "The autoregression's order. Default: chosen by AIC."),
        *_OPTIONS,
    ],
    outputs=_outputs("Spectrum"),
    keys=[*_KEYS, Key("span", "The widest of the spans.", _setting), Key("order", "The AR order.", _setting)],
    example=Example("air_passengers"),
)
def SPECTRUM(y: object, given: Settings) -> _Spectrum:
    """Estimates how the variance is spread over cycles of each length, with less noise than PERIODOGRAM.

    It has the frequencies and the scale of PERIODOGRAM, on which white noise is level at its variance.
    Gaps are interpolated first.
    """
    series, z = _read(y, given)
    if given["method"] == "ar":
        refuse_without(given, "method=smoothed", "spans", "taper")
        values, order = spectra.ar_spectrum(z, given["order"])
        return _Spectrum(series, values, ("order", order))
    refuse_without(given, "method=ar", "order")
    spans = given["spans"] or spectra.default_spans(len(z))
    return _Spectrum(
        series, spectra.smoothed_periodogram(z, spans, given["taper"] or 0.0), ("span", max(spans))
    )
