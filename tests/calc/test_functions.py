"""Excel's own functions and operators."""

import numpy as np
import pytest
from calc.books import read
from calc.ordinary import EXCEL_ONLY, SHARED, workbook_of
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same

from xlforecast.calc.calculation import calculate
from xlforecast.calc.evaluation.arrays import Array, arithmetic, each
from xlforecast.calc.evaluation.scalars import INFIX, NA, attempt
from xlforecast.calc.formulas.area_index import AreaIndex
from xlforecast.calc.formulas.references import Area

RESULTS = SHARED | EXCEL_ONLY


@pytest.mark.parametrize("text", RESULTS)
def test_result_is_excels(text):
    assert_same(read(calculate(workbook_of([text])).data, "F1:F1"), [[RESULTS[text]]])


@st.composite
def arrays(draw):
    """With or without rows and columns that repeat to the edge."""
    cell = st.sampled_from([0.0, 2.5, -1.0, 1e308, True, None, "3", "a", NA])
    height, width = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    held = Array.of([[draw(cell) for _ in range(width)] for _ in range(height)])
    return Array(held.values, held.codes, (height + draw(st.integers(0, 2)), width + draw(st.integers(0, 2))))


@given(arrays(), arrays(), st.sampled_from([("*", np.multiply), ("/", np.divide), ("-", np.subtract)]))
def test_operation_on_arrays_is_the_operation_on_each_pair_of_cells(left, right, operation):
    def cell(array, *place):
        place = [0 if size == 1 else at for at, size in zip(place, array.shape, strict=True)]
        return array.rows()[place[0]][place[1]] if np.all(np.less(place, array.shape)) else NA

    operator, (height, width) = INFIX[operation[0]], map(max, left.shape, right.shape)
    wanted = [
        [attempt(operator, cell(left, i, j), cell(right, i, j)) for j in range(width)] for i in range(height)
    ]
    assert each(operator, left, right).rows() == wanted
    assert arithmetic(operator, operation[1], left, right).rows() == wanted


_SPANS = st.lists(st.integers(1, 70), min_size=2, max_size=2).map(sorted)
_AREAS = st.builds(lambda rows, columns: Area("S", *zip(rows, columns, strict=True)), _SPANS, _SPANS)


@given(st.sets(_AREAS), _AREAS)
def test_index_finds_just_the_areas_that_overlap(areas, sought):
    index = AreaIndex()
    for area in areas:
        index.add(area, None)
    assert [area for area, _ in index.meeting(sought)] == sorted(filter(sought.meets, areas))
