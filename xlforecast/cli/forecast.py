"""The command `forecast`: print or save the forecast of one series in a file."""

import math
from pathlib import Path
from typing import Any

import click

from xlforecast.cli.compile_ahead import compiling_ahead
from xlforecast.cli.flags import TEXT_SUFFIXES, Flags, describe_fit, forecasting_flags, one_series_error
from xlforecast.cli.progress import progress
from xlforecast.errors import CollectedWarnings, FormulaError


@click.command()
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write the forecast to this .csv or .xlsx."
)
@forecasting_flags('As in a formula: "absent=zero; level=80 95".')
def forecast(flags: Flags, output: Path | None) -> None:
    """Forecast the series in FILE, a .csv, a workbook or a .parquet, and print the forecast or save it."""
    from xlforecast.files.output import Output

    target = Output(output, [*TEXT_SUFFIXES, ".xlsx"], source=flags.file) if output else None

    is_text = not output or output.suffix.lower() in TEXT_SUFFIXES
    with progress("Forecasting"), compiling_ahead(flags.jobs_ahead()):
        from xlforecast.functions.core.any_model import forecast_by_text
        from xlforecast.options.common import DATES, DECIMAL
        from xlforecast.options.option import defaults_of
        from xlforecast.reader.dates.serials import date_system

        data = flags.read()
        defaults = defaults_of([DATES]).replacing(DECIMAL, data.dialect.decimal)
        defaults = defaults.replacing(DATES, "text") if is_text else defaults
        try:
            with date_system(data.from_1904), CollectedWarnings() as warnings:
                fitted, table = forecast_by_text(data.rows, data.name, flags.model, flags.pairs(), defaults)
        except FormulaError as error:
            raise one_series_error(error, data) from None
    describe_fit(fitted, data, warnings)
    if target:
        from xlforecast.files.writing import write_table

        write_table(table, target, data.dialect, fitted.series.calendar)
        click.echo(f"Saved {output}.")
    else:
        print_table(table)


def print_table(table: list[list[Any]]) -> None:
    """Print a formula's result, with as many decimals as its largest number needs."""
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
    for row in table[1:] if has_header else table:
        shown.add_row(*(_text(cell, style) for cell in row))
    Console(markup=False, highlight=False, width=10_000).print(shown)


def _text(cell: object, style: str) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return "#N/A" if math.isnan(cell) else f"{cell:{style}}"
