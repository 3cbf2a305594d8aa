"""Times a new process up to its first SES, after `xlforecast install`, beside importing pandas and scipy.

    uv run python benchmarks/startup.py

Exits with 1 if ours takes TARGET times as long or more, or if anything is compiled.
"""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

from xlforecast.hosts import FLAGS

TARGET = 2
ROUNDS = 15

VALUES = "(112.0, 118.0, 132.0, 129.0, 121.0, 135.0, 148.0)"
PEER = "`import pandas, scipy.stats`"
JOBS = {
    PEER: "import pandas, scipy.stats",
    "`import xlforecast` and a first `SES`": f"import xlforecast; xlforecast.SES({VALUES})",
    "the same through the add-in's module, with xlwings": (
        "from xlforecast.hosts.excel.requests import answer\n"
        f"assert answer('SES', False, [{VALUES}])[0][0][0] == ''"
    ),
}


def seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *FLAGS, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def written(folder: str) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("**/*.nb?")}


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"XLFORECAST_CACHE_DIR": folder, "APPDATA": folder}  # the user's own stay as they are
        install = seconds("-m", "xlforecast", "install")
        before = written(folder)
        rounds = [{name: seconds("-c", code) for name, code in JOBS.items()} for _ in range(ROUNDS)]
        compiled = written(folder) != before
    medians = {name: statistics.median(each[name] for each in rounds) for name in JOBS}
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "pandas", "scipy"))
    print(f"Python {platform.python_version()}, {libraries}, {platform.machine()}\n")
    print("| A new process runs | Seconds | Ratio |\n|---|--:|--:|")
    for name, median in medians.items():
        print(f"| {name} | {median:.2f} | {median / medians[PEER]:.2f} |")
    print(
        f"\n`install` took {install:.0f} s. {'Something' if compiled else 'Nothing'} was compiled after it."
    )
    return compiled or max(medians.values()) >= TARGET * medians[PEER]


if __name__ == "__main__":
    sys.exit(main())
