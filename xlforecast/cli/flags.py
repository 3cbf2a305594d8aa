"""What the commands that forecast from a file share: their flags, and how they speak of them."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from xlforecast.errors import FormulaError, printable

if TYPE_CHECKING:
    from xlforecast.files.data_file import DataFile
    from xlforecast.functions.core.families import Fitted

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")

Command = Callable[..., None]


def forecasting_flags(options_help: str) -> Callable[[Command], Command]:
    flags = (
        click.option("--model", help='Model text, such as "ARIMA(0,1,1) transform=log". Default: AUTO.'),
        click.option("--horizon", metavar="INTEGER", help="Periods ahead. Default: two seasons, or 10."),
        click.option("--column", help="The values, by their heading or their column's number."),
        click.option("--sheet", help="A workbook's sheet, by name or number. Default: the one with data."),
        click.option("--options", default="", help=options_help),
        click.option("--encoding", help="A text file's encoding. Default: detected."),
    )

    def add(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return add


def undecoded(argument: str) -> str:
    """In an ASCII locale, Python leaves the other bytes of an argument undecoded."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def in_flags(sentence: str) -> str:
    """A formula's sentence, with its cure as the command line spells it."""
    sentence = sentence.replace("with values=,", "with --column,")
    sentence = re.sub(r"^values\b", "--column", re.sub(r"^h\b", "--horizon", sentence))
    cause, colon, cure = sentence.rpartition(": ")
    if re.search(r"\b(?:add|with) \w+=", cure):
        cure = f"{cure[:-1]}, in --options."
    sentence = f"{cause}{colon}{cure}"
    return sentence[0].upper() + sentence[1:] if sentence.startswith(("the ", "sheet ")) else sentence


def for_one_series(error: FormulaError) -> str:
    """As `in_flags`, for a command that may have been given a file of many series."""
    from xlforecast.reader.notes import Problem, Refusal

    sentence, codes = (
        in_flags(str(error)),
        (Refusal.SEVERAL_VALUES, Refusal.SEVERAL_SERIES, Refusal.WHICH_VALUES),
    )
    longer = f"{sentence[:-1]}; for all of them, use xlforecast batch."
    return longer if isinstance(error, Problem) and error.code in codes and len(longer) < 256 else sentence


def describe_fit(fitted: "Fitted", data: "DataFile", warnings: list[str]) -> None:
    """On standard error, so that the table alone can be piped."""
    series = fitted.series
    first, last = series.cells(series.stamps[[0, -1]], as_text=True)
    name = printable(series.name or "The series")
    missing = f", {series.n_missing:,} of them missing" * bool(series.n_missing)
    lines = [
        f"{name} in {data.name}: {len(series.values):,} periods, {series.calendar.name}, "
        f"{first} to {last}{missing}.",
        f"Model: {fitted.text}",
        *(f"Note: {note}" for note in series.remarks if note not in warnings),
        *(f"Warning: {printable(in_flags(each))}" for each in warnings),
    ]
    click.echo("\n".join(lines), err=True)
