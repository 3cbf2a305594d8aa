"""The tests neither read nor change the profile of the user who runs them."""

import os
import subprocess
import sys
from pathlib import Path

from homes import USERS_ENVIRONMENT, home_in
from support import ROOT

from xlforecast.hosts.excel import installation as windows
from xlforecast.hosts.web import installation as macos
from xlforecast.hosts.web import site


def test_what_install_writes_goes_to_a_new_home():
    assert list(Path.home().iterdir()) == []
    for path in (windows.installed_path(), macos.installed_path(), site.folder()):
        assert path.is_relative_to(Path.home())
    for name in ("UserInstallation", "UNO_SHARED_PACKAGES_CACHE"):
        assert os.environ[name].startswith(Path.home().as_uri())


def test_a_user_who_has_set_xlforecast_up_gets_the_same_result_and_keeps_their_files(tmp_path, monkeypatch):
    for name, value in home_in(tmp_path).items():
        monkeypatch.setenv(name, value)
    macos.save_manifest(site.Site())  # doctor then tries a formula, as it does with the extension installed
    before = set(tmp_path.rglob("*"))
    users = USERS_ENVIRONMENT | home_in(tmp_path) | {"XLFORECAST_CACHE_DIR": str(tmp_path / "cache")}
    test = "tests/cli/test_setup.py::test_doctor_reports_an_empty_cache_and_compiles_nothing"
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", test]
    run = subprocess.run(command, cwd=ROOT, env=users, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert set(tmp_path.rglob("*")) == before
