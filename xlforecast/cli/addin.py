"""xlforecast addin"""

from pathlib import Path

import click

from xlforecast.hosts.excel.link import UV_TOOL_PYTHON, link_to, on_windows, this_python


@click.command()
@click.option("-o", "--output", type=click.Path(path_type=Path), default="xlforecast.xlam", show_default=True)
@click.option(
    "--python",
    metavar="PATH",
    help=f"The python.exe that has xlforecast. Default: this one on Windows, else {UV_TOOL_PYTHON}.",
)
def addin(output: Path, python: str | None) -> None:
    """Write the Excel add-in to a file, without installing it."""
    from xlforecast.files.output import Output
    from xlforecast.hosts.excel import xlam

    target = Output(output, [".xlam"])
    link = this_python() if python is None and on_windows() else link_to(python or UV_TOOL_PYTHON)
    target.write(xlam.build(link))
    click.echo(f"Wrote {output}, which starts the Python in {link.python_folder}.")
