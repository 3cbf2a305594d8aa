"""Calls that between them compile every kernel that a formula can reach."""

from contextlib import suppress

from numba.core import event

from xlforecast.demos.datasets import example_arguments
from xlforecast.errors import FormulaError
from xlforecast.functions import FORMULAS, Formula


def warm_up(formula: Formula) -> None:
    """The example, and then every output with its choices left automatic."""
    arguments = example_arguments(formula)
    formula.call(arguments)
    for output in formula.outputs:
        with suppress(FormulaError):  # not every output applies to the default model
            formula.call([*arguments[: formula.n_required], f"output={output.name}"])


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
