"""Filling gaps, replacing outliers and changing the frequency."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.preprocessing.cleaning import LEAST_VALUES, replacements
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.batch import items
from xlforecast.functions.core.registry import DESCRIPTIVE, Data, Example, Key, Output, Trait, formula
from xlforecast.functions.descriptive.overview import description
from xlforecast.functions.preprocessing.item_outliers import ItemOutliers, outliers_of_each
from xlforecast.functions.preprocessing.transforms import SERIES
from xlforecast.options.common import AGGREGATE, DATES, FREQUENCY, LONGEST_PERIOD, reading
from xlforecast.options.kinds import Choice, Number, Whole
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.output.tables import Results
from xlforecast.reader import read_all_series, read_panel, read_series
from xlforecast.reader.headings import AGGREGATED
from xlforecast.reader.options import Aggregate
from xlforecast.reader.panel.detection import Holds, what_it_holds
from xlforecast.reader.series import Series
from xlforecast.reader.table import Source, as_fields

_PERIOD = Option(
    "period", Whole(1, LONGEST_PERIOD), "The season's length. Default: from the dates, or detected."
)
_HOW = replace(AGGREGATE, name="how", help=f"{AGGREGATE.help} Default: sum.")
_SUMMARY = Output("summary", "The result as TS_DESCRIBE shows it, with notes on what was done.", description)
_METHOD = Option(
    "method",
    Choice(("linear", "seasonal", "kalman")),
    "How to fill. Default: seasonal if the season helps, else linear.",
)
_MISSING = Option("missing", Choice(("zero", "interpolate")), "What a gap in the data is.", "interpolate")
_THRESHOLD = Option(
    "threshold", Number(1, 100), "How many interquartile ranges beyond a quartile an outlier lies.", 3
)


def _as_they_are(columns: list[Series]) -> Results:
    return [(series, {series.name or "Value": series.values}) for series in columns]


def _filled(columns: list[Series], options: Options) -> Table:
    has_absent = any(series.n_absent for series in columns)
    return (tables.each_period if has_absent else tables.along)(_as_they_are(columns), options)


@formula(
    DESCRIPTIVE,
    arguments=[SERIES, _METHOD],
    options=[_PERIOD, _MISSING, DATES],
    outputs=[
        Output(
            "filled",
            "The series with no gap. An absent period gets a row of its own.",
            _filled,
            is_table=False,
        ),
        Output.beside(
            "beside", "The same, but row for row beside the data, with no row added.", _as_they_are
        ),
        _SUMMARY,
    ],
    example=Example("air_passengers"),
    traits=Trait.REGULAR,
)
def TS_FILL(y: object, options: Options) -> list[Series]:
    """Fills the gaps between a series' first and last values.

    linear draws straight lines, seasonal draws them through the seasonally adjusted series, and kalman
    gives the expected values under an automatic ARIMA model.
    """
    if options[_MISSING] == "zero" and options[_METHOD]:
        raise FormulaError("missing=zero leaves no gap for method to fill: remove one of them.")
    rules = reading(options)._replace(missing=None if options[_MISSING] == "interpolate" else "zero")
    columns = read_all_series(y, "y", rules)
    require_length(max((series.values for series in columns), key=len), 2, "TS_FILL")
    return [series.filled(options[_PERIOD], options[_METHOD]) for series in columns]


class _Outliers(NamedTuple):
    series: Series
    replacements: Array
    """NaN for a value that is no outlier."""

    @property
    def indices(self) -> list[int]:
        return list(np.flatnonzero(~np.isnan(self.replacements)).tolist())

    @property
    def n_found(self) -> int:
        return len(self.indices)

    def listed(self, options: Options) -> Table:
        series, indices = self.series, self.indices
        periods = series.cells(series.stamps[indices], options[DATES] == "text")
        rows = zip(periods, series.values[indices].tolist(), self.replacements[indices].tolist(), strict=True)
        return tables.table(("Period", "Value", "Replacement"), rows, options)


def _view(name: str, help: str, *headings: str) -> Output:
    """Columns beside one series' data, or the list. Many series have Series and Period in front."""

    def render(found: _Outliers | ItemOutliers, options: Options) -> Table:
        if isinstance(found, ItemOutliers):
            return found.table(("Value", *headings) if name == "table" else headings, options)
        if name == "list":
            return found.listed(options)
        y, is_kept = found.series.values, np.isnan(found.replacements)
        flags, cleaned = np.where(np.isnan(y), np.nan, ~is_kept), np.where(is_kept, y, found.replacements)
        columns = {"Outlier": flags, "Cleaned": cleaned}
        return tables.along([(found.series, {heading: columns[heading] for heading in headings})], options)

    return Output(name, help, render, is_table=name == "list")


@formula(
    DESCRIPTIVE,
    arguments=[items.Y_OR_ITEMS],
    options=[_PERIOD, _THRESHOLD, DATES, *items.UNSUMMED],
    outputs=[
        _view("table", "Outlier (1 or 0) | Cleaned, row for row beside the data.", "Outlier", "Cleaned"),
        _view("cleaned", "The series with its outliers replaced, ready for another formula.", "Cleaned"),
        _view("flags", "1 for an outlier, else 0.", "Outlier"),
        _view("list", "Period | Value | Replacement, for the outliers alone.", "Value", "Replacement"),
    ],
    keys=[Key("count", "The number of outliers.", lambda found, _: found.n_found)],
    example=Example("treasury_bill"),
)
def TS_OUTLIERS(y: object, options: Options) -> _Outliers | ItemOutliers:
    """Flags values that are far from what their neighbours and season suggest, and gives replacements.

    A lasting shift in level is no outlier. Where many values are zero, sales are judged against sales. Many
    series come one below another, with Series and Period in front.
    """

    def replaced(series: Series) -> Array:
        require_length(series.values[~np.isnan(series.values)], LEAST_VALUES, "TS_OUTLIERS")
        period = options[_PERIOD] or series.calendar.period or detect_period(series.values)
        return replacements(series.values, period, options[_THRESHOLD])

    how, source = items.with_items(reading(options), options), Source(as_fields(y, "y"))
    if what_it_holds(source, "y", how) is not Holds.ONE:
        return outliers_of_each(read_panel(source, "y", how), replaced)
    series = read_series(source, "y", how)
    return _Outliers(series, replaced(series))


def _how(options: Options) -> Aggregate:
    return options[_HOW] or options[AGGREGATE] or "sum"


def _resampled(columns: list[Series], options: Options) -> Table:
    how = AGGREGATED[_how(options)]
    results = [(each, {f"{how} of {each.name or 'Value'}": each.values}) for each in columns]
    return tables.each_period(results, options, is_headed=True)


@formula(
    DESCRIPTIVE,
    arguments=[
        Data("data", "A column of dates, in any order and with repeats, and one or more columns of values."),
        replace(FREQUENCY, required=True),
        _HOW,
    ],
    options=[DATES],
    outputs=[
        Output(
            "table",
            "Period, by its first day, and a column for each series, headed like Sum of Sales.",
            _resampled,
        ),
        _SUMMARY,
    ],
    example=Example("air_passengers", ("quarter",)),
    traits=Trait.REGULAR,
)
def TS_RESAMPLE(data: object, options: Options) -> list[Series]:
    """Turns transactions, or a series of short periods, into one value for each longer period.

    An incomplete period at either end is dropped. A period with no row is #N/A, unless absent=zero.
    """
    if options[_HOW] and options[AGGREGATE]:
        raise FormulaError("how and aggregate are the same thing: remove one of them.")
    return read_all_series(data, "data", reading(options)._replace(aggregate=_how(options)))
