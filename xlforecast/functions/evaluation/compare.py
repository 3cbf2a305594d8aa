"""TS_COMPARE: several models, backtested from the same origins."""

import math
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.descriptive.seasonality import detect_period
from xlforecast.engine.evaluation import backtest
from xlforecast.engine.evaluation.backtest import Scores
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import PASSED_ON, recipe_of
from xlforecast.functions.core.families import read_model_text
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.core.registry import EVALUATION, Y_RANGE, Example, Output, formula
from xlforecast.functions.ensemble.models import COMBINE
from xlforecast.functions.evaluation.backtest import ERRORS, PAST_X, SCORE_KEYS
from xlforecast.functions.evaluation.rolling_origin import HORIZON, ROLLING, Setup, read_setup, run
from xlforecast.options.common import FOLDS, PERIOD
from xlforecast.options.kinds import Choice, Kind, Text
from xlforecast.options.model_text import Power, split_models, written
from xlforecast.options.option import Option, Options
from xlforecast.output import tables

MOST_MODELS = 50

_DEFAULT_MODELS = ("AUTO", "ETS", "THETA", "NAIVE", "NAIVE method=drift", "NAIVE method=mean")
_INTERMITTENT = 0.25  # of the periods with no demand: Syntetos, Boylan and Croston's (2005) interval of 1.32
_TIE = 1e-9


class _ModelTexts(Kind[tuple[str, ...]]):
    description = 'model texts, in cells or with bars between them, such as "ETS | THETA | NAIVE"'

    def read(self, name: str, cells: list[Cell]) -> tuple[str, ...]:
        each = Text(self.description)
        texts = [
            text for cell in cells[: MOST_MODELS + 2] for text in split_models(each.read_cell(name, cell))
        ]
        if texts and texts[0].lower() in ("model", "models"):
            del texts[0]
        if not 0 < len(texts) <= MOST_MODELS:
            raise FormulaError(f"{name} has a limit of 1 to {MOST_MODELS} models: use {self.describe()}.")
        return tuple(texts)


_MODELS = Option(
    "models",
    _ModelTexts(),
    'Model texts, in a range or as "ETS | THETA". Default: AUTO, ETS, THETA and the naive methods.',
)
_RANK = Option("rank", Choice(backtest.MEASURES[1:]), "The measure that ranks the models.", "rmse")


class _Entry(NamedTuple):
    text: str
    scores: Scores | None
    note: str | None


class _Ranking(NamedTuple):
    ranks: list[int]
    """The ranks of the entries that were scored, which come first."""
    entries: list[_Entry]
    scores: Scores
    """The best model's."""
    setup: Setup


def _default_models(setup: Setup) -> list[str]:
    """The models to compare by default, chosen from the series as it stood at the first origin."""
    y = setup.series.values[: setup.plan.origins[0]]
    period, texts = setup.period or detect_period(y), list(_DEFAULT_MODELS)
    if 1 < period <= len(y):
        seasonal = "NAIVE method=seasonal" if setup.period else f"NAIVE method=seasonal period={period}"
        texts.insert(texts.index("NAIVE"), seasonal)
    if np.nanmin(y) >= 0 and (y == 0).mean() >= _INTERMITTENT:
        texts.append("CROSTON method=sba")
    return texts


def _entry(text: str, setup: Setup, options: Options) -> _Entry:
    """One model's row: its full text, and its scores or why it has none."""
    try:
        (family, own), note = read_model_text(text), None
        # combine and period go only to the models that take them and do not set their own.
        free = family.every_option.keys() - dict(own).keys()
        unusable = {COMBINE.name, PERIOD.name} - free
        options = options.only(each for each in PASSED_ON if each.name not in unusable)
        recipe = recipe_of(options, text)
        if setup.x and not family.specification.takes_regressors:
            setup, note = setup.without_x(), "This model takes no regressors, so it did without x."
        scores = run(setup, recipe).forecasts.scores(setup.levels)
    except FormulaError as error:
        return _Entry(text, None, str(error))
    shared = (_option_text(*pair) for pair in options.given(*PASSED_ON).items())
    return _Entry(" ".join((text, *shared)), scores, note)


def _option_text(name: str, value: object) -> str:
    if isinstance(value, float):
        value = Power.write(value) if name == "transform" else repr(value).removesuffix(".0")
    return f"{name}={written(value)}"


def _ranked(entries: list[_Entry], measure: str, setup: Setup) -> _Ranking:
    """Sort by `measure`. Models that differ only by rounding share a rank, and keep their order."""
    scored = [(each, each.scores) for each in entries if each.scores]
    if not scored:
        raise FormulaError(str(entries[0].note))
    values = np.array([scores.errors[measure] for _, scores in scored])
    if not np.isfinite(values).any():
        raise FormulaError(f"rank={measure} would divide by zero on this data: use rank=rmse.")
    values = np.nan_to_num(values, nan=math.inf, posinf=math.inf)
    ranks = [1 + int((values < value * (1 - _TIE)).sum()) for value in values]
    order = np.argsort(ranks, kind="stable").tolist()
    failed = [each for each in entries if not each.scores]
    return _Ranking(sorted(ranks), [*(scored[i][0] for i in order), *failed], scored[order[0]][1], setup)


def _table(ranking: _Ranking, options: Options) -> Table:
    rows: Table = []
    coverage = by_level(options[LEVEL], "Coverage")
    for i, (text, scores, note) in enumerate(ranking.entries):
        if scores:
            rows.append([ranking.ranks[i], text, *scores.errors.values(), note, *scores.coverage])
        else:
            rows.append([math.nan, text, *[math.nan] * len(ERRORS), note, *[math.nan] * len(coverage)])
    return tables.table(("Rank", "Model", *ERRORS, "Note", *coverage), rows, options)


@formula(
    EVALUATION,
    arguments=[Y_RANGE, _MODELS, HORIZON, FOLDS, PAST_X],
    options=[_RANK, *ROLLING, *PASSED_ON],
    outputs=[
        Output("ranking", f"Rank | Model | {' | '.join(ERRORS)} | Note | Coverage 95%", _table),
        Output.cell(
            "best",
            "The text of the best model, for TS_FORECAST. The keys are that model's.",
            lambda ranking: ranking.entries[0].text,
        ),
    ],
    keys=SCORE_KEYS,
    example=Example("air_passengers", ("THETA | SES | NAIVE method=drift", 6, 12), needed=2),
)
def TS_COMPARE(y: object, x: object, options: Options) -> _Ranking:
    """Ranks models by the errors that they would have made, all from the same past origins.

    Each row is that model's TS_BACKTEST. A model that fails at any origin gets a note and no rank.
    """
    setup = read_setup(y, x, options, len(options[_MODELS] or _DEFAULT_MODELS))
    entries = [_entry(text, setup, options) for text in options[_MODELS] or _default_models(setup)]
    return _ranked(entries, options[_RANK], setup)
