"""The COM server that xlforecast.xlam starts."""

import os
from importlib import import_module


def serve(clsid: str) -> None:
    _restore_environment()
    # A broken installation should fail here, where the add-in then points to `xlforecast doctor`.
    import_module("xlforecast.hosts.excel.requests")
    import_module("xlwings").serve(clsid)


def _restore_environment() -> None:
    """Read non-ASCII environment variables again. xlwings' DLL spoils them by passing them as ANSI."""
    import win32api
    import win32profile
    import win32security

    access = win32security.TOKEN_QUERY | win32security.TOKEN_DUPLICATE
    user = win32security.OpenProcessToken(win32api.GetCurrentProcess(), access)
    for name, value in win32profile.CreateEnvironmentBlock(user, False).items():
        if not value.isascii():
            os.environ[name] = value
