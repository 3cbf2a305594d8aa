"""Running a Windows program in the environment that .ci/wine-env builds."""

import os
import subprocess
from pathlib import Path


def wine_folder():
    return Path(os.environ["XLFORECAST_WINE"])


def wine(*command, **environment):
    """A Path is given its Windows name."""
    settings = {
        "WINEPREFIX": str(wine_folder() / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml=",
        "LC_ALL": "C.UTF-8",
    }
    command = ["wine", *(f"Z:{each}" if isinstance(each, Path) else each for each in command)]
    inherited = {name: value for name, value in os.environ.items() if name != "XLFORECAST_CACHE_DIR"}
    # Wine's Python needs pipes for its standard streams.
    return subprocess.run(
        command,
        env=inherited | settings | environment,
        input="",
        capture_output=True,
        encoding="cp1252",
        errors="replace",
        timeout=600,
    )
