"""Where the server listens, the address that Excel knows it by, and its limits."""

import ipaddress
import os
import platform
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import platformdirs

from xlforecast.errors import SetupError

PORT, SECONDS = 8753, 300
MOST_BYTES, MOST_CALLS = 100_000_000, 10_000
"""In one request."""

NEEDS_EXTRA = (
    'Excel for Mac and the web need the "web" extra: in the project\'s folder, run pip install ".[web]".'
)


def on_macos() -> bool:
    return platform.system() == "Darwin"


def has_extra() -> bool:
    return all(map(find_spec, ("cryptography", "starlette", "uvicorn")))


def folder() -> Path:
    """The folder for the certificate and the manifest. It is not the cache, which is safe to delete."""
    return platformdirs.user_data_path("xlforecast", False)


def write_private(path: Path, data: bytes) -> None:
    """Write a file that only this user can read, replacing whatever stood there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(data)


def ip_of(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def is_loopback(name: str) -> bool:
    return name == "localhost" or bool((address := ip_of(name)) and address.is_loopback)


@dataclass(frozen=True)
class Site:
    host: str = "localhost"
    """What it listens on."""
    port: int = PORT
    name: str = "localhost"
    """What Excel calls it, and what its certificate is for."""
    token: str = ""
    seconds: float = SECONDS

    def __post_init__(self) -> None:
        address = ip_of(self.name)
        is_host_name = re.fullmatch(r"(?!.{65})[a-z0-9-]+(\.[a-z0-9-]+)*", self.name)
        if address.is_unspecified if address else not is_host_name:
            raise SetupError(
                "Excel needs a name to reach the server by: give one like --name forecasts.example.com."
            )
        # Under another name it may stand behind a proxy, and so be open to other computers too.
        if not (self.token or (is_loopback(self.host) and is_loopback(self.name))):
            raise SetupError(
                "Other computers could use a server at that address: give it a secret with --token, "
                "or in XLFORECAST_TOKEN."
            )
        if self.token and not re.fullmatch(r"[A-Za-z0-9_-]{20,200}", self.token):
            raise SetupError(
                "The token is too short, or has signs that an address cannot: "
                "use 20 to 200 random letters, digits, - and _."
            )

    @property
    def names(self) -> tuple[str, ...]:
        local = ("localhost", "127.0.0.1", "::1") if is_loopback(self.name) else ()
        return tuple(dict.fromkeys((self.name, *local)))

    @property
    def authorities(self) -> tuple[str, ...]:
        """The names with the port, as a browser writes them in the Host header."""
        port = "" if self.port == 443 else f":{self.port}"
        return tuple((f"[{name}]" if ":" in name else name) + port for name in self.names)

    @property
    def prefix(self) -> str:
        """The token as the start of every path, since Excel sends no header of ours for the add-in."""
        return f"/{self.token}" if self.token else ""

    @property
    def url(self) -> str:
        return f"https://{self.authorities[0]}{self.prefix}/"
