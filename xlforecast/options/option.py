"""An option's declaration, the values of a call's options, and reading them from `name=value` text or ranges.

A formula reads a value by its declaration, as in `options[PERIOD]`, so that mypy knows its type.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar, overload

from xlforecast.cells import Cell, as_cells, as_columns, is_blank, show
from xlforecast.errors import FormulaError, nearest
from xlforecast.options.kinds import Kind, Value
from xlforecast.options.model_text import split_model_text

LONGEST_TEXT = 32_767  # what a cell holds

T = TypeVar("T")
Pair = tuple[str, Cell]

_STARTS_WITH_NAME = re.compile(r"[\s;]*(?:[A-Za-z][\w.]*\s*=|;\s*$)")


@dataclass(frozen=True, init=False)
class Option(Generic[Value]):
    """An argument or option that takes a value. That may be None unless it has a default or is required."""

    name: str
    """<n> stands for a number, at the end or before an underscore."""
    kind: Kind[object]
    help: str
    default: object
    required: bool

    @overload
    def __init__(self: "Option[T | None]", name: str, kind: Kind[T], help: str) -> None: ...
    @overload
    def __init__(self: "Option[T]", name: str, kind: Kind[T], help: str, default: T) -> None: ...
    @overload
    def __init__(
        self: "Option[T]", name: str, kind: Kind[T], help: str, *, required: Literal[True]
    ) -> None: ...
    def __init__(
        self, name: str, kind: Kind[object], help: str, default: object = None, required: bool = False
    ) -> None:
        vars(self).update(name=name, kind=kind, help=help, default=default, required=required)


AnyOption = Option[object]


class Options:
    """The value of each of a call's options: as the user gave it, or else its default. Never changed."""

    __slots__ = ("_values",)

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __getitem__(self, option: Option[T]) -> T:
        value: T = self._values[option.name]
        return value

    def get(self, option: Option[T | None]) -> T | None:
        """The value, or None also where the formula has no such option."""
        return self._values.get(option.name)

    def __contains__(self, option: AnyOption) -> bool:
        return option.name in self._values

    def __or__(self, other: "Options") -> "Options":
        return Options({**self._values, **other._values})

    def replacing(self, option: Option[T], value: T) -> "Options":
        return Options({**self._values, option.name: value})

    def only(self, options: Iterable[AnyOption]) -> "Options":
        """The values of these options alone, leaving out any that the formula does not have."""
        return Options({each.name: self[each] for each in options if each in self})

    def refuse(self, *unused: AnyOption, why: str) -> None:
        """Raise if one of these options is not at its default. `why` is the sentence after its name."""
        for option in unused:
            if self[option] != option.default:
                raise FormulaError(f"{option.name} {why}")

    def refuse_without(self, setting: str, *unused: AnyOption) -> None:
        """Refuse options that need a `setting`, such as method=ar, which is not in force."""
        for option in unused:
            self.refuse(option, why=f"applies only to {setting}: add that, or remove {option.name}.")

    def refuse_search(self, chosen: str, *unused: AnyOption) -> None:
        """Refuse the options of a search, since what it would have `chosen` is given."""
        self.refuse(*unused, why=f"applies only to an automatic {chosen}: remove it, or the {chosen}.")

    def given(self, *options: Option[T | None]) -> dict[str, T]:
        """The values of `options` that are not None, by name. One with <n> in its name may have several."""
        pattern = re.compile("|".join(each.name for each in options).replace("<n>", "[0-9]+"))
        values = self._values.items()
        return {name: value for name, value in values if value is not None and pattern.fullmatch(name)}


def is_options_text(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_STARTS_WITH_NAME.match(cell))


def pairs_in(options: object) -> list[Pair]:
    """The names and values in the `options` argument: text, cells of text, two columns, or a dict."""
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


def defaults_of(options: Iterable[AnyOption]) -> Options:
    return Options({option.name: option.default for option in options})


def read_options(pairs: Iterable[Pair], options: Mapping[str, AnyOption], owner: str) -> Options:
    """The options that `pairs` names, with no defaults. `owner` is the formula, for error messages."""
    given: dict[str, object] = {}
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
    return Options(given)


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
