"""output=components of the models that have no level, trend or season of their own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA
from support import DATA, months, noise, numbers, without

import xlforecast as xl


@pytest.mark.parametrize(
    "model", ["ARIMA(1,1,1)", "AR(2)", "NAIVE", "TAR(1,1)", "NNAR(2,1)", "COMBINE(SES | AR)"]
)
def test_the_parts_add_up_to_the_data_on_the_models_scale(model):
    y = without(DATA["air"], [40])
    parts = numbers([[], *xl.TS_FORECAST(months(y), 1, model, "transform=log; output=components")])
    assert np.isnan(parts[40, 1]) and np.isfinite(parts[41:]).all()
    assert_allclose(parts[20:, :2].sum(axis=1), np.log(y[20:]))


def test_arimas_are_statsmodels_predictions_and_the_regression():
    y, x = DATA["lh"], noise(48)
    parts = np.array(xl.ARIMA_FIT(y, "1,0,1", x, "const=2.4; b1=0.1; ar1=0.5; ma1=0.2; output=components"))
    peer = ARIMA(y, x, order=(1, 0, 1)).filter([2.4, 0.1, 0.5, 0.2, 1.0])
    assert_allclose(parts, np.c_[peer.fittedvalues, peer.resid, 0.1 * x, y - 0.1 * x], atol=1e-9)
