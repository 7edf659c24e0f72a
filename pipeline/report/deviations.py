"""Allan deviations of every clock of a long record, in bounded memory.

A record that is too large is kept at every `stride`-th epoch. That serves the averaging times from the stride
up; the shorter ones are summed within each piece, at the full rate.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.report.binning import Floats, seconds
from pipeline.report.plots import Curve
from pipeline.report.stage import Stage
from pipeline.report.trends import Trends
from pipeline.validation.stability import oadev

MOST_CELLS = 8_000_000
FEWEST_TERMS = 4
# Below this share of the record, a confidence interval is thinner than the line.
VISIBLE_INTERVALS = 1 / 300


class Deviations:
    """`jumps` gives for each clock the times, in seconds from the stage's start, that no term may span."""

    def __init__(self, stage: Stage, trends: Trends, jumps: Mapping[str, Floats]) -> None:
        self._interval, self._trends, self._jumps = stage.interval, trends, jumps
        epochs = round(seconds(stage.times[-1] - stage.times[0]) / stage.interval) + 1
        self._stride = 1 << ((epochs * len(stage.clocks) - 1) // MOST_CELLS).bit_length()
        self._length = (epochs - 1) // self._stride + 1
        self._kept: dict[str, Floats] = {}
        self._short = stage.interval * 2.0 ** np.arange(self._stride.bit_length() - 1)
        self._sums: dict[str, Floats] = {}

    def add(self, times: Floats, names: Sequence[str], residuals: Floats) -> None:
        """Take in `residuals(clock, time)` about the trends. Each goes to the nearest epoch of the grid."""
        epoch = np.rint(times / self._interval).astype(np.int64)
        kept = np.flatnonzero(epoch % self._stride == 0)
        rows = epoch[kept] // self._stride
        for name, residual in zip(names, residuals, strict=True):
            if name not in self._kept:
                self._kept[name] = np.full(self._length, np.nan)
                self._sums[name] = np.zeros((2, len(self._short)))
            self._kept[name][rows] = residual[kept]
            if self._stride > 1:
                self._add_short(name, epoch, residual)

    def curve(self, name: str, with_bounds: bool = False) -> Curve:
        """The clock's deviation at each τ that has enough terms."""
        step = self._stride * self._interval
        phase, breaks = self._restored(name, self._kept[name], 0.0, step)
        long = oadev(phase, step, breaks=breaks)
        squares, count = self._sums[name]
        tau, count = np.r_[self._short, long.tau], np.r_[count, long.count]
        value = np.r_[np.sqrt(squares / np.maximum(count[: len(squares)], 1)), long.value]
        usable = (count >= FEWEST_TERMS) & (value > 0)
        tau, value = tau[usable], value[usable]
        if not with_bounds:
            return Curve(name, tau, value)
        visible = tau >= step * max(VISIBLE_INTERVALS * self._length, 1)
        bounded = oadev(phase, step, tau[visible], breaks=breaks)
        low, high = np.full((2, len(tau)), np.nan)
        low[visible], high[visible] = bounded.low, bounded.high
        return Curve(name, tau, value, bounds=(low, high))

    def _add_short(self, name: str, epoch: np.ndarray, residual: Floats) -> None:
        grid = np.full(epoch[-1] - epoch[0] + 1, np.nan)
        grid[epoch - epoch[0]] = residual
        phase, breaks = self._restored(name, grid, epoch[0] * self._interval, self._interval)
        found = oadev(phase, self._interval, self._short, breaks=breaks)
        self._sums[name][:, np.searchsorted(self._short, found.tau)] += (
            found.count * found.value**2,
            found.count,
        )

    def _restored(self, name: str, residual: Floats, start: float, step: float) -> tuple[Floats, np.ndarray]:
        """The phase with its trend, since drift is part of the Allan deviation, and its breaks."""
        times = start + step * np.arange(len(residual))
        return residual + self._trends.at(name, times), np.searchsorted(
            times, self._jumps[name] - self._interval / 2
        )
