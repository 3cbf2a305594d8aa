"""The table of cases in a real LibreOffice."""

import pytest
from hosts.host_cases import CASES, expected_in_excel
from hosts.libreoffice.office import area
from support import as_sheet, assert_same, cells_of

from xlforecast.cells import CellError
from xlforecast.functions import FORMULAS, Failure

pytestmark = pytest.mark.libreoffice


def formula_on_sheets(office, name, arguments, around_errors="{}"):
    """Each argument stands in cells of its own, on a sheet of its own."""
    texts = []
    for i, argument in enumerate(arguments):
        rows = argument if isinstance(argument, list) else [[argument]]
        office.add_sheet(f"In{i}")
        text = "$" + office.fill(f"In{i}.A1", rows)
        has_errors = any(isinstance(cell, CellError) or cell != cell for cell in cells_of(rows))
        text = text if isinstance(argument, list) else text.partition(":")[0]
        texts.append(around_errors.format(text) if has_errors else text)
    return f"={name}({';'.join(texts)})"


@pytest.mark.parametrize("case", CASES)
def test_case_typed_into_a_cell_gives_what_python_gives(office, case):
    office.type("B2", formula_on_sheets(office, *CASES[case]))
    assert_same(office.settled("B2"), expected_in_excel(case))


@pytest.mark.parametrize("case", [case for case in CASES if "unknown option" not in case])
def test_case_as_a_plain_array_formula_gives_what_python_gives(office, case):
    """As a macro enters it, which the extension leaves alone."""
    wanted = expected_in_excel(case)
    office.enter(area("B2", wanted), formula_on_sheets(office, *CASES[case], "XLF_RANGE({})"))
    assert_same(office.settled("B2"), wanted)
    assert "XLF_SPILL" not in office.formula("B2")


def edits_of(first):
    """Other contents for the first argument's cells: one number changed, or else two rows in three gone."""
    if not isinstance(first, list):
        yield from ([[value]] for value in ("SES", 0.4, 30.0))
        return
    for i in range(len(first))[:-4:-1]:
        *others, last = first[i]
        if type(last) in (int, float) and last == last:
            yield from ([*first[:i], [*others, value], *first[i + 1 :]] for value in (9 * last - 1, -9.0))
    kept = first[:1] + first[1::3]
    yield kept + [[None] * len(first[0])] * (len(first) - len(kept))


@pytest.mark.parametrize("name", FORMULAS)
def test_example_follows_an_edit(office, name):
    first, *others = CASES[name][1]
    results = ((edited, FORMULAS[name].attempt([edited, *others])) for edited in edits_of(first))
    edited, after = next(
        (edited, as_sheet(result, ["#N/A"]))
        for edited, result in results
        if not isinstance(result, Failure) and as_sheet(result, ["#N/A"]) != expected_in_excel(name)
    )
    office.type("B2", formula_on_sheets(office, *CASES[name]))
    office.settled("B2")
    office.fill("In0.A1", edited)
    assert_same(office.settled("B2"), after)
