"""Batches of elements on threads, with BLAS held to one thread meanwhile."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


class _BlasLimit:
    """The limit is process-wide, and only the thread that set it may be able to lift it.

    So the first call to arrive owns it, and calls that overlap with it leave it alone.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.workers = 1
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
            self.workers = min([_cores(), *(threads or 1 for _, threads in saved)])
            for library, _ in saved:
                library.set_num_threads(1)
            yield
        finally:
            self.workers = 1
            for library, threads in saved:
                library.set_num_threads(threads)
                if hasattr(library, "clear_controlling_thread"):  # From threadpoolctl 3.8.
                    library.clear_controlling_thread()
            self.lock.release()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_limit = _BlasLimit()


@contextmanager
def single_blas() -> Iterator[None]:
    """Hold BLAS to one thread: at these sizes a second one slows it down. Also a decorator."""
    yield from _limit.held()


def batches(elements: int, bytes_each: int, budget: int = 1 << 22) -> list[slice]:
    """Even batches of about `budget` bytes. They do not depend on the number of threads."""
    number = min(elements, -(-elements * bytes_each // budget))
    return [slice(elements * k // number, elements * (k + 1) // number) for k in range(number)]


def map_batches(work: Callable[[slice], T], parts: list[slice]) -> Iterator[T]:
    """Results in order, so that sums round alike on any number of threads."""
    workers = min(_limit.workers, len(parts) // 2)
    if workers < 2:
        yield from map(work, parts)
        return
    # A short queue bounds the memory, and the work that is wasted when a batch raises.
    pending: deque[Future[T]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        for part in parts:
            pending.append(pool.submit(work, part))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
