"""XLF_HELP, and the text that describes each formula to the user."""

from xlforecast import __version__
from xlforecast.cells import Cell, Table, show
from xlforecast.errors import FormulaError, nearest
from xlforecast.functions.core.registry import (
    FORMULAS,
    GROUPS,
    NOTE,
    Beside,
    Data,
    Example,
    Formula,
    Nested,
    Output,
    formula,
)
from xlforecast.options.kinds import Text
from xlforecast.options.model_text import written
from xlforecast.options.option import AnyOption, Option, Options
from xlforecast.output import tables


def in_order() -> list[Formula]:
    return sorted(FORMULAS.values(), key=lambda entry: (GROUPS.index(entry.group), entry.name))


def example_text(entry: Formula) -> str:
    def call(name: str, arguments: tuple[Cell, ...]) -> str:
        data = [entry.example.columns] if FORMULAS[name].example.data else []
        return f"{name}({', '.join([*data, *map(write, arguments)])})"

    def write(cell: Cell) -> str:
        if isinstance(cell, Nested):
            return call(cell.name, cell.arguments)
        if isinstance(cell, Beside):
            return "D:E"
        return "" if cell is None else f'"{cell}"' if isinstance(cell, str) else str(cell)

    return f"={call(entry.name, entry.example.arguments)}"


def explain(part: Data | AnyOption) -> str:
    """An argument's or option's help, with what it takes and its default."""
    if isinstance(part, Data):
        return part.help
    stated = part.default is not None and "Default" not in part.help
    return (
        f"{part.help} Takes {part.kind.describe()}.{f' Default: {written(part.default)}.' if stated else ''}"
    )


def details(entry: Formula) -> Table:
    """Rows of kind, name and meaning."""
    return [
        *(["Argument", part.name, explain(part)] for part in entry.arguments),
        *(
            ["Option", name, explain(part)]
            for name, part in entry.options.items()
            if part not in entry.arguments
        ),
        *(["Output", output.name, output.help] for output in (*entry.outputs, NOTE)),
        *(
            ["Key", key.name, key.help + (f" Also with {', '.join(key.suffixes)}." if key.suffixes else "")]
            for key in entry.keys
        ),
    ]


def _help(entry: Formula | None, options: Options) -> Table:
    version = ["Version", "xlforecast", __version__]
    if entry is None:
        rows = [[each.name, each.usage, each.purpose, each.group] for each in in_order()]
        return tables.table(("Formula", "Usage", "Purpose", "Group"), [*rows, version], options)
    rows = [
        ["Formula", entry.usage, entry.purpose],
        *details(entry),
        ["Example", entry.name, example_text(entry)],
    ]
    return tables.table(("Kind", "Name", "Meaning"), [*rows, version], options)


_NAME = Option("name", Text("a formula's name in quotes"), "The formula to explain. Default: list all.")


@formula(
    "Help",
    arguments=[_NAME],
    outputs=[Output("help", "The catalogue, or one formula's details.", _help)],
    example=Example(None, ("HOLTWINTERS",)),
)
def XLF_HELP(options: Options) -> Formula | None:
    """Lists the formulas, or gives one formula's arguments, options, outputs, keys and an example."""
    if (typed := options[_NAME]) is None:
        return None
    name = typed.upper().strip("=() ")
    if name not in FORMULAS:
        meant = nearest(name, FORMULAS)
        cure = f"did you mean {meant}?" if meant else "=XLF_HELP() lists them."
        raise FormulaError(f"There is no formula {show(typed)}: {cure}")
    return FORMULAS[name]
