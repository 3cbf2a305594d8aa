"""A column that pyarrow holds. Only its distinct cells become Python objects."""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from xlforecast.cells import Cell
from xlforecast.reader.table import NO_TEXT, Coded, Line, Split

_LONG = 100_000
_WHOLE = r"-?(?:0|[1-9][0-9]{0,17})"
_PLAIN = {
    None: f"^{_WHOLE}$",
    "point": rf"^{_WHOLE}(?:\.[0-9]{{1,30}})?$",
    "comma": f"^{_WHOLE}(?:,[0-9]{{1,30}})?$",
}
"""Text that needs none of our reading of numbers, by the decimal mark."""


class ArrowField:
    def __init__(
        self,
        array: Any,
        decimal: str | None = None,
        clean: Callable[[Cell], Cell] | None = None,
        head: Line = (),
    ) -> None:
        """`decimal` is the file's mark, and `clean` turns what the file holds into a cell.

        `head` is a heading that the file keeps apart. It is a row, which `coded` and `split` leave out.
        """
        self._array, self._decimal, self._clean, self._head = array, decimal, clean, head
        self._coded: Coded | None = None

    def __len__(self) -> int:
        return len(self._head) + len(self._array)

    def top(self, count: int) -> Line:
        return [*self._head, *self._cells(self._array[:count])][:count]

    def part(self, start: int, stop: int) -> "ArrowField":
        first, last = (max(row - len(self._head), 0) for row in (start, stop))
        return ArrowField(self._array[first:last], self._decimal, self._clean, self._head[start:stop])

    def coded(self) -> Coded:
        if self._coded is None:
            self._coded = self._distinct(self._array)
            self._release()
        return self._coded

    def split(self, decimal: str | None) -> Split:
        split = self._split(decimal)
        self._release()
        return split

    def _release(self) -> None:
        if len(self) > _LONG:
            release_memory()

    def _split(self, decimal: str | None) -> Split:
        array, decimal = self._array, decimal or self._decimal
        if pa.types.is_integer(array.type) or pa.types.is_floating(array.type):
            return Split(_floats(array), *NO_TEXT)
        numbers, is_other = np.full(len(array), np.nan), array.is_valid()
        if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
            is_plain = pc.match_substring_regex(array, _PLAIN[decimal]).fill_null(False)
            plain, is_other = array.filter(is_plain), pc.and_not(is_other, is_plain)
            plain = pc.replace_substring(plain, ",", ".") if decimal == "comma" else plain
            numbers[np.asarray(is_plain)] = _floats(plain)
        return Split(numbers, np.flatnonzero(np.asarray(is_other)), self._distinct(array.filter(is_other)))

    def _cells(self, array: Any) -> list[Cell]:
        cells: list[Cell] = array.to_pylist()
        return [None if cell is None else self._clean(cell) for cell in cells] if self._clean else cells

    def _distinct(self, array: Any) -> Coded:
        if not len(array):
            return NO_TEXT[1]
        encoded = array.dictionary_encode("encode").combine_chunks()
        return Coded(self._cells(encoded.dictionary), np.asarray(encoded.indices).astype(np.int32)).merged()


def release_memory() -> None:
    """Return freed memory to the system: pyarrow and the C library keep it from a batch's workers."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _floats(array: Any) -> np.ndarray:
    return np.asarray(array.cast(pa.float64(), safe=False)).copy()
