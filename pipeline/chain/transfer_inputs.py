"""The orbits and tables that a day of time transfer reads."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.chain.reading import read_each
from pipeline.formats.recognise import recognise
from pipeline.formats.rinex_nav import read_navigation
from pipeline.formats.sp3 import read_sp3
from pipeline.notes import notes_of

_TABLE_STEP = np.timedelta64(15, "m")
_BROADCAST_MARGIN = np.timedelta64(8, "h")


def read_orbit_sets(
    paths: Sequence[Path],
    system: str,
    start: np.datetime64,
    end: np.datetime64,
    sp3_reader: str,
    notes: list[str],
) -> list[xr.Dataset]:
    """The SP3 files' sets, and one from the broadcast records if those leave a part of the span uncovered.

    An unreadable file is noted and passed over, as long as others have orbits for the span.
    """
    broadcast = [path for path in paths if recognise(path) == "navigation"]
    sets, failures = read_each(
        [path for path in paths if path not in broadcast], lambda path: read_sp3(path, sp3_reader)
    )
    if broadcast and not _covered(sets, system, start, end).all():
        files, damaged = read_each(broadcast, read_navigation)
        sets += _tabulated(files, system, start, end, notes)
        failures += damaged
    if failures and not _covered(sets, system, start, end)[1:].any():
        raise failures[0]
    notes += [*notes_of(*sets), *(f"orbit file left out: {error}" for error in failures)]
    return sets


def read_tables(
    paths: Sequence[Path], read: Callable[[Path], xr.Dataset], dimension: str, notes: list[str]
) -> xr.Dataset | None:
    """The files' rows as one table, in the order of the files."""
    tables = [read(path) for path in paths]
    notes += notes_of(*tables)
    return xr.concat(tables, dimension) if len(tables) > 1 else next(iter(tables), None)


def _covered(sets: list[xr.Dataset], system: str, start: np.datetime64, end: np.datetime64) -> np.ndarray:
    """For each quarter of an hour, whether a set with satellites of the system spans its start."""
    times = np.arange(start.astype("datetime64[m]"), end.astype("datetime64[m]"), _TABLE_STEP)
    covered = np.zeros(len(times), bool)
    for one in sets:
        if one.sizes["time"] and any(sv.startswith(system) for sv in one["sv"].values.tolist()):
            covered |= (times >= one["time"].values[0]) & (times <= one["time"].values[-1])
    return covered


def _tabulated(
    files: list[xr.Dataset], system: str, start: np.datetime64, end: np.datetime64, notes: list[str]
) -> list[xr.Dataset]:
    import navmsg  # most runs have no use for it

    if not files:
        return []
    notes += notes_of(*files)
    start, end = start - _BROADCAST_MARGIN, end + _BROADCAST_MARGIN
    try:
        return [navmsg.tabulate(xr.concat(files, "record"), system, start=start, end=end)]
    except navmsg.NavmsgError as error:
        notes.append(f"no orbits from the broadcast files: {error}")
        return []
