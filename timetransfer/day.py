"""One day's solution, from screened stations to the Dataset."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import xarray as xr

from timetransfer.constants import time_after
from timetransfer.errors import TransferError
from timetransfer.grid import Grid
from timetransfer.models.ocean_loading import responses
from timetransfer.network.estimation import estimate
from timetransfer.network.unknowns import Network
from timetransfer.notes import Notes
from timetransfer.orbits.constellation import constellation
from timetransfer.result import note_network, solution_dataset
from timetransfer.settings import TransferSettings
from timetransfer.signals import signal_pair
from timetransfer.stations.code_biases import code_corrections
from timetransfer.stations.dating import with_missing_clocks
from timetransfer.stations.links import LinkModel, Links
from timetransfer.stations.preparation import Station, first_model, note_repairs, surveyed
from timetransfer.stations.site import describe_site
from timetransfer.stations.tracking import Tracking, station_name, track

T = TypeVar("T")


class Day:
    """A day, or a part of one, that is solved on its own::

        day = Day(date, settings, system="E")
        solution = day.solve([day.screen(observations) for observations in stations], orbits)
        product, state = join(solution, state, settings)

    It is picklable, so that stations can be read and screened in other processes.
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
        if not stations:
            raise _no_station(lost)
        satellites = constellation(orbits, antennas, pair, grid.origin, grid.seconds, settings, notes)
        model = LinkModel(satellites, grid, pair, settings.elevation_mask)
        corrections = code_corrections(stations, biases, pair, self._middle, notes)
        tides = {} if loading is None else responses(loading)

        def modelled(tracking: Tracking) -> Station:
            site = describe_site(tracking, antennas, coordinates, tides, pair, self._middle, notes)
            return first_model(tracking, site, corrections[tracking.station], model, notes)

        ready = _each(modelled, {one.station: one for one in stations}, lost)
        given = satellites.rough_clock
        rough, time_sigma = with_missing_clocks(given, [one.links for one in ready.values()], grid)
        if time_sigma:
            notes.add("the orbits have no clocks, so the signals are dated by the receivers' median clock")
        span = grid.step * max(np.ptp(one.links.epoch) for one in ready.values())
        step = grid.adjustment_step(span, float(np.median([one.sampling for one in stations])))
        ready = _each(lambda one: surveyed(one, rough, model, step, settings.wet_delay_noise), ready, lost)
        for station in ready.values():
            note_repairs(station, notes)

        network = Network.of_stations(ready, satellites, grid, step, time_sigma, settings)
        try:
            estimation = estimate(_pooled(ready), network, pair)
            solution = solution_dataset(estimation, network, satellites, rough)
        except np.linalg.LinAlgError as error:
            raise TransferError("the observations are too few or too inconsistent to be solved") from error
        lost |= note_network(solution, estimation, network, satellites, notes)
        for name, cause in lost.items():
            notes.add(f"station left out ({cause})", name)
        return solution.assign_attrs(
            signals=pair.name, system=pair.system, left_out=json.dumps(lost), notes="\n".join(notes.lines())
        )


def _each(
    prepare: Callable[[T], Station], stations: dict[str, T], lost: dict[str, str]
) -> dict[str, Station]:
    """The stations prepared, in the order of their names. One that fails is entered in `lost`."""
    ready = {}
    for name in sorted(stations):
        try:
            ready[name] = prepare(stations.pop(name))
        except TransferError as error:
            lost[name] = str(error)
    if not ready:
        raise _no_station(lost)
    return ready


def _pooled(stations: dict[str, Station]) -> Links:
    """All links in one table. The stations are emptied, which frees their memory."""
    tables = [stations.pop(name).links for name in list(stations)]
    station = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    return replace(Links.stacked(tables), station=station)


def _no_station(lost: Mapping[str, str]) -> TransferError:
    causes = Notes()
    for name, cause in lost.items():
        causes.add(cause, name)
    return TransferError(
        f"no station can be used: {'; '.join(causes.lines()) or 'there are no observations'}"
    )
