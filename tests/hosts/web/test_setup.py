"""The certificate, where the server may listen, and `install` as on macOS."""

import ssl
import stat
from contextlib import suppress
from datetime import timedelta
from importlib import import_module

import pytest
from cli.commands import run
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from hosts.web.serving import free_port
from support import assert_one_sentence

from xlforecast.hosts.web import addin, certificate, installation, server, site
from xlforecast.hosts.web.certificate import certificate_for
from xlforecast.hosts.web.site import Site

TOKEN = "a-token-for-this-test-0123"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_: tmp_path / "Application Support")
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    return tmp_path


def shake_hands(trusted, chain, key, name):
    """In memory."""
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(chain, key)
    there, back = ssl.MemoryBIO(), ssl.MemoryBIO()
    client = ssl.create_default_context(cafile=trusted).wrap_bio(back, there, server_hostname=name)
    for side in (client, serving.wrap_bio(there, back, server_side=True)):
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    client.do_handshake()
    return client.getpeercert()


@pytest.mark.parametrize("name", ["localhost", "127.0.0.1", "::1"])
def test_the_certificate_is_for_this_computer(name):
    files = certificate_for(Site())
    assert shake_hands(files.path, files.path, files.key, name)
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(files.path, files.path, files.key, "bank.example")


def test_it_cannot_vouch_for_another_site_even_with_its_key(home):
    files = certificate_for(Site())
    ours = x509.load_pem_x509_certificate(files.path.read_bytes())
    key = serialization.load_pem_private_key(files.key.read_bytes(), None)
    subject = x509.Name.from_rfc4514_string("CN=bank.example")
    forged = (
        x509.CertificateBuilder(ours.subject, subject, key.public_key(), 2)
        .not_valid_before(ours.not_valid_before_utc)
        .not_valid_after(ours.not_valid_after_utc)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("bank.example")]), False)
        .sign(key, hashes.SHA256())
    )
    (home / "forged.crt").write_bytes(
        forged.public_bytes(serialization.Encoding.PEM) + files.path.read_bytes()
    )
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(files.path, home / "forged.crt", files.key, "bank.example")
    limit = ours.extensions.get_extension_for_class(x509.BasicConstraints)
    assert limit.critical and not limit.value.ca
    assert not ours.extensions.get_extension_for_class(x509.KeyUsage).value.key_cert_sign
    assert ours.not_valid_after_utc - ours.not_valid_before_utc <= timedelta(days=825)
    assert stat.S_IMODE(files.key.stat().st_mode) == 0o600


@pytest.mark.parametrize("damage", ["none", "key lost", "key replaced", "emptied", "about to end"])
def test_it_is_kept_for_as_long_as_it_serves(monkeypatch, damage):
    with monkeypatch.context() as patch:
        if damage == "about to end":
            patch.setattr(certificate, "_LIFE", timedelta(days=3))
        files = certificate_for(Site())
    before = files.path.read_bytes()
    if damage == "key lost":
        files.key.unlink()
    elif damage == "key replaced":
        files.key.write_bytes(certificate_for(Site(name="other.example", token=TOKEN)).key.read_bytes())
    elif damage == "emptied":
        files.path.write_bytes(b"")
    after = certificate_for(Site(port=9000))
    assert after.is_new == (after.path.read_bytes() != before) == (damage != "none")
    assert shake_hands(after.path, after.path, after.key, "localhost")


def test_by_default_it_listens_on_loopback_alone():
    with server.sockets_for(Site(port=free_port())) as sockets:
        assert {"127.0.0.1"} <= {each.getsockname()[0] for each in sockets} <= {"127.0.0.1", "::1"}


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--host", "0.0.0.0", "--name", "forecasts.example"], "--token"),
        (["--host", "0.0.0.0", "--name", "localhost"], "--token"),
        (["--host", "", "--name", "localhost"], "--token"),
        (["--host", "192.0.2.1"], "--token"),
        (["--name", "forecasts.example"], "--token"),
        (["--host", "0.0.0.0", "--token", TOKEN], "--name"),
        (["--name", 'a"/><x', "--token", TOKEN], "--name"),
        (["--token", "short"], "20 to 200"),
        (["--token", f"{TOKEN}/.."], "20 to 200"),
        (["--cert", "missing.pem"], "PEM"),
        (["--key", "alone.pem"], "PEM"),
    ],
)
def test_serve_refuses_before_it_listens(monkeypatch, flags, cure):
    monkeypatch.setattr(server, "sockets_for", pytest.fail)
    result = run("serve", *flags)
    assert result.exit_code == 1 and cure in result.stderr
    assert_one_sentence(result.stderr.removeprefix("Error: ").strip())


def test_a_name_and_a_certificate_of_ones_own(monkeypatch, home):
    own, started = certificate_for(Site(name="forecasts.example", token=TOKEN)), []
    monkeypatch.setattr(server, "run", lambda *arguments: started.append(arguments))
    monkeypatch.setenv("XLFORECAST_TOKEN", TOKEN)
    port = free_port()
    result = run("serve", "--name", "Forecasts.example", "--port", port, "--cert", own.path, "--key", own.key)
    assert result.exit_code == 0 and "trust" not in result.stdout and started[0][1][:2] == own[:2]
    manifest = site.folder() / "manifest.xml"
    assert f"https://forecasts.example:{port}/{TOKEN}/functions.json" in manifest.read_text()
    assert stat.S_IMODE(manifest.stat().st_mode) == 0o600


def test_serve_without_the_extra_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(site, "find_spec", lambda name: None)
    result = run("serve")
    assert result.exit_code == 1 and '".[web]"' in result.stderr


@pytest.fixture
def mac(monkeypatch, home):
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    monkeypatch.setattr("xlforecast.cli.receipt.is_compiled", lambda: True)
    monkeypatch.setenv("XLFORECAST_CACHE_DIR", str(home / "cache"))
    installation.excel_folder().mkdir(parents=True)
    return home / "Library/Containers/com.microsoft.Excel/Data/Documents/wef/xlforecast.xml"


def test_install_on_macos_places_the_manifest_and_explains_the_trust_step(mac):
    said = run("install").stdout
    files = certificate_for(Site())
    assert mac.read_bytes() == addin.manifest(Site()) and not files.is_new
    assert f"security add-trusted-cert -p ssl -k ~/Library/Keychains/login.keychain-db '{files.path}'" in said
    assert "`xlforecast serve --port 9000`" in run("install", "--port", 9000).stdout
    assert "localhost:9000/" in mac.read_text()
    assert f"Removed {mac}" in run("uninstall").stdout and not mac.exists()
    assert "was not installed" in run("uninstall").stdout


def test_install_on_a_mac_without_the_extra_or_without_excel_still_succeeds(mac, monkeypatch):
    monkeypatch.setattr(import_module("xlforecast.cli.install"), "has_extra", lambda: False)
    result = run("install")
    assert result.exit_code == 0 and '".[web]"' in result.stdout and not mac.exists()
    installation.excel_folder().rmdir()
    installation.excel_folder().parent.rmdir()
    result = run("install")
    assert result.exit_code == 0 and "--libreoffice" in result.stdout and not mac.parents[3].exists()
