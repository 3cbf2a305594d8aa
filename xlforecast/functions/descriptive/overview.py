"""A series at a glance: how it was read, its summary statistics, its season's length and its Q-Q plot."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import interpolated
from xlforecast.engine.descriptive.distribution import QUANTILES, QuantilePlot, moments, quantile_plot
from xlforecast.engine.descriptive.seasonality import detect_period, seasonal_strength
from xlforecast.engine.validation import require_length
from xlforecast.errors import CollectedWarnings, FormulaError, warn
from xlforecast.functions.batch import items
from xlforecast.functions.batch.items import Attempt, attempt
from xlforecast.functions.batch.views import Columns
from xlforecast.functions.core.any_model import RESIDUALS_OF, checked
from xlforecast.functions.core.registry import (
    DESCRIPTIVE,
    OUTPUT,
    Y_RANGE,
    Data,
    Example,
    Key,
    NoteColumn,
    Output,
    Trait,
    Y,
    formula,
)
from xlforecast.options.common import reading
from xlforecast.options.kinds import Choice, Number
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.output.notes import cut
from xlforecast.reader import read_all_series, read_panel, read_series
from xlforecast.reader.headings import spelt
from xlforecast.reader.notes import Problem, warn_of
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.panel.detection import Holds, what_it_holds
from xlforecast.reader.panel.members import as_if_alone
from xlforecast.reader.panel.reading import Panel
from xlforecast.reader.series import Series
from xlforecast.reader.table import Coded, Source, as_fields

_UNTIMED = "no times, so taken as oldest first"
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
        "order": series.times.order if series.times else _UNTIMED,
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


class _Items(NamedTuple):
    """The figures of a table's series, any of which may have failed."""

    panel: Panel
    attempts: list[Attempt[dict[str, Cell]]]
    has_rows: bool
    """Whether it has rows for each series, and not a column."""

    def figure(self, key: str) -> list[Cell]:
        return [tables.finite(each.result[key]) if each.result else np.nan for each in self.attempts]

    @property
    def has_failed(self) -> bool:
        return not all(each.result for each in self.attempts)

    @property
    def notes(self) -> list[str]:
        return [" ".join((each.note, *map(str, self.panel.notes))).strip() for each in self.attempts]


def _summary(found: list[Series] | _Items, options: Options) -> Table:
    if isinstance(found, list):
        return description(found, options)
    if found.has_rows and options[OUTPUT] is None:
        return _by_series(found, options)
    rows = [[label, *found.figure(key)] for key, label in _FIGURES.items()]
    rows += [["Note", *(cut(note) or None for note in found.notes)]] if any(found.notes) else []
    return tables.WithNotes(tables.table(["Series", *map(spelt, found.panel.names)], rows, options))


def _by_series(found: list[Series] | _Items, options: Options) -> Table:
    if isinstance(found, list):
        rows = (
            [x.name or x.layout.argument, *map(_figures(x).get, _FIGURES), cut(" ".join(_notes(x))) or None]
            for x in found
        )
        return tables.WithNotes(tables.table(["Series", *_FIGURES.values(), "Note"], rows, options))
    codes = np.arange(len(found.attempts), dtype=np.int32)
    columns: Columns = [(label, Coded(found.figure(key), codes)) for key, label in _FIGURES.items()]
    return items.cells_of(items.report_of(found.panel, [], columns, found.notes), options)


def _figure(found: list[Series] | _Items, key: str) -> Table:
    return [[_figures(series)[key] for series in found] if isinstance(found, list) else found.figure(key)]


def _describe_each(panel: Panel, has_rows: bool) -> _Items:
    def describe(i: int) -> tuple[dict[str, Cell], list[str]]:
        ready = as_if_alone(panel.member(i), panel.shared)
        warn_of(ready.notes)
        order = _UNTIMED if panel.shared.timeline.is_counted else panel.orders[i]
        return _figures(ready.series) | {"order": order}, list(map(str, ready.notes))

    attempts = [attempt(partial(describe, i)) for i in range(len(panel.names))]
    items.check(panel, attempts)
    return _Items(panel, attempts, has_rows)


def _each_alone(source: Source, how: ReadOptions) -> list[Series]:
    columns = read_all_series(source, "y", how)
    require_length(max((series.values for series in columns), key=len), 2, "TS_DESCRIBE")
    return columns


def _of_items(source: Source, how: ReadOptions) -> list[Series] | _Items:
    """On one timeline, as TS_BATCH reads them, unless each series is sound on a calendar of its own."""
    found: _Items | FormulaError
    with CollectedWarnings() as warnings:
        try:
            found = _describe_each(read_panel(source, "y", how), has_rows=True)
        except FormulaError as error:
            found = error
    if (isinstance(found, FormulaError) or found.has_failed) and not (how.series or how.group or how.exclude):
        with suppress(FormulaError):
            columns = _each_alone(source, how)
            if isinstance(found, FormulaError) or len({each.calendar.name for each in columns}) > 1:
                return columns
    if isinstance(found, FormulaError):
        raise found
    warn(warnings)
    return found


@formula(
    DESCRIPTIVE,
    arguments=[Data("y", "One series, a column for each of several, or a table of many as in TS_BATCH.")],
    options=items.UNSUMMED,
    outputs=[
        Output("summary", "Labels, and a column of values for each series.", _summary),
        Output(
            "series",
            "A row for each series: the default where they are named beside their rows.",
            _by_series,
            note_column=NoteColumn.OWN,
        ),
    ],
    keys=[Key(key, f"{label}.", _figure) for key, label in _FIGURES.items()],
    example=Example("treasury_bill"),
    traits=Trait.DESCRIBES | Trait.MIXED_UNITS,
)
def TS_DESCRIBE(y: object, options: Options) -> list[Series] | _Items:
    """Shows how a range is read (order, frequency, gaps), with its moments and a test of normality.

    Jarque-Bera is n/6 (skewness^2 + (kurtosis - 3)^2 / 4), against chi-squared with 2 degrees of freedom.
    """
    how, source = items.with_items(reading(options, describes=True), options), Source(as_fields(y, "y"))
    holds = what_it_holds(source, "y", how)
    if holds is Holds.ONE:
        return _each_alone(source, how)
    if holds is Holds.COLUMNS:
        try:
            return _each_alone(source, how)
        except Problem:
            with suppress(FormulaError):  # the fault may be that of one column, which should spoil no other
                if (found := _describe_each(read_panel(source, "y", how), has_rows=False)).has_failed:
                    return found
            raise
    return _of_items(source, how)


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
