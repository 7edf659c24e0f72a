"""How long work tells of its progress."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Progress = Callable[[str, int, int], None]
"""Called with a label, the steps done and the steps in all."""

Item = TypeVar("Item")


def no_progress(label: str, done: int, total: int) -> None:
    """Tell no one."""


def counted(items: Iterable[Item], total: int, label: str, progress: Progress) -> Iterator[Item]:
    """The items, each counted when the caller is done with it."""
    if total:
        progress(label, 0, total)
    for done, item in enumerate(items, start=1):
        yield item
        progress(label, done, total)
