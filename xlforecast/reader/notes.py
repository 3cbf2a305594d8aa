"""What the reader has to say. Logic reads the codes, so a sentence can be reworded freely."""

from enum import Enum
from typing import NamedTuple

from xlforecast.errors import FormulaError


class Remark(Enum):
    """The code of a note, with its sentence."""

    def __call__(self, **details: object) -> "Note":
        return Note(self, self.value.format(**details))


class Noted(Remark):
    """The cells had one sensible reading. A summary says what it was."""


class Doubt(Remark):
    """The reading is our best, but a person should look. These are warnings."""


class Note(NamedTuple):
    code: Remark
    text: str

    def __str__(self) -> str:
        return self.text


class Refusal(Enum):
    """The code of a problem, with its sentence: the cause, then the cure."""

    def __call__(self, **details: object) -> "Problem":
        return Problem(self.value.format(**details), self)


class Problem(FormulaError):
    """A single formula raises it, and a batch prints it beside its series."""

    def __init__(self, sentence: str, code: Refusal) -> None:
        super().__init__(sentence, code)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[0])
