"""The index of an observation file: where its whole epochs lie, in runs that share one header."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.formats.fields import BLANK, Lines, calendar_times, full_year
from pipeline.formats.observations.header import ObservationHeader
from pipeline.formats.timescales import Times

POWER_FAILURE = 1
_ZERO = ord("0")


class Epoch(NamedTuple):
    line: int  # positions in the run's `lines`
    first_record: int
    records: int
    date: tuple[float, ...]  # year, month, day, hour, minute, second
    flag: int
    satellites: bytes = b""  # three characters for each record; plain RINEX 3 has them in the records instead
    restarts: bool = False  # CRINEX: no difference reaches back beyond this epoch


class Records(NamedTuple):
    """One entry for each satellite at each epoch."""

    epoch: NDArray[np.int64]
    line: NDArray[np.int64]
    system: NDArray[np.uint8]  # the letter's code; 0 if the satellite's name cannot be read
    number: NDArray[np.int64]

    def of_system(self, system: str) -> "Records":
        chosen = np.flatnonzero(self.system == ord(system))
        return Records(self.epoch[chosen], self.line[chosen], self.system[chosen], self.number[chosen])


@dataclass
class Run:
    header: ObservationHeader
    lines: Lines
    compact: bool
    epochs: list[Epoch] = field(default_factory=list)

    @cached_property
    def times(self) -> Times:
        """System time of each epoch; NaT where there is no such date."""
        year, month, day, hour, minute, second = np.array([epoch.date for epoch in self.epochs]).T
        return calendar_times(full_year(year), month, day, hour, minute, second, self.header.time_scale)

    @cached_property
    def records(self) -> Records:
        counts = np.array([epoch.records for epoch in self.epochs])
        firsts = np.array([epoch.first_record for epoch in self.epochs])
        epoch = np.repeat(np.arange(counts.size), counts)
        within = np.arange(epoch.size) - (np.cumsum(counts) - counts)[epoch]
        line = firsts[epoch] + within * (1 if self.compact else self.header.lines_per_record)
        if self.compact or self.header.version < 3:
            listed = b"".join(epoch.satellites for epoch in self.epochs)
            names = np.frombuffer(listed, dtype=np.uint8).reshape(-1, 3)
        else:
            names = self.lines[line].characters(0, 3)
        return Records(epoch, line, *self._satellites(names))

    def systems(self) -> list[str]:
        """The systems that have both observation types and records."""
        seen = np.bincount(self.records.system, minlength=256)
        return [system for system, types in self.header.types.items() if types and seen[ord(system) % 256]]

    def _satellites(self, names: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        letter, tens, units = names.T
        tens, units = np.where(tens == BLANK, _ZERO, tens) - np.uint8(_ZERO), units - np.uint8(_ZERO)
        letter = np.where(letter == BLANK, ord(self.header.default_system), letter)
        readable = (tens < 10) & (units < 10) & (tens + units > 0)  # other characters wrap around to above 9
        return np.where(readable, letter, 0).astype(np.uint8), tens.astype(np.int64) * 10 + units
