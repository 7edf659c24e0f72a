"""A place for numba's compiled code where it has none, as in a container with a read-only install."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def code_cache() -> Iterator[None]:
    """numba tries the package's folder and then the user's, and refuses to import if both are read-only."""
    users_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (no home)
    if "NUMBA_CACHE_DIR" in os.environ or any(map(_is_writable, (Path(__file__).parent, users_cache))):
        yield
        return
    print("note: compiled code cannot be kept here; set NUMBA_CACHE_DIR to start faster", file=sys.stderr)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        yield


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.parents) if os.access(path, os.F_OK))
    return os.access(nearest, os.W_OK)
