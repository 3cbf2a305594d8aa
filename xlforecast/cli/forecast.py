"""xlforecast forecast"""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from xlforecast.errors import FormulaError, WorkbookError

if TYPE_CHECKING:
    from xlforecast.functions.families import Fitted
    from xlforecast.hosts.files.data_file import DataFile

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write the forecast to this .csv or .xlsx."
)
@click.option("--model", help='Model text, such as SES or "ARIMA(0,1,1) transform=log". Default: chosen.')
@click.option("--horizon", metavar="INTEGER", help="Periods ahead. Default: two seasons, or 10.")
@click.option("--column", help="The values, by their heading or their column's number.")
@click.option("--sheet", help="A workbook's sheet, by name or number. Default: the first with data.")
@click.option("--options", default="", help='As in a formula: "absent=zero; level=80 95".')
@click.option("--encoding", help="A text file's encoding. Default: detected.")
def forecast(
    file: Path,
    output: Path | None,
    model: str | None,
    horizon: str | None,
    column: str | None,
    sheet: str | None,
    options: str,
    encoding: str | None,
) -> None:
    """Forecast the series in FILE, a .csv or an .xlsx, and print the forecast or save it."""
    from xlforecast.functions.any_model import forecast_by_text
    from xlforecast.hosts.files.data_file import read_data
    from xlforecast.sheet.dates import date_system
    from xlforecast.sheet.options import pairs_in

    if output and output.suffix.lower() not in (*TEXT_SUFFIXES, ".xlsx"):
        raise WorkbookError(f"{output} is neither .csv nor .xlsx: end its name with one of them.")
    data = read_data(file, sheet, encoding)
    if output and output.exists() and output.samefile(file):
        raise WorkbookError(f"{output} holds the data: choose another name for the forecast.")
    column = column and undecoded(column)
    is_text = not output or output.suffix.lower() in TEXT_SUFFIXES
    defaults = {"decimal": data.dialect.decimal, "dates": "text" if is_text else "yes"}
    try:
        with date_system(data.from_1904):
            pairs = [("h", horizon), ("values", column), *pairs_in(options)]
            fitted, table = forecast_by_text(data.rows, data.name, model, pairs, defaults)
    except FormulaError as error:
        raise click.ClickException(in_flags(str(error))) from None
    describe_fit(fitted, data)
    if output:
        _save(table, output, data)
        click.echo(f"Saved {output}.")
    else:
        _print(table)


def undecoded(argument: str) -> str:
    """In an ASCII locale, Python leaves the other bytes of an argument undecoded."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def printable(text: str) -> str:
    """On one line, with nothing that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def in_flags(sentence: str) -> str:
    """A formula's sentence, with its cure as the command line spells it."""
    sentence = sentence.replace("with values=,", "with --column,").replace(
        "select the cells with", "save a file with"
    )
    sentence = re.sub(r"^values\b", "--column", re.sub(r"^h\b", "--horizon", sentence))
    cause, _, cure = sentence.rpartition(": ")
    if re.search(r"\b(?:add|with) \w+=", cure):
        cure = f"{cure[:-1]}, in --options."
    sentence = f"{cause}: {cure}"
    return sentence[0].upper() + sentence[1:] if sentence.startswith(("the ", "sheet ")) else sentence


def describe_fit(fitted: "Fitted", data: "DataFile") -> None:
    """On standard error, so that the table alone can be piped."""
    series = fitted.series
    first, last = series.cells(series.stamps[[0, -1]], as_text=True)
    name = printable(series.name or "The series")
    missing = f", {series.n_missing:,} of them missing" * bool(series.n_missing)
    lines = [
        f"{name} in {data.name}: {len(series.values):,} periods, {series.calendar.name}, "
        f"{first} to {last}{missing}.",
        f"Model: {fitted.text}",
        *(f"Note: {note}" for note in series.notes),
    ]
    click.echo("\n".join(lines), err=True)


def _print(table: list[list[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    sizes = [abs(cell) for row in table for cell in row if isinstance(cell, float) and math.isfinite(cell)]
    largest = max(sizes, default=0) or 1.0
    decimals = max(2, 5 - math.floor(math.log10(largest)))
    style = f".{decimals}f" if 1e-6 < largest < 1e15 else ".5e"
    has_header = all(isinstance(cell, str) for cell in table[0])
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=has_header)
    for heading in table[0]:
        shown.add_column(str(heading), justify="right", no_wrap=True)
    for row in table[has_header:]:
        shown.add_row(
            *(
                str(c) if not isinstance(c, float) else "#N/A" if math.isnan(c) else f"{c:{style}}"
                for c in row
            )
        )
    Console(markup=False, highlight=False, width=10_000).print(shown)


def _save(table: list[list[Any]], path: Path, data: "DataFile") -> None:
    from xlforecast.hosts.files.delimited import write_delimited
    from xlforecast.hosts.files.sheets import write_sheet
    from xlforecast.hosts.workbook.package import write_file

    suffix = path.suffix.lower()
    dialect = data.dialect._replace(separator="\t") if suffix == ".tsv" else data.dialect
    write_file(path, write_sheet(table) if suffix == ".xlsx" else write_delimited(table, dialect))
