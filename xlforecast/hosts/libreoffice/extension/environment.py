"""Restoring the environment that loader.c hid while LibreOffice's Python started.

The user's macros share this Python, and must find the same variables and packages as without the extension.
"""

from __future__ import annotations

import os
import shutil
import site
import sys
from pathlib import Path

_HIDDEN = "XLFORECAST_HIDDEN_"


def restore() -> None:
    names = [name for name in os.environ if name.startswith(_HIDDEN)]
    hidden = {name[len(_HIDDEN) :]: os.environ.pop(name) for name in names}
    if not hidden:
        return
    folders = [each for each in hidden.pop("PYTHONPATH", "").split(os.pathsep) if each]
    os.environ.update(hidden)
    # LibreOffice has put its own folders in this one meanwhile.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), *folders]))
    _add_users_packages(folders)


def _add_users_packages(folders: list[str]) -> None:
    """Put them before the system's packages, but after the standard library, which they must not replace."""
    system = [each for each in sys.path if each.endswith("-packages")]
    sys.path[:] = [each for each in sys.path if each not in system] + folders
    python = shutil.which("python3")
    if python:
        version = f"python{sys.version_info.major}.{sys.version_info.minor}"
        packages = Path(python).parent.parent / "lib" / version / "site-packages"
        if packages.is_dir() and str(packages) not in system:
            site.addsitedir(str(packages))
    sys.path += system
