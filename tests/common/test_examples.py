"""Each formula on its example's data, and on that data changed in ways whose effect is known."""

import copy
import math
import re
import subprocess
import sys

import numpy as np
import pytest
from common.examples import every
from common.inputs import awkward
from common.verdict import assert_fit_for_a_sheet
from support import ROOT, assert_one_sentence, assert_same, cells_of, months, noise, refusal

import xlforecast as xl
from xlforecast.cells import CellError
from xlforecast.datasets import example_arguments, least_arguments, load
from xlforecast.engine.criteria import CRITERIA
from xlforecast.engine.runtime.jit import KERNELS
from xlforecast.functions import FORMULAS, Failure
from xlforecast.options.kinds import Amount, Number, Whole
from xlforecast.options.option import is_options_text

WITH_DATA = {name: formula for name, formula in FORMULAS.items() if formula.example.data}
every_with_data = pytest.mark.parametrize("formula", WITH_DATA.values(), ids=list(WITH_DATA))
# Other values take the place of their first series. tests/functions/multivariate checks their units and gaps.
SYSTEMS = {name for name, formula in WITH_DATA.items() if formula.example.columns != "A:B"}
SCALING = {name: each for name, each in WITH_DATA.items() if name not in ("BOXCOX", "BOXCOX_INV", *SYSTEMS)}
# The formulas whose example lies row for row beside its data.
ALONG = {
    name
    for name, formula in WITH_DATA.items()
    if "row for row" in formula.outputs[0].help.lower() or name in ("TS_FILL", "TS_OUTLIERS", "TS_RESAMPLE")
}
PAIRED = ("ACCURACY", "CCF")
WITH_X = ("REGRESS", "REGRESS_AR", "REGRESS_GLS", "BREUSCHGODFREY", "WALD_TEST")
BY_ROW = ("REGRESS", "REGRESS_AR", "REGRESS_GLS", "DURBINWATSON")  # their examples' x has no dates
RESPONSES = ("TRANSFER_FIT", "INTERVENTION")
TEXT_KEYS = ("start", "end", "frequency", "order", "at", "light", "date")
NUMBERS = [
    pytest.param(formula, option, id=f"{formula.name}-{option.name}")
    for formula in FORMULAS.values()
    for option in formula.options.values()
    if isinstance(option.kind, Number | Amount)
]

AWKWARD = {"two points": [1.0, 3.0], "three points": [1.0, 3.0, 2.0], **awkward(60)}


def on_example_dates(formula, values):
    header, *rows = load(formula.example.data)
    if formula.name in SYSTEMS:
        return [header, *([row[0], value, *row[2:]] for row, value in zip(rows, values, strict=False))]
    return [[row[0], value] for row, value in zip(rows, values, strict=False)]


def call(formula, options="", data=None):
    """The example, with more options or with other values on its dates."""
    arguments = example_arguments(formula, None if data is None else on_example_dates(formula, data))
    if options:
        own = arguments.pop() if len(arguments) > 1 and is_options_text(arguments[-1]) else ""
        arguments += [None] * (len(formula.positions) - len(arguments))
        arguments.append(f"{own}; {options}")
    return formula.call(arguments)


def example_values(formula):
    return np.array([row[1] for row in load(formula.example.data)[1:]])


def assert_finite(result, formula, is_example=False):
    """But for what is undefined: a difference's start, a constant's shape, an exact fit's criteria."""
    if formula.name in ("TS_DIFF", "TS_LAG", "TS_RETURNS"):
        result = result[13:] or result[-1:]
    if formula.name in ("MOVING_AVERAGE", "LINEAR_FILTER", "DECOMPOSE"):
        result = [result[len(result) // 2]]
    if formula.name.startswith("REGRESS") and not is_example:
        result = [row[:2] for row in result[6:8]]
    if formula.name == "VAR_SELECT":  # with no lags there is no last one to test
        result = result[2:]
    if formula.name == "REGRESS_GLS":  # its example has no variances for the future
        result = result[:17]
    if formula.name == "TS_DESCRIBE" and not dict(result)["Standard deviation"]:
        result = result[:15]
    if formula.outputs[0].name == "summary" and ("FIT" in formula.name or formula.name in RESPONSES):
        scale = "omega" if formula.name == "GARCH_FIT" else "Sigma"  # a persistence of 1 has no sigma
        result = [row[:2] for row in result if re.fullmatch(rf"s?(ar|ma)\d|{scale}", str(row[0]))]
    if formula.name in ("TS_BACKTEST", "TS_COMPARE") and not is_example:  # a percentage may divide by zero
        result = [row[:5] for row in result[: 2 if formula.name == "TS_COMPARE" else None]]
    if formula.name in ("ACCURACY", "ARIMA_SELECT", "BOXCOX_SELECT", "BOXCOX_INV") and not is_example:
        result = result[:2] if formula.name == "ACCURACY" else []
    assert all(cell == cell for cell in cells_of(result))


def with_required(formula, data):
    """A pair gets the same data twice. A regression gets two regressors, with ten rows for the future."""
    if formula.name in WITH_X:
        third = {"REGRESS_GLS": [1 + noise(70, 5) ** 2], "WALD_TEST": ["b1=0"]}.get(formula.name, [])
        return [data, noise(140, 4).reshape(-1, 2), *third]
    if formula.name == "DM_TEST":
        return [data, data, noise(60, 4)]
    if formula.name in RESPONSES:
        return [data, noise(90, 4) if formula.name == "TRANSFER_FIT" else "#31"]
    return [data, data] if formula.name in PAIRED else [data, *least_arguments(formula)[1:]]


@every
def test_example_gives_a_finite_table_and_leaves_its_input_alone(formula):
    arguments = example_arguments(formula)
    before = copy.deepcopy(arguments)
    result = getattr(xl, formula.name)(*arguments)
    assert_fit_for_a_sheet(result)
    assert_finite(result, formula, is_example=True)
    assert arguments == before
    if isinstance(result, list):
        assert_same(call(formula, "header=no"), result[isinstance(result[0][0], str) :])


@every
def test_every_output_works_and_differs(formula):
    arguments = example_arguments(formula)
    if formula.name == "TS_FILL":  # its outputs differ in what they do with an absent period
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
        for suffix in ("",) * (key.name != "accuracy") + key.suffixes:
            try:
                value = call(formula, f"output={key.name.replace('<n>', '1')}{suffix}")
            except xl.FormulaError as error:
                assert ": it has " in str(error)
            else:
                is_text = key.name in TEXT_KEYS and formula.name != "SPECTRUM"
                assert type(value) in ((str,) if is_text else (int, float))
                has_none = formula.name == "TS_FORECAST" and key.name in ("loglik", *CRITERIA)  # it is a mean
                assert is_text or suffix or math.isfinite(value) != has_none


@every
def test_misspelt_option_is_refused_with_the_nearest(formula):
    for name in formula.options:
        if len(name) > 3 and "<" not in name:
            assert f"did you mean {name}?" in refusal(call, formula, f"{name}{name[-1]}=1")


@pytest.mark.parametrize(("formula", "option"), NUMBERS)
def test_bad_count_is_refused_by_name(formula, option):
    name = option.name.replace("<n>", "1")
    low = [option.kind.low - 1, -1] if isinstance(option.kind, Number) else [0] * option.kind.is_positive
    bad = [*low, 1e300, math.nan, math.inf, "many", True, CellError("#REF!"), [1, 2]]
    arguments = least_arguments(formula)[: 0 if name == "n" else None]
    arguments += [None] * (len(formula.positions) - len(arguments))
    for value in bad + [2.5] * isinstance(option.kind, Whole):
        assert refusal(formula.call, [*arguments, {name: value}]).startswith(name)


@every_with_data
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_series_gives_a_finite_result_or_one_sentence(formula, name):
    for data in (AWKWARD[name], on_example_dates(formula, AWKWARD[name])):
        try:
            result = formula.call(with_required(formula, data))
        except xl.FormulaError as error:
            assert_one_sentence(str(error))
        else:
            assert_finite(result, formula)
            for output in formula.outputs:
                view = formula.attempt([*with_required(formula, data), f"output={output.name}"])
                if isinstance(view, Failure):
                    assert view.sentence.startswith(("No period has", "No coefficient")), view
                else:
                    assert_fit_for_a_sheet(view)


@every_with_data
@pytest.mark.parametrize("value", [7.3, 0.0])
def test_constant_is_continued_by_a_forecaster_kept_by_a_transform_and_refused_by_the_rest(formula, value):
    data = on_example_dates(formula, [value] * 60)
    if formula.name in SYSTEMS:
        assert "never changes" in refusal(formula.call, [data])
    elif formula.name == "TS_BATCH":
        table = formula.call(with_required(formula, data))
        assert_same([[row[2], *row[5:]] for row in table[1:6]], [[value] * 3] * 5)
    elif formula.name in ("TS_BACKTEST", "TS_COMPARE", "TS_SIMULATE"):
        key = "safety_stock" if formula.name == "TS_SIMULATE" else "rmse"
        assert formula.call([*with_required(formula, data), f"output={key}"]) == pytest.approx(0)
    elif formula.name == "DM_TEST":
        refusal(formula.call, [data] * 3)
    elif "h" in formula.options and formula.name != "GARCH_FORECAST":
        table = formula.call([*with_required(formula, data), "output=forecast"])
        assert_same([row[1:] for row in table[1:6]], [[value] * 3] * 5)
    elif formula.name == "ARIMA_SELECT":
        assert formula.call([data])[1][-1] == "Exact fit"
    elif formula.name == "ACCURACY":
        assert formula.call([data, data, "output=rmse"]) == 0
    elif formula.name == "PORTFOLIO_RETURNS":
        assert {row[1] for row in formula.call([data, 0.5])[1:]} == {value / 2}
    elif formula.name == "BOXCOX_INV":
        assert {row[1] for row in formula.call([data, 1])} == {formula.call([value, 1])}
    elif formula.name == "BOXCOX" or formula.name not in (*ALONG, "TS_DESCRIBE", "TS_PERIOD"):
        refusal(formula.call, with_required(formula, data))
    elif value:
        figures = {
            cell for cell in cells_of(formula.call(with_required(formula, data))) if isinstance(cell, float)
        }
        assert {round(cell / value, 9) for cell in figures if cell == cell} <= {0, 1, 3, 60}


@pytest.mark.parametrize("formula", SCALING.values(), ids=list(SCALING))
@pytest.mark.parametrize("scale", [1e9, 1e-9, 1e90, 1e-90])
def test_unit_of_the_data_scales_a_figure_or_leaves_it(formula, scale):
    plain, scaled = call(formula), call(formula, data=scale * example_values(formula))
    if formula.name in ("AR_FIT", *RESPONSES) or formula.name.startswith("REGRESS"):
        plain, scaled = (call(formula, "output=forecast", by * example_values(formula)) for by in (1, scale))
    if formula.name == "GARCH_FIT":
        plain, scaled = (
            call(formula, "output=volatility", by * example_values(formula)) for by in (1, scale)
        )
    if formula.name in ("TS_DESCRIBE", "ACCURACY", "MEAN_TEST", "DM_TEST"):  # each row has its own unit
        parts = zip(plain, scaled, strict=True)
    elif isinstance(plain, list):
        parts = zip(
            *(zip(*table[-100:], strict=True) for table in (plain[1:], scaled[-len(plain) + 1 :])),
            strict=True,
        )
    else:
        parts = [([float(plain)], [scaled])]
    for before, after in parts:
        old, new = np.reshape(
            [pair for pair in zip(before, after, strict=True) if isinstance(pair[0], float)], (-1, 2)
        ).T
        assert any(
            np.allclose(new, factor * old, 1e-5, 1e-12 * factor, equal_nan=True)
            for factor in (1, scale, scale**2)
        )


@every_with_data
def test_newest_first_gives_the_same(formula):
    (header, *rows), *rest = example_arguments(formula)
    if formula.name in BY_ROW:
        rest[0] = [rest[0][0], *rest[0][len(rows) : 0 : -1]]
        expected = formula.call([[header, *rows], [rest[0][0], *rest[0][:0:-1]], *rest[1:]])
    else:
        expected = call(formula)
    result = formula.call([[header, *rows[::-1]], *rest])
    if formula.name == "TS_DESCRIBE":
        expected[5][1] = "newest first"
    elif formula.name in ALONG:
        expected[1:] = expected[:0:-1]
    assert_same(result, expected, rel=0)


@pytest.mark.parametrize(
    "name", [name for name in WITH_DATA if name not in (*ALONG, *SYSTEMS, "TS_DESCRIBE", "TS_PERIOD")]
)
def test_a_gap_and_an_absent_period_are_the_same_and_not_zero(name):
    rows = months(example_values(FORMULAS[name])[:144])
    rest = example_arguments(FORMULAS[name], rows)[1:]
    if name == "RISK_BACKTEST":  # its example needs more days than these
        rest = []
    if name in RESPONSES:  # their examples' x and date are for other periods
        rest = [months(noise(144)) if name == "TRANSFER_FIT" else 100, *rest[1:]]

    def result(*middle):
        others = [[*rest[0][:139], *rest[0][140:]], *rest[1:]] if name in BY_ROW and not middle else rest
        return FORMULAS[name].call([[*rows[:138], *middle, *rows[139:]], *others])

    assert str(result([rows[138][0], None])) == str(result()) != str(result([rows[138][0], 1e-9]))


def kernels_compiled_twice():
    """After every formula has been given each kind of array."""
    for formula in WITH_DATA.values():
        values = example_values(formula)
        frozen = values.copy()
        frozen.flags.writeable = False
        strided = np.repeat(values, 2)[::2]
        for data in (values, frozen, values[::-1], strided, values.astype(np.float32), [values.tolist()]):
            for output in formula.outputs:
                call(formula, f"output={output.name}", np.ravel(data))
        xl.SES(frozen[::-1], "output=summary")
    return [each.__name__ for each in KERNELS if len(each.signatures) > 1]


def test_no_kind_of_array_compiles_a_kernel_again():
    """In a new process, because a kernel keeps what other tests have compiled."""
    script = "from common.test_examples import kernels_compiled_twice; print(kernels_compiled_twice())"
    command = [sys.executable, "-W", "error", "-c", script]
    assert subprocess.check_output(command, cwd=ROOT / "tests", text=True) == "[]\n"
