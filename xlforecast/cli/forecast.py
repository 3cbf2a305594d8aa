"""xlforecast forecast"""

import math
from pathlib import Path
from typing import Any

import click

from xlforecast.cli.flags import (
    TEXT_SUFFIXES,
    describe_fit,
    for_one_series,
    forecasting_flags,
    undecoded,
)
from xlforecast.errors import CollectedWarnings, FormulaError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="Write the forecast to this .csv or .xlsx."
)
@forecasting_flags('As in a formula: "absent=zero; level=80 95".')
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
    """Forecast the series in FILE, a .csv, a workbook or a .parquet, and print the forecast or save it."""
    from xlforecast.files.output import Output

    target = Output(output, [*TEXT_SUFFIXES, ".xlsx"], source=file) if output else None

    from xlforecast.files.data_file import read_data
    from xlforecast.functions.core.any_model import forecast_by_text
    from xlforecast.options.option import Options, pairs_in
    from xlforecast.reader.dates.serials import date_system

    data = read_data(file, sheet, encoding)
    column = column and undecoded(column)
    is_text = not output or output.suffix.lower() in TEXT_SUFFIXES
    defaults = Options({"decimal": data.dialect.decimal, "dates": "text" if is_text else "yes"})
    try:
        with date_system(data.from_1904), CollectedWarnings() as warnings:
            pairs = [("h", horizon), ("values", column), *pairs_in(options)]
            fitted, table = forecast_by_text(data.rows, data.name, model, pairs, defaults)
    except FormulaError as error:
        raise click.ClickException(for_one_series(error)) from None
    describe_fit(fitted, data, warnings)
    if target:
        from xlforecast.files.writing import write_table

        write_table(table, target, data.dialect)
        click.echo(f"Saved {output}.")
    else:
        _print(table)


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
