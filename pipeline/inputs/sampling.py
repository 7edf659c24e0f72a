"""Which epochs a run uses."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipeline.errors import InputError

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


def first_in_interval(times: np.ndarray, interval: float) -> np.ndarray:
    """Which epochs are the first of their interval. This thins a table, on whatever grid it lies."""
    slot = (times - _GPS_EPOCH) // seconds(interval)
    return np.diff(slot, prepend=slot[:1] - 1) > 0


def on_interval(times: np.ndarray, interval: float, input_interval: float | None) -> np.ndarray:
    """Which epochs of a product lie on the grid, or for one in another time scale just after it."""
    if input_interval is None or input_interval >= interval:
        return np.ones(len(times), bool)
    is_punctual = (times - _GPS_EPOCH) % seconds(interval) < seconds(input_interval)
    return first_in_interval(times, interval) & is_punctual


def check_multiple(interval: float | None, step: float | None, path: str) -> None:
    """Refuse an interval that would fall between a file's epochs."""
    if interval and step and interval > step and seconds(interval) % seconds(step):
        raise InputError(f"--interval {interval:g} is no multiple of this file's {step:g} s", path)


def interval_notes(wanted: float | None, used: float) -> list[str]:
    return (
        [f"the input has epochs only every {used:g} s, not {wanted:g} s"] if wanted and used > wanted else []
    )
