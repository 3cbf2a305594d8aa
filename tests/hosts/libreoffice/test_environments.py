"""LibreOffice started from a terminal that has another Python environment than the system's."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from hosts.libreoffice.office import command, environment_for, started

pytestmark = pytest.mark.libreoffice

SYSTEM_PYTHON = Path("/usr/bin/python3")


def first_on_path(folder):
    return {"PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}


def library_in(folder):
    """Where a Python of LibreOffice's version has its standard library."""
    library = folder / "lib" / SYSTEM_PYTHON.resolve().name
    library.mkdir(parents=True, exist_ok=True)
    return library


def virtual_environment(folder):
    subprocess.run([SYSTEM_PYTHON, "-m", "venv", "--without-pip", folder], check=True)
    return first_on_path(folder)


def whole_installation(folder):
    """Laid out as conda and pyenv do it, with a standard library that LibreOffice's Python cannot use."""
    (folder / "bin").mkdir(parents=True)
    shutil.copy(sys.executable, folder / "bin/python3")
    for name in ("os.py", "encodings.py"):
        (library_in(folder) / name).write_text("raise ImportError('for another Python')")
    return first_on_path(folder)


def python_home(folder):
    whole_installation(folder)
    return {"PYTHONHOME": str(folder)}


def python_path(folder):
    whole_installation(folder)
    return {"PYTHONPATH": str(library_in(folder))}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Not the other tests' profile, whose running LibreOffice would take the documents over."""
    folder = tmp_path_factory.mktemp("home")
    run = command(folder, "install", "--libreoffice", **virtual_environment(folder / "venv"))
    assert run.returncode == 0, run.stderr
    return folder


@pytest.mark.parametrize("activate", [virtual_environment, whole_installation, python_home, python_path])
def test_any_document_opens_and_our_formulas_work(home, tmp_path, activate):
    for name, formula in {"plain": "=SUM(A1:C1)", "ours": '=SES(A1:C1,1,1,"output=mean")'}.items():
        book = openpyxl.Workbook()
        book.active.append([3, 1, 4, formula])
        book.save(tmp_path / f"{name}.xlsx")
    subprocess.run(
        ["soffice", "--headless", "--convert-to", "csv", "plain.xlsx", "ours.xlsx"],
        cwd=tmp_path,
        env=environment_for(home) | activate(tmp_path / "python"),
        check=True,
        timeout=240,
    )
    assert (tmp_path / "plain.csv").read_text() == "3,1,4,8\n"
    assert (tmp_path / "ours.csv").read_text() == "3,1,4,4\n"


def test_the_extension_runs_with_another_libpython_on_the_library_path(home, tmp_path):
    """Any other library stands in for it, so the formula is one that needs no worker."""
    (another,) = Path("/usr/lib").glob("*/libutil.so.1")
    shutil.copy(another, tmp_path / f"lib{SYSTEM_PYTHON.resolve().name}.so.1.0")
    with started(home, LD_LIBRARY_PATH=str(tmp_path)) as office:
        office.open()
        office.enter("A1:B1", "=XLF_SEQUENCE(1;2)")
        assert office.settled("A1") == [[1, 2]]


def test_the_users_macros_keep_their_variables_and_packages(home, tmp_path):
    variables = virtual_environment(tmp_path / "venv") | {"PYTHONPATH": str(tmp_path)}
    (tmp_path / "on_pythonpath.py").touch()
    (library_in(tmp_path / "venv") / "site-packages/in_the_venv.py").touch()
    macros = home / "libreoffice/user/Scripts/python"
    macros.mkdir(parents=True)
    (macros / "mine.py").write_text(
        "import in_the_venv, json, on_pythonpath, os, subprocess\n"
        "def environments():\n"
        "    lines = subprocess.check_output(['env', '-0'], text=True).split('\\0')\n"
        "    return json.dumps([dict(os.environ), dict(line.split('=', 1) for line in lines if line)])\n"
    )
    with started(home, **variables) as office:
        office.open()
        its_own, its_childs = json.loads(office.macro("mine.py$environments"))
    for found in (its_own, its_childs):
        assert found["PATH"] == variables["PATH"] and found["PYTHONPATH"].endswith(f":{tmp_path}")
        assert not [name for name in found if "HIDDEN" in name]
