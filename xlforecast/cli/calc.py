"""xlforecast calc"""

from pathlib import Path

import click


@click.command()
@click.argument("book", type=click.Path(path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), help="Save here instead of over BOOK.")
def calc(book: Path, output: Path | None) -> None:
    """Calculate the formulas in BOOK without Excel, and save their results.

    Exits with 1, after saving, if a formula failed or could not be calculated.
    """
    from xlforecast.hosts.workbook.calc import calculate
    from xlforecast.hosts.workbook.package import read_file, write_file

    calculated = calculate(read_file(book))
    write_file(output or book, calculated.data)
    count = len(calculated.results)
    click.echo(f"Calculated {count:,} formula{'s' * (count != 1)} and saved {output or book}.")
    report(calculated.problems)


def report(problems: dict[str, str]) -> None:
    """List the failed formulas, and exit with 1 if there are any."""
    for address, cause in problems.items():
        click.echo(f"{address}: {cause}", err=True)
    if problems:
        raise SystemExit(1)
