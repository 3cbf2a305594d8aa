"""How a text file separates its cells and marks its decimals, judged from its first lines."""

import re
from collections.abc import Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from clevercsv import Detector

from xlforecast.cells import Cell
from xlforecast.reader.headings import is_words
from xlforecast.reader.numbers import read_amount
from xlforecast.reader.options import Mark

ALONE = "\x1f"
"""The separator of a file with one column."""
COMMENT = ("# ", "% ")
EXAMINED = 300
_EXAMINED_BYTES, _WIDEST = 2**20, 500
_QUOTED = re.compile(r'"(?<![^\n,;\t| ]")[^"]*(?:""[^"]*)*"')
_PHRASE = re.compile(r"[^\W\d](?:[^\d\t]*[^\W\d])?")


class Dialect(NamedTuple):
    separator: str = ","
    decimal: Mark | None = None
    """point or comma, where the file as a whole shows it."""


def first_lines(data: bytes) -> list[str]:
    """The first lines that are neither empty nor comments, with each quotation's content hidden."""
    lines = _QUOTED.sub('"0"', data[:_EXAMINED_BYTES].decode(errors="ignore")).split("\n")
    return list(
        islice((line.strip(" ") for line in lines if line.strip() and line[:2] not in COMMENT), EXAMINED)
    )


def find_separator(sample: list[str]) -> str:
    """Detect the separator with CleverCSV, from an outline of the lines that have figures."""
    lines = [line[:_WIDEST] for line in sample]
    records = [line for line in lines if re.search(r"\d", line)]
    if not records:
        return _between_words(lines)
    if _is_one_column(lines, records):
        return ALONE
    outline = "\n".join(map(_outline, records))
    found = Detector().detect(outline, delimiters=list(",;\t| "), method="consistency")
    mark = found and found.delimiter
    if mark == "|" and "|" not in lines[0] and _between_words(lines) != ALONE:  # a name such as North | 12
        mark = None
    return mark or _between_words(lines)


def _between_words(lines: list[str]) -> str:
    """The separator of a list with no figures, such as items and their families: one that each line has."""
    has_header = bool(lines) and len(lines[0]) < _WIDEST and not re.search(r"\d", lines[0])
    return next((mark for mark in "\t;,|" if has_header and all(mark in line for line in lines)), ALONE)


def _outline(line: str) -> str:
    """Replace dates and numbers by 0 and phrases by x, whose commas and spaces could pass for separators."""
    by_space, by_comma = (not any(map(is_words, line.replace('"', "").split(mark))) for mark in " ,")
    if re.search(r"[;\t|]", line):
        cell = r"[^;\t|]+"
    elif by_space and not (by_comma and "," in line):
        cell = r"[^ ]+"  # as in 2020-01-31 1161,44
    else:
        cell = r"(?<![^,])[^, ]* [^,]*(?=,)"  # as in Jan 2020,1161
    line = re.sub(cell, lambda match: match[0] if is_words(match[0].strip()) else "0", line)
    return _PHRASE.sub("x", re.sub(" +", " ", line))


def _is_one_column(lines: list[str], records: list[str]) -> bool:
    """Whether lines such as 12,5 or 1 250 are one number. A header of two cells says that they are not."""
    numbers = [line for line in records if read_amount(line)]
    if 2 * len(numbers) <= len(records):
        return False
    firsts = [int(match[1]) for line in numbers if (match := re.match(r"(\d+)[, ]", line))]
    if len(firsts) > 2 and sum(abs(b - a) == 1 for a, b in pairwise(firsts)) >= 0.9 * (len(numbers) - 1):
        return False  # they count the periods
    above = lines[: lines.index(numbers[0])]
    return not (above and "," in above[-1] and any("," in line for line in numbers))


def decimal_mark(cells: Iterable[Cell], separator: str) -> Mark | None:
    """The whole file's decimal mark, for a column such as 1,234 that cannot settle it alone."""
    amounts = [amount for cell in cells if cell and (amount := read_amount(cell))]
    marks: set[Mark] = {
        "point" if amount.comma is None else "comma" for amount in amounts if None in amount[:2]
    }
    if marks:
        return marks.pop() if len(marks) == 1 else None
    # Excel separates with commas where the decimal mark is a point, and with semicolons where it is a comma.
    if separator == ";" and any(abs(amount.point or 0) > abs(amount.comma or 0) for amount in amounts):
        return "comma"
    # A plain 1.234 is a point's in any file but one with semicolons.
    is_plain = separator != ";" and all(
        abs(amount.point or 0) <= abs(amount.comma or 0) for amount in amounts
    )
    return "point" if separator == "," or is_plain else None
