"""Moving averages, linear filters and trend smoothers, row for row beside the data."""

from typing import NamedTuple

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.filters import linear, local
from xlforecast.errors import FormulaError
from xlforecast.functions.core.registry import DESCRIPTIVE, Example, Key, Output, Trait, Y, formula
from xlforecast.functions.preprocessing.transforms import headed
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Amount, Choice, Number, Numbers, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.calendar import FiscalWeeks, HalfMonths, Months, WorkingDays
from xlforecast.reader.kernels import DAY, WEEK
from xlforecast.reader.series import Series

_ALIGNMENT = Choice(("centred", "trailing"), dict.fromkeys(("centered", "centre", "center"), "centred"))
MISSING = Key("missing", "Periods that had no value.", lambda result, _: result.series.n_missing)


class _Weight(Number):
    def describe(self) -> str:
        return f"numbers up to {self.high:g}, in cells or separated by spaces, such as 0.25 0.5 0.25"


class _Filtered(NamedTuple):
    series: Series
    columns: dict[str, Array]
    setting: float | None = None
    """The bandwidth or the smoothing that was used."""


def _beside(name: str, help: str, *words: str) -> Output:
    def read(result: _Filtered) -> tables.Results:
        columns = {word: result.columns[word] for word in words or (name,)}
        return headed([result.series], lambda _: columns)

    return Output.beside(name, f"{help}, row for row beside the data.", read, is_table=len(words) > 1)


_WINDOW = Option(
    "window",
    Whole(1, linear.MOST_WEIGHTS),
    "How many periods to average; 12 takes the season out of months.",
    required=True,
)
_WINDOW_ALIGN = Option(
    "align", _ALIGNMENT, "Whether the window is around each period, or ends with it.", "centred"
)


@formula(
    DESCRIPTIVE,
    arguments=[Y, _WINDOW],
    options=[_WINDOW_ALIGN, DATES],
    outputs=[_beside("average", "The moving average", "moving average")],
    keys=[MISSING],
    example=Example("air_passengers", (12,)),
    traits=Trait.CENTRED,
)
def MOVING_AVERAGE(series: Series, options: Options) -> _Filtered:
    """Gives the average of the periods around each one, or with align=trailing of those up to it.

    A centred, even window takes one more period and halves the weights at its ends (2 x m).
    Where the window reaches past the data the result is #N/A. Gaps are interpolated first.
    """
    series = series.filled()
    average = linear.moving_average(series.values, options[_WINDOW], options[_WINDOW_ALIGN] == "centred")
    return _Filtered(series, {"moving average": average})


_WEIGHTS = Option(
    "weights",
    Numbers(_Weight(-1e15, 1e15), linear.MOST_WEIGHTS),
    "The weights, from the latest period to the earliest. They are used as given.",
    required=True,
)
_FILTER_METHOD = Option(
    "method",
    Choice(("convolution", "recursive")),
    "Weight the data, or add weighted earlier results to each value.",
    "convolution",
)
_ALIGN = Option(
    "align",
    _ALIGNMENT,
    "Whether the weights lie around each period, or the first is that period's. Default: centred, "
    "for an odd number of weights.",
)
_RESCALE = Option("rescale", YesNo(), "Divide the weights by their sum, for a weighted average. Default: no.")
_INIT = Option(
    "init",
    Numbers(Amount(), linear.MOST_WEIGHTS),
    "A recursion's results before the first period, latest first, one for each weight. Default: 0.",
)


@formula(
    DESCRIPTIVE,
    arguments=[Y, _WEIGHTS],
    options=[_FILTER_METHOD, _ALIGN, _RESCALE, _INIT, DATES],
    outputs=[_beside("filtered", "The filtered series")],
    keys=[MISSING],
    example=Example("treasury_bill", ("0.25 0.5 0.25",)),
    traits=Trait.CENTRED,
)
def LINEAR_FILTER(series: Series, options: Options) -> _Filtered:
    """Gives a weighted sum of the periods around each one, or runs a recursion through the series.

    Three weights give w1 y(t+1) + w2 y(t) + w3 y(t-1), or if trailing w1 y(t) + w2 y(t-1) + w3 y(t-2).
    method=recursive gives z(t) = y(t) + w1 z(t-1) + w2 z(t-2) + ... Gaps are interpolated first.
    """
    series, weights = series.filled(), np.array(options[_WEIGHTS])
    if options[_FILTER_METHOD] == "recursive":
        options.refuse_without("method=convolution", _ALIGN, _RESCALE)
        before = np.array(options[_INIT] or [0.0] * len(weights))
        if len(before) != len(weights):
            raise FormulaError(
                f"init and weights differ in length ({len(before):,} and {len(weights):,}): "
                "give an earlier result for each weight."
            )
        return _Filtered(series, {"filtered": linear.recursive(series.values, weights, before)})
    options.refuse_without("method=recursive", _INIT)
    if options[_ALIGN] is None and len(weights) % 2 == 0:
        raise FormulaError(
            "An even number of weights has no centre: add align=trailing to start at each period, "
            "or align=centred to reach one period further ahead than back."
        )
    if options[_RESCALE]:
        if abs(weights.sum()) <= 1e-9 * np.abs(weights).sum():
            raise FormulaError("The weights add up to 0, so they cannot be rescaled: remove rescale.")
        weights /= weights.sum()
    filtered = linear.convolved(series.values, weights, options[_ALIGN] != "trailing")
    return _Filtered(series, {"filtered": filtered})


_BANDWIDTH = Option(
    "bandwidth",
    Number(0, 1e7),
    "In periods: a Gaussian kernel's standard deviation, or another's half-width. For loess, the "
    "share of the data in a window. Default: by cross-validation, and enough to take out a season.",
)
_SMOOTHER = Option(
    "method",
    Choice(("kernel", "loess"), {"lowess": "loess"}),
    "A window of a fixed width, or of a fixed number of periods.",
    "kernel",
)
_KERNEL = Option(
    "kernel",
    Choice(tuple(local.SHAPES), {"normal": "gaussian", "box": "uniform"}),
    "How weights fall with distance. Default: gaussian.",
)
_DEGREE = Option(
    "degree",
    Whole(0, 2),
    "Fit a level (Nadaraya-Watson, which flattens a trend at the ends), a line or a parabola.",
    1,
)
_ROBUST = Option("robust", YesNo(), "Whether loess discounts outliers. Default: no.")


@formula(
    DESCRIPTIVE,
    arguments=[Y, _BANDWIDTH],
    options=[_SMOOTHER, _KERNEL, _DEGREE, _ROBUST, DATES],
    outputs=[
        _beside("smooth", "The smooth curve"),
        _beside("residuals", "The data less the curve", "residual"),
    ],
    keys=[Key("bandwidth", "The bandwidth used.", lambda result, _: result.setting), MISSING],
    example=Example("red_wine", (0.3, "method=loess")),
)
def KERNEL_SMOOTH(series: Series, options: Options) -> _Filtered:
    """Gives a smooth curve through the series, right up to its ends.

    Each point is on a line fitted to the periods around it, with weights that fall with distance.
    Gaps are interpolated first.
    """
    series = series.filled()
    values, bandwidth, degree = series.values, options[_BANDWIDTH], options[_DEGREE]
    period = 1 if bandwidth is not None else series.calendar.period or detect_period(values)
    if options[_SMOOTHER] == "loess":
        options.refuse_without("method=kernel", _KERNEL)
        bandwidth = local.default_span(values, degree, period) if bandwidth is None else bandwidth
        smooth = local.loess(values, bandwidth, degree, bool(options[_ROBUST]))
    else:
        options.refuse_without("method=loess", _ROBUST)
        shape = options[_KERNEL] or "gaussian"
        bandwidth = local.default_bandwidth(values, shape, degree, period) if bandwidth is None else bandwidth
        smooth = local.kernel_smooth(values, shape, bandwidth, degree)
    residuals = tables.blanked(values - smooth, series.gaps)
    return _Filtered(series, {"smooth": smooth, "residual": residuals}, bandwidth)


def _usual_smoothing(series: Series, power: int) -> float:
    """The default HP smoothing: 1600 for quarters, times a power of how much more often the data comes."""
    calendar = series.calendar
    is_years = not calendar.is_dated and series.times and 1500 <= series.stamps[0] < series.stamps[-1] <= 2200
    if not is_years and (not calendar.is_dated or calendar.length < DAY):
        cause = "has several periods a day" if calendar.is_dated else "has no dates to show its frequency"
        raise FormulaError(
            f"y {cause}, so it has no usual smoothing: give smoothing, "
            f"such as 1600 for quarters, {1600 * 3**power} for months or {1600 / 4**power:g} for years."
        )
    if is_years:
        in_a_year = 1 / calendar.length
    elif isinstance(calendar, Months):
        in_a_year = 12 / calendar.step
    elif isinstance(calendar, FiscalWeeks | HalfMonths):
        in_a_year = calendar.period
    elif isinstance(calendar, WorkingDays):
        in_a_year = 52 * len(calendar.weekdays)
    else:
        in_a_year = (365 * DAY if calendar.length % WEEK else 52 * WEEK) / calendar.length
    return 1600 * (in_a_year / 4) ** power


_SMOOTHING = Option(
    "smoothing",
    Number(0, linear.MOST_SMOOTHING),
    "Lambda; more gives a straighter trend. Default: from the dates, by Ravn and Uhlig's rule: "
    "6.25 for years, 1600 for quarters, 129600 for months.",
)
_STYLE = Option(
    "style", Choice(("eviews",)), "Use EViews' default smoothing: 100 for years, 14400 for months."
)


@formula(
    DESCRIPTIVE,
    arguments=[Y, _SMOOTHING],
    options=[_STYLE, DATES],
    outputs=[
        _beside("components", "Trend | Cycle", "trend", "cycle"),
        _beside("trend", "The trend alone"),
        _beside("cycle", "The data less the trend"),
    ],
    keys=[Key("smoothing", "The smoothing used.", lambda result, _: result.setting), MISSING],
    example=Example("treasury_bill"),
)
def HP_FILTER(series: Series, options: Options) -> _Filtered:
    """Splits a series into a smooth trend and the cycle around it, by the Hodrick-Prescott filter.

    The trend minimises sum (y - trend)^2 + smoothing x sum (second difference of trend)^2.
    A season stays in the cycle, and the last values change as data is added. Gaps are interpolated first.
    """
    series, smoothing = series.filled(), options[_SMOOTHING]
    if smoothing is None:
        smoothing = _usual_smoothing(series, 2 if options[_STYLE] else 4)
    cycle = linear.hp_cycle(series.values, smoothing)
    trend = series.values - cycle
    return _Filtered(series, {"trend": trend, "cycle": tables.blanked(cycle, series.gaps)}, smoothing)
