"""Fits by the content of their inputs, so that five formulas on one model cost one fit."""

import hashlib
import threading
from collections import OrderedDict

import numpy as np

from xlforecast.engine.model import Array, Fit, Model

# What a fit holds beside its arrays: its key, its dictionaries and the statistics that it works out later.
_OVERHEAD_BYTES = 8192


class FitCache:
    """Drops the least recently used fits to stay within `max_bytes`; 0 turns it off."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.bytes = 0
        self._fits: OrderedDict[tuple[Model, bytes], tuple[Fit, int]] = OrderedDict()
        self._lock = threading.Lock()

    def fit(self, model: Model, y: Array, x: Array | None = None) -> Fit:
        if not self.max_bytes:
            return model.fit(y, x)
        digest = hashlib.sha256(f"{len(y)} {None if x is None else x.shape}".encode() + y.tobytes())
        digest.update(b"" if x is None else x.tobytes())
        key = (model, digest.digest())
        with self._lock:
            if key in self._fits:
                self._fits.move_to_end(key)
                return self._fits[key][0]
        fit = model.fit(y, x)  # outside the lock, so that a slow fit holds up no other
        size = _size(fit)
        with self._lock:
            if key not in self._fits and size <= self.max_bytes:
                self._fits[key] = fit, size
                self.bytes += size
            while self.bytes > self.max_bytes:
                self.bytes -= self._fits.popitem(last=False)[1][1]
        return fit

    def clear(self) -> None:
        with self._lock:
            self._fits.clear()
            self.bytes = 0


def _size(part: object) -> int:
    if isinstance(part, np.ndarray):
        return part.nbytes
    if isinstance(part, Fit):
        return _OVERHEAD_BYTES + _size(vars(part))
    if isinstance(part, dict):
        return _size(tuple(part.values()))
    return sum(map(_size, part)) if isinstance(part, tuple) else 0


FITS = FitCache(max_bytes=128 * 2**20)
