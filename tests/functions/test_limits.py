"""Every limit refuses in a sentence that names it, before the work or the allocation that it guards."""

import ast
import json
import os
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import pytest
from functions import limit_cases
from functions.limit_cases import CALLS, CASES
from support import ROOT, assert_one_sentence, refusal

import xlforecast as xl
from xlforecast.functions import FORMULAS
from xlforecast.options.kinds import Whole, Wholes, WordOr
from xlforecast.options.option import read_options
from xlforecast.reader.notes import Refusal

pytestmark = pytest.mark.once

_STATES_A_LIMIT = re.compile(r"\b(past|outside) \S+ limit|\ba limit of")


@pytest.fixture(scope="module")
def outcomes():
    """A child that a cap ends has failed at one call, and another goes on from the next."""
    found = []
    # Each thread of a linear algebra library would add its own buffers and seconds.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    while len(found) < len(CALLS):
        command = [sys.executable, limit_cases.__file__, str(len(found))]
        child = subprocess.run(command, capture_output=True, text=True, env=environment)
        assert child.returncode != 1, child.stderr
        found += map(json.loads, child.stdout.splitlines())
        if child.returncode:
            found.append((f"The process ended with {child.returncode}.", []))
    return dict(zip(CALLS, found, strict=True))


@pytest.mark.parametrize(("name", "size"), CALLS)
def test_call_past_a_limit_is_refused_within_the_caps(outcomes, name, size):
    sentence, _ = outcomes[name, size]
    assert CASES[name][0] in sentence
    assert_one_sentence(sentence)


def states_a_limit(source):
    coded = [Refusal[name].value for name in re.findall(r"Refusal\.([A-Z_]+)", source)]
    return _STATES_A_LIMIT.search(" ".join([source, *coded]))


def test_every_limit_in_the_source_has_a_case(outcomes):
    reached = {(Path(file).resolve(), line) for _, places in outcomes.values() for file, line in places}
    stated = {
        (path.resolve(), node.lineno)
        for package in ("engine", "reader", "options", "output", "functions")
        for path in (ROOT / "xlforecast" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Raise) and states_a_limit(ast.unparse(node))
    }
    assert len(stated) > 80
    missed = sorted(f"{path.name}:{line}" for path, line in stated - reached)
    assert not missed, f"add to tests/functions/limit_cases.py: {missed}"


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_count_past_its_range_is_refused_as_it_is_read(formula):
    for name, option in formula.options.items():
        kind = option.kind.number if isinstance(option.kind, WordOr) else option.kind
        if isinstance(kind, Whole | Wholes) and "<" not in name:
            assert read_options([(name, kind.high)], formula.options, formula.name)
            for count in (kind.high + 1, 1e300):
                sentence = refusal(read_options, [(name, count)], formula.options, formula.name)
                assert sentence.startswith(name)
                assert f"to {kind.high:,}" in sentence or name == "seasonal_window"  # longer than any series


def test_combination_simulates_its_members_one_at_a_time():
    def peak(count):
        model = f"COMBINE({limit_cases.words('NAIVE', count, '|')})"
        tracemalloc.start()
        try:
            xl.TS_SIMULATE(limit_cases.y(50), 50, model, 10_000, "output=total")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # which loads what the others need
    assert peak(20) < 1.5 * peak(4)
