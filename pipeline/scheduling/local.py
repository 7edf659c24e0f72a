"""Worker processes on this machine."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from threadpoolctl import threadpool_limits

from pipeline.errors import InputError

_WORKER_DIED = "a worker process died, perhaps for lack of memory; run again to go on, with fewer --workers"


class LocalPool:
    """Starts its processes with the first task."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._executor: ProcessPoolExecutor | None = None
        self._unfinished = 0

    def size(self) -> int:
        return self._size

    def submit(self, function: Callable[[Any], Any], item: Any) -> Future[Any]:
        if self._executor is None:
            # A fork inherits the imports, which take each spawned worker a second.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            self._executor = ProcessPoolExecutor(self._size, context, _start_worker, (os.getpid(),))
        self._unfinished += 1
        try:
            return self._executor.submit(function, item)
        except BrokenProcessPool:
            raise InputError(_WORKER_DIED) from None

    def result(self, future: Future[Any]) -> Any:
        try:
            result = future.result()
        except BrokenProcessPool:
            raise InputError(_WORKER_DIED) from None
        self._unfinished -= 1
        return result

    def close(self) -> None:
        if self._executor is None:
            return
        if self._unfinished:
            # After an error or Ctrl-C nobody wants the running tasks, and the executor cannot stop them.
            for process in list(self._executor._processes.values()):
                process.kill()
        self._executor.shutdown(cancel_futures=True)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for a library that is loaded later
    threadpool_limits(1)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A killed run must leave no worker behind."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
