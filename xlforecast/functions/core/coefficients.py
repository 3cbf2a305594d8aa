"""Coefficients that the user may give, each of which is an option and a key."""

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

    def given(self, options: Options) -> dict[str, float]:
        """The values that the user gave, by name."""
        return options.given(*self.options)

    def fixed(self, options: Options) -> Fixed:
        """The same, in the form of `Model.fixed`."""
        return tuple(sorted(self.given(options).items()))
