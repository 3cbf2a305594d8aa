"""Coefficients that the user may give, each of which is an option and a key."""

import re

from xlforecast.functions.core.fit_views import coefficient
from xlforecast.options.kinds import Amount
from xlforecast.options.option import Option, Options

Fixed = tuple[tuple[str, float], ...]


class Coefficients:
    """From the meaning of each name, in which <n> stands for a number."""

    def __init__(self, meanings: dict[str, str]) -> None:
        self.options = [
            Option(name, Amount(), f"{meaning} Default: estimated.") for name, meaning in meanings.items()
        ]
        self.keys = [coefficient(name, meaning) for name, meaning in meanings.items()]
        self._names = "|".join(meanings).replace("<n>", r"\d+")

    def given(self, options: Options) -> dict[str, float]:
        return {
            name: value
            for name, value in options.items()
            if type(value) is float and re.fullmatch(self._names, name)
        }

    def fixed(self, options: Options) -> Fixed:
        """In the form of a specification's field of that name."""
        return tuple(sorted(self.given(options).items()))
