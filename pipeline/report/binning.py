"""Series of any length, reduced piece by piece to as many bins as a figure can show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Times = NDArray[np.datetime64]

MOST_BINS = 400

_ROUND_WIDTHS = (1, 5, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800)


@dataclass(frozen=True)
class Bins:
    """`count` bins of `epochs` epochs each, `interval` seconds apart, from the epoch `start`."""

    start: np.datetime64
    interval: float
    epochs: int
    count: int

    @classmethod
    def over(cls, start: np.datetime64, end: np.datetime64, interval: float, most: int = MOST_BINS) -> "Bins":
        total = round(seconds(end - start) / interval) + 1
        epochs = -(-total // most)
        widths = (width / interval for width in _ROUND_WIDTHS)
        epochs = next((int(n) for n in widths if epochs <= n <= 2 * epochs - 1 and n.is_integer()), epochs)
        return cls(start, interval, epochs, -(-total // epochs))

    @property
    def width(self) -> float:
        return self.interval * self.epochs

    def index(self, times: Times) -> NDArray[np.int64]:
        epoch = np.rint(seconds(times - self.start) / self.interval).astype(np.int64)
        return np.clip(epoch // self.epochs, 0, self.count - 1)

    def edges(self) -> Times:
        """The limits of the bins, each half an interval before its first epoch."""
        after = np.arange(self.count + 1) * self.width - self.interval / 2
        return self.start + (after * 1e9).astype("timedelta64[ns]")


class Tally:
    """The least, greatest and mean value of named series in each bin."""

    def __init__(self, bins: Bins) -> None:
        self.bins = bins
        self._columns: dict[str, int] = {}
        self._low, self._high, self._sum, self._count = np.zeros((4, bins.count, 0))
        self.epochs = np.zeros(bins.count)

    def __contains__(self, name: str) -> bool:
        """Whether the series has a value."""
        return name in self._columns and bool(self.count(name).any())

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._columns if name in self)

    def add(self, times: Times, names: Sequence[str], values: NDArray) -> None:
        """Take in `values(time, name)` at rising times."""
        self._admit(names)
        if len(times) == 0:
            return
        index = self.bins.index(times)
        firsts = np.flatnonzero(np.diff(index, prepend=-1))
        cells = np.ix_(index[firsts], np.array([self._columns[name] for name in names], int))
        present = np.isfinite(values)
        self._low[cells] = np.fmin(self._low[cells], np.fmin.reduceat(values, firsts))
        self._high[cells] = np.fmax(self._high[cells], np.fmax.reduceat(values, firsts))
        self._sum[cells] += np.add.reduceat(np.where(present, values, 0), firsts, dtype=float)
        self._count[cells] += np.add.reduceat(present, firsts, dtype=np.int32)
        self.epochs += np.bincount(index, minlength=self.bins.count)

    def low(self, name: str) -> Floats:
        return self._low[:, self._columns[name]]

    def high(self, name: str) -> Floats:
        return self._high[:, self._columns[name]]

    def total(self, name: str) -> Floats:
        return self._sum[:, self._columns[name]]

    def count(self, name: str) -> Floats:
        return self._count[:, self._columns[name]]

    def mean(self, name: str) -> Floats:
        return ratio(self.total(name), self.count(name))

    def overall_mean(self, name: str) -> float:
        return float(ratio(self.total(name).sum(), self.count(name).sum()))

    def availability(self, name: str) -> float:
        """The share of the epochs at which the series has a value."""
        return float(ratio(self.count(name).sum(), self.epochs.sum()))

    def _admit(self, names: Sequence[str]) -> None:
        for name in names:
            self._columns.setdefault(name, len(self._columns))
        if added := len(self._columns) - self._sum.shape[1]:
            more = ((0, 0), (0, added))
            self._low, self._high = (np.pad(a, more, constant_values=np.nan) for a in (self._low, self._high))
            self._sum, self._count = np.pad(self._sum, more), np.pad(self._count, more)


def seconds(span: np.timedelta64 | NDArray[np.timedelta64]) -> Any:
    """A span, or an array of them, in seconds."""
    return span / np.timedelta64(1, "s")


def ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """top/bottom, and NaN where there is nothing to divide by."""
    return top / np.where(np.asarray(bottom) > 0, bottom, np.nan)


def largest(values: Floats) -> float:
    """The greatest value that is not NaN, or NaN."""
    return float(np.fmax.reduce(np.ravel(values), initial=np.nan))
