"""The formulas that decompose a series, and their choice of season, form and method."""

import numpy as np

from xlforecast.engine.decomposition import airline
from xlforecast.engine.decomposition.classical import is_better_in_logs
from xlforecast.engine.validation import require_length
from xlforecast.errors import FormulaError
from xlforecast.functions.core.model_options import period_of
from xlforecast.functions.core.registry import DESCRIPTIVE, Y_RANGE, Example, Trait, formula
from xlforecast.functions.core.seasons import on_every_weekday
from xlforecast.functions.decomposition.options import (
    ADDITIVE,
    ALL_OPTIONS,
    METHOD,
    OPTIONS,
    PERIOD,
    PERIODS,
    SEASONAL,
    decomposer,
)
from xlforecast.functions.decomposition.views import ADJUSTED, COMPONENTS, KEYS, OUTPUTS, Decomposed, figure
from xlforecast.options.common import DATES, LONGEST_PERIOD, MISSING, reading
from xlforecast.options.option import Options
from xlforecast.reader import read_series
from xlforecast.reader.calendar import OpeningHours, WorkingDays
from xlforecast.reader.kernels import Integers
from xlforecast.reader.series import Series

_MOST_SEASONS = 5
_MOST_WORK = 2_000_000_000  # observations x season length, which is what a moving average costs


def _given_periods(written: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(written)) < len(written):
        raise FormulaError("period has the same season twice: remove one of them.")
    if len(written) > _MOST_SEASONS:
        raise FormulaError(f"period is past the limit of {_MOST_SEASONS} seasons: give fewer.")
    return tuple(sorted(written))


def _in_step(series: Series, periods: tuple[int, ...]) -> tuple[Series, Integers | slice]:
    """The series to decompose, and where the observed periods lie in it.

    A weekly or yearly season needs a period for each holiday. Any other counts only the days that are there.
    """
    calendar = series.calendar
    if not isinstance(calendar, WorkingDays):
        return series, slice(None)
    week = len(calendar.weekdays)
    year = round(365.25 * week / 7)
    others = set(periods) - {week, 2 * week, 4 * week, 52 * week, year}
    is_mixed = calendar.has_holidays and 0 < len(others) < len(periods)
    if wrong := others if is_mixed else others & {7, 365}:
        raise FormulaError(
            f"period {min(wrong):,} is out of step with a calendar of {week} days a week: "
            f"use {week} for a week, or {year} for a year."
        )
    return on_every_weekday(series) if calendar.has_holidays and not others else (series, slice(None))


def _is_multiplicative(series: Series, complete: Series, period: int, seasonal: str | None) -> bool:
    y = complete.values
    is_positive = y.min() > 1e-100 * abs(y.max())
    if seasonal == "multiplicative" and not is_positive:
        index = int(np.nanargmin(series.values))
        raise FormulaError(
            f"A multiplicative season needs values above zero and {series.place(index)} is "
            f"{series.values[index]:g}: use seasonal=additive."
        )
    return seasonal == "multiplicative" if seasonal else bool(is_positive) and is_better_in_logs(y, period)


def _usual_method(series: Series, periods: tuple[int, ...]) -> str:
    period, n = periods[0], len(series.values)
    is_yearly = len(periods) == 1 and period in airline.PERIODS and series.calendar.period in (None, period)
    is_yearly &= not isinstance(series.calendar, OpeningHours)
    return "x11" if is_yearly and airline.LEAST_YEARS * period <= n <= airline.MOST_OBSERVATIONS else "stl"


def _decomposed(
    y: object, options: Options, method: str | None, written: tuple[int, ...] | None
) -> Decomposed:
    # Gaps are filled here and not by the reader, because the season must be known first.
    missing = None if options[MISSING] == "interpolate" else options[MISSING]
    series = read_series(y, "y", reading(options)._replace(missing=missing, period=None))
    periods = _given_periods(written or ())
    complete, own = _in_step(series, periods)
    periods = periods or (period_of(complete, options, "MOVING_AVERAGE"),)
    longest, n = periods[-1], len(complete.values)
    require_length(complete.values, 2 * longest, f"A season of {longest:,}", "give a shorter period")
    if n * longest > _MOST_WORK:
        raise FormulaError(
            f"A season of {longest:,} has a limit of {_MOST_WORK // longest:,} observations and the data has "
            f"{n:,}: select the latest rows."
        )
    if 2 * len(complete.gaps) > n:
        raise FormulaError(
            f"{len(complete.gaps):,} of the {n:,} periods have no value, which is too many to fill in: "
            "add missing=zero if there was nothing in them."
        )
    method = method or _usual_method(complete, periods)
    model = decomposer(method, complete, periods, options)
    complete = complete.filled(max((each for each in periods if each <= LONGEST_PERIOD), default=1))
    is_multiplicative = _is_multiplicative(series, complete, longest, options[SEASONAL])
    parts = model.decompose(complete.values, is_multiplicative)
    return Decomposed(series, complete, own, periods, method, is_multiplicative, parts)


@formula(
    DESCRIPTIVE,
    arguments=[Y_RANGE, PERIOD, SEASONAL],
    options=[*OPTIONS["classical"], DATES],
    outputs=[COMPONENTS, ADJUSTED, *OUTPUTS],
    keys=KEYS,
    example=Example("red_wine"),
    traits=Trait.CENTRED,
)
def DECOMPOSE(y: object, options: Options) -> Decomposed:
    """Splits a series into a moving-average trend, a season that never changes, and a remainder.

    The trend and the remainder are #N/A for half a season at either end.
    """
    return _decomposed(y, options, "classical", (period,) if (period := options[PERIOD]) else None)


@formula(
    DESCRIPTIVE,
    arguments=[Y_RANGE, PERIODS],
    options=[ADDITIVE, *OPTIONS["stl"], DATES],
    outputs=[COMPONENTS, ADJUSTED, *OUTPUTS],
    keys=KEYS,
    example=Example("air_passengers"),
)
def STL_DECOMPOSE(y: object, options: Options) -> Decomposed:
    """Splits a series into a trend, one or more slowly changing seasons, and a remainder with the outliers.

    With several seasons, Seasonal is all of them together, and each has a column of its own on the right.
    """
    return _decomposed(y, options, "stl", options[PERIODS])


@formula(
    DESCRIPTIVE,
    arguments=[Y_RANGE, PERIODS, METHOD],
    options=[SEASONAL, *ALL_OPTIONS, DATES],
    outputs=[ADJUSTED, COMPONENTS, *OUTPUTS],
    keys=[
        *KEYS,
        figure("ma1", "The airline model's MA coefficient, with a plus sign."),
        figure("sma1", "The airline model's seasonal MA coefficient."),
        figure("henderson", "The length of X-11's final trend."),
        figure("ic_ratio", "X-11's ratio of the irregular's changes to the trend's."),
        figure("msr", "X-11's moving seasonality ratio."),
    ],
    example=Example("air_passengers"),
)
def SEASONAL_ADJUST(y: object, options: Options) -> Decomposed:
    """Gives a series with its season taken out, by X-11, SEATS, STL or the classical method.

    No method adjusts for trading days, for Easter or for a shift in level.
    """
    return _decomposed(y, options, options[METHOD], options[PERIODS])
