"""The canonical decomposition."""

import numpy as np
import pytest

from xlforecast.engine.decomposition.seats import canonical


@pytest.mark.parametrize("period", [4, 12])
def test_canonical_spectra_add_up_and_touch_zero(period):
    z = np.exp(1j * np.linspace(0, np.pi, 20_001))
    cosine, of_trend, of_season = z.real, abs(1 - z) ** 4, abs(np.polyval(np.ones(period), z)) ** 2
    for ma, seasonal_ma in np.random.default_rng(period).uniform((-0.95, -0.95), (0.5, -0.2), (10, 2)):
        model = canonical(ma, seasonal_ma, period)
        trend, season = model.trend(cosine), model.season(cosine)
        total = trend * of_season + season * of_trend + model.irregular * of_trend * of_season
        np.testing.assert_allclose(total, abs((1 + ma * z) * (1 + seasonal_ma * z**period)) ** 2, atol=1e-9)
        assert model.irregular > 0 and [trend.min(), season.min()] == pytest.approx([0, 0], abs=1e-6)
