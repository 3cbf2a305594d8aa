"""One BLAS thread for thousands of small products: on a busy machine, more make them 30 times slower."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_LOCK = threading.Lock()
_LIMITS: list[Any] = []  # the one limit, once for each caller


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    import_module("scipy.linalg")  # it brings a BLAS of its own, and only loaded ones are found
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread. That holds for the whole process, until the last caller is done.

    The last digits of a product depend on the threads, so no caller may lose the limit half-way.
    """
    with _turn():
        _LIMITS.append(_LIMITS[0] if _LIMITS else _libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _turn():
            limit = _LIMITS.pop()
            if not _LIMITS:
                limit.restore_original_limits()


@contextmanager
def _turn() -> Iterator[None]:
    """This thread's turn to change the limit. threadpoolctl ignores all but the one that it last obeyed."""
    from threadpoolctl import OpenBLASController

    with _LOCK:
        OpenBLASController.clear_controlling_thread(force=True)
        yield
        OpenBLASController.clear_controlling_thread()
