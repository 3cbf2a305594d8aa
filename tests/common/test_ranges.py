"""Each range of each formula, holding what it should not: a sound result, or a sentence that names it."""

import re

import numpy as np
import pytest
from common.examples import arguments_of, example, ranges_of
from common.inputs import UNUSABLE, awkward
from common.traits import takes_events
from common.verdict import outcome
from support import noise

from xlforecast import FormulaError
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.registry import Trait

every_range = pytest.mark.parametrize(
    ("formula", "part"),
    [
        pytest.param(formula, part, id=f"{name}-{part.name}")
        for name, formula in FORMULAS.items()
        for part in ranges_of(formula)
    ],
)
EMPTY = ("nothing", "empty", "no columns", "blank")
ONE_NUMBER_WILL_DO = ("history", "transition", "design", "state_cov", "obs_cov")
SHAPES = {
    "three points": [1.0, 3.0, 2.0],
    "a block": noise(180).reshape(-1, 3).tolist(),
    "three long rows": noise(600).reshape(3, -1).tolist(),
    "ragged": [[1.0], [2.0, 3.0], []] * 20,
    "rows among values": [1.0, [2.0, 3.0]] * 20,
    "tables in cells": [[[1.0, 2.0], [3.0, 4.0]]] * 60,
}


def assert_named(formula, part, value, case):
    parts = example(formula) | {part.name: value}
    if takes_events(formula):  # the example's date is not among these periods
        parts["at"] = 1 if case in UNUSABLE or case == "three points" else 30
    result = outcome(formula, arguments_of(formula, parts))
    if isinstance(result, FormulaError):
        sentence = re.sub(r"\b(the|more|select|this) data\b", "", str(result))
        assert re.search(rf"(?<![\w-]){part.name}(?![\w-])", sentence), (case, str(result))
    return result


@every_range
def test_unusable_range_is_refused_by_name(formula, part):
    for case, value in UNUSABLE.items():
        takes_one = part.name in ONE_NUMBER_WILL_DO or Trait.POINTWISE in formula.traits
        will_do = (case in ("one point", "a scalar") and takes_one) or (case in EMPTY and not part.required)
        assert isinstance(assert_named(formula, part, value, case), FormulaError) or will_do, case


@every_range
def test_wrong_shape_is_read_or_refused_by_name(formula, part):
    for case, value in SHAPES.items():
        result = assert_named(formula, part, value, case)
        assert isinstance(result, FormulaError) or case not in ("rows among values", "tables in cells")


@every_range
def test_extreme_values_are_used_or_refused_by_name(formula, part):
    header, *rows = example(formula)[ranges_of(formula)[0].name]
    for case, values in awkward(len(rows)).items():
        if case in ("zeros", "constant", "line", "outlier", "1e+300", "1e-300"):
            dated = [
                header,
                *([row[0], value, *row[2:]] for row, value in zip(rows, values.tolist(), strict=True)),
            ]
            result = assert_named(
                formula, part, dated if part == ranges_of(formula)[0] else np.array(values), case
            )
            assert isinstance(result, FormulaError) or "300" not in case
