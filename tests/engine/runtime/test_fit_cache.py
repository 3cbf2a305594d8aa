from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from support import AIR, DATA, noise

import xlforecast as xl
from xlforecast.engine.runtime.fit_cache import FITS, FitCache
from xlforecast.engine.runtime.jit import source_digest
from xlforecast.engine.smoothing.holt_winters import HoltWinters
from xlforecast.engine.smoothing.models import SimpleSmoothing


def test_views_of_one_model_cost_one_fit(monkeypatch):
    FITS.clear()
    calls, fit = [], HoltWinters.fit
    monkeypatch.setattr(HoltWinters, "fit", lambda self, y, x=None: calls.append(self) or fit(self, y))
    for options in ("h=3", "h=30; level=80", "output=summary", "output=alpha.se", "period=12"):
        xl.HOLTWINTERS(AIR, f"seasonal=additive; {options}")
    xl.HOLTWINTERS(DATA["air"], "seasonal=additive")
    assert len(calls) == 1


def test_other_data_or_another_model_is_another_entry():
    cache, y = FitCache(10**6), noise(50)
    first = cache.fit(SimpleSmoothing(), y)
    assert cache.fit(SimpleSmoothing(), y.copy()) is first
    assert cache.fit(SimpleSmoothing(0.5), y) is not first
    assert cache.fit(SimpleSmoothing(), np.where(y == y[25], y + 1e-12, y)) is not first


def test_least_recently_used_goes_first_and_the_bytes_hold():
    cache, model = FitCache(200_000), SimpleSmoothing()
    kept, dropped = cache.fit(model, noise(1000, 0)), cache.fit(model, noise(1000, 1))
    for seed in range(2, 12):
        cache.fit(model, noise(1000, seed))
        assert cache.fit(model, noise(1000, 0)) is kept
        assert 80_000 < cache.bytes <= 200_000
    assert cache.fit(model, noise(1000, 1)) is not dropped


def test_changing_an_input_or_a_result_changes_no_later_result():
    y = noise(60)
    before = xl.SES(y.copy(), "output=fitted")
    FITS.clear()
    xl.SES(y, "output=fitted")[0][0] = 99
    y[:] = 0
    assert xl.SES(noise(60), "output=fitted") == before


def test_threads_agree():
    series = [noise(80, seed % 5).cumsum() for seed in range(40)]
    expected = [xl.ARIMA_FORECAST(y, 3, "1,1,1") for y in series]
    FITS.clear()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda y: xl.ARIMA_FORECAST(y, 3, "1,1,1"), series)) == expected


def test_compiled_code_is_named_by_every_kernel_source(tmp_path):
    (tmp_path / "callee.py").write_text("\n@kernel\ndef f(): return 1")
    before = source_digest(tmp_path)
    (tmp_path / "plain.py").write_text("x = 1")
    assert source_digest(tmp_path) == before
    (tmp_path / "callee.py").write_text("\n@kernel\ndef f(): return 2")
    assert source_digest(tmp_path) != before


def test_arrays_count_however_deep_a_fit_keeps_them():
    @dataclass(frozen=True)
    class Keeper:
        kept: object = None

        def fit(self, y, x=None):
            return Keeper({"inner": Keeper((y, y + 1))})

    cache = FitCache(max_bytes=1_000_000)
    cache.fit(Keeper(), noise(10_000))
    assert 160_000 < cache.bytes < 165_000
