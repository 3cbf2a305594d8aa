"""The KPSS statistic that chooses ARIMA's differences."""

import pytest
from support import DATA, cases

from xlforecast.engine.stattests.unit_root import kpss


@cases("kpss")
def test_kpss_matches_r(case):
    assert kpss(DATA[case["data"]], case["lags"]) == pytest.approx(case["stat"], rel=1e-10)
