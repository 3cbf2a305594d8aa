"""The file that a command saves, and when it must not be overwritten."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from xlforecast.errors import WorkbookError
from xlforecast.files.disk import check_writable, copy_metadata, followed, replacing, write_file, writing

_LOCK_FILES = {"LibreOffice": ".~lock.{}#", "Excel": "~${}"}
"""What each program puts beside a file that it has open. LibreOffice can make both, so it is first."""


def is_same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, by any link or even through a missing folder (absent/../a.csv)."""
    try:
        return followed(first).samefile(followed(second))
    except OSError:
        return False


class Output:
    """A file to save. It is checked now, so that a refusal is quick, and again just before it is replaced.

    The name must end in one of `suffixes`, unless that is None. `source` is the file with the command's data.
    """

    def __init__(self, path: Path, suffixes: Sequence[str] | None, source: Path | None = None) -> None:
        self.path = path
        if source and is_same_file(path, source):
            raise WorkbookError(f"{path} holds the data: choose another name with -o.")
        if suffixes and not os.path.isdir(path):  # a folder has its own sentence
            _check_suffix(path, suffixes)
        _check_closed(path)
        check_writable(path)
        with writing(path):
            self._digest = _digest_of(path)

    @classmethod
    def in_place(cls, path: Path, data: bytes) -> "Output":
        """For saving over the file from which `data` was read, whatever its name ends in."""
        output = cls(path, None)
        output._digest = hashlib.sha256(data).digest()
        return output

    def replacing(self) -> AbstractContextManager[BinaryIO]:
        return replacing(self.path, self._check_untouched)

    def write(self, data: bytes) -> None:
        with self.replacing() as file:
            file.write(data)

    def write_keeping_old(self, data: bytes) -> Path | None:
        """Write, keeping a different old file, which may hold the user's work. Returns its new name."""
        if self._digest in (None, hashlib.sha256(data).digest()):
            self.write(data)
            return None
        names = (self.path.with_stem(f"{self.path.stem}-old{i}") for i in count(1))
        spare = next(name for name in names if not os.path.lexists(name))

        def keep_old() -> None:
            self._check_untouched()
            _duplicate(followed(self.path), spare)

        with replacing(self.path, keep_old) as file:
            file.write(data)
        return spare

    def _check_untouched(self) -> None:
        _check_closed(self.path)
        if _digest_of(self.path) != self._digest:
            raise WorkbookError(
                f"{self.path} was changed while this command ran, so nothing was saved: run it again."
            )


def _check_suffix(path: Path, suffixes: Sequence[str]) -> None:
    suffix, linked = path.suffix.lower(), followed(path)
    if suffix not in suffixes:
        *others, last = suffixes
        choices = f"{', '.join(others)} or {last}" if others else last
        raise WorkbookError(f"{path} has the wrong extension: end its name with {choices}.")
    if linked.suffix.lower() not in (suffix, ""):
        raise WorkbookError(f"{path} is a link to {linked.name}, another kind of file: choose another name.")


def _check_closed(path: Path) -> None:
    """Refuse a file that a spreadsheet has open, by a symbolic link or by its own name."""
    if not os.path.isfile(followed(path)):
        return
    for program, pattern in _LOCK_FILES.items():
        for name in (path, followed(path)):
            lock = name.with_name(pattern.format(name.name))
            if os.path.lexists(lock):
                raise WorkbookError(
                    f"{path.name} is open in {program}: close it, or if nobody has it open, "
                    f"delete the hidden file {lock}."
                )


def _digest_of(path: Path) -> bytes | None:
    """The file's SHA-256 hash, or None if there is no such file."""
    if not followed(path).is_file():
        return None
    with followed(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _duplicate(path: Path, spare: Path) -> None:
    """Link or copy a file. With a rename, a command that was killed would leave none under the first name."""
    try:
        spare.hardlink_to(path)
    except OSError:  # a memory stick or a cloud drive may have no hard links
        write_file(spare, path.read_bytes())
        copy_metadata(path, spare)
