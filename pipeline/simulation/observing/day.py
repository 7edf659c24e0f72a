"""What one task needs to make a day's files, and the clocks between the scenario's epochs."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from pipeline.simulation import events as effects
from pipeline.simulation.clock_types import ClockModel
from pipeline.simulation.events import Occurrence
from pipeline.simulation.network import Network
from pipeline.simulation.observing import equipment
from pipeline.simulation.observing.earth import ORIGIN
from pipeline.simulation.observing.orbits import STEP, STEPS_PER_DAY, Trajectories
from pipeline.simulation.observing.randomness import Noise
from pipeline.simulation.observing.sky import Sky, sky_at
from pipeline.simulation.observing.stations import Station

# The sky starts early, because a satellite's turn at noon or midnight depends on how the turn began.
_LEAD = 2 * 3600.0


@dataclass(frozen=True)
class ClockDay:
    """A clock at the scenario's epochs of one day and the epoch after them."""

    model: ClockModel
    events: list[Occurrence]
    seconds: np.ndarray
    wander: np.ndarray
    white: np.ndarray

    def phase(self, seconds: np.ndarray, parts: int, seed: int) -> np.ndarray:
        """The phase at `seconds`, `parts` to an interval: the truth, joined by Brownian bridges."""
        steps = len(self.seconds) - 1
        interval = (self.seconds[1] - self.seconds[0]) / parts
        grid = self.seconds[:-1, None] + interval * np.arange(parts)
        kicks = Noise(seed, self.model.name, "bridge").white(grid)
        level = np.sqrt(self.model.q1 * interval) * effects.noise_factor(self.events, self.seconds[:-1])
        kicks = (
            level[:, None] * (kicks - kicks.mean(axis=1, keepdims=True))
            + np.diff(self.wander)[:, None] / parts
        )
        white = np.sqrt(self.model.q0) * Noise(seed, self.model.name, "white phase").white(grid)
        white[:, 0] = self.white[:steps]
        phase = (self.wander[:-1, None] + (np.cumsum(kicks, axis=1) - kicks) + white).ravel()[: len(seconds)]
        return phase + effects.jumps(self.events, seconds)

    def frequency(self, seconds: np.ndarray) -> np.ndarray:
        """The mean frequency in the interval that each time falls in, steps of phase left out."""
        gradual = [event for event in self.events if event.kind != "phase_jump"]
        slopes = np.diff(self.wander + effects.jumps(gradual, self.seconds)) / np.diff(self.seconds)
        return slopes[np.clip(np.searchsorted(self.seconds, seconds, "right") - 1, 0, len(slopes) - 1)]


@dataclass(frozen=True)
class Day:
    """A day of some stations. `start` and `midnight` count from `ORIGIN`, `seconds` from `start`."""

    network: Network
    seed: int
    start: float
    midnight: float
    seconds: np.ndarray
    parts: int
    """Observations in each interval of the scenario."""
    satellites: list[str]
    stations: list[Station]
    clocks: dict[str, ClockDay]
    trajectories: Trajectories

    @property
    def date(self) -> datetime:
        return ORIGIN + timedelta(seconds=self.midnight)

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.array([int(name[1:]) for name in self.satellites])

    @cached_property
    def sky(self) -> Sky:
        """At the epochs of the observations."""
        times = self.start + self.seconds
        lead = np.arange(times[0] - _LEAD, times[0], self.network.interval)
        return sky_at(self.trajectories, self.satellites, np.concatenate([lead, times])).since(len(lead))

    @cached_property
    def coarse_sky(self) -> Sky:
        """Over this day and the day before."""
        times = self.midnight + STEP * np.arange(-STEPS_PER_DAY, STEPS_PER_DAY)
        return sky_at(self.trajectories, self.satellites, times)

    def observed_phase(self, name: str) -> np.ndarray:
        """A clock as its observations show it, with outliers; NaN while it is absent."""
        clock = self.clocks[name]
        phase = clock.phase(self.seconds, self.parts, self.seed) + effects.outliers(
            clock.events, self.seconds
        )
        return np.where(effects.presence(clock.events, self.seconds), phase, np.nan)

    @cached_property
    def satellite_phase(self) -> np.ndarray:
        return np.stack([self.observed_phase(name) for name in self.satellites], axis=1)

    @cached_property
    def satellite_frequency(self) -> np.ndarray:
        return np.stack([self.clocks[name].frequency(self.seconds) for name in self.satellites], axis=1)

    @cached_property
    def antennas(self) -> list[equipment.Antenna]:
        return [equipment.satellite_antenna(name) for name in self.satellites]

    @cached_property
    def code_delays(self) -> np.ndarray:
        return np.stack([equipment.code_delays(name, self.seed) for name in self.satellites], axis=1)

    @cached_property
    def phase_delays(self) -> np.ndarray:
        return np.stack([equipment.phase_delays(name, self.seed) for name in self.satellites], axis=1)
