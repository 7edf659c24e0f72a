"""A file appears whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block ends well and wrote to it.

    `scratch` is a folder on the same file system for the temporary file.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    # The name keeps its ending, from which some writers take the format.
    temporary = (scratch or path.parent) / f".{uuid4().hex[:8]}.{path.name}"
    try:
        yield temporary
        if temporary.exists():
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())  # a full disk may only show now
            temporary.replace(path)
    except OSError as error:
        if error.filename is None or Path(error.filename) == temporary:
            raise OSError(error.errno, error.strerror or str(error), str(path)) from error
        raise
    finally:
        temporary.unlink(missing_ok=True)
