"""Running the server, with HTTPS."""

import asyncio
import errno
import logging
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import uvicorn

from xlforecast.errors import SetupError
from xlforecast.hosts.web.certificate import Certificate
from xlforecast.hosts.web.server import application
from xlforecast.hosts.web.site import Site

_MOST_CONNECTIONS = 200


@contextmanager
def sockets_for(site: Site) -> Iterator[list[socket.socket]]:
    """The listening sockets. For localhost, both 127.0.0.1 and, where the computer has it, ::1."""
    hosts = ("127.0.0.1", "::1") if site.host == "localhost" else (site.host,)
    with ExitStack() as stack:
        opened: list[socket.socket] = []
        for host in hosts:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            try:
                opened.append(stack.enter_context(socket.create_server((host, site.port), family=family)))
            except (OSError, TypeError) as error:
                if getattr(error, "errno", None) == errno.EADDRINUSE:
                    raise SetupError(
                        f"Port {site.port} is in use: xlforecast serve may be running already, "
                        "or else choose another with --port."
                    ) from None
                if not opened:
                    raise SetupError(
                        f"This computer cannot listen at {site.host[:64]}, port {site.port}: "
                        "give one of its own addresses with --host, and a --port above 1023."
                    ) from None
        yield opened


def run(site: Site, certificate: Certificate, sockets: list[socket.socket]) -> None:
    """Serve until Ctrl-C."""
    configuration = uvicorn.Config(
        application(site),
        ssl_certfile=certificate.path,
        ssl_keyfile=certificate.key,
        ws="none",
        proxy_headers=False,
        server_header=False,
        limit_concurrency=_MOST_CONNECTIONS,
        timeout_graceful_shutdown=1,
        access_log=False,  # the paths hold the token
        log_level="error",
    )
    logging.getLogger("uvicorn.error").addFilter(_is_worth_logging)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(configuration).run(sockets)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """False for what uvicorn logs when Ctrl-C cancels a calculation."""
    error = record.exc_info[1] if record.exc_info else None
    return not (isinstance(error, asyncio.CancelledError) or record.getMessage().startswith("Cancel "))
