"""Calls that between them compile every kernel that a formula can reach."""

from contextlib import suppress
from datetime import datetime

from xlforecast.cells import Table
from xlforecast.datasets import example_arguments, least_arguments
from xlforecast.errors import FormulaError
from xlforecast.functions import Formula
from xlforecast.reader.dates.serials import to_serial

# Options that reach kernels of their own.
_VARIANTS = ("style=eviews", "init=backcast", "method=dynamic", "interval=bootstrap")
_ROWS = 600  # a backtest left to its defaults refits for nearly every row


def warm_up(formula: Formula) -> None:
    """Run a formula's example, then each output and variant with automatic choices, then untidy data."""
    arguments = example_arguments(formula)
    least = least_arguments(formula, arguments[0][:_ROWS] if formula.example.data else None)
    formula.call(arguments)
    calls = [[*least, f"output={output.name}"] for output in formula.outputs]
    calls += [[*least, f"{each}; output={output}"] for each in _VARIANTS for output in ("forecast", "coef")]
    calls.append([*least, "method=simulation; paths=100"])
    if formula.example.data:
        calls += [[rows, *arguments[1:]] for rows in _untidy(arguments[0])]
    for call in calls:
        with suppress(FormulaError):  # not everything applies to every formula
            formula.call(call)


def _untidy(table: Table) -> list[Table]:
    """The data with a gap, and with its dates as serials and as text."""
    rows: Table = [[row[0], None, *row[2:]] if i == 50 else row for i, row in enumerate(table[1:200])]
    if not isinstance(rows[0][0], datetime):
        return [rows]
    return [[[write(day), *values] for day, *values in rows] for write in (to_serial, datetime.isoformat)]
