"""One day of time transfer, from files: solved on its own, then joined to the day before."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.chain.reading import read_each
from pipeline.chain.transfer_inputs import read_orbit_sets, read_tables
from pipeline.errors import InputError
from pipeline.formats.antex import read_antex
from pipeline.formats.bias_sinex import read_biases
from pipeline.formats.blq import read_loading
from pipeline.formats.observations import merge_observations, read_observations
from pipeline.formats.sinex import read_coordinates
from pipeline.notes import notes_of, with_notes
from timetransfer import Day, Tracking, TransferError, TransferSettings, join, observables

# Continuity comes from what each day's solution keeps of its edges, so no earlier observations are read.
OBSERVATION_MARGIN = np.timedelta64(0, "s")


@dataclass(frozen=True)
class DayFiles:
    """The files of a day. `orbits` are SP3 or navigation files, of the neighbouring days too."""

    day: np.datetime64
    observations: dict[str, list[Path]]
    orbits: list[Path]
    antennas: list[Path] = field(default_factory=list)
    coordinates: list[Path] = field(default_factory=list)
    loading: list[Path] = field(default_factory=list)
    biases: list[Path] = field(default_factory=list)


def solve_day(
    files: DayFiles,
    settings: TransferSettings,
    *,
    system: str,
    interval: float,
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
    obs_reader: str = "papertime",
    sp3_reader: str = "papertime",
    map_stations: Callable[..., Iterable] = map,
) -> xr.Dataset:
    """The day's solution, which depends on no other day's. `start` and `end` are inclusive."""
    day = Day(files.day, settings, system=system, interval=interval, start=start, end=end)
    stations, left_out, notes = [], {}, []
    screen = partial(_screen, day, system, obs_reader)
    results = map_stations(screen, list(files.observations.items()))
    for name, (result, own_notes) in zip(files.observations, results, strict=True):
        notes += own_notes
        if isinstance(result, str):
            left_out[name] = result
        else:
            stations.append(result)

    orbits = read_orbit_sets(
        files.orbits, system, files.day, files.day + np.timedelta64(1, "D"), sp3_reader, notes
    )
    models = {station.antenna_type[:16].strip() for station in stations}
    antennas = [entry for path in files.antennas for entry in read_antex(path, models, system)]
    solution = day.solve(
        stations,
        orbits,
        antennas=antennas,
        coordinates=read_tables(files.coordinates, read_coordinates, "solution", notes),
        loading=read_tables(files.loading, read_loading, "station", notes),
        biases=read_tables(files.biases, read_biases, "record", notes),
        left_out=left_out,
    )
    return with_notes(solution, notes + notes_of(*antennas))


def join_day(
    solution: xr.Dataset, state: xr.Dataset | None, settings: TransferSettings
) -> tuple[xr.Dataset, xr.Dataset]:
    """The day's product, continuous with the day that left `state`, and the state for the next day."""
    return join(solution, state, settings)


def _screen(
    day: Day, system: str, reader: str, station: tuple[str, list[Path]]
) -> tuple[Tracking | str, list[str]]:
    """The screened station or else why it is left out, and the notes on its files."""
    name, paths = station
    parts, errors = read_each(
        paths, lambda path: read_observations(path, system, observables(system), reader)
    )
    failures = [str(error) for error in errors]
    if not parts:
        return "; ".join(failures), []
    try:
        observations = merge_observations(parts).assign_attrs(station=name)
        return day.screen(observations), [f"file left out: {cause}" for cause in failures] + notes_of(
            observations
        )
    except (InputError, TransferError) as error:
        return "; ".join([*failures, str(error)]), notes_of(*parts)
