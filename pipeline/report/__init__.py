"""The report of a run or a campaign."""

from pathlib import Path

__all__ = ["write_report"]


def write_report(folder: Path | str) -> Path:
    """Write `report.html` and `figures/*.svg` from what a result folder holds, and return the page's path.

    The figures' data go under `figures` in `summary.json`.
    """
    # Late, so that a process that only words numbers does not load matplotlib.
    from pipeline.report.writing import write_files

    return write_files(folder)
