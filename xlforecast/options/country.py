"""The option country=, which names a calendar of public holidays."""

from functools import cache

from xlforecast.cells import Cell, show
from xlforecast.engine.calendar.public import regions
from xlforecast.errors import FormulaError, listed
from xlforecast.options.kinds import OneCell
from xlforecast.options.option import Option


@cache
def _codes() -> dict[str, str]:
    """Each country's two-letter code, by its codes and its English name in capitals."""
    from holidays.registry import COUNTRIES

    return {
        spelling.upper().replace("_", " "): names[1]
        for name, names in COUNTRIES.items()
        for spelling in (name, *names)
    }


class Country(OneCell[str]):
    description = "a country's code such as US, one with a region's such as US-IL, or none"

    @property
    def words(self) -> tuple[str, ...]:
        return ("none", *(name.title() for name in _codes() if len(name) > 3))

    def read_cell(self, name: str, cell: Cell) -> str:
        country, _, region = (part.strip() for part in str(cell).upper().partition("-"))
        if country == "NONE" and not region:
            return "none"
        if not (code := _codes().get(country)):
            raise self.refuse(name, cell)
        known = {each.upper(): each for each in regions()[code]}
        if region and region not in known:
            cure = f"use {code} alone{', or add one of ' if known else ''}{listed(list(known.values()))}"
            raise FormulaError(f"{name} cannot be {show(cell)}, which is no region of {code}: {cure}.")
        return f"{code}-{known[region]}" if region else code


COUNTRY = Option(
    "country",
    Country(),
    "In AUTO, whose public holidays count. Default: those that the history clearly follows.",
)
