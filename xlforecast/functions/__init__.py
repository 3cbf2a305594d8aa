"""The catalogue. The modules here are shared machinery, and each package declares a group of formulas."""

from importlib import import_module
from pkgutil import walk_packages

from xlforecast.functions.core.registry import FORMULAS, Failure, Formula

__all__ = ["FORMULAS", "Failure", "Formula"]

# Importing a module registers its formulas, so a new one needs no entry in any list.
for _module in walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)
