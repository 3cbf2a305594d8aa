"""The formulas. `core` has what they share, and each other package declares those of one subject."""

from importlib import import_module
from pkgutil import walk_packages

from xlforecast.functions.core.registry import FORMULAS, Failure, Formula

__all__ = ["FORMULAS", "Failure", "Formula"]

# Importing a module registers its formulas, so a new one needs no entry in any list.
for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)
