"""An ordered `map` over independent tasks, with few results in memory at a time."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from pipeline.scheduling.cluster import Cluster
from pipeline.scheduling.local import LocalPool

Item = TypeVar("Item")
Result = TypeVar("Result")


class Backend(Protocol):
    def size(self) -> int: ...
    def submit(self, function: Callable[[Any], Any], item: Any) -> Any: ...
    def result(self, future: Any) -> Any: ...
    def close(self) -> None: ...


class Workers:
    """Runs tasks. Functions, items and results must be picklable."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    @property
    def count(self) -> int:
        """How many tasks run at once."""
        return self._backend.size()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield each item's result, in the items' order."""
        remaining = iter(items)
        first = list(islice(remaining, 2))
        if isinstance(self._backend, LocalPool) and (self.count == 1 or len(first) < 2):
            yield from map(function, chain(first, remaining))
            return
        running: deque[Any] = deque()
        for item in chain(first, remaining):
            running.append(self._backend.submit(function, item))
            if len(running) > 2 * self.count:
                yield self._backend.result(running.popleft())
        while running:
            yield self._backend.result(running.popleft())


@contextmanager
def open_workers(workers: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """The Dask cluster at `scheduler`, or else `workers` local processes (default: one a core)."""
    backend: Backend = Cluster(scheduler) if scheduler else LocalPool(workers or _cores())
    try:
        # Threaded linear algebra would fight the workers, and its rounding depends on the thread count.
        with threadpool_limits(1):
            yield Workers(backend)
    finally:
        backend.close()


def _cores() -> int:
    """The cores that this process may use, which under Slurm or in a container are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
