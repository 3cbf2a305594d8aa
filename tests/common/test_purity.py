"""The same cells give the same result: in any process, on any thread, and whatever the cache holds."""

import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import FunctionType, ModuleType

import numpy as np
import pytest
from common.examples import arguments_of, every, example, ranges_of, undated_example
from common.random_calls import random_call
from common.traits import is_resampling
from support import ROOT

from xlforecast import FormulaError
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.functions import FORMULAS

pytestmark = pytest.mark.once


def held_bytes(*roots):
    """What these objects keep alive, as the collector sees it. Code and modules are there anyway."""
    seen, todo, total = set(), list(roots), 0
    while todo:
        part = todo.pop()
        if id(part) in seen or isinstance(part, type | ModuleType) or hasattr(part, "py_func"):
            continue
        seen.add(id(part))
        total += sys.getsizeof(part)
        if isinstance(part, FunctionType):
            todo += part.__closure__ or ()
        else:
            todo += [part.base] if isinstance(part, np.ndarray) else gc.get_referents(part)
        if isinstance(part, np.ndarray) and type(part.base).__name__ == "_MemInfo":  # made by a kernel
            total += part.nbytes
    return total


def calls():
    """Each example, and a few random calls. As text, which has every digit and in which NaN equals NaN."""
    return [
        (name, arguments)
        for name, formula in FORMULAS.items()
        for arguments in (arguments_of(formula, example(formula)), *(random_call(formula, i) for i in (0, 1)))
    ]


def answer(call):
    try:
        return repr(FORMULAS[call[0]].call(call[1], in_sheet=True))
    except FormulaError as error:
        return repr(str(error))


@pytest.fixture(scope="module")
def expected():
    FITS.clear()
    return [answer(call) for call in calls()]


def test_a_new_process_gives_the_same_in_another_order(expected):
    code = "from common.test_purity import answer, calls; print(*map(answer, calls()[::-1]), sep='\\n')"
    settings = {"PYTHONHASHSEED": "7", "PYTHONIOENCODING": "utf-8", "TZ": "Pacific/Chatham"}
    settings["PYTHONPATH"] = os.pathsep.join(map(str, (ROOT / "tests", ROOT)))
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | settings, encoding="utf-8"
    )
    assert printed.splitlines()[::-1] == expected


def test_many_threads_give_the_same_while_the_cache_overflows(expected, monkeypatch):
    FITS.clear()
    monkeypatch.setattr(FITS, "max_bytes", 300_000)
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(8) as pool:
            twice = list(pool.map(answer, (call for call in calls() for _ in range(2))))
    finally:
        sys.setswitchinterval(usual)
    assert twice[::2] == twice[1::2] == expected
    assert 0 < held_bytes(FITS._fits) <= FITS.bytes <= 300_000
    assert gc.isenabled()


@every
def test_the_cache_counts_all_that_it_holds_and_no_view_spoils_a_fit(formula):
    views = [arguments_of(formula, example(formula) | {"output": output.name}) for output in formula.outputs]
    FITS.clear()
    first = [repr(formula.call(arguments)) for arguments in views]
    assert [repr(formula.call(arguments)) for arguments in views] == first
    assert held_bytes(FITS._fits) <= max(FITS.bytes, 1000)


@pytest.mark.parametrize(
    "name", [name for name, each in FORMULAS.items() if each.n_ranges and not is_resampling(each)]
)
def test_arrays_are_not_changed_or_kept(name):
    """A caller who then changes an array must not change the fit that the cache has."""
    formula = FORMULAS[name]
    arrays, parts = undated_example(formula)
    copies = {name: values.copy() for name, values in arrays.items()}
    FITS.clear()
    first = repr(formula.call(arguments_of(formula, parts | arrays)))
    for name, values in arrays.items():
        np.testing.assert_array_equal(values, copies[name])
        values[:] = 0
    assert repr(formula.call(arguments_of(formula, parts | copies))) == first


@every
def test_a_change_to_one_cell_of_any_range_is_another_entry(formula):
    parts = example(formula)
    for part in ranges_of(formula):
        table = parts.get(part.name)
        if isinstance(table, list):
            changed = [list(row) for row in table]
            changed[-12][-1] *= 1.01
        elif isinstance(table, int | float):
            changed = 0.9 * table
        else:
            continue
        FITS.clear()
        alone = repr(formula.call(arguments_of(formula, parts | {part.name: changed})))
        FITS.clear()
        formula.call(arguments_of(formula, parts))
        assert repr(formula.call(arguments_of(formula, parts | {part.name: changed}))) == alone


AHEAD = [
    (name, output.name)
    for name, formula in FORMULAS.items()
    for output in formula.outputs
    if "h" in formula.options and output.name in ("forecast", "paths", "quantiles", "responses", "shares")
]


@pytest.mark.parametrize(("name", "view"), AHEAD)
def test_a_longer_h_changes_no_earlier_row(name, view):
    formula = FORMULAS[name]
    parts = example(formula) | {"output": view}
    if "covariance" in parts:  # which the example has for no future period
        parts["covariance"] = np.ones(199)
    short, long = (formula.call(arguments_of(formula, parts | {"h": h})) for h in (3, 7))
    assert len(short) < len(long)
    assert set(map(repr, short)) <= {repr(row[: len(short[0])]) for row in long}  # it may gain a note
