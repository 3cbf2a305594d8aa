"""Each formula's example, cut short and taken apart so that a test can vary it."""

from functools import cache

import numpy as np
import pytest
from common.traits import has_argument, takes_events

from xlforecast.datasets import example_arguments, load
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.registry import Data
from xlforecast.options.option import is_options_text, pairs_in

every = pytest.mark.parametrize("formula", FORMULAS.values(), ids=list(FORMULAS))
_ROWS = 400  # the returns have 5,030


@cache
def _taken_apart(name):
    formula = FORMULAS[name]
    arguments = example_arguments(formula, formula.example.data and load(formula.example.data)[: _ROWS + 1])
    options = dict(pairs_in(arguments.pop())) if len(arguments) > 1 and is_options_text(arguments[-1]) else {}
    parts = dict(zip((part.name for part in formula.positions), arguments, strict=False)) | options
    if "days" in parts:  # its window and its days must fit in the rows
        parts |= {"window": 300, "days": 20}
    return {name: value for name, value in parts.items() if value is not None}


def example(formula):
    """Its ranges, its other arguments and its options, by name."""
    return dict(_taken_apart(formula.name))


def ranges_of(formula):
    return [part for part in formula.positions if isinstance(part, Data)]


def arguments_of(formula, parts):
    """From parts by name."""
    ranges = {part.name for part in ranges_of(formula)}
    options = {name: value for name, value in parts.items() if name not in ranges}
    return [*(parts.get(part.name) if part.name in ranges else None for part in formula.positions), options]


def endings_of(key):
    """What may follow its name. `accuracy` alone is an output, and no key."""
    return key.suffixes if key.name == "accuracy" else ("", *key.suffixes)


def undated_example(formula):
    """Its tables as bare arrays, and then its other parts, with what the dates and headings had told."""
    told = {name: value for name, value in (("period", 12), ("smoothing", 1600)) if name in formula.options}
    parts = told | example(formula)
    parts |= {name: 1 for name in ("impulse", "series") if name in parts}
    if takes_events(formula):
        parts["at"] = "#170"
    arrays = {
        part.name: np.array(
            [[cell for cell in row if isinstance(cell, float)] for row in table[1:]]
        ).squeeze()
        for part in ranges_of(formula)
        if isinstance(table := parts.get(part.name), list)
    }
    if has_argument(formula, "forecast"):  # which is now paired with the actual values by row
        arrays["forecast"] = arrays["actual"] + 1
    return arrays, parts
