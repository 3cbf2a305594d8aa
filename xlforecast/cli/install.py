"""xlforecast install and xlforecast uninstall"""

import shutil
import tempfile

import click

from xlforecast.errors import SetupError
from xlforecast.hosts.excel.link import on_windows, this_python

ELSEWHERE = (
    "The add-in needs Excel on Windows: on this system use `xlforecast calc BOOK.xlsx` to calculate "
    "a workbook's formulas, or `import xlforecast` in Python."
)


def check_cache_folder() -> None:
    """Before any kernel is imported, because numba would quietly use another folder."""
    from xlforecast.engine.kernel import cache_folder, cache_root

    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache_folder()).close()
    except OSError as error:
        raise SetupError(
            f"{cache_root()} cannot be written ({error.strerror}): "
            "set XLFORECAST_CACHE_DIR to another folder."
        ) from None


def _compile() -> None:
    from rich.console import Console
    from rich.progress import track

    from xlforecast.cli.receipt import discard_empty_files, write_receipt
    from xlforecast.demos.warm_up import warm_up
    from xlforecast.functions import FORMULAS

    discard_empty_files()
    for formula in track(FORMULAS.values(), "Compiling the models", console=Console(stderr=True)):
        warm_up(formula)
    write_receipt()


@click.command()
def install() -> None:
    """Put the formulas into Excel on Windows, and compile the models."""
    check_cache_folder()

    from xlforecast.cli.receipt import is_compiled
    from xlforecast.hosts.excel import installation

    if on_windows():
        installation.install(this_python())
    if not is_compiled():
        _compile()
    if on_windows():
        click.echo(f"Installed {installation.installed_path()}")
        click.echo("Start Excel again, and look for the xlforecast tab.")
    else:
        click.echo(f"The models are compiled. {ELSEWHERE}")


@click.command()
def uninstall() -> None:
    """Remove the add-in from Excel, and the compiled models. Workbooks are not touched."""
    from xlforecast.engine.kernel import cache_root
    from xlforecast.hosts.excel import installation

    if on_windows():
        removed = installation.uninstall()
        click.echo(f"Removed {installation.installed_path()}" if removed else "The add-in was not installed.")
    # XLFORECAST_CACHE_DIR may name a folder with other things in it.
    for folder in cache_root().glob("kernels/" + "[0-9a-f]" * 16):
        shutil.rmtree(folder, ignore_errors=True)
    click.echo("Removed the compiled models.")
