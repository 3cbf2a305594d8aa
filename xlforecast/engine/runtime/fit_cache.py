"""A cache of fits, keyed by the content of their inputs, so that five formulas on one model cost one fit."""

import hashlib
import io
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from sys import getsizeof
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from xlforecast.engine.arrays import Array

Result = TypeVar("Result", covariant=True)
Value = TypeVar("Value")

_SCALARS = frozenset((float, int, bool, type(None)))
_SCALAR_BYTES = 32
_ENTRY_BYTES = 2048  # its place in the cache, and the objects' own headers


class Estimator(Protocol[Result]):
    """A model, or any other frozen and hashable recipe that is slow enough to be worth keeping."""

    def fit(self, y: Array, x: Array | None = None) -> Result: ...


class FitCache:
    """Drops the least recently used fits to stay within `max_bytes`; 0 turns it off."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes = max_bytes
        self.bytes = 0
        self._fits: OrderedDict[object, tuple[object, int]] = OrderedDict()
        self._lock = threading.Lock()

    def fit(self, model: Estimator[Result], y: Array, x: Array | None = None) -> Result:
        if not self.max_bytes:
            return model.fit(y, x)
        digest = hashlib.sha256(f"{y.shape} {None if x is None else x.shape}".encode() + y.tobytes())
        digest.update(b"" if x is None else x.tobytes())
        return self.recall((model, digest.digest()), lambda: model.fit(y, x))

    def recall(self, key: object, compute: Callable[[], Value]) -> Value:
        """The cached result of `compute`. `key` must hold or digest every one of its inputs."""
        with self._lock:
            if self._fits:  # the last to be used may since have worked out more, such as its covariance
                last = next(reversed(self._fits))
                self._keep(last, self._fits[last][0])
            if key in self._fits:
                self._fits.move_to_end(key)
                return cast(Value, self._fits[key][0])
        value = compute()  # outside the lock, so that a slow fit holds up no other
        self.keep(key, value)
        return value

    def find(self, key: object) -> Any:
        """What `keep` was given for this key, or None. It is for values that never grow."""
        with self._lock:
            if key not in self._fits:
                return None
            self._fits.move_to_end(key)
            return self._fits[key][0]

    def keep(self, key: object, value: object) -> None:
        with self._lock:
            self._keep(key, value)

    def _keep(self, key: object, value: object) -> None:
        self.bytes -= self._fits.pop(key, (None, 0))[1]
        size = _ENTRY_BYTES + _size(key, value)
        if size <= self.max_bytes:
            self._fits[key] = value, size
            self.bytes += size
        while self.bytes > self.max_bytes:
            self.bytes -= self._fits.popitem(last=False)[1][1]

    def clear(self) -> None:
        with self._lock:
            self._fits.clear()
            self.bytes = 0


def digest_of(value: object) -> bytes:
    """A key for all that a value holds. It is pickled only to be hashed."""
    file = io.BytesIO()
    pickler = pickle.Pickler(file)
    pickler.fast = True  # or equal values would differ by which of their parts are the same object
    pickler.dump(value)
    return hashlib.sha256(file.getvalue()).digest()


def _size(*roots: Any) -> int:
    """The bytes that these keep alive. A view of an array keeps all of it."""
    seen, todo, total = set(), list(roots), 0
    for part in todo:
        if type(part) in _SCALARS:
            total += _SCALAR_BYTES
        elif id(part) not in seen and not callable(part):
            seen.add(id(part))
            total += getsizeof(part)
            if isinstance(part, np.ndarray):
                base = part.base
                todo.append(base)
                # What a kernel made is owned by an object that does not know its size.
                if base is not None and not isinstance(base, np.ndarray):
                    total += part.nbytes
            elif isinstance(part, tuple | list):
                todo += part
            elif isinstance(part, dict):
                todo += part.copy().items()
            elif hasattr(part, "__dict__"):
                total += getsizeof(vars(part))
                todo += vars(part).copy().values()
    return total


FITS = FitCache(max_bytes=128 * 2**20)
