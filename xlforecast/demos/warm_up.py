"""Calls that between them compile every kernel that a formula can reach."""

from contextlib import suppress
from datetime import datetime

from numba.core import event

from xlforecast.demos.datasets import example_arguments, least_arguments
from xlforecast.errors import FormulaError
from xlforecast.functions import FORMULAS, Formula
from xlforecast.sheet.cells import Table
from xlforecast.sheet.dates import to_serial

# Settings that reach kernels of their own.
_VARIANTS = ("style=eviews", "init=backcast", "method=dynamic", "interval=bootstrap")


def warm_up(formula: Formula) -> None:
    """The example; then every output and variant with its choices left automatic; then untidy data."""
    arguments, least = example_arguments(formula), least_arguments(formula)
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
    rows = [(day, None if i == 50 else value) for i, (day, value) in enumerate(table[1:200])]
    return [[[write(day), value] for day, value in rows] for write in (to_serial, datetime.isoformat)]


class _Compiling(Exception):
    pass


class _Stop(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _Compiling

    def on_end(self, _: object) -> None:
        """numba requires this too."""


def is_compiled() -> bool:
    """Whether the warm-up finds every kernel in the cache. Compiles nothing."""
    try:
        with event.install_listener("numba:compile", _Stop()):
            for formula in FORMULAS.values():
                warm_up(formula)
    except _Compiling:
        return False
    return True
