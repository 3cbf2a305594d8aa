"""A pause of Python's garbage collector, which would go over millions of new objects again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    if not gc.isenabled():  # another thread may be about to turn it on again, and it must then stay on
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
