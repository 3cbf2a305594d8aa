"""Each formula on its example's data, and on that data changed in ways whose effect is known."""

import copy
import math
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from common.examples import arguments_of, endings_of, every, example, undated_example
from common.inputs import awkward
from common.traits import (
    has_argument,
    has_key,
    has_output,
    is_model_report,
    is_multivariate,
    is_power_transform,
    is_resampling,
    returns_a_series,
    takes_events,
    takes_returns,
)
from common.undefined import assert_finite
from common.verdict import assert_fit_for_a_sheet
from support import ROOT, assert_one_sentence, assert_same, cells_of, is_sampled, long, months, noise, refusal

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.datasets import example_arguments, load
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.engine.runtime.jit import KERNELS
from xlforecast.functions import FORMULAS, Failure
from xlforecast.functions.core.registry import EVALUATION, Beside, Nested, Trait
from xlforecast.options.kinds import Amount, Number, Whole
from xlforecast.options.option import is_options_text

WITH_DATA = {name: formula for name, formula in FORMULAS.items() if formula.example.data}
every_with_data = pytest.mark.parametrize("formula", WITH_DATA.values(), ids=list(WITH_DATA))
# Other values take the place of a system's first series. tests/functions/multivariate has its units and gaps.
UNIVARIATE = [formula for formula in WITH_DATA.values() if not is_multivariate(formula)]
TEXT_KEYS = ("start", "end", "frequency", "at", "light", "date")
NUMBERS = [
    pytest.param(formula, option, id=f"{formula.name}-{option.name}")
    for formula in FORMULAS.values()
    for option in formula.options.values()
    if isinstance(option.kind, Number | Amount)
]

AWKWARD = {"two points": [1.0, 3.0], "three points": [1.0, 3.0, 2.0], **awkward(60)}


rows_of = cache(load)


@cache
def _own_arguments(name):
    return tuple(example_arguments(FORMULAS[name]))


def least_of(formula):
    """The example's arguments, with every choice left automatic."""
    return list(_own_arguments(formula.name)[: max(formula.n_required, formula.example.needed)])


def on_example_dates(formula, values):
    header, *rows = rows_of(formula.example.data)
    if is_multivariate(formula):
        return [header, *([row[0], value, *row[2:]] for row, value in zip(rows, values, strict=False))]
    return [[row[0], value] for row, value in zip(rows, values, strict=False)]


def call(formula, options="", data=None):
    """The example, with more options or with other values on its dates."""
    if data is None:
        arguments = list(_own_arguments(formula.name))
    else:
        arguments = example_arguments(formula, on_example_dates(formula, data))
    if options:
        own = arguments.pop() if len(arguments) > 1 and is_options_text(arguments[-1]) else ""
        arguments += [None] * (len(formula.positions) - len(arguments))
        arguments.append(f"{own}; {options}")
    return formula.call(arguments)


def example_values(formula):
    return np.array([row[1] for row in rows_of(formula.example.data)[1:]])


def each_of(formulas):
    return pytest.mark.parametrize("formula", list(formulas), ids=lambda formula: formula.name)


def with_required(formula, data):
    """A pair gets the same data twice. A regression gets two regressors, with ten rows for the future."""
    made = {"x": noise(140, 4).reshape(-1, 2), "covariance": 1 + noise(70, 5) ** 2, "restrictions": "b1=0"}
    made |= {"y": data, "forecast": data, "forecast1": data, "forecast2": noise(60, 4), "at": "#31"}
    if has_argument(formula, "order"):  # a transfer function, with lags to estimate for each input
        made["x"] = noise(90, 4)
    rest = zip(formula.positions[1:], least_of(formula)[1:], strict=False)
    return [data, *(made.get(argument.name, own) for argument, own in rest)]


def has_undated_x(formula):
    """In its example, where x is then paired with y row by row."""
    return any(
        isinstance(each, Nested) and not FORMULAS[each.name].n_ranges for each in formula.example.arguments
    )


@every
def test_example_gives_a_finite_table_and_leaves_its_input_alone(formula):
    arguments = example_arguments(formula)
    before = copy.deepcopy(arguments)
    result = getattr(xl, formula.name)(*arguments)
    assert_fit_for_a_sheet(result)
    assert_finite(result, formula)
    assert arguments == before
    if isinstance(result, list):
        assert_same(call(formula, "header=no"), result[isinstance(result[0][0], str) :])


@every
def test_every_output_works_and_differs(formula):
    arguments = example_arguments(formula)
    if Trait.REGULAR in formula.traits:  # its outputs may differ only in what they do with an absent period
        del arguments[0][50]
        results = [formula.call([*arguments, f"output={output.name}"]) for output in formula.outputs]
    else:
        results = [call(formula, f"output={output.name}") for output in formula.outputs]
    for result in results:
        assert_fit_for_a_sheet(result)
    assert len(set(map(str, results))) == len(results)


@every
def test_every_key_is_a_number_or_is_not_in_this_model(formula):
    for key in formula.keys:
        for suffix in endings_of(key):
            try:
                value = call(formula, f"output={key.name.replace('<n>', '1')}{suffix}")
            except xl.FormulaError as error:
                assert ": it has " in str(error)
            else:
                # The order of a model is a number, and that of the rows is words.
                is_text = key.name in TEXT_KEYS or (key.name == "order" and Trait.DESCRIBES in formula.traits)
                assert type(value) in ((str,) if is_text else (int, float))
                # The automatic model is a mean of several, which has no likelihood.
                has_none = bool(formula.delegate) and key.name in ("loglik", *CRITERIA)
                assert is_text or suffix or math.isfinite(value) != has_none


@every
def test_misspelt_option_is_refused_with_the_nearest(formula):
    for name in formula.options:
        if len(name) > 3 and "<" not in name:
            assert f"did you mean {name}?" in refusal(call, formula, f"{name}{name[-1]}=1")


@pytest.mark.parametrize(("formula", "option"), NUMBERS)
def test_bad_count_is_refused_by_name(formula, option):
    name = option.name.replace("<n>", "1")
    bad = [1e300, math.nan, math.inf, "many", True, CellError("#REF!"), [1, 2]]
    if isinstance(option.kind, Number):
        bad += [option.kind.low - 1, -1]
    elif option.kind.is_positive:
        bad.append(0)
    if isinstance(option.kind, Whole):
        bad.append(2.5)
    arguments = [] if name == "n" else least_of(formula)
    arguments += [None] * (len(formula.positions) - len(arguments))
    for value in bad:
        assert refusal(formula.call, [*arguments, {name: value}]).startswith(name)


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        (pytest.param if is_sampled(formula.name, i, 3) else long)(formula, name, id=f"{formula.name}-{name}")
        for formula in WITH_DATA.values()
        for i, name in enumerate(AWKWARD)
    ],
)
def test_awkward_series_gives_a_finite_result_or_one_sentence(formula, name):
    for data in (AWKWARD[name], on_example_dates(formula, AWKWARD[name])):
        try:
            result = formula.call(with_required(formula, data))
        except xl.FormulaError as error:
            assert_one_sentence(str(error))
        else:
            assert_finite(result, formula, AWKWARD[name])
            for output in formula.outputs:
                view = formula.attempt([*with_required(formula, data), f"output={output.name}"])
                if isinstance(view, Failure):
                    assert view.sentence.startswith(("No period has", "No coefficient")), view
                else:
                    assert_fit_for_a_sheet(view)


@each_of(formula for formula in WITH_DATA.values() if Trait.POINTWISE not in formula.traits)
@pytest.mark.parametrize("value", [7.3, 0.0])
def test_constant_is_continued_by_a_forecaster_kept_by_a_transform_and_refused_by_the_rest(formula, value):
    data = on_example_dates(formula, [value] * 60)
    arguments = with_required(formula, data)
    if is_multivariate(formula):
        assert "never changes" in refusal(formula.call, [data])
    elif has_output(formula, "forecast") and "h" in formula.options and not takes_returns(formula):
        header, *rows = formula.call([*arguments, "output=forecast"])
        figures = [header.index(name) for name in ("Forecast", "Lower 95%", "Upper 95%")]
        assert_same([[row[i] for i in figures] for row in rows[:5]], [[value] * 3] * 5)
    elif has_output(formula, "plan"):
        assert_same([row[4:7] for row in formula.call(arguments)[1:6]], [[value] * 3] * 5)
    elif errors := [
        key for key in ("rmse", "safety_stock") if has_key(formula, key) and formula.group == EVALUATION
    ]:
        assert formula.call([*arguments, f"output={errors[0]}"]) == pytest.approx(0)
    elif has_argument(formula, "forecast2"):
        refusal(formula.call, [data] * 3)
    elif formula.outputs[0].name == "ranking":
        assert formula.call(arguments)[1][-1] == "Exact fit"
    elif not returns_a_series(formula) and Trait.DESCRIBES not in formula.traits:
        refusal(formula.call, arguments)
    elif not value and Trait.POSITIVE in formula.traits:
        assert "above zero" in refusal(formula.call, arguments)
    else:
        # The constant itself, no change, a quarter's sum or the whole sum. Zeros may have factors of 1.
        figures = {cell for cell in cells_of(formula.call(arguments)) if isinstance(cell, float)}
        assert {round(cell / (value or 1), 9) for cell in figures if cell == cell} <= {0, 1, 3, 60}


@each_of(formula for formula in UNIVARIATE if not is_power_transform(formula))
@pytest.mark.parametrize("scale", [1e9, 1e-9, 1e90, 1e-90])
def test_unit_of_the_data_scales_a_figure_or_leaves_it(formula, scale):
    options = ""
    if is_model_report(formula) and "transform" not in example(formula):  # its columns mix units
        options = "output=volatility" if takes_returns(formula) else "output=forecast"
    plain, scaled = (call(formula, options, by * example_values(formula)) for by in (1, scale))
    if Trait.MIXED_UNITS in formula.traits:
        parts = zip(plain, scaled, strict=True)
    elif isinstance(plain, list):
        parts = zip(
            *(zip(*table[-100:], strict=True) for table in (plain[1:], scaled[-len(plain) + 1 :])),
            strict=True,
        )
    else:
        parts = [([float(plain)], [scaled])]
    compared = 0
    for before, after in parts:
        old, new = np.reshape(
            [pair for pair in zip(before, after, strict=True) if isinstance(pair[0], float)], (-1, 2)
        ).T
        assert any(
            np.allclose(new, factor * old, 1e-5, 1e-12 * factor, equal_nan=True)
            for factor in (1, scale, scale**2)
        )
        compared += np.isfinite(old).sum()
    assert compared


@every_with_data
def test_newest_first_gives_the_same(formula):
    (header, *rows), *rest = example_arguments(formula)
    if has_undated_x(formula):
        rest[0] = [rest[0][0], *rest[0][len(rows) : 0 : -1]]
        expected = formula.call([[header, *rows], [rest[0][0], *rest[0][:0:-1]], *rest[1:]])
    else:
        expected = call(formula)
    result = formula.call([[header, *rows[::-1]], *rest])
    if Trait.DESCRIBES in formula.traits and isinstance(expected, list):
        expected = [["newest first" if cell == "oldest first" else cell for cell in row] for row in expected]
    elif returns_a_series(formula):
        expected[1:] = expected[:0:-1]
    assert_same(result, expected, rel=0)


@each_of(each for each in UNIVARIATE if not returns_a_series(each) and Trait.DESCRIBES not in each.traits)
def test_a_gap_and_an_absent_period_are_the_same_and_not_zero(formula):
    rows = months(example_values(formula)[:144])
    rest = example_arguments(formula, rows)[1:]
    if "days" in example(formula):  # more than these
        rest = []
    elif takes_events(formula):  # the example's date, or its second data set, is for other periods
        rest[0] = 100
    elif any(isinstance(each, Beside) for each in formula.example.arguments):
        rest[0] = months(noise(144))

    def result(*middle):
        is_short = has_undated_x(formula) and not middle
        others = [[*rest[0][:139], *rest[0][140:]], *rest[1:]] if is_short else rest
        return formula.call([[*rows[:138], *middle, *rows[139:]], *others])

    assert str(result([rows[138][0], None])) == str(result()) != str(result([rows[138][0], 1e-9]))


def kinds_of_array(values):
    """The same numbers, in each of the forms for which numba would compile a kernel anew."""
    frozen = values.copy()
    frozen.flags.writeable = False
    backwards, strided = values[::-1].copy()[::-1], np.repeat(values, 2, axis=0)[::2]
    return values, frozen, backwards, strided, np.asfortranarray(values), values.astype(np.float32)


def kernels_compiled_twice():
    """After every formula that needs no dates has been given each kind of array, in each of its ranges."""
    for formula in WITH_DATA.values():
        if is_resampling(formula):
            continue
        arrays, parts = undated_example(formula)
        for kind in zip(*map(kinds_of_array, arrays.values()), strict=True):
            FITS.clear()
            ranges = dict(zip(arrays, kind, strict=True))
            for output in formula.outputs:
                formula.call(arguments_of(formula, parts | ranges | {"output": output.name}))
    return [each.__name__ for each in KERNELS if len(each.signatures) > 1]


@pytest.mark.once
def test_no_kind_of_array_compiles_a_kernel_again():
    """In a new process, because a kernel keeps what other tests have compiled."""
    script = "from common.test_examples import kernels_compiled_twice; print(kernels_compiled_twice())"
    command = [sys.executable, "-W", "error", "-c", script]
    assert subprocess.check_output(command, cwd=ROOT / "tests", text=True) == "[]\n"
