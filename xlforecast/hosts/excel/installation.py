"""Putting the add-in where Excel loads it for this user, and taking it away."""

import os
import sys
from pathlib import Path

from xlforecast.errors import SetupError, WorkbookError
from xlforecast.files.disk import write_file
from xlforecast.hosts.excel import xlam
from xlforecast.hosts.excel.link import Link
from xlforecast.hosts.installing import remove


def installed_path() -> Path:
    """The add-in's file in XLSTART, which Excel opens and trusts with no registry key or administrator."""
    roaming = os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming"
    return Path(roaming, "Microsoft", "Excel", "XLSTART", xlam.NAME)


def refuse_store_python() -> None:
    if "windowsapps" in sys.base_prefix.lower():
        raise SetupError(
            "This Python is the Microsoft Store's, which hides the files that it writes from Excel: "
            "install xlforecast with uv, or with a Python from python.org."
        )


def is_current(link: Link) -> bool:
    """Whether the installed add-in is, byte for byte, what this version would build."""
    try:
        return installed_path().read_bytes() == xlam.build(link)
    except OSError:
        return False


def install(link: Link) -> None:
    """Write the add-in. A current one is left alone, so that this works while Excel holds it open."""
    refuse_store_python()
    if is_current(link):
        return
    try:
        installed_path().parent.mkdir(parents=True, exist_ok=True)
        write_file(installed_path(), xlam.build(link))
    except (OSError, WorkbookError):
        raise _in_use("written") from None


def uninstall() -> bool:
    """Remove the add-in, and return whether it was there."""
    try:
        return remove(installed_path())
    except OSError:
        raise _in_use("removed") from None


def _in_use(verb: str) -> SetupError:
    return SetupError(f"{installed_path()} cannot be {verb}: close every Excel window, and try again.")
