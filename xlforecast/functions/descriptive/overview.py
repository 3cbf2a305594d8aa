"""A series at a glance: how it was read, its summary statistics, its season's length and its Q-Q plot."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import interpolated
from xlforecast.engine.descriptive.distribution import QUANTILES, QuantilePlot, moments, quantile_plot
from xlforecast.engine.descriptive.seasonality import detect_period, seasonal_strength
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import RESIDUALS_OF, checked
from xlforecast.functions.core.registry import DESCRIPTIVE, Y_RANGE, Example, Key, Output, Trait, Y, formula
from xlforecast.functions.preprocessing.transforms import SERIES
from xlforecast.options.common import reading
from xlforecast.options.kinds import Choice, Number
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_all_series, read_series
from xlforecast.reader.series import Series

_FIGURES = {
    "start": "First period",
    "end": "Last period",
    "frequency": "Frequency",
    "period": "Season length",
    "order": "Order in the range",
    "n": "Observations",
    "missing": "Missing values",
    "absent": "Of those, periods with no row",
    "mean": "Mean",
    "median": "Median",
    "min": "Minimum",
    "max": "Maximum",
    "sum": "Sum",
    "sd": "Standard deviation",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis (3 if normal)",
    "jb": "Jarque-Bera",
    "jb.p": "Jarque-Bera p",
}


def _figures(series: Series) -> dict[str, Cell]:
    values = series.values[~np.isnan(series.values)]
    start, end = series.cells(series.stamps[[0, -1]], as_text=True)
    return {
        "start": start,
        "end": end,
        "frequency": series.calendar.name,
        "period": series.season(),
        "order": series.times.order if series.times else "no times, so taken as oldest first",
        "n": len(values),
        "missing": series.n_missing,
        "absent": series.n_absent,
        **moments(values),
    }


def description(columns: Sequence[Series], options: Options) -> Table:
    figures = [_figures(series) for series in columns]
    rows = [[label, *(each[key] for each in figures)] for key, label in _FIGURES.items()]
    rows += (["Note", *notes] for notes in zip_longest(*map(_notes, columns)))
    names = [series.name or series.layout.argument for series in columns]
    return tables.table(["Series", *names], rows, options)


def _notes(series: Series) -> list[str]:
    return [f"The first gap is in {series.place(gap)}." for gap in series.gaps[:1].tolist()] + series.remarks


def _figure(columns: Sequence[Series], key: str) -> Table:
    return [[_figures(series)[key] for series in columns]]


@formula(
    DESCRIPTIVE,
    arguments=[SERIES],
    outputs=[Output("summary", "Labels, and a column of values for each series.", description)],
    keys=[Key(key, f"{label}.", _figure) for key, label in _FIGURES.items()],
    example=Example("treasury_bill"),
    traits=Trait.DESCRIBES | Trait.MIXED_UNITS,
)
def TS_DESCRIBE(y: object, options: Options) -> list[Series]:
    """Shows how a range is read (order, frequency, gaps), with its moments and a test of normality.

    Jarque-Bera is n/6 (skewness^2 + (kurtosis - 3)^2 / 4), against chi-squared with 2 degrees of freedom.
    """
    columns = read_all_series(y, "y", reading(options, describes=True))
    require_length(max((series.values for series in columns), key=len), 2, "TS_DESCRIBE")
    return columns


@dataclass(frozen=True)
class _Season:
    series: Series

    @cached_property
    def detected(self) -> int:
        return detect_period(self.series.values)

    @property
    def period(self) -> int:
        return self.series.calendar.period or self.detected

    @property
    def strength(self) -> float:
        y, period = self.series.values, self.period
        return seasonal_strength(interpolated(y), period) if 1 < period < len(y) else 0.0


def _season_report(season: _Season, options: Options) -> Table:
    rows = [
        ("Season length", season.period),
        ("Taken from", "the dates" if season.series.calendar.period else "the values"),
        ("Detected in the values", season.detected),
        ("Strength (0 to 1)", season.strength),
    ]
    return tables.table(("Figure", "Value"), rows, options)


@formula(
    DESCRIPTIVE,
    arguments=[Y],
    outputs=[
        Output.cell("period", "The season's length, or 1 for none.", lambda season: season.period),
        Output("summary", "The length, where it comes from, and the season's strength.", _season_report),
    ],
    keys=[
        Key("detected", "The length that the values show, whatever the dates say."),
        Key("strength", "The share of the detrended variance that the season explains."),
    ],
    example=Example("air_passengers"),
    traits=Trait.DESCRIBES,
)
def TS_PERIOD(series: Series, options: Options) -> _Season:
    """Gives the season's length: that of the dates, or without dates the one that the values show.

    A length is detected only if its seasonal means are significant, at 2% over all the lengths tried.
    """
    require_length(series.values, 2, "TS_PERIOD")
    return _Season(series)


_DIST = Option(
    "dist",
    Choice(tuple(QUANTILES), {"gaussian": "normal", "student": "t"}),
    "The distribution to compare with.",
    "normal",
)
_DF = Option("df", Number(1, 1e6), "The degrees of freedom of t. Default: by maximum likelihood, up to 200.")


def _points(plot: QuantilePlot, options: Options) -> Table:
    columns = {"Theoretical": plot.theoretical, "Sample": plot.sample, "Line": plot.line}
    return tables.of_columns(columns, options)


def _df(plot: QuantilePlot, _: str) -> float:
    if plot.df is None:
        raise FormulaError("This distribution has no df: it has one only with dist=t.")
    return plot.df


@formula(
    DESCRIPTIVE,
    arguments=[Y_RANGE, _DIST],
    options=[_DF, RESIDUALS_OF],
    outputs=[Output("points", "Theoretical | Sample | Line, from the lowest value up.", _points)],
    keys=[
        Key("n", "Observations used.", lambda plot, _: len(plot.sample)),
        Key("df", "The degrees of freedom of t.", _df),
    ],
    example=Example("treasury_bill", ("normal", "model=ARIMA(0,1,2) transform=log")),
)
def QQ_POINTS(y: object, options: Options) -> QuantilePlot:
    """Gives the points of a Q-Q plot, which shows whether values, or a model's residuals, have a given shape.

    In a scatter chart against Theoretical, Sample follows Line if they do. Line runs through the quartiles.
    Gaps are left out.
    """
    if options[_DIST] != "t":
        options.refuse_without("dist=t", _DF)
    values = checked(read_series(y, "y", reading(options)), options).values
    return quantile_plot(values, options[_DIST], options[_DF])
