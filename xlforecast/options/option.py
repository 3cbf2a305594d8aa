"""Options as data, and the reading of `name=value` text and ranges."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from xlforecast.cells import Cell, as_cells, as_columns, is_blank, show
from xlforecast.errors import FormulaError, nearest
from xlforecast.options.kinds import Kind
from xlforecast.options.model_text import split_model_text

LONGEST_TEXT = 32_767  # what a cell holds

Options = dict[str, Any]
"""Every option's value by name: as given, or else its default."""
Pair = tuple[str, Cell]

_STARTS_WITH_NAME = re.compile(r"[\s;]*(?:[A-Za-z][\w.]*\s*=|;\s*$)")


@dataclass(frozen=True)
class Option:
    name: str
    """<n> stands for a number, at the end or before an underscore."""
    kind: Kind
    help: str
    default: Any = None
    required: bool = False


def is_options_text(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_STARTS_WITH_NAME.match(cell))


def pairs_in(options: object) -> list[Pair]:
    """From text, from cells of such text, or from two columns of names and values."""
    if isinstance(options, Mapping):
        return [(str(name).strip().lower(), value) for name, value in options.items()]
    columns = as_columns(options, "options")
    if len(columns) != 2 or any(map(is_options_text, columns[0])):
        return [pair for cell in as_cells(options, "options") for pair in _pairs_in_text(cell)]
    pairs = []
    for name, value in zip(*columns, strict=True):
        if isinstance(name, str) and name.strip():
            pairs.append((name.strip().lower(), value))
        elif not (is_blank(name) and is_blank(value)):
            raise _not_an_option(value if is_blank(name) else name)
    return pairs


def _pairs_in_text(cell: Cell) -> list[Pair]:
    if not isinstance(cell, str):
        raise _not_an_option(cell)
    pairs: list[Pair] = []
    for part in filter(str.strip, _short(cell, "options").split(";")):
        name, equals, value = part.partition("=")
        if not (equals and name.strip()):
            raise _not_an_option(part)
        pairs.append((name.strip().lower(), value))
    return pairs


def _not_an_option(cell: Cell) -> FormulaError:
    return FormulaError(
        f"options holds {show(cell)}, which is not name=value: "
        'write text like "header=no; output=summary", or select two columns of names and values.'
    )


def _short(text: str, name: str) -> str:
    if len(text) > LONGEST_TEXT:
        raise FormulaError(f"{name} is past the limit of {LONGEST_TEXT:,} characters: shorten it.")
    return text


def defaults_of(options: Iterable[Option]) -> Options:
    return {option.name: option.default for option in options}


def read_options(pairs: Iterable[Pair], options: Mapping[str, Option], owner: str) -> Options:
    """Only those that are given."""
    given: Options = {}
    queue = list(pairs)
    for name, value in queue:
        option = options.get(name) or options.get(re.sub(r"[1-9][0-9]{0,3}(?=_|$)", "<n>", name))
        if option is None or "<" in name:
            raise _unknown(name, options, owner)
        kind, cells = option.kind, as_cells(value, name)
        if kind.is_positional and len(cells):
            _check_line(name, value, len(cells))
        if len(cells) == 1 and isinstance(cells[0], str):
            text = _short(cells[0], name)
            if kind.carries_options:
                text, more = split_model_text(text)
                queue += more
            cells = [text] if text else []
        if cells:
            if name in given:
                raise FormulaError(f"{name} is given twice: remove one of them.")
            given[name] = kind.read(name, cells)
    return given


def _unknown(name: str, options: Iterable[str], owner: str) -> FormulaError:
    names = [each.replace("<n>", "1") for each in options]
    meant = nearest(name, names)
    cure = f"did you mean {meant}?" if meant else f"use one of {', '.join(names)}."
    if len(cure) > 160:
        cure = f'=XLF_HELP("{owner}") lists them.'
    return FormulaError(f"{owner} has no option {show(name)}: {cure}")


def _check_line(name: str, value: object, count: int) -> None:
    columns = as_columns(value, name)
    if len(columns) > 1 and len(columns[0]) > 1:
        raise FormulaError(f"{name} has several rows and columns: select one row or one column.")
    if any(map(is_blank, [cell for column in columns for cell in column][:count])):
        raise FormulaError(f"{name} has a blank before a value: write 0 there, or select the values alone.")
