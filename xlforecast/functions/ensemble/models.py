"""The models that are made of other models: COMBINE, ADJUSTED and AUTO."""

import re
from collections.abc import Iterable

from xlforecast.engine.auto.effects import LONG_SEASON, MOST_HARMONICS
from xlforecast.engine.auto.model import Auto
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.ensemble.adjusted import Adjusted
from xlforecast.engine.ensemble.combination import Combination
from xlforecast.engine.model import Model
from xlforecast.errors import FormulaError
from xlforecast.functions.core.families import Family, Notation, model_text, read_model_text, register_family
from xlforecast.functions.core.fit_views import coefficient, figure
from xlforecast.functions.core.model_options import (
    INTERVAL_OPTIONS,
    MODEL_OPTIONS,
    SEASON,
    additive_under_transform,
    period_of,
    transformed,
)
from xlforecast.functions.ensemble.views import AUTO_OUTPUTS, COMBINATION_OUTPUTS
from xlforecast.options.common import LONGEST_PERIOD, PERIOD
from xlforecast.options.kinds import Choice, Number, Whole
from xlforecast.options.model_text import Members, members_end
from xlforecast.options.option import Option, Options
from xlforecast.reader.calendar import OpeningHours, WorkingDays
from xlforecast.reader.kernels import DAY
from xlforecast.reader.series import Series

COMBINE = Option(
    "combine",
    Choice(("mean", "median", "inverse-mse", "regression")),
    "How several models become one. The last two weigh them by their past errors. Default: mean.",
    "mean",
)
_MEMBERS = Option("members", Members(), "The models.")
_WEIGHT = figure("weight<n>", "The weight of a model in a combination.")
_KINDS = Choice(("additive", "multiplicative"))
_SEASONAL = Option("seasonal", _KINDS, "The kind of season. Default: factors, above 0.")
_EFFECTS = Option("effects", _KINDS, "In AUTO, how x and the cycle act. Default: the better fit.")
_YEAR = 365.25
_CYCLES = {7: _YEAR, 24: 168.0, 48: 336.0, 52: 52.18, 96: 672.0, 144: 1008.0, 288: 2016.0}


def _member(text: str, series: Series, period: int | None, options: Options) -> tuple[Family, Model]:
    """It has the season of the model that it is part of, unless it names its own."""
    family, pairs = read_model_text(text)
    if limits := [name for name, _ in pairs if name in {each.name for each in INTERVAL_OPTIONS}]:
        raise FormulaError(f"{limits[0]} cannot apply to one model of several: put it after the brackets.")
    own = family.read(pairs)
    own = own.replacing(PERIOD, own.get(PERIOD) or period)
    if own.get("transform") is not None and options["transform"] is not None:
        raise FormulaError("transform is given inside the brackets and after them: remove one of them.")
    if family.settle and options["transform"] is None:
        own = family.settle(own)
    # Under the outer transform too, a member has no multiplicative part.
    model = family.build(
        series, own if options["transform"] is None else own | {"transform": options["transform"]}
    )
    return family, transformed(model, own["period"] or 1, own)


def _written(name: str, members: Iterable[Model], period: int) -> str:
    """The members need not repeat the period. Models within a member's own brackets keep theirs."""
    texts = []
    for text in map(model_text, members):
        end = members_end(text)
        texts.append(text[:end] + re.sub(rf" period={period}\b|\[{period}\]", "", text[end:]))
    return f"{name}({' | '.join(texts)})"


def _refuse_sigma(options: Options, name: str) -> None:
    if options["sigma"] is not None:
        raise FormulaError(f"sigma cannot apply to {name}, whose models have their own: remove it.")


def _combination(series: Series, options: Options) -> Combination:
    _refuse_sigma(options, "COMBINE")
    if not options["members"]:
        raise FormulaError(f"COMBINE needs its models: write {_MEMBERS.kind.describe()}.")
    period = options["period"] or series.calendar.period
    families, members = zip(
        *(_member(text, series, period, options) for text in options["members"]), strict=True
    )
    with_x = tuple(i for i, family in enumerate(families) if family.specification.takes_regressors)
    return Combination(members, period or 1, options["combine"], with_x)


def _adjusted(series: Series, options: Options) -> Adjusted:
    _refuse_sigma(options, "ADJUSTED")
    if len(options["members"] or ()) != 1:
        raise FormulaError("ADJUSTED takes one model: write it in brackets, such as ADJUSTED(HOLT).")
    seasonal = additive_under_transform(options, _SEASONAL, "season")
    period = period_of(series, options, "the model alone")
    inner = _member(options["members"][0], series, 1, options)[1]
    return Adjusted(inner, period, seasonal, options["transform"] is not None)


def _auto(series: Series, options: Options) -> Auto:
    _refuse_sigma(options, "AUTO")
    period = options["period"] or series.calendar.period or detect_period(series.values)
    cycle = options["cycle"] or _cycle(series, period)
    period = period if period <= LONGEST_PERIOD else 1
    members = tuple(_member(text, series, period, options)[1] for text in options["members"] or ())
    effects, is_transformed = (
        additive_under_transform(options, _EFFECTS, "effect"),
        options["transform"] is not None,
    )
    cycle = None if members and not (options["cycle"] or options["harmonics"]) else cycle
    return Auto(
        members,
        period,
        cycle,
        options["harmonics"],
        effects,
        is_transformed,
        options["interval"] == "normal",
        options["combine"],
    )


def _cycle(series: Series, period: int) -> float | None:
    """The year in days or weeks, and the week in hours."""
    if isinstance(series.calendar, WorkingDays) and period > 1 and len(series.stamps) > 1:
        days = float(series.stamps[-1] - series.stamps[0]) / DAY
        return round((len(series.stamps) - 1) / days * _YEAR, 1)
    if isinstance(series.calendar, OpeningHours):
        week = len(series.calendar.slots)
        return float(week) if week > period > 1 or period > LONG_SEASON else None
    return _CYCLES.get(period) or (float(period) if period > LONG_SEASON else None)


AUTO = register_family(
    Family(
        ("AUTO",),
        "TS_FORECAST",
        Auto,
        _auto,
        (
            SEASON,
            COMBINE,
            Option(
                "cycle",
                Number(3, 20_000),
                "In AUTO, a second, longer season. Default: a year of days or weeks, or a week of hours.",
            ),
            Option(
                "harmonics", Whole(0, MOST_HARMONICS), "In AUTO, the waves in the cycle. Default: chosen."
            ),
            _EFFECTS,
            *MODEL_OPTIONS,
        ),
        AUTO_OUTPUTS,
        (coefficient("b<n>", "A regressor's effect per unit; in logarithms, if multiplicative."), _WEIGHT),
        Notation(_MEMBERS, lambda model: _written("AUTO", model.members, model.period)),
        keeps_sign=True,
    )
)
register_family(
    Family(
        ("COMBINE",),
        "TS_FORECAST",
        Combination,
        _combination,
        (PERIOD, COMBINE, *MODEL_OPTIONS),
        COMBINATION_OUTPUTS,
        (_WEIGHT,),
        Notation(_MEMBERS, lambda model: _written("COMBINE", model.members, model.period)),
    )
)
register_family(
    Family(
        ("ADJUSTED",),
        "TS_FORECAST",
        Adjusted,
        _adjusted,
        (
            SEASON,
            _SEASONAL,
            *MODEL_OPTIONS,
        ),
        (),
        (),
        Notation(_MEMBERS, lambda model: _written("ADJUSTED", [model.inner], 1)),
    )
)
