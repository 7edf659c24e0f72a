"""The command line."""

import os


def main() -> None:
    """The `papertime` command."""
    # Before numpy loads: the work is shared out by process, and idle BLAS threads only burn time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    from pipeline.cli.app import app

    app(prog_name="papertime")
