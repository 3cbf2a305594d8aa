"""Reading a file within a size limit, and replacing one atomically with its metadata kept."""

import ctypes
import errno
import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from xlforecast.calc.xlsx.archive import MOST_BYTES
from xlforecast.errors import WorkbookError

_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4
_REPLACEFILE_IGNORE_MERGE_ERRORS = 2
_POSIX_ACL = "system.posix_acl_access"
_OF_THE_CONTENTS = {"security.ima", "security.evm"}
"""Linux's checksums, which would be wrong for new contents."""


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
            _replace(target, scratch)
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


def copy_metadata(old: Path, new: Path) -> None:
    """Give `new` the metadata of `old`. On Windows that is left to `_replace`."""
    if sys.platform != "win32":
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):  # not everyone may give a file away
                os.chown(new, *owner)
        _copy_attributes(old, new)
        if new.stat().st_mode != status.st_mode:  # a needless chmod can rewrite a network drive's ACL
            new.chmod(stat.S_IMODE(status.st_mode))


def _replace(old: Path, new: Path) -> None:
    """Move `new` to the name `old`. Windows' own call for this carries over the ACL and alternate streams."""
    if sys.platform == "win32" and old.exists():
        # With no backup, a failure halfway would delete the old file.
        backup = new.with_suffix(".old")
        replace_file = ctypes.WinDLL("kernel32", use_last_error=True).ReplaceFileW
        try:
            if not replace_file(
                str(old), str(new), str(backup), _REPLACEFILE_IGNORE_MERGE_ERRORS, None, None
            ):
                raise ctypes.WinError(ctypes.get_last_error())
        finally:
            if old.exists():
                backup.unlink(missing_ok=True)
            else:
                backup.rename(old)
    else:
        new.replace(old)


def _copy_attributes(old: Path, new: Path) -> None:
    """Copy the ACL and the extended attributes."""
    if sys.platform == "darwin":
        copyfile = ctypes.CDLL(None, use_errno=True).copyfile
        if copyfile(bytes(old), bytes(new), None, _COPYFILE_ACL | _COPYFILE_XATTR) < 0:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    elif sys.platform == "linux":
        with _where_permitted():
            if _POSIX_ACL in os.listxattr(new):  # inherited from the folder
                os.removexattr(new, _POSIX_ACL)
            names = set(os.listxattr(old)) - _OF_THE_CONTENTS
            # An ACL goes last, since it may take away the right to set the others.
            for name in sorted(names, key=lambda name: name.startswith("system.")):
                with _where_permitted():
                    os.setxattr(new, name, os.getxattr(old, name))


@contextmanager
def _where_permitted() -> Iterator[None]:
    """Ignore the errors of file systems without attributes, and of labels that only the system may set."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOTSUP, errno.EPERM, errno.EACCES):
            raise
