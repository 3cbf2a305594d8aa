"""numba's cache of compiled code, with a checksum at the end of each file.

numba trusts its files: a truncated one raises on every run, and a garbled one can crash the process.
Here a file that fails its checksum counts as absent, so its kernel is compiled and saved again.
"""

import hashlib
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    InTreeCacheLocator,
)

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _checksum(path: Path, contents: bytes) -> bytes:
    """Covers the name too, so that another kernel's file does not pass."""
    return hashlib.sha256(path.name.encode() + contents).digest()


def is_intact(path: Path) -> bool:
    """Whether an index or data file can be read, and is as it was written."""
    try:
        data = path.read_bytes()
    except OSError:
        return False
    return data[-_CHECKSUM_SIZE:] == _checksum(path, data[:-_CHECKSUM_SIZE])


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """One kernel's index (.nbi), and its data file (.nbc) for each signature."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a read-only or full disk only means compiling again in the next process
            Path(self._cache_path).mkdir(parents=True, exist_ok=True)
            super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        """A rebuilt index numbers the data files afresh, so it may point at another signature's code."""
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if is_intact(Path(self._index_path)) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if is_intact(Path(self._data_path(name))) else None

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[BinaryIO]:
        buffer = io.BytesIO()
        yield buffer
        contents = buffer.getvalue()
        with super()._open_for_write(filepath) as file:
            file.write(contents + _checksum(Path(filepath), contents))  # pickle ignores what follows it


class _Locator(InTreeCacheLocator):  # type: ignore[misc]
    """Only helps to name the files. numba's own would refuse a folder that cannot be written."""

    def ensure_cache_path(self) -> None:
        pass


class _Serializer(CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Keeps `function` in `folder`, whose name must change whenever the compiled code would."""

    _impl_class = _Serializer

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        self._cache_path = str(folder)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, source_stamp=None)
