"""Warnings, on their way from the layer that has the doubt to the host that shows it."""

from collections.abc import Iterable
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


class Collecting:
    """A context that gathers the warnings given within it, each once. They go no further."""

    def __enter__(self) -> list[str]:
        sentences: list[str] = []
        self._token = _collected.set(sentences)
        return sentences

    def __exit__(self, *error: object) -> None:
        _collected.reset(self._token)


def warn(sentences: Iterable[str]) -> None:
    """Say that the result stands, but that a person should look at it."""
    collected = _collected.get()
    if collected is not None:
        collected += [each for each in dict.fromkeys(map(str, sentences)) if each not in collected]


class Caution(str):
    """A model's note that a person should look at. It is a warning, unless that fit was only a candidate."""

    __slots__ = ()


def warn_of(notes: Iterable[str]) -> None:
    """Pass on those that are cautions."""
    if cautions := [note for note in notes if isinstance(note, Caution)]:
        warn(cautions)
