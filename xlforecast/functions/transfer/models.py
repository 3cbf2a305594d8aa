"""TRANSFER_FIT: a series that responds to inputs with a delay and over time."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import padded
from xlforecast.engine.transfer.base import OF_NOISE
from xlforecast.engine.transfer.models import LONGEST, MOST_INPUTS, MOST_SEARCHED_DELAY, Transfer, TransferFit
from xlforecast.engine.transfer.selection import Lags, prefix_of
from xlforecast.errors import FormulaError, warn
from xlforecast.functions.arima.models import CONSTANT, seasonal_order
from xlforecast.functions.arima.notation import ArimaOrder
from xlforecast.functions.core.families import Fitted, Notation, model_text
from xlforecast.functions.core.fit_views import COVARIANCE
from xlforecast.functions.core.forecast_views import ahead
from xlforecast.functions.core.forecasters import Coefficients, forecaster
from xlforecast.functions.core.model_options import SIGMA
from xlforecast.functions.core.registry import Beside, Data, Example, Key, NoteColumn, Output, Trait
from xlforecast.functions.core.scoring import SCORING_OUTPUTS
from xlforecast.functions.transfer.responses import (
    NOISE_OPTIONS,
    NOISE_TERMS,
    Effect,
    check_noise_fixed,
    effect_key,
    report,
)
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Choice, Whole
from xlforecast.options.model_text import NotationKind, joined
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.series import Series

_THREE = r"\d{1,6}(?:[\s,;]+\d{1,6}){2}"
_ORDERS = re.compile(rf"(?:TRANSFER)?[\s({{]*{_THREE}(?:[\s,;|(){{}}]+{_THREE})*[\s)}}]*", re.ASCII)


class TransferOrder(NotationKind[tuple[Lags, ...] | None]):
    """`Lags` for each input, or None for an automatic order."""

    is_positional = True
    description = 'b,r,s like "3,1,0", one for each input like "(3,1,0)(0,0,1)", or auto'

    def read(self, name: str, cells: list[Cell]) -> tuple[Lags, ...] | None:
        return self.read_cell(name, joined(cells[: 3 * MOST_INPUTS + 3]))

    def read_cell(self, name: str, cell: Cell) -> tuple[Lags, ...] | None:
        text = str(cell).strip().upper()
        if text in ("AUTO", "TRANSFER"):
            return None
        if len(text) > 200 or not _ORDERS.fullmatch(text):
            raise self.refuse(name, cell)
        numbers = np.array(re.findall(r"\d+", text), int).reshape(-1, 3)
        if len(numbers) > MOST_INPUTS or (numbers > LONGEST).any():
            raise FormulaError(
                f"{name} is past the limit of b = {LONGEST.delay:,}, r = {LONGEST.r}, s = {LONGEST.s} or "
                f"{MOST_INPUTS} inputs: use a lower one."
            )
        return tuple(Lags(*row) for row in numbers.tolist())


_ORDER = Option(
    "order",
    TransferOrder(),
    "b,r,s: the delay, the decay terms (1 for an effect that dies away) and the further lags of x. "
    "Default: automatic.",
)
_NOISE = Option("noise", ArimaOrder(), "The noise's p,d,q and any seasonal part. Default: automatic.")
_MAX_DELAY = Option(
    "max_delay",
    Whole(0, MOST_SEARCHED_DELAY),
    "For an automatic order, the longest delay tried. Default: 12, or a sixth of a short sample.",
)
_XORDER = Option("xorder", ArimaOrder(), "The ARIMA order that forecasts x. Default: automatic.")
_XFUTURE = Option(
    "xfuture",
    Choice(("known", "forecast")),
    "With forecast, no row of x after the origin is used: for a holdout or a backtest of an input "
    "that is not known in advance.",
    "known",
)
_LAGS = Option("lags", Whole(1, 10_000), "The last lag of output=weights. Default: b + s + 20.")
_TERMS = Coefficients(
    {
        "omega0": "The effect of one unit of x, b periods later.",
        "omega<n>": "The weight of x that many periods before that, with a plus sign.",
        "delta<n>": "The share of the effect that carries on from that many periods before.",
        "x<n>_omega0": "omega0 of a further input, such as x2_omega0.",
        "x<n>_omega<n>": "A later omega of a further input.",
        "x<n>_delta<n>": "A delta of a further input.",
        **NOISE_TERMS,
    }
)
_FURTHER_LAGS = 20
_ACCURACY = next(output for output in SCORING_OUTPUTS if output.name == "accuracy")


def _names(fitted: Fitted) -> list[str]:
    names = fitted.x.names if fitted.x else []
    return [name or ("x" if len(names) == 1 else f"x{i}") for i, name in enumerate(names, 1)]


def _gains(fitted: Fitted) -> dict[str, Effect]:
    fit = fitted.own(TransferFit)
    scale = "" if fitted.fit is fit else " (transformed scale)"
    return {
        f"{prefix_of(i)}gain": Effect(f"Gain of {name}{scale}", *fit.estimate.gain(response))
        for i, (name, response) in enumerate(zip(_names(fitted), fit.responses, strict=True))
    }


def _delay(fitted: Fitted, key: str) -> Cell:
    delays = {f"{prefix_of(i)}delay": each.delay for i, each in enumerate(fitted.own(TransferFit).responses)}
    if key not in delays:
        raise FormulaError(f"The model has no {key}: it has {', '.join(delays)}.")
    return delays[key]


def _input_forecast_notes(fitted: Fitted, steps: float = np.inf) -> list[str]:
    """A note for each input that has to be forecast within the first `steps` periods."""
    fit, series = fitted.own(TransferFit), fitted.series
    if fitted.x and fitted.x.ahead(len(series.values))[1] is None and fit.model.xfuture == "known":
        return []  # lags of y follow from its forecasts
    return [
        f"From period {series.text(series.following(covered + 1)[-1])} on, the forecasts rest on a forecast "
        f"of {name[:40]} by {model_text(fit.x_models.fits[i].model)}, and the limits allow for its errors."
        for i, (name, covered) in enumerate(zip(_names(fitted), fit.covered, strict=True))
        if covered < steps
    ]


def _holdout_notes(fitted: Fitted) -> list[str]:
    """A note if the forecasts of a holdout use values of x from after their origin."""
    fit = fitted.own(TransferFit)
    is_used = fit.model.xfuture == "known" and fitted.n_held > min(each.delay for each in fit.responses)
    is_used = is_used and fitted.x is not None and fitted.x.ahead(len(fitted.series.values))[1] is not None
    return ["x counts as known in the periods held out: xfuture=forecast uses none of it."] if is_used else []


def _accuracy(fitted: Fitted, options: Options) -> Table:
    return _ACCURACY.render(fitted, options) + [["Note", note] for note in _holdout_notes(fitted)]


def _forecast(fitted: Fitted, options: Options) -> Table:
    forecast = ahead(fitted, options)
    warn(_holdout_notes(fitted) + _input_forecast_notes(fitted, forecast.h))
    return forecast.table(options)


def _summary(fitted: Fitted, options: Options) -> Table:
    notes = _holdout_notes(fitted)
    if fitted.x and len(fitted.x.unknown):
        notes.append("For its effect on later periods, a gap in x was filled by a straight line.")
    with suppress(FormulaError):  # the report stands even if x cannot be forecast
        notes += _input_forecast_notes(fitted)
    return report(fitted, options, _gains(fitted).values(), notes)


def _weights(fitted: Fitted, options: Options) -> Table:
    fit, rows = fitted.own(TransferFit), list[list[Cell]]()
    lags = options[_LAGS] or max(each.reach for each in fit.responses) + _FURTHER_LAGS
    for name, response in zip(_names(fitted), fit.responses, strict=True):
        impulse = response.to(np.eye(1, lags + 1)[0], fit.coefficients) + 0.0
        weights = zip(impulse.tolist(), impulse.cumsum().tolist(), strict=True)
        rows += ([name, lag, *pair] for lag, pair in enumerate(weights))
    return tables.table(("Input", "Lag", "Impulse", "Step"), rows, options)


def _components(fitted: Fitted, options: Options) -> Table:
    fit = fitted.own(TransferFit)
    problem, values = fit.estimate.problem, fit.estimate.values
    effect = problem.design.effect(problem.inputs, values) + problem.design.level(problem.inputs, values)[0]
    effect = padded(effect, len(fit.y))
    return tables.along([(fitted.series, {"Effect": effect, "Noise": fit.y - effect})], options)


@forecaster(
    "ARIMA",
    names=("TRANSFER",),
    specification=Transfer,
    notation=Notation(_ORDER, lambda model: "TRANSFER" + "".join(map(str, model.order or ()))),
    arguments=[
        Data(
            "x",
            "The input, or a column for each, after an optional column of dates. Rows beyond y are its "
            "future; where they end, x is forecast.",
        ),
        _ORDER,
    ],
    options=[_NOISE, _MAX_DELAY, _XORDER, _XFUTURE, _LAGS, *NOISE_OPTIONS, *_TERMS.options],
    outputs=[
        Output("summary", "The report: sample, gain, coefficients, fit, residual check and notes.", _summary),
        Output(
            "forecast",
            "Period | Forecast | Lower 95% | Upper 95%, and a Note if x is forecast.",
            _forecast,
            note_column=NoteColumn.ALWAYS,
        ),
        Output(
            "weights",
            "Input | Lag | Impulse | Step: the response to one unit of x for one period, and for good.",
            _weights,
        ),
        Output("components", "Effect | Noise: the part of y that x accounts for, and the rest.", _components),
        COVARIANCE,
        replace(_ACCURACY, render=_accuracy),
    ],
    keys=[
        *_TERMS.keys,
        effect_key("gain", "The final change in y after x rises by 1 for good.", _gains),
        effect_key("x<n>_gain", "The gain of a further input.", _gains),
        Key("delay", "b: the periods before x has any effect.", _delay),
        Key("x<n>_delay", "The delay of a further input.", _delay),
    ],
    example=Example("sales", (Beside("leading_indicator"), "3,1,0", "noise=0,1,1; constant=yes")),
    is_report=True,
    traits=Trait.PRESAMPLE,
)
def TRANSFER_FIT(series: Series, options: Options) -> Transfer:
    """Estimates how a series responds to an input, with a delay and over time, and forecasts it.

    y(t) = v(t) + ARIMA noise, where v(t) = delta1 v(t-1) + ... + omega0 x(t-b) + omega1 x(t-b-1) + ..., by
    exact maximum likelihood (Box and Jenkins, 1970).
    """
    check_noise_fixed(options, _TERMS, _NOISE)
    fixed, period = _TERMS.fixed(options), series.season(options[PERIOD])
    for name, _ in fixed:
        if options[_ORDER] is None and not OF_NOISE.fullmatch(name):
            raise FormulaError(f"{name} can be fixed only in a given order: give order too.")
    if options[_ORDER]:
        options.refuse_search("order", _MAX_DELAY)
    noise, xorder = (seasonal_order(each, series, options) for each in (_NOISE, _XORDER))
    own = options[_ORDER], noise, xorder, options[_XFUTURE], options[_MAX_DELAY]
    return Transfer(*own, constant=options[CONSTANT], period=period, fixed=fixed, sigma=options[SIGMA])
