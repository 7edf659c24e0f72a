"""The whole cycles that a receiver counts: ambiguities, slips and wind-up, each carried through a pass.

Passes are followed on a coarse grid that reaches back a day, so a pass across midnight is the same pass on
both days, although they are made apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.simulation.events import Occurrence
from pipeline.simulation.observing.equipment import BANDS
from pipeline.simulation.observing.links import Links, links_above, wind_up
from pipeline.simulation.observing.orbits import STEP
from pipeline.simulation.observing.randomness import Noise
from pipeline.simulation.observing.sky import Sky
from pipeline.simulation.observing.stations import Station
from pipeline.simulation.quantities import DAY
from pipeline.simulation.streams import stream

# Lower than any mask by more than a satellite climbs in one step of the coarse grid.
_HORIZON = np.radians(-2.0)
_LARGEST_AMBIGUITY = 100_000
_NUMBERS = 100
_FLAGGED_SHARE = 0.7
_SINGLE_BAND_SHARE = 0.6


@dataclass(frozen=True)
class Slip:
    """From `time` to the end of the pass, the satellite's phases are off by `cycles`."""

    time: float
    satellite: int
    cycles: np.ndarray
    flagged: bool


class Passes:
    """One station's passes over the times of a coarse sky."""

    def __init__(self, station: Station, coarse: Sky) -> None:
        links = links_above(station, coarse, _HORIZON)
        self._start = coarse.times[0]
        visible = np.zeros(coarse.position.shape[1:], bool)
        visible[links.epoch, links.satellite] = True
        self._rise = np.maximum.accumulate(~visible * np.arange(len(visible))[:, None], axis=0)
        angle = np.zeros(visible.shape)
        angle[visible] = wind_up(station, coarse, links)
        turns = np.unwrap(angle, period=1, axis=0)
        self._wind_up = turns - np.take_along_axis(turns, self._rise, axis=0)

    def _node(self, time: np.ndarray) -> np.ndarray:
        return ((time - self._start) // STEP).astype(int)

    def rise(self, time: np.ndarray, satellite: np.ndarray | int) -> np.ndarray:
        """When the pass began."""
        return self._start + STEP * self._rise[self._node(time), satellite]

    def unwrap(self, links: Links, angle: np.ndarray) -> np.ndarray:
        """The wind-up with the whole turns since the pass began."""
        return angle + np.rint(self._wind_up[self._node(links.time), links.satellite] - angle)


def random_slips(name: str, numbers: np.ndarray, midnight: float, rate: float, seed: int) -> Iterator[Slip]:
    """The slips of a day and the day before, `rate` a day with a third of 24 satellites in view."""
    for day in (midnight - DAY, midnight):
        # Drawn for every possible satellite, so that none depends on which others there are.
        random = stream(seed, name, "slips", int(day))
        victims = random.integers(_NUMBERS, size=random.poisson(rate / 8 * _NUMBERS))
        time, flag, single, band = random.random((4, len(victims)))
        cycles = random.choice([*range(-11, 0), *range(1, 12)], (len(victims), len(BANDS)))
        cycles *= (single > _SINGLE_BAND_SHARE)[:, None] | (
            np.arange(len(BANDS)) == band[:, None] * len(BANDS) // 1
        )
        for slip, satellite in np.argwhere(victims[:, None] == numbers):
            yield Slip(day + DAY * time[slip], satellite, cycles[slip], flag[slip] < _FLAGGED_SHARE)


def reacquisitions(
    name: str, satellites: Sequence[str], events: Sequence[Occurrence], origin: float, seed: int
) -> Iterator[Slip]:
    """The new ambiguities when the station or a satellite comes back. Events count from `origin`."""
    for event in events:
        if event.kind in ("gap", "station_outage", "clock_added"):
            back = event.onset if event.kind == "clock_added" else event.end
            for satellite, sv in enumerate(satellites):
                if event.clock in (name, sv):
                    random = stream(seed, name, sv, "reacquired", back)
                    cycles = random.integers(-_LARGEST_AMBIGUITY, _LARGEST_AMBIGUITY, len(BANDS))
                    yield Slip(origin + back, satellite, cycles, flagged=True)


def whole_cycles(
    name: str,
    links: Links,
    passes: Passes,
    numbers: np.ndarray,
    slips: Sequence[Slip],
    interval: float,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The integer ambiguities and the loss-of-lock indicators (band, link)."""
    rise = passes.rise(links.time, links.satellite)
    bits = np.stack(
        [Noise(seed, name, "ambiguity", band).bits(rise, numbers[links.satellite]) for band in BANDS]
    )
    cycles = (bits % (2 * _LARGEST_AMBIGUITY)).astype(np.int64) - _LARGEST_AMBIGUITY
    lost = np.zeros(cycles.shape, np.uint8)
    own = [np.flatnonzero(links.satellite == satellite) for satellite in range(len(numbers))]
    for slip in slips:
        candidates = own[slip.satellite]
        after = candidates[(links.time[candidates] >= slip.time) & (rise[candidates] < slip.time)]
        cycles[:, after] += slip.cycles[:, None]
        if slip.flagged and len(after) and links.time[after[0]] < slip.time + interval:
            lost[slip.cycles != 0, after[0]] = 1
    return cycles, lost
