"""The limit on how long a sheet waits for one formula.

It goes by a clock, because the same size of data can take a hundred times as long to search as another.
The clock only ever decides between the whole result and an error; it never changes a number.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from xlforecast.errors import FormulaError

Item = TypeVar("Item")
Stop = NDArray[np.bool_]
"""One flag, which ends a compiled search when another thread sets it."""

MOST_SECONDS = 100
_TRIAL_SECONDS = 3  # before a pace is believed
_LEAST_WATCHED = 50_000  # a smaller search ends within seconds, and a thread would slow it
_NEVER = np.zeros(1, np.bool_)


class _Clock(event.Listener):  # type: ignore[misc]
    """A clock in seconds, which stands still while any thread compiles or loads a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._stopped_at, self._lost = 0, 0.0, 0.0

    def on_start(self, _: object) -> None:
        with self._lock:
            if not self._depth:
                self._stopped_at = time.monotonic()
            self._depth += 1

    def on_end(self, _: object) -> None:
        with self._lock:
            if self._depth == 1:
                self._lost += time.monotonic() - self._stopped_at
            self._depth = max(0, self._depth - 1)

    def __call__(self) -> float:
        with self._lock:
            return (self._stopped_at if self._depth else time.monotonic()) - self._lost


clock = _Clock()
event.register("numba:compiler_lock", clock)


class _TooLong(BaseException):
    """Derives from BaseException, so that model selection cannot mistake a timeout for a failed candidate."""


@dataclass
class _Wait:
    until: float
    cure: str | None = None
    """What the error advises. The outermost loop sets it."""


_wait: ContextVar[_Wait | None] = ContextVar("wait", default=None)


def time_limit(name: str | None) -> AbstractContextManager[None]:
    """A context that limits the time of the formula `name`. None lifts any limit."""
    return _limited(name) if name or _wait.get() else nullcontext()


@contextmanager
def _limited(name: str | None) -> Iterator[None]:
    wait = _Wait(clock() + MOST_SECONDS)
    token = _wait.set(wait if name else None)
    try:
        yield
    except _TooLong:
        raise FormulaError(
            f"{name} would keep the sheet waiting past the limit of {MOST_SECONDS} seconds: "
            f"{wait.cure or 'select less data, use a simpler model'}, or add wait=yes."
        ) from None
    finally:
        _wait.reset(token)


def check_time(still_needed: float = 0.0) -> None:
    """Stop the formula if it cannot end within its time limit. Call it before each costly step."""
    if (wait := _wait.get()) and clock() + still_needed > wait.until:
        raise _TooLong


def stoppable(search: Callable[..., Item], *arguments: object, size: int) -> Item:
    """Run a kernel whose last argument is a `Stop`. One value of its objective takes about `size` steps."""
    check_time()
    wait = _wait.get()
    if not wait or size < _LEAST_WATCHED:
        return search(*arguments, _NEVER)
    stop, ended = np.zeros(1, np.bool_), threading.Event()

    def watch() -> None:
        while clock() <= wait.until:
            if ended.wait(0.1):
                return
        stop[0] = True

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        result = search(*arguments, stop)
    finally:
        ended.set()
        watcher.join()
    if stop[0]:
        raise _TooLong
    return result


class Pace:
    """Gives up on `count` like steps as soon as it is plain that they cannot end in time."""

    def __init__(self, count: int, cure: str) -> None:
        self._count, self._done = count, 0
        self._began = self._last = clock()
        self._longest = 0.0
        if wait := _wait.get():
            wait.cure = wait.cure or cure

    def advance(self, steps: int = 1) -> None:
        now = clock()
        self._longest, self._last = max(self._longest, now - self._last), now
        self._done += steps
        # The longest step may have held an import, and those to come may be easier: hence the half.
        spent, left = now - self._began - self._longest, self._count - self._done
        if left:
            check_time(spent / max(self._done, 1) * left / 2 if spent > _TRIAL_SECONDS else 0.0)


def paced(steps: Collection[Item], cure: str) -> Iterable[Item]:
    """Iterate over `steps`, timing out early if their pace cannot meet the limit. `cure` is the advice."""
    return _paced(steps, Pace(len(steps), cure)) if _wait.get() else steps


def _paced(steps: Iterable[Item], pace: Pace) -> Iterator[Item]:
    check_time()
    for step in steps:
        yield step
        pace.advance()
