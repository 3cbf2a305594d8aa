"""INTERVENTION: what an event at a known time did to a series."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlforecast.cells import Cell, Table, read_number, show
from xlforecast.engine.preprocessing.transform import TransformedFit
from xlforecast.engine.transfer.estimation import SLOWEST
from xlforecast.engine.transfer.intervention import KINDS, MOST_EVENTS, Intervention, InterventionFit, Times
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.arima.models import CONSTANT, MEANINGS, seasonal_order
from xlforecast.functions.arima.notation import ArimaOrder
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.fit_views import COVARIANCE
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.forecasters import Coefficients, forecaster
from xlforecast.functions.core.model_options import SIGMA
from xlforecast.functions.core.registry import Example, NoteColumn, Output
from xlforecast.functions.transfer.responses import (
    NOISE_OPTIONS,
    NOISE_TERMS,
    Effect,
    check_noise_fixed,
    effect_key,
    report,
)
from xlforecast.options.common import DAYFIRST, PERIOD, DateList, period_at
from xlforecast.options.kinds import Choice, Kind, OneCell, Value
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.dates.serials import to_text
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series

# A comma between digits is a decimal mark.
_SEPARATOR = re.compile(r"[\s|]+|,(?!\d)|(?<!\d),")


class EventTimes(DateList):
    is_positional = True

    def read(self, name: str, cells: list[Cell]) -> list[Cell]:
        times = super().read(name, cells[: MOST_EVENTS + 1])
        _check_count(name, len(times))
        return times


@dataclass(frozen=True)
class ForEachEvent(Kind[tuple[Value, ...]]):
    """One value for all the events, or one for each, in cells or in one text."""

    each: OneCell[Value]
    is_positional = True

    @property
    def words(self) -> tuple[str, ...]:
        return self.each.words

    def describe(self) -> str:
        return f"{self.each.describe()}; one for all events, or one for each"

    def read(self, name: str, cells: list[Cell]) -> tuple[Value, ...]:
        parts = [
            part
            for cell in cells[: MOST_EVENTS + 1]
            for part in (filter(None, _SEPARATOR.split(cell)) if _is_list(cell) else [cell])
        ]
        _check_count(name, len(parts))
        return tuple(self.each.read_cell(name, part) for part in parts)


class Decay(OneCell[bool | float]):
    """Yes or no for whether an event's delta is estimated, or else its value."""

    words = ("yes", "no")
    description = f"yes, no or a number from 0 to {SLOWEST}"

    def read_cell(self, name: str, cell: Cell) -> bool | float:
        if (word := str(cell).strip().lower()) in ("yes", "true", "auto", "no", "false"):
            return word not in ("no", "false")
        number = read_number(name, cell)
        if not 0 <= number <= SLOWEST:
            raise self.refuse(name, cell)
        return number


def _is_list(cell: Cell) -> bool:
    return isinstance(cell, str) and "=" not in cell


def _check_count(name: str, count: int) -> None:
    if not 0 < count <= MOST_EVENTS:
        raise FormulaError(f"{name} has a limit of 1 to {MOST_EVENTS} events: list that many.")


_TERMS = Coefficients(
    {
        "omega<n>": "That event's effect in its first period.",
        "delta<n>": "That event's decay: the share of its effect that carries on to the next period.",
        "b<n>": MEANINGS["b<n>"],
        **NOISE_TERMS,
    }
)
_EFFECTS = {
    "immediate<n>": "That event's effect in its first period; under a transform, on that scale.",
    "long_run<n>": "Where a step's effect settles; 0 for a pulse; for a ramp, the final change per period.",
    "total<n>": "The sum of a pulse's effects over all periods.",
    "immediate_pct<n>": "With transform=log, the immediate effect in percent.",
    "long_run_pct<n>": "With transform=log, the long-run effect in percent.",
}
_SYNONYMS = {"shift": "step", "level": "step", "impulse": "pulse", "spike": "pulse", "slope": "ramp"}
_AT = Option(
    "at",
    EventTimes("a date or a position, or several"),
    "The first period that the event affects, by date or position. A range or a list gives several.",
    required=True,
)
_KIND = Option(
    "kind",
    ForEachEvent(Choice(KINDS, _SYNONYMS)),
    "A lasting shift (step), one period's blip (pulse) or a change of slope (ramp). Default: step.",
)
_ORDER = Option("order", ArimaOrder(), "The noise's p,d,q and any seasonal part. Default: automatic.")
_DECAY = Option(
    "decay",
    ForEachEvent(Decay()),
    "Whether a pulse dies away, and a step or a ramp builds up, gradually: yes to estimate the share "
    "that carries on each period, or that share. Default: no.",
)


def _effects(fitted: Fitted) -> dict[str, Effect]:
    outer, fit, found = fitted.fit, fitted.own(InterventionFit), {}
    in_logs = isinstance(outer, TransformedFit) and outer.transform.power == 0
    scale = "" if outer is fit else " (in logarithms)" if in_logs else " (transformed scale)"
    for event, response in fit.events.items():
        kind, omega, gain = fit.model.kind[event], response.omegas[0], fit.estimate.gain(response)
        name, number = fit.model.name(event).capitalize(), event + 1
        lasting = gain if kind != "pulse" else (math.nan if math.isnan(gain[0]) else 0.0, math.nan)
        for key, label, figures in (
            ("immediate", "immediate", (fit.coefficients[omega], fit.standard_errors[omega])),
            ("long_run", "long run, per period" if kind == "ramp" else "long run", lasting),
        ):
            found[f"{key}{number}"] = Effect(f"{name}: {label}{scale}", *figures)
            if in_logs:
                found[f"{key}_pct{number}"] = Effect(f"{name}: {label} (%)", *figures, is_logarithm=True)
        if kind == "pulse":
            found[f"total{number}"] = Effect(f"{name}: total{scale}", *gain)
    return found


def _summary(fitted: Fitted, options: Options) -> Table:
    effects = list(_effects(fitted).values())
    return report(fitted, options, [each for each in effects if each.is_logarithm] or effects, [])


def _forecast(fitted: Fitted, options: Options) -> Table:
    fit = fitted.own(InterventionFit)
    left_out = (fit.model.name(event) for event in range(len(fit.model.kind)) if event not in fit.events)
    warn(f"The forecasts leave out the {name}, which comes after the fit ends." for name in left_out)
    return ahead(fitted, options).table(options)


def _components(fitted: Fitted, options: Options) -> Table:
    outer, fit = fitted.fit, fitted.own(InterventionFit)
    effect, without = fit.effect, fit.y - fit.effect
    if isinstance(outer, TransformedFit):
        without = np.where(effect == 0, outer.y, outer.transform.inverse(without))
        effect = np.where(effect == 0, 0.0, outer.y - without)
    return tables.along([(fitted.series, {"Effect": effect, "Without": without})], options)


def _times(series: Series, options: Options, count: int) -> Times:
    """Find the events' periods, which may be among those that a holdout or a backtest has cut off."""
    if series.n_cut:
        series = series._replace(stamps=np.append(series.stamps, series.following(series.n_cut)))
    cells = _for_each("at", options[_AT], count)
    is_dated = series.calendar.is_dated
    # A batch's series start at different times, and so do the windows of grouped rows.
    if is_dated and (series.times is None or (series.is_grouped and series.n_cut)):
        for cell in cells:
            if read_number("at", str(cell).lstrip("#")) <= len(series.stamps):
                raise FormulaError(
                    f"at is {show(cell)}, a position, which has no one meaning here: give a date."
                )
    reading = ReadOptions(dayfirst=options.get(DAYFIRST))
    indices = tuple(period_at("at", cell, series, reading) for cell in cells)
    # Not every label can be read back on its own, such as Feb-83, but ISO text can.
    stamps = series.stamps[list(indices)]
    return Times(indices, tuple(to_text(stamps) if is_dated else map(series.text, stamps)))


def _for_each(name: str, values: Sequence[Value], count: int) -> tuple[Value, ...]:
    if len(values) not in (1, count):
        raise FormulaError(
            f"{name} has {len(values)} values for {count} events: give one for all, or one for each."
        )
    return tuple(values) * (count // len(values))


def _decays(options: Options, fixed: dict[str, float], count: int) -> tuple[str, ...]:
    """Yes or no for each event. A decay that is a number is added to `fixed`."""
    words, decays = [], options[_DECAY]
    for number, decay in enumerate(_for_each("decay", decays, count) if decays else [None] * count, 1):
        key = f"delta{number}"
        if key in fixed and decay is not None and decay is not True:
            raise FormulaError(f"decay and {key} are two ways to give one thing: remove one of them.")
        if not 0 <= fixed.get(key, 0.0) <= SLOWEST:
            raise FormulaError(f"{key} cannot be {fixed[key]:g}: use a number from 0 to {SLOWEST}.")
        if decay and decay is not True:
            fixed[key] = decay
        words.append("yes" if decay or key in fixed else "no")
    return tuple(words) if "yes" in words else ()


@forecaster(
    "ARIMA",
    names=("INTERVENTION",),
    specification=Intervention,
    arguments=[_AT, _KIND, _ORDER],
    options=[_DECAY, *NOISE_OPTIONS, *_TERMS.options],
    outputs=[
        Output(
            "summary", "The report: sample, effects, coefficients, fit, residual check and notes.", _summary
        ),
        Output(
            "forecast", "Period | Forecast | Lower 95% | Upper 95%", _forecast, note_column=NoteColumn.ALWAYS
        ),
        Output(
            "components",
            "Effect | Without: what the events added, and the series without them, in the data's units.",
            _components,
        ),
        COVARIANCE,
    ],
    keys=[*_TERMS.keys, *(effect_key(name, help, _effects) for name, help in _EFFECTS.items())],
    example=Example("seat_belts", ("1983-02", "step", "(1,0,0)(0,1,1)12", "transform=log")),
    is_report=True,
)
def INTERVENTION(series: Series, options: Options) -> Intervention:
    """Measures the effect of an event at a known time, such as a law, a strike or a launch, and forecasts.

    y(t) = v(t) + ARIMA noise, where v(t) = delta v(t-1) + omega I(t) and I is a step, a pulse or a ramp, by
    exact maximum likelihood (Box and Tiao, 1975). As model text in TS_FORECAST it takes regressors too.
    """
    if not options[_AT]:  # model text does not check that required options are there
        raise FormulaError("INTERVENTION needs at: give the date or the position of the event.")
    kinds = options[_KIND] or KINDS[:1]
    count = len(options[_AT]) if len(options[_AT]) > 1 else len(kinds)
    check_noise_fixed(options, _TERMS, _ORDER)
    fixed, period = _TERMS.given(options), series.season(options[PERIOD])
    decay = _decays(options, fixed, count)
    return Intervention(
        _times(series, options, count),
        _for_each("kind", kinds, count),
        decay,
        seasonal_order(_ORDER, series, options),
        bool(series.n_cut),
        constant=options[CONSTANT],
        period=period,
        fixed=tuple(sorted(fixed.items())),
        sigma=options[SIGMA],
    )
