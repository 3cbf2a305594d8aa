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
    """Remove the extension, and return whether it was there."""
    there = is_installed()
    if there:
        _unopkg("remove", IDENTIFIER)
        _unopkg("list")  # it deletes a removed extension's files when it next runs
    return there


def is_installed() -> bool:
    return find_unopkg() is not None and f"Identifier: {IDENTIFIER}" in _unopkg("list").splitlines()


def is_current() -> bool:
    """Whether the installed extension is what `install` would put there now."""
    from xlforecast.hosts.libreoffice import oxt

    return oxt.fingerprint(WORKER) in _unopkg("list", IDENTIFIER)


def _unopkg(action: str, *arguments: str) -> str:
    program = find_unopkg()
    if program is None:
        raise SetupError(
            "LibreOffice's unopkg is not found: install LibreOffice (not as a Snap or a Flatpak), "
            "or put its program folder on PATH."
        )
    as_root = ["--shared"] if getattr(os, "geteuid", lambda: 1)() == 0 else []  # it has no profile for root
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
        output = log.read().replace(b"\0", b"").decode(errors="replace")  # it writes UTF-16 on Windows
    if run.returncode:
        raise _refused(output)
    return output


def _refused(output: str) -> SetupError:
    if "lock" in output.lower() or "already running" in output:
        return SetupError("LibreOffice is open: close all of its windows, and try again.")
    cause = (
        " ".join(output.partition("ERROR:")[2].split() or output.split())
        .replace(". ", "; ")[:110]
        .rstrip(".")
    )
    return SetupError(
        f"LibreOffice refuses the extension ({cause}): "
        "close it, and check that its Python support (python3-uno or libreoffice-pyuno) is installed."
    )


def _without_users_python() -> dict[str, str]:
    """The environment without the user's Python, which unopkg's other extensions could crash on."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    if platform.system() == "Linux":
        environment["PATH"] = os.pathsep.join(["/usr/bin", environment.get("PATH", "/bin")])
    return environment
