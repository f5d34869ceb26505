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
    """The limit is process-wide, so overlapping calls share it and the last to leave restores it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.users = 0
        self.workers = 1
        self.libraries: list[Any] | None = None
        self.saved: list[tuple[Any, int]] = []

    def enter(self) -> None:
        with self.lock:
            if self.users == 0:
                if self.libraries is None:
                    self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
                self.saved = [(library, library.get_num_threads()) for library in self.libraries]
                # The threads that the user allows BLAS are the threads that we may use.
                self.workers = min([_cores(), *(threads or 1 for _, threads in self.saved)])
                for library, _ in self.saved:
                    library.set_num_threads(1)
            self.users += 1

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if self.users == 0:
                for library, threads in self.saved:
                    library.set_num_threads(threads)
                self.workers = 1


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_limit = _BlasLimit()


@contextmanager
def single_blas() -> Iterator[None]:
    """Hold BLAS to one thread: at these sizes a second one slows it down. Also a decorator."""
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()


def batches(elements: int, bytes_each: int, budget: int = 1 << 21) -> list[slice]:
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
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
