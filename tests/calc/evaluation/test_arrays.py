"""Operations on arrays whose last row and column repeat."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from xlforecast.calc.evaluation.arrays import Array, arithmetic, each
from xlforecast.calc.evaluation.scalars import INFIX, NA, attempt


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
