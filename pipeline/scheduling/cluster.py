"""Workers of a Dask cluster. They need papertime installed and the input files under the same paths."""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from threadpoolctl import threadpool_limits

from pipeline.errors import InputError

CONNECT_SECONDS = 10


class _FinderWithoutDask(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return None if fullname in ("dask", "distributed") else super().find_spec(fullname, path, target)


def hide_dask() -> None:
    """Make Dask look absent until a cluster is wanted: xarray would spend half a second importing it."""
    _replace_finder(PathFinder, _FinderWithoutDask)


def _replace_finder(old: type[PathFinder], new: type[PathFinder]) -> None:
    sys.meta_path[:] = [new if finder is old else finder for finder in sys.meta_path]


class Cluster:
    """A connection to a scheduler, which gives a lost worker's tasks to another."""

    def __init__(self, address: str) -> None:
        _replace_finder(_FinderWithoutDask, PathFinder)
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
        try:
            resolve_address(address)  # a Client with a mistyped address takes long to give up
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None

    def size(self) -> int:
        # Asked anew each time: under a batch system, workers come and go.
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, function: Callable[[Any], Any], item: Any) -> Any:
        # In a closure, so that Dask does not take lists and tuples in the item for a task graph.
        def task() -> Any:
            with threadpool_limits(1):
                return function(item)

        return self._client.submit(task, pure=False)

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise InputError("a task ended several cluster workers in turn; give them more memory") from None

    def close(self) -> None:
        self._client.close()
