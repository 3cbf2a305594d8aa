"""The extension as a file, and install, doctor and uninstall with the real unopkg."""

import ast
import io
import subprocess
import sys
import zipfile

import pytest
from cli.commands import run
from hosts.libreoffice.office import command, environment_for, started
from lxml import etree
from support import assert_one_sentence

from xlforecast.hosts import WORKER
from xlforecast.hosts.libreoffice import installation, oxt

PARTS = zipfile.ZipFile(io.BytesIO(oxt.build(WORKER)))


def test_the_file_is_the_same_every_time_and_well_formed():
    assert oxt.build(WORKER) == oxt.build(WORKER) != oxt.build(["/another/python"])
    listed = {entry.values()[0] for entry in etree.fromstring(PARTS.read("META-INF/manifest.xml"))}
    assert listed < set(PARTS.namelist())
    assert all(len(etree.fromstring(PARTS.read(name))) for name in listed - {"types.idl"})


@pytest.mark.parametrize("name", [name for name in PARTS.namelist() if name.endswith(".py")])
def test_it_needs_only_uno_and_the_standard_library_of_python_3_8(name):
    nodes = list(ast.walk(ast.parse(PARTS.read(name), feature_version=(3, 8))))
    modules = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    allowed = {*sys.stdlib_module_names, "com", "org", "unohelper", "xlforecast_calc"}
    assert {module.partition(".")[0] for module in modules} <= allowed


def test_install_without_libreoffice_says_so(monkeypatch):
    monkeypatch.setattr(installation, "find_unopkg", lambda: None)
    result = run("install", "--libreoffice")
    assert result.exit_code == 1 and "install LibreOffice" in result.stderr
    assert_one_sentence(result.stderr.removeprefix("Error: ").strip())
    assert "was not installed" in run("uninstall", "--libreoffice").stdout


@pytest.mark.parametrize(
    ("system", "machine", "elf_machine"),
    [
        ("Linux", "x86_64", 62),
        ("Linux", "aarch64", 183),
        ("Darwin", "x86_64", None),
        ("Windows", "AMD64", None),
    ],
)
def test_linux_alone_gets_the_native_loader_for_its_processor(monkeypatch, system, machine, elf_machine):
    monkeypatch.setattr("platform.system", lambda: system)
    monkeypatch.setattr("platform.machine", lambda: machine)
    parts = zipfile.ZipFile(io.BytesIO(oxt.build(WORKER)))
    (loader,) = etree.fromstring(parts.read("xlforecast.components")).xpath("*[@uri='component.py']/@loader")
    if elf_machine:
        assert loader == "org.xlforecast.PythonLoader" and parts.read("loader.so")[18] == elf_machine
    else:
        assert loader == "com.sun.star.loader.Python" and "loader.so" not in parts.namelist()


@pytest.mark.libreoffice
def test_from_a_python_that_is_gone_to_uninstall(tmp_path):
    stale = (
        "from xlforecast.hosts.libreoffice import installation as i; i.WORKER = ['/gone/python']; i.install()"
    )
    assert subprocess.run([sys.executable, "-c", stale], env=environment_for(tmp_path)).returncode == 0
    assert "BROKEN  LibreOffice: The extension is for another" in command(tmp_path, "doctor").stdout
    with started(tmp_path) as office:
        office.open()
        office.type("A1", "=XLF_HELP()")
        ((error, sentence),) = office.settled("A1")
        assert error == ["#VALUE!"] and "install --libreoffice again" in sentence
        busy = command(tmp_path, "install", "--libreoffice")
        assert busy.returncode == 0 or "LibreOffice is open" in busy.stderr

    assert command(tmp_path, "install", "--libreoffice").returncode == 0
    said = command(tmp_path, "doctor").stdout
    assert "ok      LibreOffice" in said and "ok      Worker" in said
    assert command(tmp_path, "uninstall", "--libreoffice").stdout == "Removed the extension.\n"
    assert list(tmp_path.rglob(oxt.NAME)) == []
    assert "was not installed" in command(tmp_path, "uninstall", "--libreoffice").stdout
    assert "LibreOffice:" not in command(tmp_path, "doctor").stdout
