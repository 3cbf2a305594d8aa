"""The server's certificate. It is self-signed and is no authority, so it vouches for nothing else."""

import shlex
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from xlforecast.errors import SetupError
from xlforecast.hosts.excel.link import on_windows
from xlforecast.hosts.web.site import Site, folder, ip_of, is_loopback, on_macos, write_private

_LIFE = timedelta(days=820)  # macOS refuses one of over 825
_RENEWAL = timedelta(days=7)


class Certificate(NamedTuple):
    path: Path
    key: Path
    is_new: bool = False


def certificate_for(site: Site) -> Certificate:
    """The site's certificate. The existing one, which the user has trusted, is kept while it is valid."""
    stem = "localhost" if is_loopback(site.name) else site.name.replace(":", "-")
    files = Certificate(folder() / f"{stem}.crt", folder() / f"{stem}.key")
    if _is_usable(files, site):
        return files
    key = ec.generate_private_key(ec.SECP256R1())
    secret = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    try:
        write_private(files.key, secret)
        files.path.write_bytes(_signed(key, site).public_bytes(serialization.Encoding.PEM))
    except OSError as error:
        raise SetupError(f"{folder()} cannot be written ({error.strerror}): make it writable.") from None
    return files._replace(is_new=True)


def is_pair(files: Certificate) -> bool:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(files.path, files.key, password=b"")
    except OSError:
        return False
    return True


def trust_step(files: Certificate) -> str:
    """The command that makes this system's browsers, and Excel, accept it."""
    path = shlex.quote(str(files.path))
    if on_macos():
        return f"security add-trusted-cert -p ssl -k ~/Library/Keychains/login.keychain-db {path}"
    if on_windows():
        return f'certutil -user -addstore Root "{files.path}"'
    # Chrome's store, which has moved.
    store = ".pki/nssdb" if (Path.home() / ".pki/nssdb").is_dir() else ".local/share/pki/nssdb"
    return f'certutil -d "sql:$HOME/{store}" -A -t P,, -n xlforecast -i {path}'


def _names(site: Site) -> list[x509.GeneralName]:
    return [
        x509.IPAddress(address) if (address := ip_of(name)) else x509.DNSName(name) for name in site.names
    ]


def _is_usable(files: Certificate, site: Site) -> bool:
    try:
        old = x509.load_pem_x509_certificate(files.path.read_bytes())
        names = old.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (OSError, ValueError, x509.ExtensionNotFound):
        return False
    lasts = old.not_valid_after_utc > datetime.now(UTC) + _RENEWAL
    return lasts and set(_names(site)) <= set(names) and is_pair(files)


def _signed(key: ec.EllipticCurvePrivateKey, site: Site) -> x509.Certificate:
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "xlforecast"),
            x509.NameAttribute(NameOID.COMMON_NAME, site.name),
        ]
    )
    start = datetime.now(UTC) - timedelta(days=1)
    only_handshakes = x509.KeyUsage(True, *[False] * 8)
    return (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _LIFE)
        .add_extension(x509.SubjectAlternativeName(_names(site)), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(only_handshakes, critical=True)
        .add_extension(x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH]), critical=True)
        .sign(key, hashes.SHA256())
    )
