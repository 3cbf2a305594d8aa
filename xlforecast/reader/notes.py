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

    CLOSING_ZEROS = (
        "The values after {end} are all 0, unlike the history: add end={end} if those periods are still to "
        "come, or zeros=real if the zeros are real."
    )
    STOPPED = (
        "The values after {end} are all 0, so the series is taken to have stopped: add end={end} if those "
        "periods are only unfilled, or zeros=real to treat them like any other values."
    )
    FUTURE_ZEROS = (
        "Every series is 0 after {end}, so those periods were dropped as the future: zeros=real keeps them."
    )
    LOW_END = (
        "The value for {last} is only {share:.0%} of the usual: add end={before} if that period is "
        "incomplete, or partial=keep if it is right."
    )
    LOW_END_ASIDE = (
        "The value for {last} is only {share:.0%} of the usual, so it was set aside: add end={before} if "
        "that period is incomplete, or partial=keep if it is right."
    )
    LOW_END_DROPPED = (
        "Most series are low in {last}, at {share:.0%} of the usual total, so it was dropped as incomplete: "
        "partial=keep keeps it."
    )


class Note(NamedTuple):
    code: Remark
    text: str

    def __str__(self) -> str:
        return self.text


class Refusal(Enum):
    """The code of a problem, with its sentence: the cause, then the cure."""

    CLOSING_ZEROS = Doubt.CLOSING_ZEROS.value

    def __call__(self, **details: object) -> "Problem":
        return Problem(self.value.format(**details), self)


class Problem(FormulaError):
    """A single formula raises it, and a batch prints it beside its series."""

    def __init__(self, sentence: str, code: Refusal) -> None:
        super().__init__(sentence, code)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[0])
