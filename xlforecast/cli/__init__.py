"""The `xlforecast` command. Each command imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import io
import sys
from typing import Any

import click

from xlforecast import __version__
from xlforecast.cli.batch import batch
from xlforecast.cli.calc import calc
from xlforecast.cli.demo import demo
from xlforecast.cli.doctor import doctor
from xlforecast.cli.forecast import forecast
from xlforecast.cli.install import addin, install, uninstall
from xlforecast.cli.interrupts import interruptible
from xlforecast.cli.plan import plan
from xlforecast.cli.report import report
from xlforecast.cli.serve import serve
from xlforecast.errors import SetupError, WorkbookError


def collect_seldom() -> None:
    """Importing and compiling make millions of lasting objects. Spare the garbage collector most of them."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot spell every path
            sys.stdout.reconfigure(errors="backslashreplace")
        collect_seldom()
        try:
            with interruptible():
                return super().invoke(ctx)
        except (SetupError, WorkbookError) as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            raise click.ClickException(
                "The file needs more memory than is free: close other programs, or split it up."
            ) from None


@click.group(
    cls=_Commands,
    commands=[install, doctor, uninstall, serve, addin, calc, forecast, batch, plan, report, demo],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="xlforecast")
def main() -> None:
    """Forecasting and time-series econometrics as spreadsheet formulas."""
