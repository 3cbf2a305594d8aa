"""Reading a file within a size limit, and writing one atomically."""

import os
import secrets
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from xlforecast.calc.xlsx.archive import MOST_BYTES
from xlforecast.calc.xlsx.metadata import copy_metadata, replace
from xlforecast.errors import WorkbookError


def read_file(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = bytearray()
            # A pipe does not state its size.
            while max(len(data), os.fstat(file.fileno()).st_size) <= most:
                if not (piece := file.read(2**20)):
                    return bytes(data)
                data += piece
    except OSError as error:
        raise WorkbookError(f"{path} cannot be read ({error.strerror}): check the file's name.") from None
    raise WorkbookError(f"{path} is past the limit of {most >> 20:,} MB: split it up.")


def write_file(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def followed(path: Path) -> Path:
    """The file that writing to `path` replaces. Unlike Path.resolve, it does not raise on a loop of links."""
    return Path(os.path.realpath(path))


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into a sentence about `path`."""
    try:
        yield
    except OSError as error:
        raise WorkbookError(
            f"{path} cannot be written ({error.strerror}): close it if it is open, or choose another place."
        ) from None


class _Rehearsed(Exception):
    pass


def check_writable(path: Path) -> None:
    """Raise now whatever `replacing` would raise after the work."""
    with suppress(_Rehearsed), replacing(path):
        raise _Rehearsed


@contextmanager
def replacing(path: Path, last_step: Callable[[], None] = lambda: None) -> Iterator[BinaryIO]:
    """All or nothing: an interrupted write leaves the old file as it was. A symbolic link is followed.

    `last_step` runs when the new file is complete, just before it takes the name, and may raise to stop that.
    """
    target = followed(path)
    with writing(path):
        exists = os.path.lexists(target)
        if exists:
            _check_replaceable(path, target)
        scratch = target.with_name(f".xlforecast-{secrets.token_hex(8)}.tmp")
        try:
            with open(scratch, "xb", opener=partial(os.open, mode=0o600 if exists else 0o666)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if exists:
                copy_metadata(target, scratch)
            last_step()
            replace(target, scratch)
        finally:
            scratch.unlink(missing_ok=True)


def _check_replaceable(path: Path, target: Path) -> None:
    mode = target.stat().st_mode
    if not stat.S_ISREG(mode):
        raise WorkbookError(f"{path} is a folder or a device: give the name of a file.")
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise WorkbookError(f"{path} is read-only: allow writing to it, or choose another name.")
    try:
        target.open("r+b").close()
    except PermissionError:  # Windows has the same error for a sharing lock and for an ACL
        raise WorkbookError(
            f"{path} is open in another program, or is protected: close it, or choose another name."
        ) from None
