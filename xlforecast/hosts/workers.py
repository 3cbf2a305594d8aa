"""Workers beyond this process's threads: other processes, or a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from xlforecast import __version__
from xlforecast.cells import show
from xlforecast.errors import FormulaError, SetupError
from xlforecast.functions.batch.running import Workers

_CONNECTING, _WITHOUT_WORKERS = 10, 60  # seconds
_MOST_ON_WINDOWS = 61


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """A pool of processes. A fit runs Python between its kernels, so threads would only take turns."""
    count = min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        with _interrupts_ignored():  # the workers inherit it, so Ctrl-C prints no traceback while they load
            for _ in range(count):
                executor.submit(int)
        yield Workers(executor, count)
    except BrokenExecutor:
        raise SetupError(
            "A worker process was stopped, perhaps for lack of memory: try again with fewer --workers."
        ) from None
    finally:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()
        executor.shutdown(cancel_futures=True)


@contextmanager
def _interrupts_ignored() -> Iterator[None]:
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _start_worker() -> None:
    from threadpoolctl import threadpool_limits

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for scipy's, which is loaded later
    threadpool_limits(1)
    threading.Thread(target=end_with_parent, daemon=True).start()


def installed_version() -> str:
    return __version__


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """The workers of a Dask cluster, whose scheduler gives a lost worker's series to the others."""
    try:
        from distributed import Client
    except ImportError:
        raise SetupError(
            '--scheduler needs Dask: install it with pip install "xlforecast[cluster]".'
        ) from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what we report
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except Exception:  # an address can be wrong in many ways
        raise SetupError(
            f"No Dask scheduler answers at {show(address)}: start one, or give its address as tcp://host:8786."
        ) from None
    try:
        count = _threads_of(client)
        yield Workers(client.get_executor(pure=False), count, watch=_WorkerCheck(client))
    except (FormulaError, SetupError):
        raise
    except (Exception, CancelledError) as error:
        raise SetupError(
            f"The cluster did not finish the work ({type(error).__name__}): "
            "see its scheduler's log, or run without --scheduler."
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def _threads_of(client: Any) -> int:
    try:
        client.wait_for_workers(1, timeout=_WITHOUT_WORKERS)
    except TimeoutError:
        raise _no_workers() from None
    versions = client.run(installed_version, on_error="return").values()
    if any(each != __version__ and not isinstance(each, OSError) for each in versions):
        raise SetupError(f"A worker of the cluster lacks xlforecast {__version__}: install it on every one.")
    return max(1, sum(client.nthreads().values()))


def _no_workers() -> SetupError:
    return SetupError(
        f"The cluster has had no worker for {_WITHOUT_WORKERS} seconds: start one with dask worker."
    )


class _WorkerCheck:
    """Raises once the cluster has been without a worker for too long. Dask would wait for ever."""

    def __init__(self, client: Any) -> None:
        self._client, self._seen = client, time.monotonic()

    def __call__(self) -> None:
        if self._client.nthreads():
            self._seen = time.monotonic()
        elif time.monotonic() - self._seen > _WITHOUT_WORKERS:
            raise _no_workers()
