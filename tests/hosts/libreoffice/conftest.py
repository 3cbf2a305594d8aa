import pytest
from hosts.libreoffice.office import command, started


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Zoë's 数据")
    run = command(folder, "install", "--libreoffice")
    assert run.returncode == 0 and "Installed the extension" in run.stdout, run.stderr
    return folder


@pytest.fixture(scope="session")
def running(profile):
    with started(profile) as office:
        office.settle()
        assert (profile / "libreoffice/user").is_dir()
        yield office


@pytest.fixture
def office(running):
    """With a new document."""
    running.open()
    return running
