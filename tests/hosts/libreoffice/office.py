"""A headless LibreOffice with a profile of its own, into which `xlforecast install --libreoffice` has run."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from homes import home_in
from support import serial
from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from xlforecast.cells import CellError


def environment_for(folder):
    return os.environ | home_in(folder)


def command(folder, *arguments, **variables):
    line = [sys.executable, "-m", "xlforecast", *arguments]
    return subprocess.run(line, env=environment_for(folder) | variables, capture_output=True, text=True)


class Office:
    """Has the methods of remote.Office."""

    def __init__(self, process):
        self.process = process

    def __getattr__(self, method):
        def call(*arguments):
            watchdog = threading.Timer(240, os.killpg, [self.process.pid, signal.SIGKILL])
            watchdog.start()
            try:
                print(json.dumps([method, *arguments], default=str), file=self.process.stdin, flush=True)
                reply = json.loads(self.process.stdout.readline())
            finally:
                watchdog.cancel()
            assert "error" not in reply, reply["error"]
            return reply["result"]

        return call

    def fill(self, address, rows):
        """With Python's cells. Returns their range."""
        self.put(address, [list(map(_for_calc, row)) for row in rows])
        return area(address, rows)

    def settled(self, address):
        """Reading calculates, and that may ask for a spill to be resized."""
        self.settle()
        self.read(address)
        self.settle()
        return self.read(address)


def _for_calc(cell):
    if isinstance(cell, CellError):
        return [{"#DIV/0!": "=1/0"}[cell.code]]
    return serial(cell) if isinstance(cell, datetime) else ["=NA()"] if cell != cell else cell


def area(address, rows):
    row, column = xl_cell_to_rowcol(address.rpartition(".")[2])
    return f"{address}:{xl_rowcol_to_cell(row + len(rows) - 1, column + len(rows[0]) - 1)}"


@contextmanager
def started(folder, **variables):
    """With those environment variables set."""
    script = Path(__file__).with_name("remote.py")
    with subprocess.Popen(
        ["/usr/bin/python3", "-I", "-B", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=environment_for(folder) | variables,
        start_new_session=True,
    ) as process:
        try:
            yield Office(process)
        finally:
            with suppress(OSError, subprocess.TimeoutExpired):
                process.communicate(timeout=30)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
