"""The decorators for compiled code, and where that code is cached."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import UserProvidedCacheLocator

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}

KERNELS: list[Any] = []


def source_digest(folder: Path) -> str:
    """A name for the compiled form of every kernel under `folder`.

    numba's own check misses an edit to a callee in another file, and ignores NUMBA_BOUNDSCHECK.
    """
    digest = hashlib.sha256(repr((_FLAGS, numba.__version__, numba.config.BOUNDSCHECK)).encode())
    for path in sorted(folder.rglob("*.py")):
        source = path.read_bytes()
        # model.py has no kernel, but constants of its own are compiled into them.
        if b"\n@kernel" in source or b"\n@inlined" in source or path.name == "model.py":
            digest.update(source)
    return digest.hexdigest()[:16]


def cache_root() -> Path:
    """Per user, because an installation can be read-only."""
    return Path(os.environ.get("XLFORECAST_CACHE_DIR") or platformdirs.user_cache_dir("xlforecast", False))


@cache
def cache_folder() -> Path:
    return cache_root() / "kernels" / source_digest(_PACKAGE)


class _Locator(UserProvidedCacheLocator):  # type: ignore[misc]
    """numba's own is tied to the source's path, so Excel would miss what `install` compiled from a clone."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return os.path.relpath(Path(py_file).parent, _PACKAGE)

    def get_source_stamp(self) -> str:
        return cache_folder().name


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the result on disk.

    Pass writable, contiguous arrays and plain floats, ints and bools: any other type compiles it again.
    """
    # numba has no per-function setting, but reads these only while it decorates.
    config = numba.config
    others = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    config.CACHE_DIR = str(cache_folder())
    config.CACHE_LOCATOR_CLASSES = f"{__name__}._Locator, InTreeCacheLocator, UserWideCacheLocator"
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = others
    KERNELS.append(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile `function` into its callers. Only then can it take a kernel and still be cached."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))
