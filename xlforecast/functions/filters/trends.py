"""Smooth trends through a series, row for row beside the data."""

import numpy as np

from xlforecast.engine.arrays import Array
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.filters import linear, local
from xlforecast.errors import FormulaError
from xlforecast.functions.core.forecasters import Y
from xlforecast.functions.core.registry import DESCRIPTIVE, Example, Key, formula
from xlforecast.functions.filters.linear import MISSING, Filtered, beside, refuse_without
from xlforecast.options.common import DATES
from xlforecast.options.kinds import Choice, Number, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.options.reading import reading
from xlforecast.reader import read_series
from xlforecast.reader.calendar import FiscalWeeks, HalfMonths, Months, WorkingDays
from xlforecast.reader.kernels import DAY, WEEK
from xlforecast.reader.series import Series


def _where_observed(series: Series, values: Array) -> Array:
    """An interpolated value has no deviation of its own."""
    values[series.gaps] = np.nan
    return values


@formula(
    DESCRIPTIVE,
    arguments=[
        Y,
        Option(
            "bandwidth",
            Number(0, 1e7),
            "In periods: a Gaussian kernel's standard deviation, or another's half-width. For loess, the "
            "share of the data in a window. Default: by cross-validation, and enough to take out a season.",
        ),
    ],
    options=[
        Option(
            "method",
            Choice(("kernel", "loess"), {"lowess": "loess"}),
            "A window of a fixed width, or of a fixed number of periods.",
            "kernel",
        ),
        Option(
            "kernel",
            Choice(tuple(local.SHAPES), {"normal": "gaussian", "box": "uniform"}),
            "How weights fall with distance. Default: gaussian.",
        ),
        Option(
            "degree",
            Whole(0, 2),
            "Fit a level (Nadaraya-Watson, which flattens a trend at the ends), a line or a parabola.",
            1,
        ),
        Option("robust", YesNo(), "Whether loess discounts outliers. Default: no."),
        DATES,
    ],
    outputs=[
        beside("smooth", "The smooth curve"),
        beside("residuals", "The data less the curve", "residual"),
    ],
    keys=[Key("bandwidth", "The bandwidth used.", lambda result, _: result.setting), MISSING],
    example=Example("red_wine", (0.3, "method=loess")),
)
def KERNEL_SMOOTH(y: object, options: Options) -> Filtered:
    """Gives a smooth curve through the series, right up to its ends.

    Each point is on a line fitted to the periods around it, with weights that fall with distance.
    Gaps are interpolated first.
    """
    series = read_series(y, "y", reading(options)).filled()
    values, bandwidth, degree = series.values, options["bandwidth"], options["degree"]
    period = 1 if bandwidth is not None else series.calendar.period or detect_period(values)
    if options["method"] == "loess":
        refuse_without(options, "method=kernel", "kernel")
        bandwidth = local.default_span(values, degree, period) if bandwidth is None else bandwidth
        smooth = local.loess(values, bandwidth, degree, bool(options["robust"]))
    else:
        refuse_without(options, "method=loess", "robust")
        shape = options["kernel"] or "gaussian"
        bandwidth = local.default_bandwidth(values, shape, degree, period) if bandwidth is None else bandwidth
        smooth = local.kernel_smooth(values, shape, bandwidth, degree)
    return Filtered(
        series, {"smooth": smooth, "residual": _where_observed(series, values - smooth)}, bandwidth
    )


def _usual_smoothing(series: Series, power: int) -> float:
    """1600 for quarters, times a power of how much more often the data comes."""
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


@formula(
    DESCRIPTIVE,
    arguments=[
        Y,
        Option(
            "smoothing",
            Number(0, linear.MOST_SMOOTHING),
            "Lambda; more gives a straighter trend. Default: from the dates, by Ravn and Uhlig's rule: "
            "6.25 for years, 1600 for quarters, 129600 for months.",
        ),
    ],
    options=[
        Option(
            "style", Choice(("eviews",)), "Use EViews' default smoothing: 100 for years, 14400 for months."
        ),
        DATES,
    ],
    outputs=[
        beside("components", "Trend | Cycle", "trend", "cycle"),
        beside("trend", "The trend alone"),
        beside("cycle", "The data less the trend"),
    ],
    keys=[Key("smoothing", "The smoothing used.", lambda result, _: result.setting), MISSING],
    example=Example("treasury_bill"),
)
def HP_FILTER(y: object, options: Options) -> Filtered:
    """Splits a series into a smooth trend and the cycle around it, by the Hodrick-Prescott filter.

    The trend minimises sum (y - trend)^2 + smoothing x sum (second difference of trend)^2.
    A season stays in the cycle, and the last values change as data is added. Gaps are interpolated first.
    """
    series, smoothing = read_series(y, "y", reading(options)).filled(), options["smoothing"]
    if smoothing is None:
        smoothing = _usual_smoothing(series, 2 if options["style"] else 4)
    cycle = linear.hp_cycle(series.values, smoothing)
    trend = series.values - cycle
    return Filtered(series, {"trend": trend, "cycle": _where_observed(series, cycle)}, smoothing)
