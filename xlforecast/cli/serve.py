"""The command `serve`: run the server behind the add-in for Excel on macOS and on the web."""

from pathlib import Path

import click

from xlforecast.errors import SetupError
from xlforecast.hosts.web.site import NEEDS_EXTRA, PORT, SECONDS, Site, has_extra, is_loopback

_FILE = click.Path(path_type=Path)


@click.command()
@click.option("--port", type=click.IntRange(1, 65535), default=PORT, show_default=True, help="To listen on.")
@click.option("--host", default="localhost", help="The address to listen at. Default: this computer alone.")
@click.option("--name", help="The name that Excel reaches the server by. Default: that of --host.")
@click.option("--token", envvar="XLFORECAST_TOKEN", default="", help="A secret, which another --host needs.")
@click.option("--cert", type=_FILE, help="A certificate of your own, as PEM. Default: one is made.")
@click.option("--key", type=_FILE, help="Its key, if that is in another file.")
@click.option(
    "--timeout",
    type=click.IntRange(1, 86_400),
    default=SECONDS,
    show_default=True,
    help="Seconds after which a request's unfinished formulas are stopped.",
)
def serve(
    port: int, host: str, name: str | None, token: str, cert: Path | None, key: Path | None, timeout: int
) -> None:
    """Calculate =XLF. formulas for Excel on macOS and on the web, until Ctrl-C."""
    if not has_extra():
        raise SetupError(NEEDS_EXTRA)
    site = Site(host, port, (name or ("localhost" if host == "127.0.0.1" else host)).lower(), token, timeout)

    from xlforecast.hosts.web import installation, server
    from xlforecast.hosts.web.certificate import Certificate, certificate_for, is_pair, trust_step

    own = Certificate(cert, key or cert) if cert else None
    if (cert or key) and not (own and is_pair(own)):
        raise SetupError(
            "--cert and --key are not a certificate and its key: give PEM files, with no password."
        )
    with server.sockets_for(site) as sockets:
        certificate = own or certificate_for(site)
        click.echo(f"The manifest, for Excel on the web: {installation.save_manifest(site)}")
        if not own:
            when = "The certificate is new, so" if certificate.is_new else "If you have not yet done so,"
            where = "" if is_loopback(site.name) else ", on each computer that uses it"
            click.echo(f"{when} trust the server once{where}:")
            click.echo(f"    {trust_step(certificate)}")
        click.echo(f"Serving at https://{site.authorities[0]}. Leave this window open; Ctrl-C stops it.")
        server.run(site, certificate, sockets)
