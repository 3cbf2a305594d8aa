"""Excel's lookup and reference functions, and those that make, cut, filter or join arrays."""

import random
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from xlforecast.calc.evaluation.arrays import Array, check_size
from xlforecast.calc.evaluation.calls import Areas, as_array, builtin, call, part_of, shape_of
from xlforecast.calc.evaluation.cell_values import Cells
from xlforecast.calc.evaluation.scalars import (
    CALC,
    NA,
    OMITTED,
    REF,
    VALUE,
    ErrorResult,
    checked,
    rank,
    to_integer,
    to_logical,
    to_number,
)
from xlforecast.calc.formulas.areas import MOST_COLUMNS, Area
from xlforecast.calc.obstacles import UNLIKE_EXCEL, Obstacle
from xlforecast.cells import MOST_ROWS, Cell, CellError


def reference(value: Any) -> Area:
    if not isinstance(checked(value), Area):
        raise ErrorResult(VALUE)
    area: Area = value
    return area


@builtin("ROWS")
def _rows(cells: Cells, table: Any) -> float:
    return float(shape_of(checked(table))[0])


@builtin("COLUMNS")
def _columns(cells: Cells, table: Any) -> float:
    return float(shape_of(checked(table))[1])


@builtin("ISREF")
def _is_reference(cells: Cells, value: Any) -> bool:
    return isinstance(value, Area | Areas)


@builtin("ANCHORARRAY")
def _spilled(cells: Cells, anchor: Any) -> Any:
    """The spill reference A1#."""
    if isinstance(first := cells.value(reference(anchor)), CellError) and first.code == "#SPILL!":
        return first
    return cells.extents.get(anchor, REF)


@builtin("INDEX")
def _index(cells: Cells, table: Any, row: Cell, column: Cell = ..., area: Cell = OMITTED) -> Any:
    members = table if isinstance(table, Areas) else [checked(table)]
    if (chosen := 1 if area is OMITTED else to_integer(area)) not in range(1, len(members) + 1):
        return REF if chosen > 0 else VALUE
    table = members[chosen - 1]
    shape = shape_of(table)
    if column is ...:
        if 1 not in shape and isinstance(table, Area):
            return REF
        row, column = (1.0, row) if shape[0] == 1 else (row, 0.0)
    places = to_integer(row), to_integer(column)
    if min(places) < 0:
        return VALUE
    if places[0] > shape[0] or places[1] > shape[1]:
        return REF
    return part_of(
        table, *(range(at - 1, at) if at else range(n) for at, n in zip(places, shape, strict=True))
    )


@builtin("OFFSET")
def _offset(
    cells: Cells, start: Any, down: Cell, right: Cell, height: Cell = OMITTED, width: Cell = OMITTED
) -> Any:
    """OFFSET. A negative height or width reaches upwards or to the left."""
    area, spans = reference(start), []
    for axis, (step, size, edge) in enumerate(((down, height, MOST_ROWS), (right, width, MOST_COLUMNS))):
        first = area.first[axis] + to_integer(step)
        length = area.size[axis] if size is OMITTED else to_integer(size) or int(np.sign(to_number(size)))
        spans.append(sorted((first, first + length - (1 if length > 0 else -1))))
        if not length or spans[-1][0] < 1 or spans[-1][1] > edge:
            return REF
    (top, bottom), (left, right) = spans
    return Area(area.sheet, (top, left), (bottom, right))


def _line(cells: Cells, value: Any) -> Array:
    if 1 not in shape_of(value):
        raise ErrorResult(NA)
    return as_array(cells, value)


def wildcard_match(pattern: Cell) -> Callable[[Cell], bool] | None:
    """A test of values against text with * and ?, which ~ makes plain. None if it has none of these."""
    if not (isinstance(pattern, str) and re.search(r"[*?~]", pattern)):
        return None
    stretches = [""]
    for piece in re.findall(r"~[*?~]|.", pattern, re.DOTALL):
        if piece == "*":
            stretches.append("")
        else:
            stretches[-1] += "." if piece == "?" else re.escape(piece[-1])
    # Each stretch between two stars is taken where it first fits, so that nothing backtracks.
    first, *rest = stretches
    parts = [first, *(f"(?>.*?{each})" for each in rest[:-1]), *(f".*{each}" for each in rest[-1:])]
    regex = re.compile("".join(parts), re.IGNORECASE | re.DOTALL)
    return lambda value: isinstance(value, str) and bool(regex.fullmatch(value))


def _exact(sought: Cell, line: Array, wildcards: bool = True) -> int:
    """The first place of a value, from 0."""
    place = line.first_places.get(rank(sought))
    if wildcards and (matches := wildcard_match(sought)):
        found = line.where(matches).ravel()
        place = int(found.argmax()) if found.any() else None
    if place is None:
        raise ErrorResult(NA)
    return place


def _approximate(sought: Cell, line: Array, descending: bool = False) -> int:
    """Excel's binary search, which passes over values of other types. On unsorted data its path decides."""
    kind, key = rank(sought)
    codes = line.codes.ravel()

    def key_at(place: int) -> Any:
        value = line.values[codes[min(place, len(codes) - 1)]]
        is_skipped = value is None or isinstance(value, CellError) or rank(value)[0] != kind
        return None if is_skipped else rank(value)[1]

    low, high, best = 0, (len(codes) if key_at(len(codes)) is None else max(line.shape)) - 1, None
    while low <= high:
        middle = (low + high) // 2
        place = next((at for at in range(middle, high + 1) if key_at(at) is not None), None)
        if place is not None and key_at(place) == key:
            if descending:
                while place > low and key_at(place - 1) == key:
                    place -= 1
                return place
            while place < high and key_at(place + 1) == key:
                place += 1
            return place
        if place is None or (key_at(place) > key) != descending:
            high = middle - 1
        else:
            low, best = place + 1, place
    if best is None:
        raise ErrorResult(NA)
    return best


@builtin("MATCH")
def _match(cells: Cells, sought: Cell, table: Any, order: Cell = 1.0) -> float:
    checked(sought)
    line, direction = _line(cells, table), to_number(order)
    if sought is None or sought is OMITTED:
        raise ErrorResult(NA)
    return 1.0 + (_approximate(sought, line, direction < 0) if direction else _exact(sought, line))


@builtin("VLOOKUP")
def _vlookup(
    cells: Cells, sought: Cell, table: Any, index: Cell, is_sorted: Cell = True, *, axis: int = 0
) -> Any:
    checked(sought)
    spans, chosen = [range(size) for size in shape_of(checked(table))], to_integer(index)
    across = len(spans[1 - axis])
    spans[1 - axis] = range(1)
    place = int(_match(cells, sought, part_of(table, *spans), to_logical(is_sorted)))
    if not 0 < chosen <= across:
        return REF if chosen > 0 else VALUE
    spans[axis], spans[1 - axis] = range(place - 1, place), range(chosen - 1, chosen)
    return _first(cells, table, spans)


def _first(cells: Cells, table: Any, spans: list[range]) -> Cell:
    part = part_of(table, *spans)
    return cells.value(part) if isinstance(part, Area) else as_array(cells, part).at(0, 0)


@builtin("HLOOKUP")
def _hlookup(cells: Cells, sought: Cell, table: Any, index: Cell, is_sorted: Cell = True) -> Any:
    return _vlookup(cells, sought, table, index, is_sorted, axis=1)


@builtin("LOOKUP")
def _lookup(cells: Cells, sought: Cell, table: Any, results: Any = OMITTED) -> Any:
    """LOOKUP. A table is searched along its longer side, and a range of results is extended as needed."""
    height, width = shape_of(checked(table))
    axis = int(width > height)
    if results is OMITTED:
        return _vlookup(cells, sought, table, float(min(height, width)), axis=axis)
    keys = part_of(table, range(1 if axis else height), range(width if axis else 1))
    place, shape = int(_match(cells, sought, keys)), shape_of(checked(results))
    if 1 not in shape or (place > max(shape) and not isinstance(results, Area)):
        return NA
    spans = [range(place - 1, place), range(1)]
    return _first(cells, results, spans[::-1] if shape[0] == 1 else spans)


@builtin("XMATCH")
def _xmatch(cells: Cells, sought: Cell, table: Any, mode: Cell = OMITTED, order: Cell = OMITTED) -> Any:
    checked(sought)
    if 1 not in shape_of(table):
        return VALUE
    line, how = as_array(cells, table), to_integer(mode)
    direction = 1 if order is OMITTED else to_integer(order)
    is_regex, is_binary = how == 3, abs(direction) == 2
    if is_regex or (is_binary and not _is_sorted(line, direction < 0)):
        raise Obstacle(UNLIKE_EXCEL)
    if how not in (0, 1, -1, 2) or abs(direction) not in (1, 2) or how == abs(direction) == 2:
        return VALUE
    sought = None if sought is OMITTED else sought
    if abs(how) == 1 and sought is not None and rank(sought) not in line.first_places:
        values = (line.values[code] for code in line.used)
        usable = (each for each in values if each is not None and not isinstance(each, CellError))
        beyond = [each for each in usable if (rank(each) > rank(sought)) == (how > 0)]
        if not beyond:
            return NA
        sought = (min if how > 0 else max)(beyond, key=rank)
    if direction in (1, 2):
        return 1.0 + _exact(sought, line, how == 2)
    place = _exact(sought, Array(line.values, np.flip(line.codes)), how == 2)
    return float(line.codes.size - place if place else max(line.shape))


@lru_cache(maxsize=16)
def _is_sorted(line: Array, descending: bool) -> bool:
    """Whether a binary search finds what a search from one end does."""
    values = [line.values[code] for code in line.codes.ravel().tolist()]
    while values and values[-1] is None:
        values.pop()
    if any(value is None or isinstance(value, CellError) for value in values):
        return False
    return all((a > b) if descending else (a < b) for a, b in pairwise(map(rank, values)))


@builtin("XLOOKUP")
def _xlookup(
    cells: Cells, sought: Cell, table: Any, results: Any, if_missing: Any = OMITTED, *modes: Cell
) -> Any:
    shape, spans = shape_of(checked(table)), [range(size) for size in shape_of(checked(results))]
    axis = int(shape[1] > 1 or (shape[0] == 1 and len(spans[0]) > 1))
    if shape[axis] != len(spans[axis]) or len(modes) > 2:
        return VALUE
    checked(sought)
    try:
        place = int(checked(_xmatch(cells, sought, table, *modes)))
    except ErrorResult as ended:
        return if_missing if ended.error == NA and if_missing is not OMITTED else ended.error
    spans[axis] = range(place - 1, place)
    return part_of(results, *spans)


def _size(rows: Cell, columns: Cell) -> tuple[int, int]:
    height, width = (1 if size is OMITTED else to_integer(size) for size in (rows, columns))
    if min(height, width) < 1:
        raise ErrorResult(VALUE if min(height, width) < 0 else CALC)
    check_size(height, width)
    return height, width


@builtin("SEQUENCE")
def _sequence(
    cells: Cells, rows: Cell, columns: Cell = OMITTED, start: Cell = OMITTED, step: Cell = OMITTED
) -> Array:
    height, width = _size(rows, columns)
    first, gap = (1.0 if each is OMITTED else to_number(each) for each in (start, step))
    return Array.of([[first + gap * (i * width + j) for j in range(width)] for i in range(height)])


@builtin("MUNIT")
def _identity(cells: Cells, size: Cell) -> Any:
    if to_integer(size) < 1:
        return VALUE
    return Array([0.0, 1.0], np.eye(*_size(size, size), dtype=np.intp))


@builtin("RANDARRAY")
def _random_array(
    cells: Cells,
    rows: Cell = OMITTED,
    columns: Cell = OMITTED,
    least: Cell = OMITTED,
    most: Cell = OMITTED,
    whole: Cell = OMITTED,
) -> Any:
    height, width = _size(rows, columns)
    low, high = to_number(least), 1.0 if most is OMITTED else to_number(most)
    if low > high:
        return VALUE

    def draw() -> Cell:
        return call(cells, "RANDBETWEEN", low, high) if to_logical(whole) else random.uniform(low, high)

    return Array.of([[draw() for _ in range(width)] for _ in range(height)])


def _side_by_side(arrays: list[Array]) -> Array:
    """Join arrays horizontally. A shorter one is padded with #N/A."""
    height = max(array.shape[0] for array in arrays)
    held = max(len(array.codes) if array.shape[0] == height else array.shape[0] + 1 for array in arrays)
    check_size(held, sum(array.shape[1] for array in arrays))
    values, blocks = [NA], []
    for array in arrays:
        codes = array.codes_to((min(held, array.shape[0]), array.shape[1])) + len(values)
        blocks.append(np.pad(codes, [(0, held - len(codes)), (0, 0)]))
        values += array.values
    return Array(values, np.hstack(blocks), (height, sum(array.shape[1] for array in arrays)))


def _stackable(cells: Cells, value: Any) -> Array:
    return as_array(cells, Array.of([[value]]) if isinstance(value, CellError) else value)


@builtin("HSTACK")
def _stack_across(cells: Cells, first: Any, *others: Any) -> Array:
    return _side_by_side([_stackable(cells, each) for each in (first, *others)])


@builtin("VSTACK")
def _stack_down(cells: Cells, first: Any, *others: Any) -> Array:
    return _side_by_side([_stackable(cells, each).transposed() for each in (first, *others)]).transposed()


@builtin("TAKE")
def _take(cells: Cells, table: Any, rows: Cell, columns: Cell = OMITTED, *, drop: bool = False) -> Any:
    spans = []
    for count, size in zip((rows, columns), shape_of(checked(table)), strict=True):
        n, span = to_integer(count), range(size)
        if count is not OMITTED:
            span = span[n:] if (n >= 0) == drop else span[:n]
        spans.append(span)
    return part_of(table, *spans) if all(spans) else CALC


@builtin("DROP")
def _drop(cells: Cells, table: Any, rows: Cell, columns: Cell = OMITTED) -> Any:
    return _take(cells, table, rows, columns, drop=True)


@builtin("TRANSPOSE")
def _transpose(cells: Cells, table: Any) -> Array:
    return as_array(cells, table).transposed()


@builtin("FILTER")
def _filter(cells: Cells, table: Any, include: Any, if_empty: Any = OMITTED) -> Any:
    array, condition = as_array(cells, table), as_array(cells, include)
    is_across = condition.shape != (array.shape[0], 1)
    if is_across:
        array, condition = array.transposed(), condition.transposed()
    if condition.shape != (array.shape[0], 1):
        return VALUE
    held = max(len(array.codes), len(condition.codes))
    chosen = condition.where(to_logical, (held, 1))[:, 0]
    if not chosen.any():
        return CALC if if_empty is OMITTED else if_empty
    codes = array.codes_to((held, array.codes.shape[1]))[chosen]
    repeats = array.shape[0] - held if chosen[-1] else 0
    result = Array(array.values, codes, (len(codes) + repeats, array.shape[1]))
    return result.transposed() if is_across else result
