"""The index of overlapping areas."""

from hypothesis import given
from hypothesis import strategies as st

from xlforecast.calc.formulas.areas import Area, AreaIndex

_SPANS = st.lists(st.integers(1, 70), min_size=2, max_size=2).map(sorted)
_AREAS = st.builds(lambda rows, columns: Area("S", *zip(rows, columns, strict=True)), _SPANS, _SPANS)


@given(st.sets(_AREAS), _AREAS)
def test_index_finds_just_the_areas_that_overlap(areas, sought):
    index = AreaIndex()
    for area in areas:
        index.add(area, None)
    assert [area for area, _ in index.overlapping(sought)] == sorted(filter(sought.overlaps, areas))
