"""The families that the tests of any model are run on."""

from xlforecast.functions import FORMULAS
from xlforecast.functions.core.families import FAMILIES


def plain_families():
    """Those that need only a series. The rest need returns, x or a date, and have tests of their own."""
    return [
        family
        for name, family in sorted(FAMILIES.items())
        if name == family.names[0]
        and "transform" in family.every_option
        and FORMULAS[family.formula].n_required == 1
    ]
