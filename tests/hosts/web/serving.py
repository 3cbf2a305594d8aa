"""`xlforecast serve` in a process of its own, on loopback."""

import http.client
import json
import os
import signal
import socket
import ssl
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import psutil
from support import noise

LINES = {"Content-Type": "application/x-ndjson"}
QUICK = {"formula": "SES", "arguments": [[[3], [1], [4]], 1, 1, "output=mean"]}
"""Gives 4."""
ENDLESS = {
    "formula": "TS_BACKTEST",
    "arguments": [
        [[value] for value in (100 + noise(3000).cumsum()).tolist()],
        "AUTO period=12",
        1,
        1000,
        "wait=yes",
    ],
}
"""Takes many minutes."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment_for(folder):
    names = ("XDG_DATA_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")
    return os.environ | dict.fromkeys(names, str(folder))


class Server:
    def __init__(self, process, folder, port):
        self.process, self.port, self.said = process, port, ""
        while "Serving at" not in self.said:
            line = process.stdout.readline()
            assert line, self.said
            self.said += line
        self.url, self.certificate = f"https://localhost:{port}/", folder / "xlforecast/localhost.crt"

    def connect(self):
        context = ssl.create_default_context(cafile=self.certificate)
        return closing(http.client.HTTPSConnection("localhost", self.port, timeout=120, context=context))

    def request(self, path, body=None, headers=None):
        with self.connect() as connection:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    @contextmanager
    def replies(self, *calls, path="/calculate"):
        """As they arrive."""
        with self.connect() as connection:
            connection.request("POST", path, "\n".join(map(json.dumps, calls)), LINES)
            with connection.getresponse() as response:
                assert response.status == 200
                yield map(json.loads, response)

    def ask(self, call, path="/calculate"):
        with self.replies(call, path=path) as replies:
            return next(replies)

    def stop(self):
        """As Ctrl-C does."""
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGINT)
            self.said += self.process.communicate(timeout=30)[0]

    def workers(self):
        return {child.pid for child in psutil.Process(self.process.pid).children()}


@contextmanager
def serving(folder: Path, *flags, port=None):
    port = port or free_port()
    command = [sys.executable, "-m", "xlforecast", "serve", "--port", str(port), *flags]
    with subprocess.Popen(
        command, env=environment_for(folder), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            server = Server(process, folder, port)
            try:
                yield server
            finally:
                server.stop()
        finally:
            process.kill()
