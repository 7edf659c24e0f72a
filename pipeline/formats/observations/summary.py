"""What an observation file holds, without decoding its values."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.formats.observations.header import Vector
from pipeline.formats.observations.index import index_file
from pipeline.formats.timescales import SECOND, Times


@dataclass(frozen=True)
class ObservationSummary:
    station: str
    start: np.datetime64  # the first and last whole epoch in system time, whatever the header says
    end: np.datetime64
    interval: float  # s; NaN for a single epoch if the header gives none
    version: float
    observables: dict[str, tuple[str, ...]]  # for each system that has records
    antenna_type: str
    receiver: str
    position: Vector | None
    notes: tuple[str, ...] = ()


def summarise_observations(path: Path | str) -> ObservationSummary:
    index = index_file(path)
    times = np.unique(np.concatenate([run.times[~np.isnat(run.times)] for run in index.runs]))
    observables: dict[str, tuple[str, ...]] = {}
    for run in index.runs:
        for system in run.systems():
            observables[system] = tuple(dict.fromkeys(observables.get(system, ()) + run.header.types[system]))
    header = max(index.runs, key=lambda run: len(run.epochs)).header
    return ObservationSummary(
        station=index.station,
        start=times[0],
        end=times[-1],
        interval=sampling_interval(times, header.interval),
        version=header.version,
        observables=observables,
        antenna_type=header.antenna_type,
        receiver=header.receiver,
        position=header.position,
        notes=tuple(index.remarks.notes()),
    )


def sampling_interval(times: Times, declared: float) -> float:
    """The usual step between sorted times, to a millisecond. Decimated files often keep their old header."""
    if times.size < 2:
        return declared
    steps = np.sort(np.diff(times)) / SECOND
    return round(float(steps[(steps.size - 1) // 2]), 3)
