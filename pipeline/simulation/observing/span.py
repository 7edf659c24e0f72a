"""A network over a scenario's whole span: its truth, and its days."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.simulation import events as effects
from pipeline.simulation.clocks import draw_clock, wander, white_phase
from pipeline.simulation.constellation import is_satellite
from pipeline.simulation.differences import describe_truth
from pipeline.simulation.network import Network
from pipeline.simulation.observing.day import ClockDay, Day
from pipeline.simulation.observing.earth import ORIGIN
from pipeline.simulation.observing.orbits import daily_trajectories
from pipeline.simulation.observing.stations import Station, place_stations
from pipeline.simulation.quantities import DAY, seconds_since
from pipeline.simulation.scenario import Scenario

# A receiver would have reset its clock long before, and the expansion of the orbit about the time tag fails.
_LARGEST_OFFSET = 0.5


class ObservedScenario:
    """The clocks are those of the clock level for the same seed."""

    def __init__(self, scenario: Scenario, network: Network, seed: int) -> None:
        self._scenario, self.network, self.seed = scenario, network, seed
        self._clocks = [draw_clock(model, seed) for model in scenario.clock_models().values()]
        occurrences = scenario.occurrences()
        self._events = [effects.of_clock(occurrences, clock.name) for clock in self._clocks]
        self._seconds = np.arange(len(scenario.epochs()) + 1) * scenario.interval
        self._wander = [
            wander(clock, own, self._seconds, seed)
            for clock, own in zip(self._clocks, self._events, strict=True)
        ]
        self._white = [white_phase(clock, len(self._seconds), seed) for clock in self._clocks]
        self._start = seconds_since(ORIGIN, scenario.first_epoch)
        self.midnights = np.unique((self._start + self._seconds[:-1]) // DAY) * DAY
        self.satellites = sorted(clock.name for clock in self._clocks if is_satellite(clock.name))
        self.stations = place_stations([clock.name for clock in self._clocks if not is_satellite(clock.name)])

    def truth(self) -> xr.Dataset:
        """The clocks at the scenario's epochs, and the stations' markers."""
        offset = np.empty((len(self._seconds) - 1, len(self._clocks)))
        for column, clock in enumerate(self._clocks):
            phase = (
                self._wander[column]
                + self._white[column]
                + effects.jumps(self._events[column], self._seconds)
            )
            if np.abs(phase).max() > _LARGEST_OFFSET:
                raise InputError(
                    f"{clock.name} runs more than {_LARGEST_OFFSET} s off, too far for observations"
                )
            offset[:, column] = phase[:-1]
        markers = xr.DataArray(
            [station.marker for station in self.stations],
            {"station": [station.name for station in self.stations], "axis": list("xyz")},
            attrs={"units": "m", "long_name": "true tide-free position of the marker"},
        )
        return describe_truth(self._scenario, self._clocks, offset, self.seed).assign(position=markers)

    def days(self, groups: Sequence[list[Station]]) -> Iterator[Day]:
        """Each day in turn, once for each group of stations."""
        parts = round(self._scenario.interval / self.network.interval)
        orbits = daily_trajectories(self.satellites, self.midnights[0])
        for midnight, trajectories in zip(self.midnights, orbits, strict=False):
            first, last = np.searchsorted(self._seconds[:-1], np.array([0, DAY]) + midnight - self._start)
            part = slice(first, last + 1)
            clocks = {
                clock.name: ClockDay(clock, own, self._seconds[part], wandered[part], white[part])
                for clock, own, wandered, white in zip(
                    self._clocks, self._events, self._wander, self._white, strict=True
                )
            }
            seconds = self._seconds[first] + self.network.interval * np.arange((last - first) * parts)
            for stations in groups:
                yield Day(
                    network=self.network,
                    seed=self.seed,
                    start=self._start,
                    midnight=midnight,
                    seconds=seconds[seconds < self._scenario.span],
                    parts=parts,
                    satellites=self.satellites,
                    stations=stations,
                    clocks={
                        name: clocks[name] for name in (*self.satellites, *(site.name for site in stations))
                    },
                    trajectories=trajectories,
                )
