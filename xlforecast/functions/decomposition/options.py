"""The options of each method of decomposition, and the method that they specify."""

import re
from dataclasses import dataclass

from xlforecast.cells import MOST_ROWS, Cell
from xlforecast.engine.decomposition.airline import Airline
from xlforecast.engine.decomposition.classical import Classical
from xlforecast.engine.decomposition.seats import Seats
from xlforecast.engine.decomposition.stl import PERIODIC, SMOOTHERS, Stl
from xlforecast.engine.decomposition.x11 import SEASONAL_FILTERS, X11
from xlforecast.errors import FormulaError
from xlforecast.functions.core.model_options import FORM
from xlforecast.functions.core.seasons import first_position
from xlforecast.options.kinds import Choice, Number, Whole, Wholes, YesNo
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader.series import Series


@dataclass(frozen=True)
class _Periods(Wholes):
    def read(self, name: str, cells: list[Cell]) -> tuple[int, ...]:
        """Refuses 365,25, which is one year where the decimal mark is a comma, and elsewhere two seasons."""
        pair = re.fullmatch(r"([0-9]{1,5}),([0-9]{1,2})", str(cells[0]).strip())
        if pair and int(pair[2]) < int(pair[1]):
            raise FormulaError(
                f"{name} is {pair[0]}, which can be read two ways: "
                f"write {pair[1]} for one season, or {pair[2]} {pair[1]} for two."
            )
        return super().read(name, cells)


@dataclass(frozen=True)
class _Windows(Wholes):
    words = ("periodic",)
    description = "odd numbers of 3 or more, or periodic"

    def read_cell(self, name: str, cell: Cell) -> int:
        if str(cell).lower() == "periodic":
            return PERIODIC
        try:
            return super().read_cell(name, cell)
        except FormulaError:
            raise self.refuse(name, cell) from None


METHODS = {
    "classical": "Classical decomposition",
    "stl": "STL",
    "x11": "X-11, with a year of forecasts from ARIMA(0,1,1)(0,1,1)",
    "seats": "SEATS, the canonical decomposition of ARIMA(0,1,1)(0,1,1)",
}
METHOD = Option(
    "method",
    Choice(tuple(METHODS), {"x-11": "x11"}),
    "Default: x11 for three or more years of months or quarters, else stl.",
)
PERIOD = Option("period", Whole(2, 10_000), "The season's length. Default: from the dates, or detected.")
PERIODS = Option(
    "period",
    _Periods(2, 10_000),
    f'{PERIOD.help} STL takes several, such as "24 168" for the day and the week in hourly data.',
)
ADDITIVE = Option(
    "seasonal", FORM, "Whether the season is an amount that is added or a factor that multiplies.", "additive"
)
SEASONAL = Option("seasonal", FORM, f"{ADDITIVE.help} Default: the better fit.")

_WINDOW, _DEGREE, _MA = Whole(3, MOST_ROWS), Whole(0, 1), Number(-0.9999, 0.9999)
_AIRLINE = (
    Option("ma1", _MA, "Fixes the airline model's MA coefficient, with a plus sign."),
    Option("sma1", _MA, "Fixes the airline model's seasonal MA coefficient."),
)
_STYLE = Option(
    "style", Choice(("eviews",)), "Scale classical factors to a product of 1, not to a mean of 1."
)
_ROBUST = Option("robust", YesNo(), "Whether STL keeps outliers out of the trend and season. Default: yes.")
_SEASONAL_WINDOW = Option(
    "seasonal_window",
    _Windows(3, MOST_ROWS),
    "How many cycles STL smooths a season over: odd, one for each season, or periodic for a season "
    "that never changes. Default: 11, then 15, 19 and so on.",
)
_HENDERSON = Option("henderson", Whole(5, 101), "The length of X-11's trend: odd. Default: by the I/C ratio.")
_SEASONAL_FILTER = Option(
    "seasonal_filter",
    Choice(SEASONAL_FILTERS),
    "X-11's seasonal moving average. Default: by the moving seasonality ratio.",
)
_STL_SETTINGS = (
    Option("trend_window", _WINDOW, "STL's periods for the trend: odd. Default: about 1.75 seasons."),
    Option("lowpass_window", _WINDOW, "STL's periods for the low-pass filter: odd. Default: a season."),
    Option("seasonal_degree", _DEGREE, "STL fits a season with means (0, the default) or lines (1)."),
    Option("trend_degree", _DEGREE, "STL fits the trend with means (0) or lines (1, the default)."),
    Option("lowpass_degree", _DEGREE, "The degree of STL's low-pass filter. Default: the trend's."),
    *(
        Option(
            f"{name}_jump",
            Whole(1, MOST_ROWS),
            f"The step between STL's {name} fits, which lines join. Default: a tenth of the window.",
        )
        for name in SMOOTHERS
    ),
    Option("inner", Whole(1, 100), "STL's rounds between season and trend. Default: 1 if robust, else 2."),
    Option("outer", Whole(1, 100), "STL's rounds of robustness weights. Default: 15."),
)
OPTIONS: dict[str, tuple[AnyOption, ...]] = {
    "classical": (_STYLE,),
    "stl": (_ROBUST, _SEASONAL_WINDOW, *_STL_SETTINGS),
    "x11": (_HENDERSON, _SEASONAL_FILTER, *_AIRLINE),
    "seats": _AIRLINE,
}
ALL_OPTIONS = tuple({option.name: option for options in OPTIONS.values() for option in options}.values())


def decomposer(
    method: str, series: Series, periods: tuple[int, ...], options: Options
) -> Classical | Stl | X11 | Seats:
    if METHOD in options:
        for other, declared in OPTIONS.items():
            unused = (option for option in declared if option not in OPTIONS[method])
            options.refuse(*unused, why=f"cannot apply to method {method}: remove it, or use method {other}.")
    if method == "stl":
        return _stl(periods, options)
    if len(periods) > 1:
        raise FormulaError(f"Method {method} takes one season: give one period, or use method stl.")
    if method == "classical":
        return Classical(periods[0], options[_STYLE] == "eviews")
    airline = Airline(periods[0], tuple(options.given(*_AIRLINE).items()))
    if method == "seats":
        return Seats(airline)
    return X11(airline, first_position(series, periods[0]), options[_HENDERSON], options[_SEASONAL_FILTER])


def _stl(periods: tuple[int, ...], options: Options) -> Stl:
    windows = options[_SEASONAL_WINDOW]
    if windows and len(windows) not in (1, len(periods)):
        raise FormulaError(f"seasonal_window has {len(windows)} values: give one, or one for each period.")
    if windows:  # they follow the periods as those were written
        written = options[PERIODS] or periods
        windows = tuple(windows[written.index(period) % len(windows)] for period in periods)
    return Stl(periods, windows, robust=options[_ROBUST], **options.given(*_STL_SETTINGS))
