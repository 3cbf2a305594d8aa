"""The decorators for compiled code, and where that code is cached."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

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
    return cache_root() / "kernels" / source_digest(Path(__file__).parents[1])


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the result on disk.

    Pass writable, contiguous arrays and plain floats, ints and bools: any other type compiles it again.
    """
    # numba has no per-function setting, but reads this one only while it decorates.
    others_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        compiled = numba.njit(cache=True, **_FLAGS)(function)
    finally:
        numba.config.CACHE_DIR = others_folder
    KERNELS.append(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile `function` into its callers. Only then can it take a kernel and still be cached."""
    return cast(Function, numba.njit(inline="always", **_FLAGS)(function))
