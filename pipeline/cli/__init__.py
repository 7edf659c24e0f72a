"""The command line."""

import atexit
import gc
import io
import os
import sys

from pipeline.cli.code_cache import code_cache


def main() -> None:
    """The `papertime` command."""
    # Before numpy loads: the work is shared out by process, and idle BLAS threads only burn time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and compiling make millions of objects that all stay; searching them for garbage takes long.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page lacks "−", and many a clock's name

    from pipeline.scheduling.cluster import hide_dask

    hide_dask()

    with code_cache():
        from pipeline.cli.app import app

        app(prog_name="papertime")
