"""Where tasks run: here, in local processes or on a cluster."""

from pipeline.scheduling.progress import Progress, no_progress
from pipeline.scheduling.workers import Workers, open_workers

__all__ = ["Progress", "Workers", "no_progress", "open_workers"]
