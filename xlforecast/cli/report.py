"""xlforecast report"""

from pathlib import Path

import click

from xlforecast.cli.demo import save_beside
from xlforecast.cli.forecast import describe_fit, in_flags, undecoded
from xlforecast.errors import FormulaError, WorkbookError


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="The new .xlsx. Default: FILE-report.xlsx."
)
@click.option("--model", help='Model text, such as ETS or "ARIMA(0,1,1) transform=log". Default: AUTO.')
@click.option("--horizon", metavar="INTEGER", help="Periods ahead. Default: two seasons, or 10.")
@click.option("--column", help="The values, by their heading or their column's number.")
@click.option("--sheet", help="A workbook's sheet, by name or number. Default: the first with data.")
@click.option("--options", default="", help='How to read the data: "frequency=month; aggregate=sum".')
@click.option("--encoding", help="A text file's encoding. Default: detected.")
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
    """Write a workbook that forecasts and checks the series in FILE, a .csv or an .xlsx.

    It has the data, live formulas, a fan chart, the decomposition, residual checks and a backtest.
    """
    from xlforecast.demos.report.plan import plan_for
    from xlforecast.demos.report.sheets import build_report
    from xlforecast.hosts.files.data_file import read_data
    from xlforecast.sheet.options import pairs_in

    if output and output.suffix.lower() != ".xlsx":
        raise WorkbookError(f"{output} is not the name of a workbook: end it with .xlsx.")
    data = read_data(file, sheet, encoding)
    output = output or file.with_name(f"{file.stem}-report.xlsx")
    column = column and undecoded(column)
    try:
        if output.exists() and output.samefile(file):
            raise WorkbookError(f"{output} holds the data: choose another name for the report with -o.")
        plan = plan_for(data, file.name, model, [("h", horizon), ("values", column), *pairs_in(options)])
        describe_fit(plan.fitted, data)
        click.echo("Backtesting, and building the workbook.", err=True)
        save_beside(output, build_report(plan))
    except FormulaError as error:
        raise click.ClickException(in_flags(str(error))) from None
    except OSError as error:
        raise WorkbookError(
            f"{output} cannot be written ({error.strerror}): close it in Excel, or choose another place."
        ) from None
    click.echo(f"Saved {output}.")
