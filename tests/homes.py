"""Scratch home folders, which keep the tests out of the user's profile."""

import os

USERS_ENVIRONMENT = dict(os.environ)
"""As pytest found it. Only for uv and npm, which need their caches and their registries' addresses."""

WINDOWS_FOLDERS = {
    "USERPROFILE": "",
    "APPDATA": "AppData/Roaming",
    "LOCALAPPDATA": "AppData/Local",
    # platformdirs asks Windows or its registry, unless these are set.
    "WIN_PD_OVERRIDE_APPDATA": "AppData/Roaming",
    "WIN_PD_OVERRIDE_LOCAL_APPDATA": "AppData/Local",
}
_UNIX_FOLDERS = {
    "HOME": "",
    "XDG_CACHE_HOME": ".cache",
    "XDG_CONFIG_HOME": ".config",
    "XDG_DATA_HOME": ".local/share",
    "XDG_STATE_HOME": ".local/state",
}
_LIBREOFFICE_FOLDERS = {"UserInstallation": "libreoffice", "UNO_SHARED_PACKAGES_CACHE": "shared-extensions"}


def home_in(folder):
    """The environment variables that make this folder the user's home."""
    paths = {name: str(folder / part) for name, part in (_UNIX_FOLDERS | WINDOWS_FOLDERS).items()}
    return paths | {name: (folder / part).as_uri() for name, part in _LIBREOFFICE_FOLDERS.items()}
