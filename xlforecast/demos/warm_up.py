"""Calls that between them compile every kernel that a formula can reach."""

from contextlib import suppress
from datetime import datetime

from numba.core import event

from xlforecast.demos.datasets import example_arguments
from xlforecast.errors import FormulaError
from xlforecast.functions import FORMULAS, Formula
from xlforecast.sheet.cells import Table
from xlforecast.sheet.dates import to_serial


def warm_up(formula: Formula) -> None:
    """The example, and then every output with its choices left automatic, and untidy data."""
    arguments = example_arguments(formula)
    formula.call(arguments)
    for output in formula.outputs:
        with suppress(FormulaError):  # not every output applies to the default model
            formula.call([*arguments[: formula.n_required], f"output={output.name}"])
    if formula.example.data:
        for rows in _untidy(arguments[0]):
            with suppress(FormulaError):
                formula.call([rows, *arguments[1:]])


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
