"""TS_FORECAST, which takes any model's text, and the options and outputs of its default model, AUTO."""

from dataclasses import replace
from functools import cache

from xlforecast.cells import Table
from xlforecast.engine.auto.model import Auto, AutoFit
from xlforecast.engine.auto.sales.opening_times import is_flow
from xlforecast.engine.auto.search import LONG_SEASON, MOST_HARMONICS
from xlforecast.engine.calendar.days import YEAR
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.functions.auto import report
from xlforecast.functions.auto.periods import SeriesPeriods
from xlforecast.functions.core.any_model import MODEL
from xlforecast.functions.core.families import Family, Fitted, Notation, read_model_text
from xlforecast.functions.core.fit_views import coefficient
from xlforecast.functions.core.forecasters import OPTIONS, X, formula_of
from xlforecast.functions.core.model_options import (
    FORM,
    INTERVAL,
    MODEL_OPTIONS,
    OUTLIERS,
    SEASON,
    TRANSFORM,
    additive_under_transform,
)
from xlforecast.functions.core.registry import EVALUATION, FORMULAS, Example, Formula, Output
from xlforecast.functions.ensemble import models as ensemble
from xlforecast.options.common import HEADER, LONGEST_PERIOD
from xlforecast.options.country import COUNTRY
from xlforecast.options.kinds import Number, Whole
from xlforecast.options.option import Option, Options, Pair, read_options
from xlforecast.output import tables
from xlforecast.reader.calendar import OpeningHours, WorkingDays
from xlforecast.reader.headings import names_measure
from xlforecast.reader.kernels import DAY
from xlforecast.reader.series import Series

_CYCLE = Option(
    "cycle",
    Number(3, 20_000),
    "In AUTO, a second, longer season. Default: a year of days or weeks, or a week of hours.",
)
_HARMONICS = Option(
    "harmonics", Whole(0, MOST_HARMONICS), "In AUTO, the waves in the cycle. Default: chosen."
)
_EFFECTS = Option("effects", FORM, "In AUTO, how x, the calendar and the cycle act. Default: the better fit.")
_CYCLES = {7: YEAR, 24: 168.0, 48: 336.0, 52: 52.18, 96: 672.0, 144: 1008.0, 288: 2016.0}  # by the period


def _auto(series: Series, options: Options) -> Auto:
    ensemble.refuse_sigma(options, "AUTO")
    period = options[SEASON] or series.calendar.period or detect_period(series.values)
    cycle, harmonics, texts = options[_CYCLE], options[_HARMONICS], options[ensemble.MEMBERS] or ()
    if not cycle and (harmonics or not texts):  # named members get a cycle only on request
        cycle = _default_cycle(series, period)
    period = period if period <= LONGEST_PERIOD else 1
    return Auto(
        tuple(ensemble.read_member(text, series, period, options)[1] for text in texts),
        period,
        cycle,
        harmonics,
        additive_under_transform(options, _EFFECTS, "effect"),
        options[COUNTRY],
        options[OUTLIERS],
        additive_only=options[TRANSFORM] is not None,
        is_calibrated=options[INTERVAL] == "normal",
        combine=options[ensemble.COMBINE],
        periods=SeriesPeriods.of(series),
        is_measure=names_measure(series.name or ""),
    )


def _default_cycle(series: Series, period: int) -> float | None:
    """The length of a year of days or weeks, or of a week of hours, or else of a very long season."""
    if isinstance(series.calendar, WorkingDays) and len(series.stamps) > 1:
        if period == 1 and not is_flow(series.values):  # a market's prices
            return None
        days = float(series.stamps[-1] - series.stamps[0]) / DAY
        return round((len(series.stamps) - 1) / days * YEAR, 1)
    if isinstance(series.calendar, OpeningHours):
        week = len(series.calendar.slots)
        return float(week) if week > period > 1 or period > LONG_SEASON else None
    return _CYCLES.get(period) or (float(period) if period > LONG_SEASON else None)


def _summary(fitted: Fitted, options: Options) -> Table:
    rows = ensemble.combination_summary(fitted, fitted.own(AutoFit).inner, options)
    at = 2 if options[HEADER] else 1  # under the method
    words: Table = [["In words", each] for each in report.in_words(fitted)]
    return tables.padded([*rows[:at], *words, *rows[at:]])


_SUMMARY = Output("summary", "The report: what was done in words, the models and the fit.", _summary)
_COMPONENTS = Output.beside(
    "components",
    "Predicted | Error: each value's one-step forecast and the rest; then what each holiday, regressor, "
    "one-off, disruption and step added to it. Row for row beside the data.",
    report.components,
    is_table=True,
)
_SLOPE = coefficient("b<n>", "A regressor's effect per unit; in logarithms, if multiplicative.")
AUTO = Family(
    ("AUTO",),
    "TS_FORECAST",
    Auto,
    _auto,
    (SEASON, COUNTRY, OUTLIERS, ensemble.COMBINE, _CYCLE, _HARMONICS, _EFFECTS, *MODEL_OPTIONS),
    (_SUMMARY, ensemble.MEMBERS_OUTPUT, _COMPONENTS),
    (_SLOPE, ensemble.WEIGHT),
    Notation(ensemble.MEMBERS, lambda model: ensemble.write_members("AUTO", model.members, model.period)),
    keeps_sign=True,
    describe=report.description,
).register()


@cache
def _forecaster(family: Family) -> Formula:
    """TS_FORECAST with the options, outputs and keys of this family."""
    own = formula_of(family, EVALUATION, "", [X], Example(None))
    return replace(own, named=(*own.named, MODEL))


def _by_model(own: Formula, pairs: list[Pair]) -> tuple[Formula, list[Pair]]:
    """Hand a call on to the formula of the family that its model text names."""
    named = [pair for pair in pairs if pair[0] == MODEL.name]
    family, of_model = read_model_text(read_options(named, own.options, own.name).get(MODEL))
    return _forecaster(family), [*(pair for pair in pairs if pair[0] != MODEL.name), *of_model]


_DOC = """Forecasts with no model to choose, or with any model given as text.

The default, AUTO, averages unlike models and calibrates its limits on real outcomes. It allows for holidays,
promotions, one-offs, steps, short histories and slow movers; output=summary says what it found. A range of
models, or "COMBINE(ETS | THETA)", is combined. Any other model brings its own formula's options, outputs and
keys, and what output=model prints in that formula gives the same numbers here.
"""
_TS_FORECAST = formula_of(AUTO, EVALUATION, _DOC, [MODEL, X], Example("air_passengers", (24,)))
FORMULAS["TS_FORECAST"] = replace(_TS_FORECAST, named=(*AUTO.options, *OPTIONS), delegate=_by_model)
