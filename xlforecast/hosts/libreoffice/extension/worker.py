"""The process in xlforecast's own environment that calculates."""

from __future__ import annotations

import json
import os
import subprocess
import threading
from contextlib import suppress
from typing import Any

from . import Refusal

_LIBRARY_PATHS = ("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")


class Worker:
    def __init__(self, command: list[str]) -> None:
        """The command is fixed at install. Nothing in a document, or beside it, can change what runs."""
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def ask(self, call: dict[str, Any]) -> Any:
        line = json.dumps(call, separators=(",", ":")).encode() + b"\n"
        with self._lock:
            reply = self._exchange(line) or self._exchange(line)  # it may have died while idle
        if not reply:
            raise Refusal("xlforecast's Python stopped before it answered: run xlforecast doctor.")
        return json.loads(reply)

    def _exchange(self, line: bytes) -> bytes:
        """Send a call and read its reply: empty if the process has died, and the next call restarts it."""
        process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.write(line)
            process.stdin.flush()
            for reply in iter(process.stdout.readline, b""):
                # A start-up script of the user's may have printed something first.
                if reply.endswith(b"}\n") and reply.startswith((b'{"rows":', b'{"failure":')):
                    return bytes(reply)
        self._process = None
        process.kill()
        with suppress(OSError):
            process.communicate()
        return b""

    def _start(self) -> subprocess.Popen[bytes]:
        try:
            return subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                cwd=os.path.dirname(self._command[0]),
                env=_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError:
            raise Refusal(
                "The Python that xlforecast was installed with is gone: "
                "run xlforecast install --libreoffice again."
            ) from None


def _environment() -> dict[str, str]:
    """The environment without LibreOffice's library folders, which hold another Python's libraries."""
    environment = dict(os.environ)
    for name in _LIBRARY_PATHS:
        folders = filter(None, environment.pop(name, "").split(os.pathsep))
        kept = [each for each in folders if not os.path.exists(os.path.join(each, "pythonloader.py"))]
        if kept:
            environment[name] = os.pathsep.join(kept)
    return environment
