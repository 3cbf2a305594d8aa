"""Registering the extension with LibreOffice's own tool, unopkg, and taking it away."""

import os
import platform
import shutil
import subprocess
import tempfile
from glob import glob
from pathlib import Path

from xlforecast.errors import SetupError
from xlforecast.hosts import WORKER
from xlforecast.hosts.libreoffice.extension import IDENTIFIER

_PLACES = (
    "/Applications/LibreOffice.app/Contents/MacOS/unopkg",
    "~/Applications/LibreOffice.app/Contents/MacOS/unopkg",
    r"%PROGRAMFILES%\LibreOffice\program\unopkg.com",
    "/usr/lib*/libreoffice/program/unopkg",
    "/opt/libreoffice*/program/unopkg",
)
_SECONDS = 180


def find_unopkg() -> str | None:
    places = (os.path.expandvars(os.path.expanduser(place)) for place in _PLACES)
    return shutil.which("unopkg") or next((max(found) for place in places if (found := glob(place))), None)


def install() -> None:
    from xlforecast.hosts.libreoffice import oxt

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, oxt.NAME)
        path.write_bytes(oxt.build(WORKER))
        _unopkg("add", "--force", str(path))


def uninstall() -> bool:
    """Whether there was an extension."""
    there = is_installed()
    if there:
        _unopkg("remove", IDENTIFIER)
        _unopkg("list")  # it deletes a removed extension's files when it next runs
    return there


def is_installed() -> bool:
    return find_unopkg() is not None and f"Identifier: {IDENTIFIER}" in _unopkg("list").splitlines()


def is_current() -> bool:
    """Whether the installed one is what `install` would put there now."""
    from xlforecast.hosts.libreoffice import oxt

    return oxt.fingerprint(WORKER) in _unopkg("list", IDENTIFIER)


def _unopkg(action: str, *arguments: str) -> str:
    program = find_unopkg()
    if program is None:
        raise SetupError(
            "LibreOffice's unopkg is not found: install LibreOffice (not as a Snap or a Flatpak), "
            "or put its program folder on PATH."
        )
    as_root = ["--shared"] * (getattr(os, "geteuid", lambda: 1)() == 0)  # it has no profile for root
    # Not a pipe: unopkg starts helpers that would hold one open.
    with tempfile.TemporaryFile() as log, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Otherwise its working copy of the extension stays in the user's profile.
        environment = _without_users_python() | {"TMP_EXTENSIONS": Path(scratch).as_uri()}
        try:
            run = subprocess.run(
                [program, action, *as_root, *arguments],
                input=b"",
                stdout=log,
                stderr=log,
                env=environment,
                timeout=_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired):
            raise SetupError(
                "LibreOffice's unopkg does not answer: close LibreOffice, and try again."
            ) from None
        log.seek(0)
        said = log.read().replace(b"\0", b"").decode(errors="replace")  # it writes UTF-16 on Windows
    if run.returncode:
        raise _refused(said)
    return said


def _refused(said: str) -> SetupError:
    if "lock" in said.lower() or "already running" in said:
        return SetupError("LibreOffice is open: close all of its windows, and try again.")
    cause = (
        " ".join(said.partition("ERROR:")[2].split() or said.split()).replace(". ", "; ")[:110].rstrip(".")
    )
    return SetupError(
        f"LibreOffice refuses the extension ({cause}): "
        "close it, and check that its Python support (python3-uno or libreoffice-pyuno) is installed."
    )


def _without_users_python() -> dict[str, str]:
    """unopkg may start LibreOffice's Python for another extension, without the protection of loader.c."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    if platform.system() == "Linux":
        environment["PATH"] = os.pathsep.join(["/usr/bin", environment.get("PATH", "/bin")])
    return environment
