"""INTERVENTION: what an event at a known time did to a series."""

import math
from typing import Any

import numpy as np

from xlforecast.cells import Table, read_number, show
from xlforecast.engine.preprocessing.transform import TransformedFit
from xlforecast.engine.transfer.denominators import SLOWEST
from xlforecast.engine.transfer.intervention import KINDS, Intervention, InterventionFit, Times
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.arima.models import MEANINGS, seasonal_order
from xlforecast.functions.arima.notation import ArimaOrder
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.fit_views import COVARIANCE
from xlforecast.functions.core.forecast_views import forecast_table
from xlforecast.functions.core.forecasters import forecaster
from xlforecast.functions.core.registry import Example, NoteColumn, Output
from xlforecast.functions.transfer.notation import Decay, EventTimes, ForEachEvent
from xlforecast.functions.transfer.responses import (
    NOISE_OPTIONS,
    Effect,
    effect_key,
    noise_settings,
    report,
    with_noise,
)
from xlforecast.options.kinds import Choice
from xlforecast.options.option import Option, Options
from xlforecast.options.when import period_at
from xlforecast.output import tables
from xlforecast.reader.dates.serials import to_text
from xlforecast.reader.options import ReadOptions
from xlforecast.reader.series import Series

_TERMS = with_noise(
    {
        "omega<n>": "That event's effect in its first period.",
        "delta<n>": "That event's decay: the share of its effect that carries on to the next period.",
        "b<n>": MEANINGS["b<n>"],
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


def _effects(fitted: Fitted) -> dict[str, Effect]:
    outer, fit, found = fitted.fit, fitted.own(InterventionFit), {}
    in_logs = isinstance(outer, TransformedFit) and outer.transform.power == 0
    scale = "" if outer is fit else " (in logarithms)" if in_logs else " (transformed scale)"
    for event, response in fit.events.items():
        kind, omega, gain = fit.model.kind[event], response.omegas[0], fit.estimate.gain(response)
        name, number = fit.model.name(event).removeprefix("the ").capitalize(), event + 1
        lasting = gain if kind != "pulse" else (math.nan if math.isnan(gain[0]) else 0.0, math.nan)
        for key, label, figures in (
            ("immediate", "immediate", (fit.coefficients[omega], fit.standard_errors[omega])),
            ("long_run", "long run" + ", per period" * (kind == "ramp"), lasting),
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
    warn(f"The forecasts leave out {name}, which comes after the fit ends." for name in left_out)
    return forecast_table(fitted, options)


def _components(fitted: Fitted, options: Options) -> Table:
    outer, fit = fitted.fit, fitted.own(InterventionFit)
    effect, without = fit.effect, fit.y - fit.effect
    if isinstance(outer, TransformedFit):
        without = np.where(effect == 0, outer.y, outer.transform.inverse(without))
        effect = np.where(effect == 0, 0.0, outer.y - without)
    return tables.along([(fitted.series, {"Effect": effect, "Without": without})], options)


def _times(series: Series, options: Options, count: int) -> Times:
    """An event may lie among the periods that a holdout or a backtest has cut off."""
    if series.n_cut:
        series = series._replace(stamps=np.append(series.stamps, series.following(series.n_cut)))
    cells = _for_each("at", options["at"], count)
    is_dated = series.calendar.is_dated
    # A batch's series start at different times, and so do the windows of grouped rows.
    if is_dated and (series.times is None or (series.is_grouped and series.n_cut)):
        for cell in cells:
            if read_number("at", str(cell).lstrip("#")) <= len(series.stamps):
                raise FormulaError(
                    f"at is {show(cell)}, a position, which has no one meaning here: give a date."
                )
    indices = tuple(
        period_at("at", cell, series, ReadOptions(dayfirst=options.get("dayfirst"))) for cell in cells
    )
    # Not every label can be read back on its own, such as Feb-83, but ISO text can.
    stamps = series.stamps[list(indices)]
    return Times(indices, tuple(to_text(stamps) if is_dated else map(series.text, stamps)))


def _for_each(name: str, values: Any, count: int) -> tuple[Any, ...]:
    if len(values) not in (1, count):
        raise FormulaError(
            f"{name} has {len(values)} values for {count} events: give one for all, or one for each."
        )
    return tuple(values) * (count // len(values))


def _decays(options: Options, fixed: dict[str, float], count: int) -> tuple[str, ...]:
    """Yes or no for each event. A decay that is a number is added to `fixed`."""
    words = []
    for number, decay in enumerate(_for_each("decay", options["decay"] or [None], count), 1):
        key = f"delta{number}"
        if key in fixed and decay is not None and decay is not True:
            raise FormulaError(f"decay and {key} are two ways to give one thing: remove one of them.")
        if not 0 <= fixed.get(key, 0.0) <= SLOWEST:
            raise FormulaError(f"{key} cannot be {fixed[key]:g}: use a number from 0 to {SLOWEST}.")
        if decay and decay is not True:
            fixed[key] = decay
        words.append("yes" if decay or key in fixed else "no")
    return tuple(words) * ("yes" in words)


@forecaster(
    "ARIMA",
    names=("INTERVENTION",),
    specification=Intervention,
    arguments=[
        Option(
            "at",
            EventTimes("a date or a position, or several"),
            "The first period that the event affects, by date or position. A range or a list gives several.",
            required=True,
        ),
        Option(
            "kind",
            ForEachEvent(Choice(KINDS, _SYNONYMS)),
            "A lasting shift (step), one period's blip (pulse) or a change of slope (ramp). Default: step.",
        ),
        Option("order", ArimaOrder(), "The noise's p,d,q and any seasonal part. Default: automatic."),
    ],
    options=[
        Option(
            "decay",
            ForEachEvent(Decay()),
            "Whether a pulse dies away, and a step or a ramp builds up, gradually: yes to estimate the share "
            "that carries on each period, or that share. Default: no.",
        ),
        *NOISE_OPTIONS,
        *_TERMS.options,
    ],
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
    if options["at"] is None:
        raise FormulaError("INTERVENTION needs at: give the date or the position of the event.")
    kinds = options["kind"] or KINDS[:1]
    count = len(options["at"]) if len(options["at"]) > 1 else len(kinds)
    settings = noise_settings(series, options, _TERMS, "order")
    fixed = dict(settings["fixed"])
    decay = _decays(options, fixed, count)
    settings["fixed"] = tuple(sorted(fixed.items()))
    return Intervention(
        _times(series, options, count),
        _for_each("kind", kinds, count),
        decay,
        options["order"] and seasonal_order("order", series, options),
        bool(series.n_cut),
        **settings,
    )
