"""The `xlforecast` command. Each command imports what it needs when it runs, so that --help is quick."""

import click

from xlforecast import __version__
from xlforecast.cli.calc import calc
from xlforecast.cli.demo import demo


@click.group(commands=[calc, demo], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="xlforecast")
def main() -> None:
    """Forecasting and time-series econometrics as spreadsheet formulas."""
