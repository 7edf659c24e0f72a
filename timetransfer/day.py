"""One day's solution, from screened stations to the Dataset."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import time_after, times_after
from timetransfer.edges import edge_variables
from timetransfer.errors import TransferError
from timetransfer.grid import Grid
from timetransfer.models.ocean_loading import responses
from timetransfer.network.clocks import Clocks, solve_clocks
from timetransfer.network.datum import REFERENCE, islands, referred
from timetransfer.network.epochs import Shape
from timetransfer.network.estimation import estimate
from timetransfer.network.unknowns import Network
from timetransfer.notes import Notes
from timetransfer.orbits.constellation import constellation
from timetransfer.settings import TransferSettings
from timetransfer.signals import signal_pair
from timetransfer.stations.code_biases import code_corrections
from timetransfer.stations.links import LinkModel, Links
from timetransfer.stations.preparation import Station, first_model, rough_clocks, surveyed
from timetransfer.stations.site import describe_site
from timetransfer.stations.tracking import Tracking, station_name, track


class Day:
    """A day, or a part of one, that is solved on its own. It is picklable, so stations can be screened anywhere.

    day = Day(date, settings, system="E")
    solution = day.solve([day.screen(observations) for observations in stations], orbits)
    product, state = join(solution, state, settings)
    """

    def __init__(
        self,
        date: np.datetime64,
        settings: TransferSettings | None = None,
        *,
        system: str,
        interval: float = 300.0,
        start: np.datetime64 | None = None,
        end: np.datetime64 | None = None,
    ) -> None:
        self._settings = settings or TransferSettings()
        self._pair = signal_pair(system)
        self._grid = Grid.of(date, interval, start, end)
        self._middle = time_after(self._grid.origin, self._grid.seconds.mean())

    def screen(self, observations: xr.Dataset) -> Tracking:
        """One station, reduced to what `solve` needs. Raises TransferError if it has nothing to give."""
        if station_name(observations) in self._settings.exclude:
            raise TransferError("excluded by the settings")
        return track(observations, self._pair, self._grid, self._settings)

    def solve(
        self,
        stations: Sequence[Tracking],
        orbits: Sequence[xr.Dataset],
        *,
        antennas: Sequence[xr.Dataset] = (),
        coordinates: xr.Dataset | None = None,
        loading: xr.Dataset | None = None,
        biases: xr.Dataset | None = None,
        left_out: Mapping[str, str] | None = None,
    ) -> xr.Dataset:
        """The day's clocks, with the variables that `join` needs of its ends.

        `left_out` names stations that were lost earlier, with the causes, so that the result lists them too.
        """
        grid, pair, settings = self._grid, self._pair, self._settings
        notes, lost = Notes(), dict(left_out or {})
        _require(stations, lost)
        satellites = constellation(orbits, antennas, pair, grid.origin, grid.seconds, settings, notes)
        model = LinkModel(satellites, grid, pair, settings.elevation_mask)
        corrections = code_corrections(stations, biases, pair, self._middle, notes)
        tides = {} if loading is None else responses(loading)
        modelled: list[Station] = []
        for tracking in sorted(stations, key=lambda one: one.station):
            site = describe_site(tracking, antennas, coordinates, tides, pair, self._middle, notes)
            try:
                modelled.append(
                    first_model(len(modelled), tracking, site, corrections[tracking.station], model, notes)
                )
            except TransferError as error:
                lost[tracking.station] = str(error)
        _require(modelled, lost)
        return self._adjusted(modelled, model, lost, notes)

    def _adjusted(
        self, stations: list[Station], model: LinkModel, lost: dict[str, str], notes: Notes
    ) -> xr.Dataset:
        grid, satellites, names = self._grid, model.satellites, [one.name for one in stations]
        rough, time_sigma = rough_clocks(stations, model, notes)
        step = grid.adjustment_step(grid.step * max(np.ptp(one.links.epoch) for one in stations))
        for number, station in enumerate(stations):
            stations[number] = surveyed(station, rough, model, step, self._settings, notes)
        network = Network(
            grid=grid,
            step=step,
            shape=Shape(len(stations), len(satellites.names)),
            places=np.array([one.place.position for one in stations]),
            position_sigma=np.array([one.position_sigma for one in stations]),
            wet_sigma=np.array([one.wet_sigma for one in stations]),
            time_sigma=time_sigma,
            uncalibrated=~satellites.calibrated,
            settings=self._settings,
        )
        links = Links.stacked([stations.pop(0).links for _ in names])  # popped to free their memory
        estimation = estimate(links, network, self._pair, names, satellites.names, notes)
        explained = estimation.adjustment.explained(estimation.links)
        clocks = solve_clocks(estimation, explained, satellites.radial_sigma, network)
        island = islands(clocks, len(names))
        delays = [self._settings.delays.get(name, 0.0) for name in names] + [0.0] * len(satellites.names)
        offset = referred(clocks, island, rough) - delays

        edges = edge_variables(
            estimation, explained, np.where(island == 0, offset, np.nan), grid, names, satellites.names
        )
        solution = _clock_variables(clocks, offset, island, grid).assign(edges).assign_coords(edges.coords)
        solved = dict(zip(names + satellites.names, clocks.links[grid.reported].any(axis=0), strict=True))
        if not any(solved.values()):
            raise TransferError(f"no observation is left at a multiple of {grid.interval:g} s")
        lost |= {
            name: "no arc of continuous phase is left after the screening"
            for name in names
            if not solved[name]
        }
        uncalibrated = [
            name for name, known in zip(satellites.names, satellites.calibrated, strict=True) if not known
        ]
        notes.about([name for name in uncalibrated if solved[name]], "no satellite antenna calibration")
        notes.about(
            [name for name in self._settings.delays if name not in solved],
            "a delay is set for a station that is not in the solution",
        )
        if island[grid.reported].any():
            notes.add(
                "the network falls apart at times: clocks that are cut off are in island_offset, not in offset"
            )
        for name, cause in lost.items():
            notes.add(f"station left out ({cause})", name)
        return (
            solution.sel(clock=[name for name in satellites.names + names if solved[name]])
            .sel(
                station=[name for name in names if solved[name]],
                satellite=[name for name in satellites.names if solved[name]],
            )
            .assign_attrs(
                reference=REFERENCE,
                signals=self._pair.name,
                system=self._pair.system,
                ambiguities_fixed=round(estimation.fixed_share, 3),
                left_out=json.dumps(lost),
                notes="\n".join(notes.lines()),
            )
        )


def _require(stations: Sequence, lost: Mapping[str, str]) -> None:
    if not stations:
        causes = Notes()
        for name, cause in lost.items():
            causes.add(cause, name)
        raise TransferError(
            f"no station can be used: {'; '.join(causes.lines()) or 'there are no observations'}"
        )


def _clock_variables(clocks: Clocks, offset: NDArray, island: NDArray, grid: Grid) -> xr.Dataset:
    def variable(values: NDArray, units: str, long_name: str) -> tuple:
        return ("time", "clock"), values[grid.reported], {"units": units, "long_name": long_name}

    return xr.Dataset(
        {
            "offset": variable(np.where(island == 0, offset, np.nan), "s", "clock less the reference"),
            "sigma": variable(
                clocks.sigma, "s", "standard deviation, the clock's mean error over the day aside"
            ),
            "island": variable(island, "1", "number of the cut-off part of the network, 0 if none"),
            "island_offset": variable(
                np.where(island > 0, offset, np.nan), "s", "clock less its island's reference"
            ),
            "links": variable(clocks.links, "1", "number of observed links"),
            "phase_residual": variable(clocks.phase_residual.astype(np.float32), "m", "RMS phase residual"),
            "code_residual": variable(
                clocks.code_residual.astype(np.float32), "m", "RMS residual of the five-minute code"
            ),
            "level_sigma": ("clock", clocks.level_sigma, {"units": "s"}),
        },
        {"time": times_after(grid.origin, grid.seconds[grid.reported])},
    )
