"""Replacing a file so that it keeps its owner, permissions, ACL and extended attributes."""

import ctypes
import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_COPYFILE_ACL, _COPYFILE_XATTR = 1, 4
_REPLACEFILE_IGNORE_MERGE_ERRORS = 2
_POSIX_ACL = "system.posix_acl_access"
_OF_THE_CONTENTS = {"security.ima", "security.evm"}
"""Linux's checksums, which would be wrong for new contents."""


def copy_metadata(old: Path, new: Path) -> None:
    """Give `new` the metadata of `old`. On Windows that is left to `replace`."""
    if sys.platform != "win32":
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):  # not everyone may give a file away
                os.chown(new, *owner)
        _copy_attributes(old, new)
        if new.stat().st_mode != status.st_mode:  # a needless chmod can rewrite a network drive's ACL
            new.chmod(stat.S_IMODE(status.st_mode))


def replace(old: Path, new: Path) -> None:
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
