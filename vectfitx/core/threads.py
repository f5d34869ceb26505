"""Batches of elements on threads, with BLAS held to one thread meanwhile."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

# threadpoolctl cannot see Apple's Accelerate, whose threads only this variable limits.
ACCELERATE_THREADS = "VECLIB_MAXIMUM_THREADS"
# Arrays up to this size stay in a core's cache.
CACHE_BYTES = 1 << 18
# Results wait in memory until a round of this many batches for each thread has ended.
_BATCHES_IN_A_ROUND = 16


class _Crew(threading.local):
    """The threads that help this one, for as long as it holds the limit on BLAS."""

    helpers = 0
    pool: ThreadPoolExecutor | None = None

    def disband(self) -> None:
        pool = self.pool
        self.helpers = 0
        self.pool = None
        if pool is not None:
            pool.shutdown()


_crew = _Crew()


class _BlasLimit:
    """The limit is process-wide, and only the thread that set it may be able to lift it.

    So the first call to arrive owns it, and calls that overlap with it leave it alone.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.libraries: list[Any] | None = None

    def held(self) -> Iterator[None]:
        if not self.lock.acquire(blocking=False):
            yield
            return
        saved: list[tuple[Any, int]] = []
        try:
            if self.libraries is None:
                self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
            saved = [(library, library.get_num_threads()) for library in self.libraries]
            # The threads that the user allows BLAS are the threads that we may use.
            _crew.helpers = min([_cores(), *(threads or 1 for _, threads in saved)]) - 1
            for library, _ in saved:
                library.set_num_threads(1)
            yield
        finally:
            for library, threads in saved:
                library.set_num_threads(threads)
                if hasattr(library, "clear_controlling_thread"):  # From threadpoolctl 3.8.
                    library.clear_controlling_thread()
            self.lock.release()
            _crew.disband()


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get(ACCELERATE_THREADS, "")
    return min(cores, max(int(limit), 1)) if limit.isdecimal() else cores


_limit = _BlasLimit()


@contextmanager
def single_blas() -> Iterator[None]:
    """Hold BLAS to one thread: at these sizes a second one slows it down. Also a decorator."""
    yield from _limit.held()


def batches(elements: int, bytes_each: int, budget: int = 1 << 22) -> list[slice]:
    """Even batches of about `budget` bytes. They do not depend on the number of threads."""
    number = -(-elements * bytes_each // budget)
    # An odd one out would leave a thread idle.
    number = min(elements, number + number % 2 if number > 1 else number)
    return [slice(elements * k // number, elements * (k + 1) // number) for k in range(number)]


def map_batches(work: Callable[[slice], T], parts: list[slice]) -> Iterator[T]:
    """Results in order, so that sums round alike on any number of threads."""
    helpers = min(_crew.helpers, len(parts) - 1)
    if helpers < 1:
        yield from map(work, parts)
        return
    size = _BATCHES_IN_A_ROUND * (helpers + 1)
    for first in range(0, len(parts), size):
        yield from _shared(work, parts[first : first + size], helpers)


def _shared(work: Callable[[slice], T], parts: list[slice], helpers: int) -> list[T]:
    """Do the batches on this thread and its helpers. Waking a thread is slow, so this one never rests."""
    waiting = deque(enumerate(parts))
    results = {}

    def take_turns() -> None:
        try:
            while True:
                try:
                    number, part = waiting.popleft()
                except IndexError:
                    return
                results[number] = work(part)
        finally:
            waiting.clear()  # After an error, the others stop too.

    if _crew.pool is None:
        _crew.pool = ThreadPoolExecutor(_crew.helpers)
    futures = [_crew.pool.submit(take_turns) for _ in range(helpers)]
    try:
        take_turns()
    finally:
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
    return [results[number] for number in range(len(parts))]
