"""Every documented option changes a number, each of its words in its own way; every key has a value."""

from functools import cache, partial
from itertools import combinations

import pytest
from common.examples import arguments_of, endings_of, every, example, ranges_of
from common.occasions import FOR_KEYS, GATES, NO_OCCASION, OCCASIONS
from common.values import spelt, values_of
from support import cells_of, refusal

from xlforecast.functions import Failure
from xlforecast.options.common import READING
from xlforecast.options.kinds import Choice, YesNo

pytestmark = pytest.mark.once

# Their words choose among the same candidates, and two of them may well agree.
RANKING = ("criterion", "rank")
# These have tests of their own: onerror below, and the others with the time limit and the warnings.
ELSEWHERE = ("output", "onerror", "wait", "notes", "TS_BATCH.models", *NO_OCCASION)


def on_occasion(formula, occasion):
    """None if the formula does not take its options."""
    parts, ranges = example(formula), [part.name for part in ranges_of(formula)]
    for name, value in occasion.items():
        if name == "range" and not ranges:
            return None
        name = ranges[0] if name == "range" else name
        if name in (*ranges, *formula.options, "ar1"):
            parts[name] = value(parts[name]) if callable(value) else value
        elif value is not None and name not in ("try", "covariance", "restrictions"):
            return None
    return {name: value for name, value in parts.items() if value is not None}


def figures(formula, parts, name, value):
    """With text left out, since a report may only repeat the option. None for a refusal."""
    result = formula.attempt(arguments_of(formula, parts | {name: value}))
    if isinstance(result, Failure):
        assert "fault of its own" not in result.sentence, (name, value)
        return None
    return repr([None if isinstance(cell, str) else cell for cell in cells_of(result)])


def occasions_of(formula, name):
    return OCCASIONS.get(f"{formula.name}.{name}", OCCASIONS.get(name, ()))


def alike(formula, option):
    """The pairs of the option's values that no occasion and no view tells apart."""
    names = (f"{formula.name}.{option.name}", option.name)
    name, is_gate = option.name.replace("x<n>", "x2").replace("<n>", "1"), bool({*names} & {*GATES})
    plain = {
        name: None for name in example(formula) if name in formula.options and name not in ("days", "window")
    }
    plain = {name: None for name in plain if not formula.options[name].required}
    views = [output.name for output in formula.outputs] + [spelt(key.name) for key in formula.keys[:1]]
    words = option.kind.choices if isinstance(option.kind, Choice | YesNo) else ()
    apart, left = set(), {"no occasion"}
    for occasion in (*occasions_of(formula, option.name), {}, plain):
        if (parts := on_occasion(formula, occasion)) is None:
            continue
        values = occasion.get("try") or (words if len(words) > 1 else (None, *values_of(option)))
        for view in views:
            seen = cache(partial(figures, formula, parts | {"output": view}, name))
            left = set(combinations(values, 2)) - apart
            for pair in sorted(left, key=lambda pair: [*map(values.index, pair[::-1])]):
                first, second = map(seen, pair)
                if first != second and (is_gate or None not in (first, second)):
                    apart.add(pair)
                    left.remove(pair)
                    if not left or len(words) < 2 or name in RANKING:
                        return set()
            if not any(map(seen, values[:3])) and view == views[1 % len(views)]:
                break
    return left


@every
def test_every_option_changes_a_number(formula):
    own = [each for each in formula.options.values() if each not in READING]
    tried = [each for each in own if not {each.name, f"{formula.name}.{each.name}"} & {*ELSEWHERE}]
    without_effect = {
        each.name: sorted(pairs, key=str)[:3] for each in tried if (pairs := alike(formula, each))
    }
    assert not without_effect


@every
def test_every_key_has_a_value(formula):
    def has_value(key, ending):
        name = key.name.replace("x<n>", "x2").replace("<n>", "1") + ending
        for occasion in ({}, *occasions_of(formula, key.name), *FOR_KEYS):
            if (parts := on_occasion(formula, occasion)) is not None:
                value = formula.attempt(arguments_of(formula, parts | {"output": name}))
                if not isinstance(value, Failure) and all(
                    cell == cell and cell is not None for cell in cells_of(value)
                ):
                    return True
        return False

    wanted = [(key, ending) for key in formula.keys for ending in endings_of(key)]
    wanted = [each for each in wanted if f"{formula.name}.{each[0].name}" not in ELSEWHERE]
    assert not [key.name + ending for key, ending in wanted if not has_value(key, ending)]


@every
def test_every_optional_argument_can_be_named_but_not_twice(formula):
    parts = example(formula)
    for i, option in enumerate(formula.positions):
        if option.name in parts and option not in ranges_of(formula):
            *placed, options = arguments_of(formula, parts)
            placed[i] = parts[option.name]
            assert "given twice" in refusal(formula.call, [*placed, options])
            del options[option.name]
            assert repr(formula.call([*placed, options])) == repr(formula.call(arguments_of(formula, parts)))


@every
def test_onerror_decides_whether_the_cause_stands_beside_the_error(formula):
    for word in ("explain", "error"):
        failure = formula.attempt(arguments_of(formula, example(formula) | {"onerror": word, "nonsense": 1}))
        assert failure.explain == (word == "explain")
