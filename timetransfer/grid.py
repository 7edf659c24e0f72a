"""The epochs of a day's solution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import DAY, midnight_before, seconds_since
from timetransfer.errors import TransferError

ADJUSTMENT_STEP = 300.0
FEWEST_ADJUSTED_EPOCHS = 12


@dataclass(frozen=True)
class Grid:
    """Evenly spaced epochs within one day, and one more that closes the span.

    Clocks are reported every `interval`. Where that is long, the epochs in between are solved as well.
    """

    origin: np.datetime64  # the day's midnight
    interval: float
    step: float
    first: int  # in steps since midnight
    count: int  # the closing epoch included

    @classmethod
    def of(
        cls,
        day: np.datetime64,
        interval: float,
        start: np.datetime64 | None = None,
        end: np.datetime64 | None = None,
    ) -> "Grid":
        """The multiples of `interval` in this day, from `start` to `end` inclusive."""
        if not interval > 0 or abs(DAY / interval - round(DAY / interval)) > 1e-6:
            raise TransferError(f"the interval must divide a day evenly, which {interval:g} s does not")
        origin = midnight_before(day)
        step = next(
            (part for part in (ADJUSTMENT_STEP, 240.0, 180.0, 120.0) if interval % part == 0), interval
        )
        begins = 0.0 if start is None else max(float(seconds_since(origin, start)), 0.0)
        ends = DAY if end is None else float(seconds_since(origin, end))
        first, closing = (
            int(np.ceil(begins / step - 1e-9)),
            min(int(ends / step + 1e-9) + 1, round(DAY / step)),
        )
        grid = cls(origin, float(interval), float(step), first, max(closing - first + 1, 1))
        if not grid.reported.any():
            raise TransferError(
                f"no epoch of {origin.astype('datetime64[D]')} lies between the start and the end"
            )
        return grid

    @property
    def seconds(self) -> NDArray:
        return self.step * (self.first + np.arange(self.count))

    @property
    def reported(self) -> NDArray:
        return self.every(self.interval) & (np.arange(self.count) < self.count - 1)

    @property
    def day_of_year(self) -> float:
        return float(seconds_since(self.origin.astype("datetime64[Y]"), self.origin)) / DAY + 1.5

    def every(self, period: float) -> NDArray:
        """A mask of the epochs that are about `period` apart."""
        return (self.first + np.arange(self.count)) % max(round(period / self.step), 1) == 0

    def adjustment_step(self, observed_span: float, sampling: float) -> float:
        """Slow unknowns gain nothing from epochs under five minutes apart, unless the data are short."""
        fitting = (step for step in (ADJUSTMENT_STEP, 60.0) if observed_span >= FEWEST_ADJUSTED_EPOCHS * step)
        wanted = max(next(fitting, self.step), sampling if sampling % self.step == 0 else 0.0)
        return self.step * max(round(wanted / self.step), 1)
