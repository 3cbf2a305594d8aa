"""xlforecast report"""

from pathlib import Path

import click

from xlforecast.cli.demo import save_beside
from xlforecast.cli.flags import (
    describe_fit,
    for_one_series,
    forecasting_flags,
    undecoded,
)
from xlforecast.errors import CollectedWarnings, FormulaError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The new .xlsx. Default: FILE-report.xlsx."
)
@forecasting_flags('How to read the data: "frequency=month; aggregate=sum".')
def report(
    file: Path,
    output: Path | None,
    model: str | None,
    horizon: str | None,
    column: str | None,
    sheet: str | None,
    options: str,
    encoding: str | None,
) -> None:
    """Write a workbook that forecasts and checks the series in FILE, a .csv, a workbook or a .parquet.

    It has the data, live formulas, a fan chart, the decomposition, residual checks and a backtest.
    """
    from xlforecast.files.output import Output

    output = output or file.parent / f"{file.stem}-report.xlsx"
    target = Output(output, [".xlsx"], source=file)

    from xlforecast.files.data_file import read_data
    from xlforecast.options.option import pairs_in
    from xlforecast.reports.plan import plan_for
    from xlforecast.reports.sheets import build_report

    data = read_data(file, sheet, encoding)
    column = column and undecoded(column)
    try:
        with CollectedWarnings() as warnings:
            plan = plan_for(data, file.name, model, [("h", horizon), ("values", column), *pairs_in(options)])
        describe_fit(plan.fitted, data, warnings)
        click.echo("Backtesting, and building the workbook.", err=True)
        save_beside(target, build_report(plan))
    except FormulaError as error:
        raise click.ClickException(for_one_series(error)) from None
    click.echo(f"Saved {output}.")
