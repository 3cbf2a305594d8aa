"""Putting the manifest where Excel for Mac loads it, or where a user can pick it for Excel on the web."""

from pathlib import Path

from xlforecast.errors import SetupError
from xlforecast.hosts.installing import remove
from xlforecast.hosts.web.addin import manifest
from xlforecast.hosts.web.site import Site, folder, on_macos, write_private


def excel_folder() -> Path:
    """Excel makes it when it first starts."""
    return Path.home() / "Library" / "Containers" / "com.microsoft.Excel" / "Data"


def installed_path() -> Path:
    return excel_folder() / "Documents" / "wef" / "xlforecast.xml"


def install(site: Site) -> None:
    _write(installed_path(), site)


def save_manifest(site: Site) -> Path:
    return _write(folder() / "manifest.xml", site)


def _write(path: Path, site: Site) -> Path:
    try:
        write_private(path, manifest(site))  # it may hold the token
    except OSError as error:
        raise _denied(path, error) from None
    return path


def uninstall() -> bool:
    """Remove the manifest from Excel for Mac, and return whether it was there."""
    try:
        return remove(installed_path())
    except OSError as error:
        raise _denied(installed_path(), error) from None


def _denied(path: Path, error: OSError) -> SetupError:
    cure = "allow Terminal to use other apps' data, and try again" if on_macos() else "make it writable"
    return SetupError(f"{path.parent} cannot be written ({error.strerror}): {cure}.")
