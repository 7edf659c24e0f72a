"""Progress bars, on a terminal only."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pipeline.scheduling import Progress, no_progress


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Yield a progress callback that shows a bar for each label, with the time left."""
    if not sys.stderr.isatty():
        yield no_progress
        return

    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        speed_estimate_period=600,
        refresh_per_second=2,
        transient=True,
    )
    tasks: dict[str, bars.TaskID] = {}

    def show(label: str, done: int, total: int) -> None:
        if label not in tasks:
            tasks[label] = display.add_task(label, total=total)
        display.update(tasks[label], completed=done, total=total)

    with display:
        yield show
