"""The errors and warnings that a user is shown."""

from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Self


class SetupError(Exception):
    """The add-in cannot be built, installed or run. The message is one sentence: the cause, then the cure."""


class WorkbookError(Exception):
    """A workbook cannot be read or written. The message is one sentence: the cause, then the cure."""


class FormulaError(ValueError):
    """A formula cannot give a result. The message is one sentence: the cause, then the cure."""

    series = "the series"
    """What the sentence calls the series, until `about` names its argument."""
    other_cure: str | None = None
    """Set if the series is too short: what else would help, or empty text."""

    @classmethod
    def too_short(cls, cause: str, other_cure: str = "") -> Self:
        """The error for a series that is too short. Its first cure is to select more data."""
        error = cls(f"{cause}: select more data{f' or {other_cure}' if other_cure else ''}.")
        error.other_cure = other_cure
        return error

    def about(self, argument: str) -> Self:
        """This error, calling the series by the name of its argument."""
        self.series = argument
        return self

    @property
    def cause(self) -> str:
        """The sentence without its cure."""
        return str(self).rpartition(": ")[0] or str(self).rstrip(".")


class ForecastWarning(UserWarning):
    """The result stands, but a person should look at it. A sheet shows these in a Note column."""


class SampleError(FormulaError):
    """The series as a whole is at fault. Its sentence has `{series}`, which `about` fills in."""

    def __str__(self) -> str:
        return str(self.args[0]).replace("{series}", self.series)


class ObservationError(FormulaError):
    """One value is at fault. Its sentence has a `{place}`, for the layer that knows the cell to fill in."""

    def __init__(self, sentence: str, index: int) -> None:
        super().__init__(sentence, index)
        self.sentence, self.index = sentence, index

    def __str__(self) -> str:
        return self.sentence.format(place=f"observation {self.index + 1:,}")


class RegressorError(FormulaError):
    """Columns of x are at fault. Its sentence has `{columns}`, for the layer that knows their headings."""

    def __init__(self, sentence: str, columns: list[int]) -> None:
        super().__init__(sentence, columns)
        self.sentence, self.columns = sentence, columns

    def __str__(self) -> str:
        return self.naming([f"regressor {column + 1}" for column in self.columns])

    def naming(self, names: list[str]) -> str:
        """The sentence with as many of the columns' names as fit. The last name is always among them."""
        *others, last = names
        shown = [name for i, name in enumerate(others) if len(", ".join(others[: i + 1])) < 64]
        if len(shown) < len(others):
            shown.append(f"{len(others) - len(shown)} more")
        return self.sentence.format(columns=" and ".join(filter(None, (", ".join(shown), last))))


class NoRegressorsError(FormulaError):
    """x was given to a model that takes none. Its argument is the model's name."""

    def __str__(self) -> str:
        return self.curing("leave x empty")

    def curing(self, cure: str) -> str:
        return f"{self.args[0]} takes no regressors: {cure}."


_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class CollectedWarnings:
    """A context that gathers the warnings given within it, each once. They go no further."""

    def __enter__(self) -> list[str]:
        sentences: list[str] = []
        self._token = _collected.set(sentences)
        return sentences

    def __exit__(self, *error: object) -> None:
        _collected.reset(self._token)


def warn(sentences: Iterable[str]) -> None:
    """Give warnings: the result stands, but a person should look at it. `CollectedWarnings` gathers them."""
    collected = _collected.get()
    if collected is not None:
        collected += [each for each in dict.fromkeys(map(str, sentences)) if each not in collected]


class Caution(str):
    """A model's note that a person should look at. It is a warning, unless that fit was only a candidate."""

    __slots__ = ()


def warn_of(notes: Iterable[str]) -> None:
    """Warn of those of a fit's notes that are a `Caution`."""
    if cautions := [note for note in notes if isinstance(note, Caution)]:
        warn(cautions)


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that a misspelt or shortened word most likely meant."""
    by_lower = {choice.lower(): choice for choice in choices}
    word = word[:40].lower()
    close = get_close_matches(word, by_lower, 1) or [key for key in by_lower if word and key.startswith(word)]
    return by_lower[close[0]] if close else None


def listed(keys: Sequence[str]) -> str:
    """The keys with commas between, leaving out the middle of a long list."""
    return ", ".join(keys if len(keys) < 9 else [*keys[:7], "...", keys[-1]])


def sentence_for(error: Exception, culprit: str) -> str:
    """What a host shows for any exception, because a traceback must never reach a sheet."""
    if isinstance(error, FormulaError):
        return str(error)
    return f"{culprit} met a fault of its own ({type(error).__name__}): please report it."


def printable(text: str) -> str:
    """The text on one line, without the control characters that a terminal would obey."""
    return "".join(filter(str.isprintable, " ".join(text.split())))
