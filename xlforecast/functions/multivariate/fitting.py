"""What the multivariate formulas share: options, fixed coefficients, the prepared data and the fit."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlforecast.cells import Cell, show
from xlforecast.engine.arrays import Array
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.dynamic import OwnLags
from xlforecast.engine.multivariate.design import TRENDS, Sample, Terms
from xlforecast.engine.multivariate.process import SystemFit
from xlforecast.engine.multivariate.restricted import MOST_FIXED, Fixed
from xlforecast.engine.multivariate.var import MOST_LAGS, Selection, Var, select
from xlforecast.engine.preprocessing.power import automatic_power
from xlforecast.engine.preprocessing.transform import BoxCox
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.errors import FormulaError, ObservationError, RegressorError, warn
from xlforecast.functions.core.model_options import (
    BIASADJUST,
    HOLDOUT,
    check_biasadjust,
    check_holdout,
    period_of,
)
from xlforecast.functions.core.registry import Data, Example
from xlforecast.functions.core.seasons import first_position
from xlforecast.options.common import PERIOD, AnyCell, reading
from xlforecast.options.kinds import Amount, Choice, Numbers, Whole
from xlforecast.options.model_text import Power
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.reader import read_system
from xlforecast.reader.calendar import WorkingDays
from xlforecast.reader.system import MOST_SERIES, System

MEANINGS = {
    "const": "The constant.",
    "trend": "The coefficient of t, which is 1 in the sample's first period.",
    "trend2": "The coefficient of t squared.",
    "season<n>": "A season's difference from the last season.",
    "b<n>": "A regressor's coefficient.",
    "ar<n>_<n>": "A lag and a series: ar1_2 is the first lag of the second series.",
    "gamma<n>_<n>": "A lag and a series: gamma1_2 is the second series' last change.",
    "alpha<n>": "The adjustment to a relation.",
    "beta<n>": "The weight of each series in a relation.",
}


class ForEachSeries(Numbers):
    """A number for each series, where ? is read as NaN and means that it is estimated."""

    description = "a number or a ? for each series, such as 0 ? ?"

    def read_cell(self, name: str, cell: Cell) -> float:
        return math.nan if isinstance(cell, str) and cell == "?" else super().read_cell(name, cell)


_FOR_EACH_SERIES = [
    Option(name, ForEachSeries(Amount(), MOST_SERIES), f"{meaning} Default: ?, which is estimated.")
    for name, meaning in MEANINGS.items()
    if name != "trend"  # the option of that name says which terms there are
]
_RESTRICTED = Option(
    "restricted<n>", Amount(), "The constant or the trend inside a relation. Default: estimated."
)
FIXED_OPTIONS: dict[str, AnyOption] = {option.name: option for option in (*_FOR_EACH_SERIES, _RESTRICTED)}
"""The option that fixes a coefficient, by the name of its key."""


def _given(options: Options) -> dict[str, tuple[float, ...]]:
    restricted = {name: (value,) for name, value in options.given(_RESTRICTED).items()}
    return dict(sorted((options.given(*_FOR_EACH_SERIES) | restricted).items()))


def fixed_of(options: Options, k: int) -> Fixed:
    fixed = []
    for name, values in _given(options).items():
        if len(values) != k and not name.startswith("restricted"):
            raise FormulaError(
                f"{name} needs a value for each of the {k} series and has {len(values)}: "
                f"write ? for one to estimate, as in {name}=0{' ?' * (k - 1)}."
            )
        fixed += [(name, j, value) for j, value in enumerate(values) if not math.isnan(value)]
    if len(fixed) > MOST_FIXED:
        raise FormulaError(f"The fixed coefficients are past the limit of {MOST_FIXED}: fix fewer.")
    return tuple(fixed)


def fixed_text(options: Options) -> dict[str, str]:
    return {
        name: " ".join("?" if math.isnan(value) else repr(value).removesuffix(".0") for value in values)
        for name, values in _given(options).items()
    }


DATA = Data(
    "data", "Two or more series, a column each, after an optional column of dates. Headers name them."
)
X = Data(
    "x", "Regressors, a column each, with a row for each period of data and of the forecast.", required=False
)
NAMES = AnyCell("headings, or numbers counted among the series, separated by commas")

LAG_CRITERIA = CRITERIA | {"fpe": "FPE"}

LAGS = Option("lags", Whole(1, MOST_LAGS), "How many lags of every series. Default: chosen by criterion.")
TREND = Option(
    "trend",
    Choice(TRENDS, {"n": "none", "c": "constant", "ct": "trend", "linear": "trend", "both": "trend"}),
    "Each equation has nothing more, a constant, a constant and t, or t squared too.",
    "constant",
)
CRITERION = Option(
    "criterion", Choice(tuple(LAG_CRITERIA)), "What the choice of lags minimises. Default: aicc."
)
MAX_LAGS = Option(
    "max_lags", Whole(1, MOST_LAGS), "The most lags to choose from. Default: up to 12 (n/100)^0.25."
)
TRANSFORM = Option(
    "transform",
    Power(("auto", "none")),
    "Transform every series first. Forecasts are transformed back; all else is on that scale.",
)
_SEASON = Option("season", Choice(("dummies", "none")), "Centred seasonal dummies in each equation.", "none")
SEASONS = (_SEASON, PERIOD)
SERIES = Option(
    "series", NAMES, "The series to show. A key of one series or equation needs it. Default: all."
)
SPECIFYING = (*SEASONS, CRITERION, MAX_LAGS, TRANSFORM)


def on_canada(*arguments: Cell) -> Example:
    return Example("canada", arguments, columns="A:E")


@dataclass(frozen=True)
class Prepared:
    """A call's series, with the transforms and the seasonal terms that its options ask for."""

    system: System
    """The data to fit, without any holdout."""
    whole: System
    """The data with the holdout."""
    transforms: list[BoxCox | None]
    terms: Terms
    options: Options

    def scaled(self, system: System) -> Array:
        """The system's values on the model's scale, with a column for each series."""
        columns = []
        for name, series, transform in zip(system.names, system.series, self.transforms, strict=True):
            try:
                columns.append(transform.forward(series.values) if transform else series.values)
            except ObservationError as error:
                layout = series.layout._replace(argument=f"{show(name)} in data")
                raise series._replace(layout=layout).placed(error) from None
        return np.column_stack(columns)

    @cached_property
    def arrays(self) -> tuple[Array, Array | None]:
        return self.scaled(self.system), self.system.regressors

    @property
    def own_lags(self) -> OwnLags | None:
        x = self.system.x
        return OwnLags(x.whole, x.first, self.transforms) if x and x.whole.lags else None

    @property
    def period(self) -> int:
        return self.system.time_index.season(self.options.get(PERIOD))

    def reaching_back(self, count: int) -> "Prepared":
        """The same data with up to `count` periods from before `start=`, to serve as lags."""
        if not self.system.time_index.earlier:
            return self
        are_transformed = [each is not None for each in self.transforms]
        system = self.system.reaching_back(count, are_transformed)
        before = system.time_index.n_before
        whole = self.whole.reaching_back(before, [False] * len(are_transformed))
        return replace(self, system=system, whole=whole, terms=self.terms._replace(before=before))

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Put the columns' headings in any error that the engine raises about them."""
        try:
            yield
        except RegressorError as error:
            raise self.system.named(error) from None

    def lags(self, trend: str, less: int = 0) -> int:
        """The lags as given, or else `less` fewer than the best for a VAR in levels with this trend."""
        lags = self.options[LAGS]
        if lags is None:
            return max(1, self.selection(trend, less).best(self.options[CRITERION] or "aicc")) - less
        self.options.refuse(CRITERION, MAX_LAGS, why="does not apply when lags is given: remove one of them.")
        return lags

    def selection(self, trend: str, less: int = 0) -> Selection:
        longer = self.reaching_back(MOST_LAGS)
        with self.naming():
            return select(*longer.arrays, longer.terms._replace(trend=trend), self.options[MAX_LAGS], less)

    def notes(self, skipped: str = "Periods with a missing value or lag were skipped.") -> list[str]:
        notes, options = list(self.system.time_index.remarks), self.options
        if np.isnan(self.system.values).any():
            notes.append(skipped)
        if options[TRANSFORM] == "auto":
            powers = (Power.write(each.power) if each else "none" for each in self.transforms)
            notes.append(f"The transforms were chosen automatically: {', '.join(powers)}.")
        if any(self.transforms):
            notes.append("Coefficients, residuals and statistics are on the transformed scale.")
        return notes

    def text(self, **chosen: object) -> str:
        """Options that give the same fit with nothing left to choose."""
        power = self.options[TRANSFORM]
        if self.terms.period > 1:
            chosen |= {"season": "dummies", "period": self.terms.period}
        if power is not None:
            chosen["transform"] = power if isinstance(power, str) else Power.write(power)
        if self.options.get(BIASADJUST):
            chosen["biasadjust"] = "yes"
        chosen |= fixed_text(self.options)
        return "; ".join(f"{name}={value}" for name, value in chosen.items())


def prepare(data: object, options: Options, x: object = None) -> Prepared:
    whole = read_system(data, x, reading(options))
    check_holdout(options)
    system = whole.holding_back(holdout) if (holdout := options.get(HOLDOUT)) else whole
    if holdout and system.x and system.x.indicators:  # some may occur only in what is held out
        shown, unseen = system.x.shown_by(system.time_index, system.time_index.n_cut)
        warn(map(str, unseen))
        system, whole = system._replace(x=shown), whole._replace(x=shown)
    check_biasadjust(options)
    period, power = system.time_index.season(options.get(PERIOD)), options[TRANSFORM]
    transforms = []
    for series in system.series:
        own = automatic_power(series.values, period) if isinstance(power, str) else power
        transforms.append(None if own is None else BoxCox.suited_to(series.values, own))
    return Prepared(system, whole, transforms, _season(system, options), options)


def _season(system: System, options: Options) -> Terms:
    if options.get(_SEASON) != "dummies":
        return Terms()
    period, calendar = period_of(system.time_index, options), system.time_index.calendar
    if period == 1:
        raise FormulaError("season=dummies needs a season and the dates of data show none: give period.")
    if isinstance(calendar, WorkingDays) and calendar.has_holidays:
        raise FormulaError("Holidays put the seasonal dummies out of step: add absent=missing.")
    return Terms(period=period, phase=first_position(system.time_index, period))


@dataclass(frozen=True)
class Estimated:
    """A fitted VAR or VECM with its data: the result that the outputs and keys read."""

    data: Prepared
    fit: SystemFit
    method: str
    text: str
    notes: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return self.data.system.names

    @property
    def shown(self) -> list[int]:
        return self.picked(SERIES)

    def picked(self, *options: Option[Cell]) -> list[int]:
        """The series that the first given one of these options names, or else all."""
        for option in options:
            if (cell := self.data.options.get(option)) is not None:
                return self.data.system.pick(option.name, cell)
        return list(range(len(self.names)))

    def one(self, key: str) -> int:
        """The one series that a key is about, which `series=` must name."""
        if len(shown := self.shown) > 1:
            raise FormulaError(
                f"The model has no single {key}: it has one for each series, so name one, such as series=1."
            )
        return shown[0]


def fit_var(data: Prepared, extra: int = 0) -> Estimated:
    """Fit a VAR, with `extra` lags beyond those that are given or chosen."""
    lags = data.lags(data.options[TREND])
    data = data.reaching_back(lags + extra)
    terms, arrays = data.terms._replace(trend=data.options[TREND]), data.arrays
    if extra:
        Sample(*arrays, terms).check(lags + extra, less=extra)
    fixed = fixed_of(data.options, len(data.system.names))
    with data.naming():
        fit = FITS.fit(Var(lags + extra, terms, fixed), *arrays)
    method = f"VAR({lags + extra}) by {'maximum likelihood' if fixed else 'least squares'}"
    return Estimated(data, fit, method, data.text(lags=lags, trend=terms.trend), chosen_lags(data.options))


def chosen_lags(options: Options) -> tuple[str, ...]:
    by = options[CRITERION] or "aicc"
    return (f"The lags were chosen by {LAG_CRITERIA[by]}.",) if options[LAGS] is None else ()
