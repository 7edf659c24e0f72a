"""One day of time transfer, from files: solved on its own, then joined to the day before."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr

from timetransfer import TransferSettings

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
    """The day's solution, which depends on no other day's."""
    raise NotImplementedError


def join_day(
    solution: xr.Dataset, state: xr.Dataset | None, settings: TransferSettings
) -> tuple[xr.Dataset, xr.Dataset]:
    """The day's product, continuous with the day that left `state`, and the state for the next day."""
    raise NotImplementedError
