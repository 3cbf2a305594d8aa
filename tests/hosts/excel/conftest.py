import pytest
from hosts.excel.simulator import Excel
from hosts.excel.stand_in import StandInWindows

from xlforecast.hosts.excel import xlam
from xlforecast.hosts.excel.link import link_to


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / xlam.NAME
    path.write_bytes(xlam.build(link_to(r"C:\Zoë's 数据\Scripts\python.exe")))
    return path


@pytest.fixture
def windows():
    return StandInWindows()


@pytest.fixture
def excel(addin, windows):
    return Excel(addin, windows)
