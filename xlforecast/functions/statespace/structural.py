"""Structural time-series models."""

import re
from dataclasses import replace
from functools import partial

from xlforecast.cells import Cell, Table
from xlforecast.engine.statespace.form import KINDS, VARIANCES
from xlforecast.engine.statespace.structural import Structural, StructuralFit
from xlforecast.functions.core.families import Fitted, Notation
from xlforecast.functions.core.fit_views import coefficient, figure
from xlforecast.functions.core.forecasters import forecaster
from xlforecast.functions.core.model_options import SIGMA, period_of
from xlforecast.functions.core.registry import MULTIVARIATE, Example, Output
from xlforecast.options.common import PERIOD
from xlforecast.options.kinds import Choice, Number
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader.series import Series


class _Kinds(Choice[str]):
    """A kind of structural model, as a word or as model text such as STRUCTURAL(trend)."""

    carries_options = True

    def read_cell(self, name: str, cell: Cell) -> str:
        if isinstance(cell, str) and (text := re.fullmatch(r"(?is)\s*structural\s*(?:\((.*)\))?\s*", cell)):
            cell = text[1] or "auto"
        return super().read_cell(name, cell)


_MODEL = Option(
    "model",
    _Kinds((*KINDS, "auto"), {"local level": "level", "local linear trend": "trend", "seasonal": "bsm"}),
    "A level alone, with a trend, or with a trend and a season (bsm). Default: the least AICc.",
)
_MEANINGS = (
    "The variance of the noise in each value.",
    "The variance of the level's changes.",
    "The variance of the trend's changes.",
    "The variance of the season's changes.",
)
_VARIANCES = [
    Option(name, Number(0, 1e200), f"{meaning} Default: estimated.")
    for name, meaning in zip(VARIANCES, _MEANINGS, strict=True)
]
_SIGMA = replace(SIGMA, help="Refused here, since each part has its own variance.")


def _states(fitted: Fitted, options: Options, is_smoothed: bool) -> Table:
    return tables.along([(fitted.series, fitted.own(StructuralFit).states(is_smoothed))], options)


@forecaster(
    MULTIVARIATE,
    names=("STRUCTURAL",),
    specification=Structural,
    notation=Notation(_MODEL, lambda model: f"STRUCTURAL({model.kind or 'auto'})"),
    arguments=[
        _MODEL,
        replace(
            PERIOD, help="The season's length. Default: from the dates, else detected for the model bsm."
        ),
    ],
    options=[*_VARIANCES, _SIGMA],
    outputs=[
        Output(
            "components",
            "Level | Trend | Season | Irregular and standard errors, smoothed: row for row beside the data.",
            partial(_states, is_smoothed=True),
        ),
        Output(
            "filtered",
            "The components as they were known in each period, row for row beside the data.",
            partial(_states, is_smoothed=False),
        ),
    ],
    keys=[
        *map(coefficient, VARIANCES, _MEANINGS),
        figure("loglik_diffuse", "Durbin and Koopman's log-likelihood, which counts the first values too."),
        figure("end_level", "The last level."),
        figure("end_trend", "The last trend, per period."),
        figure("end_season<n>", "The season for the period n steps ahead."),
    ],
    example=Example("air_passengers", (24, "bsm", None, "transform=log")),
)
def STRUCTURAL_FORECAST(series: Series, options: Options) -> Structural:
    """Forecasts with a level, a trend and a season that each drift at random, by the Kalman filter.

    y(t) = level(t) + season(t) + noise. The level moves by the trend, a full season sums to zero, and each
    has a disturbance, whose variance is found by exact diffuse maximum likelihood (Harvey, 1989).
    """
    options.refuse(
        _SIGMA,
        why="cannot apply to STRUCTURAL, whose parts each have a variance: give var_irregular instead.",
    )
    kind = None if options[_MODEL] == "auto" else options[_MODEL]
    unused = _VARIANCES[KINDS.index(kind or "bsm") + 2 :]
    options.refuse(*unused, why=f"does not apply to the model {kind}: remove it, or use another model.")
    variances = [options[option] for option in _VARIANCES]
    instead = "the model trend" if kind == "bsm" or variances[-1] is not None else ""
    period = period_of(series, options, instead) if kind in (None, "bsm") else 1
    return Structural(kind, period if period > 1 else None, *variances)
