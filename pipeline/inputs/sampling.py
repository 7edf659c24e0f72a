"""Which epochs a run uses."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

DEFAULT_INTERVAL = 300.0
DAY = np.timedelta64(1, "D")

_GPS_EPOCH = np.datetime64("1980-01-06", "ns")
_ALL_TIME = np.array(["1900", "2200"], "datetime64[ns]")


@dataclass(frozen=True)
class Window:
    """The span from `start` up to, but without, `end`."""

    start: np.datetime64
    end: np.datetime64

    @classmethod
    def between(cls, start: datetime | None, end: datetime | None) -> "Window":
        """None leaves that side open."""
        return cls(np.datetime64(start or _ALL_TIME[0], "ns"), np.datetime64(end or _ALL_TIME[1], "ns"))

    def on(self, day: str) -> "Window":
        """The part on one day."""
        midnight = np.datetime64(day, "ns")
        return Window(max(self.start, midnight), min(self.end, midnight + DAY))

    def holds(self, times: np.ndarray) -> np.ndarray:
        return (times >= self.start) & (times < self.end)


def seconds(value: float) -> np.timedelta64:
    return np.timedelta64(round(value * 1e9), "ns")


def usual_interval(times: np.ndarray) -> float | None:
    """The usual step in seconds, which gaps do not change; None for a single epoch."""
    if len(times) < 2:
        return None
    return float(np.quantile(np.diff(times).astype("int64"), 0.5, method="lower")) / 1e9


def thinned(times: np.ndarray, interval: float, input_interval: float | None) -> np.ndarray:
    """Which epochs to keep: of each interval the first, unless a gap has made it late.

    This is the epoch on the grid for a product, and it also serves a table whose epochs lie off the grid.
    """
    if input_interval is None or input_interval >= interval:
        return np.ones(len(times), bool)
    slot, lateness = np.divmod((times - _GPS_EPOCH).astype("int64"), round(interval * 1e9))
    return (np.diff(slot, prepend=slot[:1] - 1) > 0) & (lateness < round(input_interval * 1e9))
