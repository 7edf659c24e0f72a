"""Reading files that a stage can do without."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from pipeline.errors import AccessError, InputError

Content = TypeVar("Content")


def read_each(
    paths: Iterable[Path], read: Callable[[Path], Content]
) -> tuple[list[Content], list[InputError]]:
    """What the sound files hold, and the errors of the damaged ones. A file out of reach ends the run."""
    contents, failures = [], []
    for path in paths:
        try:
            contents.append(read(path))
        except AccessError:
            raise
        except InputError as error:
            failures.append(error)
    return contents, failures
