"""The list of compiled files that `install` leaves, so that checking them needs no model to run."""

import json
import sys
from pathlib import Path

from llvmlite.binding import get_host_cpu_name

from xlforecast import __version__
from xlforecast.engine.kernel import cache_folder


def _path() -> Path:
    """Compiled code serves one version of Python on one kind of processor."""
    return cache_folder() / f"{__version__}-{sys.implementation.cache_tag}-{get_host_cpu_name()}.json"


def _files() -> list[Path]:
    return sorted(cache_folder().rglob("*.nb[ci]"))


def discard_empty_files() -> None:
    """A crash can leave them, and numba would fail on one instead of compiling it again."""
    for path in _files():
        if not path.stat().st_size:
            path.unlink()


def write_receipt() -> None:
    """Call this once every kernel is compiled."""
    _path().write_text(json.dumps([each.relative_to(cache_folder()).as_posix() for each in _files()]))


def is_compiled() -> bool:
    try:
        names = json.loads(_path().read_text())
        return bool(names) and all((cache_folder() / name).stat().st_size for name in names)
    except (OSError, ValueError, TypeError):
        return False
