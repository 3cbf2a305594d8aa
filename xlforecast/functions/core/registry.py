"""The registry: each formula declared once, as data. Hosts, help, docs and common tests are made from it."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, Flag, auto
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from xlforecast.cells import Cell, Table, is_blank, show
from xlforecast.engine.runtime.collector import collector_paused
from xlforecast.engine.runtime.timeout import MOST_SECONDS, time_limit
from xlforecast.errors import CollectedWarnings, FormulaError, SampleError, nearest, sentence_for
from xlforecast.options.common import HEADER, READING, reading
from xlforecast.options.kinds import Choice, Text, YesNo
from xlforecast.options.model_text import split_model_text
from xlforecast.options.option import (
    AnyOption,
    Option,
    Options,
    Pair,
    defaults_of,
    is_options_text,
    pairs_in,
    read_options,
)
from xlforecast.output import notes
from xlforecast.output.tables import Across, Results, Rows, WithNotes, along, finite, labelled, table
from xlforecast.reader import read_series
from xlforecast.reader.options import ReadOptions

Body = TypeVar("Body", bound=Callable[..., Any])

DESCRIPTIVE = "Describing and transforming"
TESTS = "Tests"
REGRESSION = "Regression"
RISK = "Volatility and risk"
MULTIVARIATE = "Several series, and state space"
EVALUATION = "Choosing and judging"
GROUPS = ("Smoothing", "ARIMA", DESCRIPTIVE, TESTS, REGRESSION, RISK, MULTIVARIATE, EVALUATION, "Help")

OUTPUT = Option(
    "output", Text("the name of an output or a key"), "Another view of the result, or one figure."
)
_ONERROR = Option(
    "onerror",
    Choice(("explain", "error")),
    "Whether a failure has its cause beside it. Default: yes for a table, no for a cell or a column.",
)
WAIT = Option("wait", YesNo(), f"Whether a sheet waits for more than {MOST_SECONDS} seconds of work.", False)
NOTES = Option(
    "notes",
    YesNo(),
    "Whether a table gets a Note column when there is a warning. Default: yes in a sheet, no in Python.",
)
_COMMON_OPTIONS = (OUTPUT, HEADER, _ONERROR, WAIT, NOTES)


@dataclass(frozen=True)
class Data:
    """An argument that takes a range."""

    name: str
    help: str
    required: bool = True
    reader: Callable[[object, str, ReadOptions], object] | None = None
    """Reads the range, if it is a `formula`'s only one. With no reader, the body gets it as it came."""


Y_RANGE = Data(
    "y", "The series: a column of values, or a column of dates and a column of values. A header is fine."
)
Y = replace(Y_RANGE, reader=read_series)
"""The body gets a `Series`. One that reads y with x, or in its own way, takes `Y_RANGE`."""

_OPTIONS_ARGUMENT = Data(
    "options", 'Text like "header=no; output=summary", or two columns of names and values.', required=False
)


class NoteColumn(Enum):
    """Where a table gets a column for its warnings, unless `notes=` says otherwise."""

    IN_SHEET = auto()
    ALWAYS = auto()
    """In Python too, where a figure is not to be used without its caveats."""
    OWN = auto()
    """The table has one of its own, with the warnings in it."""


class Trait(Flag):
    """How a formula treats its data, where its arguments and outputs do not show it. Most have none."""

    NONE = 0
    PRESAMPLE = auto()
    """Its lags and differences use the periods before `start=`."""
    CENTRED = auto()
    """It averages over a centred window, so it has no value at either end."""
    POINTWISE = auto()
    """Each period's result depends on that period alone, so one value is enough."""
    REGULAR = auto()
    """It returns the series on a regular calendar, with a row for every period."""
    DESCRIBES = auto()
    """It describes any series as it was given, even a constant one."""
    MIXED_UNITS = auto()
    """Some rows of its result are in the data's unit, and others have none."""
    POSITIVE = auto()
    """It needs values above zero."""


@dataclass(frozen=True)
class Output:
    """A view of a formula's result."""

    name: str
    help: str
    render: Callable[[Any, Options], Table]
    is_table: bool = True
    """False for a cell or a column, where a failure stands alone so that IFERROR and filling down work."""
    note_column: NoteColumn = NoteColumn.IN_SHEET

    @staticmethod
    def cell(name: str, help: str, read: Callable[[Any], Cell]) -> "Output":
        return Output(name, help, lambda result, _: [[read(result)]], is_table=False)

    @staticmethod
    def rows(name: str, header: Sequence[str], read: Callable[[Any], Rows], remark: str = "") -> "Output":
        """Rows under a fixed header. Its help is that header, and then `remark`."""
        return Output(name, " | ".join(header) + remark, lambda result, own: table(header, read(result), own))

    @staticmethod
    def beside(name: str, help: str, read: Callable[[Any], Results], is_table: bool = False) -> "Output":
        """Columns row for row beside the data."""
        return Output(name, help, lambda result, options: along(read(result), options), is_table)


NOTE = Output.cell("note", "The warnings as one cell, or empty text.", lambda _: "")
"""An output of every formula. It gives the warnings of the default output."""


@dataclass(frozen=True)
class Key:
    """Figures that `output=` can pick. In a name, <n> stands for a number."""

    name: str
    help: str
    read: Callable[[Any, str], Cell | Table] = getattr
    """Takes the result and the key. By default the figure is the result's attribute of that name."""
    suffixes: tuple[str, ...] = ()

    def matches(self, key: str) -> bool:
        endings = "|".join(map(re.escape, ("", *self.suffixes)))
        return bool(re.fullmatch(self.name.replace("<n>", "[1-9][0-9]*") + f"(?:{endings})", key))


class Answer(NamedTuple):
    """A call's result and warnings, with the view and the options that made it."""

    cells: Cell | Table
    warnings: list[str]
    view: Output | Key
    options: Options


@dataclass(frozen=True)
class Example:
    """A call on one of the demo data sets."""

    data: str | None
    arguments: tuple[Cell, ...] = ()
    needed: int = 0
    """How many arguments a call cannot do without, if that is more than are required."""
    columns: str = "A:B"
    """Where the data stands."""


@dataclass(frozen=True)
class Beside:
    """An example's argument that is a second data set, which stands in columns D and E."""

    data: str


@dataclass(frozen=True)
class Nested:
    """An example's argument that is another formula's result, on the same data if it takes any."""

    name: str
    arguments: tuple[Cell, ...]


@dataclass(frozen=True)
class Failure:
    """What a host shows in place of a result."""

    sentence: str
    explain: bool
    """Whether the sentence goes in the cell beside the error."""


@dataclass(frozen=True)
class Formula:
    name: str
    group: str
    doc: str
    body: Callable[..., Any]
    """Takes the `Data` arguments and then the options; returns what the outputs and keys read."""
    positions: tuple[Data | AnyOption, ...]
    named: tuple[AnyOption, ...]
    outputs: tuple[Output, ...]
    """The first is the default."""
    keys: tuple[Key, ...]
    example: Example
    traits: Trait = Trait.NONE
    delegate: "Delegate | None" = None

    @cached_property
    def arguments(self) -> tuple[Data | AnyOption, ...]:
        return (*self.positions, _OPTIONS_ARGUMENT)

    @cached_property
    def options(self) -> dict[str, AnyOption]:
        """Every option by name. A formula's own takes the place of a shared one with the same name."""
        options: dict[str, AnyOption] = {}
        for option in (*self.positions, *self.named, *_COMMON_OPTIONS, *(READING if self.n_ranges else ())):
            if isinstance(option, Option):
                options.setdefault(option.name, option)
        return options

    @cached_property
    def defaults(self) -> Options:
        return defaults_of(self.options.values())

    @cached_property
    def n_ranges(self) -> int:
        """How many required arguments are ranges."""
        return sum(isinstance(argument, Data) and argument.required for argument in self.positions)

    @cached_property
    def n_required(self) -> int:
        return sum(argument.required for argument in self.positions)

    @property
    def purpose(self) -> str:
        return self.doc.partition("\n")[0]

    @property
    def usage(self) -> str:
        names = [
            part.name if i < self.n_required else f"[{part.name}]" for i, part in enumerate(self.arguments)
        ]
        return f"{self.name}({', '.join(names)})"

    def call(self, arguments: Sequence[Any], in_sheet: bool = False) -> Cell | Table:
        """Cells in, cells out: rows, or one bare value. Raises FormulaError. A sheet has a time limit."""
        return self.answer(arguments, in_sheet, in_sheet).cells

    def answer(self, arguments: Sequence[Any], in_sheet: bool = False, is_timed: bool = False) -> Answer:
        """The cells and the warnings. In a sheet, a table has those in a Note column too."""
        return self.evaluate(*self.bind(arguments), in_sheet, is_timed)

    def evaluate(
        self,
        data: list[Any],
        pairs: list[Pair],
        in_sheet: bool = False,
        is_timed: bool = False,
        is_labelled: bool = False,
    ) -> Answer:
        """`answer` for arguments as `bind` gives them. Labelled tables have a header and row labels."""
        formula, pairs = self.delegate(self, pairs) if self.delegate else (self, pairs)
        options = formula.defaults | read_options(pairs, formula.options, formula.name)
        if is_labelled:
            options = labelled(options)
        return formula._answer(data, options, in_sheet, self.name if is_timed else None)

    def _answer(self, data: list[Any], options: Options, in_sheet: bool, timed_as: str | None) -> Answer:
        for option in self.positions[self.n_ranges : self.n_required]:
            if isinstance(option, Option) and options[option] is None:
                raise FormulaError(f"{self.name} needs {option.name}: give {option.kind.describe()}.")
        wanted = (options[OUTPUT] or self.outputs[0].name).lower()
        view = self._view(wanted)
        if view is None:
            raise self._unknown_output(wanted)
        if is_note := view is NOTE:
            view, options = self.outputs[0], options.replacing(OUTPUT, None)
        try:
            # The tables turn what overflows into #N/A.
            with (
                np.errstate(all="ignore"),
                time_limit(None if options[WAIT] else timed_as),
                CollectedWarnings() as warnings,
            ):
                result = self.body(*data, options)
                cells = (
                    _rendered(view, result, options)
                    if isinstance(view, Output)
                    else finite(view.read(result, wanted))
                )
        except SampleError as error:
            raise error.about(self.positions[0].name) from None
        if is_note:
            return Answer(notes.in_one_cell(warnings), [], NOTE, options)
        if warnings and isinstance(view, Output) and type(cells) is not WithNotes:
            cells = _with_warnings(view, cells, warnings, options, in_sheet)
        if isinstance(cells, list) and len(cells) == len(cells[0]) == 1:
            return Answer(cells[0][0], warnings, view, options)
        return Answer(list(cells) if type(cells) in (Across, WithNotes) else cells, warnings, view, options)

    def attempt(self, arguments: Sequence[Any], is_timed: bool = True) -> Cell | Table | Failure:
        """`call` for a sheet: nothing is raised."""
        try:
            return self.answer(arguments, True, is_timed).cells
        except Exception as error:
            return Failure(sentence_for(error, self.name), self._explains(arguments))

    @cached_property
    def signature(self) -> inspect.Signature:
        kind, empty = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
        return inspect.Signature(
            [
                inspect.Parameter(argument.name, kind, default=empty if i < self.n_required else None)
                for i, argument in enumerate(self.arguments)
            ]
        )

    def as_function(self, call: Callable[..., Any], module: str) -> Callable[..., Any]:
        """A function with this formula's name, signature and docstring.

        It passes `call` the arguments in order, and then any keywords that name no argument.
        """
        signature = self.signature

        def function(*args: Any, **keywords: Any) -> Any:
            if not keywords.keys().isdisjoint(signature.parameters):
                own = {name: keywords.pop(name) for name in signature.parameters if name in keywords}
                bound = signature.bind(*args, **own)
                bound.apply_defaults()
                args = bound.args
            return call(args, **keywords)

        function.__name__ = function.__qualname__ = self.name
        function.__module__, function.__doc__, function.__annotations__ = module, self.doc, {}
        vars(function)["__signature__"] = signature
        return function

    def bind(self, arguments: Sequence[Any]) -> tuple[list[Any], list[Pair]]:
        """A call's ranges, and its other arguments and options as pairs of a name and a value."""
        cells = list(arguments)
        while cells and is_blank(cells[-1]):
            cells.pop()
        if len(cells) > len(self.arguments):
            raise FormulaError(f"{self.name} has too many arguments: it takes {self.usage}.")
        named: list[Pair] = []
        if len(cells) > self.n_ranges and (
            len(cells) == len(self.arguments) or type(cells[-1]) not in (int, float)
        ):
            last = _one_cell(cells[-1])
            head, model_options = split_model_text(last) if isinstance(last, str) else ("", [])
            # What output=model printed can be pasted back, if the model has the formula's name.
            if self.n_ranges and head.upper() == self.name.removesuffix("_FORECAST"):
                named = model_options
                cells.pop()
            elif len(cells) == len(self.arguments) or is_options_text(last) or isinstance(last, Mapping):
                named = pairs_in(cells.pop())
        cells += [None] * (len(self.positions) - len(cells))
        data, pairs = [], []
        for argument, cell in zip(self.positions, cells, strict=True):
            if isinstance(argument, Data):
                data.append(cell)
            elif cell is not None:
                pairs.append((argument.name, cell))
        return data, pairs + named

    def _view(self, wanted: str) -> Output | Key | None:
        for output in self.outputs:
            if output.name == wanted:
                return output
        if wanted == NOTE.name:
            return NOTE
        return next((key for key in self.keys if key.matches(wanted)), None)

    def _unknown_output(self, wanted: str) -> FormulaError:
        keys = [key.name.replace("<n>", "1") + end for key in self.keys for end in ("", *key.suffixes)]
        meant = next((key for key in keys if key.endswith(f".{wanted}") and len(wanted) > 2), None)
        meant = meant or nearest(wanted, [*(output.name for output in (*self.outputs, NOTE)), *keys])
        cure = f"did you mean {meant}?" if meant else f'=XLF_HELP("{self.name}") lists them.'
        if "=" in wanted:
            cure = 'separate options with ";".'
        return FormulaError(f"{self.name} has no output {show(wanted)}: {cure}")

    def _explains(self, arguments: Sequence[Any]) -> bool:
        """Whether a failure shows its cause. Options are read leniently, since they may be what failed."""
        try:
            formula, pairs = self, self.bind(arguments)[1]
        except FormulaError:
            return True
        with suppress(FormulaError):
            formula, pairs = self.delegate(self, pairs) if self.delegate else (self, pairs)
        words = {name: value.strip().lower() for name, value in pairs if type(value) is str}
        if words.get("onerror") in ("explain", "error"):
            return words["onerror"] == "explain"
        view = formula._view(words.get("output") or self.outputs[0].name)
        return view is None or (isinstance(view, Output) and view.is_table)


def _rendered(output: Output, result: Any, options: Options) -> Table:
    with collector_paused():  # a long table has many rows
        return output.render(result, options)


def _with_warnings(
    output: Output, cells: Table, warnings: list[str], options: Options, in_sheet: bool
) -> Table:
    if output.name == "summary":
        return notes.under(cells, warnings)
    is_usual = in_sheet or output.note_column is NoteColumn.ALWAYS
    if output.note_column is NoteColumn.OWN or not (is_usual if options[NOTES] is None else options[NOTES]):
        return cells
    # Numbers with no heading and no period go into arithmetic, as one figure does.
    is_bare = not output.is_table and all(isinstance(cell, float) for row in cells for cell in row)
    return cells if is_bare else notes.beside(cells, warnings, options[HEADER])


def _one_cell(value: object) -> object:
    """A range of one cell as that cell."""
    while isinstance(value, (list, tuple)) and len(value) == 1:
        value = value[0]
    return value


Delegate = Callable[[Formula, list[Pair]], tuple[Formula, list[Pair]]]
"""For a formula whose options and outputs depend on its model: the one that answers, and its options."""

FORMULAS: dict[str, Formula] = {}


def _reading(first: Data | AnyOption, body: Callable[..., Any]) -> Callable[..., Any]:
    """`body`, after the reader of its first argument if that has one."""
    if isinstance(first, Data) and (reader := first.reader):
        return lambda cells, options: body(reader(cells, first.name, reading(options)), options)
    return body


def formula(
    group: str,
    *,
    arguments: Sequence[Data | AnyOption],
    options: Sequence[AnyOption] = (),
    outputs: Sequence[Output],
    keys: Sequence[Key] = (),
    example: Example,
    traits: Trait = Trait.NONE,
) -> Callable[[Body], Body]:
    """Register the decorated function under its own name. Its docstring's first line is its purpose."""

    def register(body: Body) -> Body:
        name, doc = body.__name__, inspect.cleandoc(body.__doc__ or body.__name__)
        parts = tuple(arguments), tuple(options), tuple(outputs), tuple(keys)
        FORMULAS[name] = Formula(name, group, doc, _reading(arguments[0], body), *parts, example, traits)
        return body

    return register
