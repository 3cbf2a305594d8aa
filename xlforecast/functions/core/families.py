"""Model families: from options or model text to a fit, and from a fit back to model text."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from xlforecast.cells import show
from xlforecast.engine.arrays import Array
from xlforecast.engine.dynamic import recursive
from xlforecast.engine.intervals import Intervals, Stopped, sample_paths
from xlforecast.engine.model import Distribution, Fit, Missing, Model
from xlforecast.engine.preprocessing.transform import Transformed, untransformed
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.errors import (
    FormulaError,
    ObservationError,
    RegressorError,
    SampleError,
    nearest,
    warn,
    warn_of,
)
from xlforecast.functions.core.bounds import implied_bounds
from xlforecast.functions.core.model_options import (
    HOLDOUT,
    INTERVAL_OPTIONS,
    TRANSFORM,
    check_holdout,
    interval_text,
    intervals_of,
    transformed,
)
from xlforecast.functions.core.registry import Key, Output
from xlforecast.options.common import PERIOD
from xlforecast.options.model_text import Power, family_name, split_model_text, written
from xlforecast.options.option import AnyOption, Options, Pair, defaults_of, read_options
from xlforecast.reader.regressors import Regressors
from xlforecast.reader.series import Series

Own = TypeVar("Own", bound=Fit)

_FEW = 6
_USUAL = Intervals()


@dataclass
class Fitted:
    """A fit with the series that it came from and its interval options: what outputs and keys read."""

    series: Series
    """The sample that was fitted."""
    fit: Fit
    period: int
    """The model's season, or failing that the data's."""
    options: Options
    _: KW_ONLY
    x: Regressors | None = None
    intervals: Intervals = _USUAL
    implied: Intervals = _USUAL
    """The interval options that the model's text implies when it names none."""
    filled_by: int = 1
    """The period that was given, if gaps were filled along it."""
    whole: Series | None = None
    """With a holdout, the series before it was cut."""
    describe: Callable[["Fitted"], str] | None = None
    """Its family's `describe`."""

    def own(self, kind: type[Own]) -> Own:
        """The family's own fit, from under any transform."""
        fit = untransformed(self.fit)
        assert isinstance(fit, kind)
        return fit

    @cached_property
    def forecaster(self) -> Fit:
        """The fit to forecast with. Unlike `fit`, it takes no lag of y in x as known in advance."""
        return recursive(self.fit, self.x.values, self.x.whole, self.x.first) if self.x else self.fit

    def forecast(self, h: int) -> Distribution:
        fit, x = (self.forecaster, self.x.values) if self.x else (self.fit, None)
        forecast = self.intervals.forecast(fit, h, x, self.series.gaps)
        return Stopped(forecast) if self._has_stopped else forecast

    def paths(self, h: int, count: int) -> Array:
        x = self.x and self.x.values
        paths = sample_paths(self.forecaster, self.intervals, h, x, self.series.gaps, count)
        return np.maximum(paths - np.median(paths, axis=0), 0.0) if self._has_stopped else paths

    @property
    def _has_stopped(self) -> bool:
        """Whether the series has stopped. A fit to earlier periods, as in a backtest, must not know that."""
        return self.series.has_stopped and not self.series.n_cut

    @property
    def n_held(self) -> int:
        return len(self.whole.values) - len(self.series.values) - self.series.overhang if self.whole else 0

    @property
    def text(self) -> str:
        """The model text, with any options for its prediction intervals."""
        text = model_text(self.fit.model)
        if self.filled_by > 1 == self.fit.period and " period=" not in text:
            text += f" period={self.filled_by}"
        return text + interval_text(self.intervals, self.implied)

    @property
    def description(self) -> str:
        """The model in a few words, for a table of many: its text, unless its family has a shorter way."""
        return self.describe(self) if self.describe else self.text


@dataclass(frozen=True)
class Notation:
    """A family's textbook notation, such as (0,1,1)."""

    option: AnyOption
    """Reads the name with its notation."""
    write: Callable[[Any], str]


@dataclass(frozen=True, eq=False)
class Family:
    """A kind of model that model text can name: its options, how they build it, and its own outputs."""

    names: tuple[str, ...]
    formula: str
    """The formula whose help explains it."""
    specification: type[Model]
    """The class of its fits' `model`. Fields that are named like options are written as those options."""
    build: Callable[[Series, Options], Model]
    options: tuple[AnyOption, ...]
    outputs: tuple[Output, ...]
    keys: tuple[Key, ...]
    notation: Notation | None = None
    closes_gaps: bool = False
    """Whether periods with no value are dropped. If not, the model's `missing_values` decides."""
    keeps_sign: bool = False
    """Whether the history may imply bounds: a floor of zero for sales, and a ceiling of 100% for a share."""
    settle: Callable[[Options], Options] | None = None
    """Adds the options that follow from the family's own, such as a transform."""
    describe: Callable[[Fitted], str] | None = None
    """Describes a fit in a few words, where its model text is too long to read."""

    @cached_property
    def every_option(self) -> dict[str, AnyOption]:
        return {
            each.name: each for each in (*([self.notation.option] if self.notation else ()), *self.options)
        }

    def register(self) -> Self:
        """Let model text name this family."""
        FAMILIES.update(dict.fromkeys(self.names, self))
        return self

    def read(self, pairs: list[Pair]) -> Options:
        return defaults_of(self.every_option.values()) | read_options(pairs, self.every_option, self.formula)

    def implied(self, series: Series, given: Intervals) -> Intervals:
        """The interval options that hold for this series where none are `given`."""
        return implied_bounds(series, given) if self.keeps_sign else _USUAL

    def fit(
        self, series: Series, options: Options, x: Regressors | None = None, cached: bool = True
    ) -> Fitted:
        """Fit the model. Periods that lags and differences use up come from before `start=` if possible."""
        has_earlier = series.earlier is not None and (not x or x.n_earlier(1))
        fitted = (self._fit_with_lags if has_earlier else self._fit)(series, options, x, cached)
        if fitted.fit.notes:
            warn_of(fitted.fit.notes)
        if (count := len(fitted.series.values) - len(fitted.series.gaps)) < _FEW:
            warn([f"The forecast rests on only {count} value{'s' if count > 1 else ''}."])
        return fitted

    def _fit_with_lags(self, series: Series, options: Options, x: Regressors | None, cached: bool) -> Fitted:
        assert series.earlier

        def with_earlier(count: int, options: Options) -> Fitted:
            longer = series.reaching_back(
                x.n_earlier(count) if x else count, options.get(TRANSFORM) is not None
            )
            return self._fit(longer, options, x and x.reaching_back(longer.n_before), cached)

        try:
            trial = self._fit(series, options, x, cached)
        except SampleError:  # it may be too short only for want of its lags
            trial = with_earlier(len(series.earlier.values), options)
            if not untransformed(trial.fit).model.takes_lags:
                raise
        if not untransformed(trial.fit).model.takes_lags:
            return trial
        settled = self.read(read_model_text(trial.text)[1])
        shared = options.only((*INTERVAL_OPTIONS, PERIOD))
        fitted = with_earlier(int(np.isnan(trial.fit.residuals).argmin()), options | settled | shared)
        return replace(fitted, fit=fitted.fit.chosen_by(trial.fit))

    def _fit(self, series: Series, options: Options, x: Regressors | None, cached: bool) -> Fitted:
        whole = None
        if self.closes_gaps and len(series.gaps):
            series = series.without_gaps()
        if holdout := options.get(HOLDOUT):
            check_holdout(options)
            whole, series = series, _held_back(series, holdout, x)
        if x and x.indicators and series.n_cut:  # some may occur only in what was cut off
            x, unseen = x.shown_by(series, series.n_cut)
            warn(map(str, unseen))
        options = self.settle(options) if self.settle else options
        model = self.build(series, options)
        model = model.shrinking(x.neighbours) if x else model
        own_period = model.seasonal_period
        takes_gaps = model.missing_values is not Missing.INTERPOLATE
        filled_by = 1
        if len(series.gaps) and not (takes_gaps or (x and len(x.unknown))):
            filled_by = options.get(PERIOD) or 1
            season = own_period if own_period > 1 else filled_by
            series = series.filled(season if season > 1 else None)
        period = series.season(options.get(PERIOD))
        model = transformed(model, own_period if own_period > 1 else period, options)
        try:
            values = series.values, x and x.values
            fit = FITS.fit(model, *values) if cached else model.fit(*values)
        except ObservationError as error:
            raise series.placed(error) from None
        except RegressorError as error:
            raise x.named(error) if x else error from None
        period = fit.period if fit.period > 1 else period
        intervals = intervals_of(options)
        implied = self.implied(series, intervals)
        return Fitted(
            series,
            fit,
            period,
            options,
            x=x,
            intervals=intervals.within(implied),
            implied=implied,
            filled_by=filled_by,
            whole=whole,
            describe=self.describe,
        )


def _held_back(series: Series, holdout: int, x: Regressors | None) -> Series:
    earlier = series.holding_back(holdout)
    if x and len(lacking := x.lacking(len(series.values) - holdout)):
        raise FormulaError(
            f"x has no value for {series.place(lacking[-1])}, which is held out: "
            "fill it in, or lower holdout."
        )
    return earlier


FAMILIES: dict[str, Family] = {}


def read_model_text(text: str | None) -> tuple[Family, list[Pair]]:
    """The family and its options, of which the notation is one. No text is AUTO."""
    text = (text or "").strip() or "AUTO"
    head, pairs = split_model_text(text)
    name = family_name(head)
    family = FAMILIES.get(name)
    if family is None:
        meant = nearest(name, FAMILIES)
        cure = (
            f"did you mean {meant}?" if meant else "start it with a name such as AUTO, ETS, ARIMA or THETA."
        )
        raise FormulaError(f"There is no model {show(head or text)}: {cure}")
    if family.notation and head.upper() != family.names[0]:
        pairs.append((family.notation.option.name, head))
    elif head.upper() != name:
        raise FormulaError(
            f"The model {show(head)} takes no notation: write {name}, then options as name=value."
        )
    return family, pairs


def fit_model_text(text: str | None, series: Series) -> Fitted:
    family, pairs = read_model_text(text)
    return family.fit(series, family.read(pairs))


def model_text(model: Any) -> str:
    if isinstance(model, Transformed):
        adjusted = " biasadjust=yes" if model.biasadjust else ""
        return f"{model_text(model.inner)} transform={Power.write(model.power)}{adjusted}"
    family = next((family for family in FAMILIES.values() if isinstance(model, family.specification)), None)
    if family is None:
        return str(model)
    options = {option.name for option in family.options}
    pairs = [
        (part.name, getattr(model, part.name))
        for part in sorted(fields(model), key=lambda part: bool(part.kw_only))
        if part.name in options and getattr(model, part.name) != part.default
    ]
    words = [f"{name}={written(value)}" for name, value in (*pairs, *model.fixed)]
    return " ".join((family.notation.write(model) if family.notation else family.names[0], *words))
