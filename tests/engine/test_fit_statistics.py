"""The statistics that every fit has."""

import numpy as np
import pytest
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tools.eval_measures import hqic
from support import DATA

import xlforecast as xl


def test_shared_statistics_match_statsmodels():
    y = DATA["nile"]
    residuals = np.ravel(xl.SES(y, "output=residuals"))
    assert xl.SES(y, "output=dw") == pytest.approx(durbin_watson(residuals))
    assert xl.SES(y, "output=hq") == pytest.approx(hqic(xl.SES(y, "output=loglik"), 100, 3))
    assert xl.SES(y, "output=r2") == pytest.approx(1 - np.mean(residuals**2) / y.var())
    assert xl.SES(y, "output=rmse") == pytest.approx(np.sqrt(np.mean(residuals**2)))
