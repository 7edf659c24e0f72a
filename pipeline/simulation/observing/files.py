"""Write a simulated network as the files that a real one comes in."""

from functools import partial

import numpy as np

from pipeline.formats.antex_writer import write_antex
from pipeline.formats.blq_writer import write_loading
from pipeline.formats.observation_writer import write_observations
from pipeline.formats.sinex_writer import write_biases, write_coordinates
from pipeline.formats.sp3 import write_sp3
from pipeline.scheduling import Progress, Workers
from pipeline.scheduling.progress import counted
from pipeline.simulation.observing import metadata
from pipeline.simulation.observing.day import Day
from pipeline.simulation.observing.earth import ORIGIN
from pipeline.simulation.observing.observables import observe
from pipeline.simulation.observing.orbit_sets import orbit_sets
from pipeline.simulation.observing.span import ObservedScenario
from pipeline.simulation.quantities import DAY, times_after
from pipeline.store import Claim

_REMARK = "Simulated by papertime: not real data"
_STATIONS_PER_TASK = 20


def write_network(observed: ObservedScenario, folder: Claim, workers: Workers, progress: Progress) -> None:
    _write_metadata(observed, folder)
    stations = observed.stations
    groups = [stations[at : at + _STATIONS_PER_TASK] for at in range(0, len(stations), _STATIONS_PER_TASK)]
    done = workers.map(partial(_write_day, folder, stations[0].name), observed.days(groups))
    for _ in counted(done, len(groups) * len(observed.midnights), "Simulating observations", progress):
        pass


def _write_metadata(observed: ObservedScenario, folder: Claim) -> None:
    stations, satellites, seed = observed.stations, observed.satellites, observed.seed
    start, end = times_after(ORIGIN, observed.midnights[[0, -1]] + np.array([0, DAY]))
    with folder.writing("input/meta/antennas.atx") as path:
        write_antex(metadata.antennas(stations, satellites), path, [_REMARK])
    with folder.writing("input/meta/coordinates.snx") as path:
        surveyed = metadata.coordinates(stations, start, observed.network.errors.coordinates, seed)
        write_coordinates(surveyed, path, "SIM", _REMARK)
    with folder.writing("input/meta/loading.blq") as path:
        write_loading(metadata.loading(stations), path, _REMARK)
    with folder.writing("input/meta/biases.bia") as path:
        write_biases(metadata.biases(satellites, start, end, seed), path, "SIM", _REMARK)


def _write_day(folder: Claim, first_station: str, day: Day) -> None:
    """The task that has the network's first station writes the day's orbits too."""
    network = day.network
    if day.stations[0].name == first_station:
        for orbits in orbit_sets(day):
            begins = orbits.time.values[0].astype("datetime64[s]").item()
            kind = "ULT" if network.orbits.kind == "predicted" else "FIN"
            with folder.writing(f"input/orbits/SIM0MGX{kind}_{begins:%Y%j%H%M}_01D_05M_ORB.SP3") as path:
                write_sp3(orbits, path)
    ending = f"{_sampling(int(network.interval))}_EO.{'crx.gz' if network.compress else 'rnx'}"
    for station in day.stations:
        if (observations := observe(day, station)) is not None:
            with folder.writing(f"input/obs/{station.name}00SIM_U_{day.date:%Y%j}0000_01D_{ending}") as path:
                write_observations(observations, path, compress=network.compress, comments=[_REMARK])


def _sampling(interval: int) -> str:
    """The interval as RINEX file names give it."""
    for size, letter in ((3600, "H"), (60, "M"), (1, "S")):
        if interval % size == 0 and interval < 100 * size:
            return f"{interval // size:02}{letter}"
    return "00U"
