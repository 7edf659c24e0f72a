"""The files on both sides of the navigation message: orbits and group delays in, RINEX out."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import navmsg
from pipeline.chain.navmsg_antennas import stand_ins
from pipeline.chain.navmsg_group_delays import from_biases, from_broadcast, ionosphere_near
from pipeline.chain.navmsg_header import header_comments
from pipeline.chain.reading import read_each
from pipeline.chain.transfer_inputs import read_orbit_sets
from pipeline.formats.antex import read_antex
from pipeline.formats.bias_sinex import read_biases
from pipeline.formats.rinex_nav import read_navigation, write_navigation
from pipeline.notes import with_notes
from timetransfer import TransferError, TransferSettings, antenna_orbits

# A piece may release messages whose tocs lie in a gap before it, and each ephemeris looks hours ahead.
_MARGIN = np.timedelta64(6, "h")


def load_orbits(
    paths: Sequence[Path],
    antenna_paths: Sequence[Path],
    system: str,
    start: np.datetime64,
    end: np.datetime64,
    sp3_reader: str = "papertime",
    settings: TransferSettings | None = None,
) -> xr.Dataset | None:
    """Checked orbits of the antenna phase centres from SP3 and navigation files; None if there are none.

    `settings` are those of the time transfer that made the clocks. Without them the clocks are a product's,
    which belong to each day's orbit as it is, so the steps between days are left in; and to the phase centre,
    so a satellite that the ANTEX files lack gets a typical offset.
    """
    notes: list[str] = []
    sets = read_orbit_sets(paths, system, start, end, sp3_reader, notes)
    if not sets:
        return None
    read = _read_each(antenna_paths, lambda path: read_antex(path, receivers=(), systems=system), notes)
    antennas = [antenna for entries in read for antenna in entries]
    checks = settings or TransferSettings(orbit_handover=0)
    orbits_with = partial(
        antenna_orbits, sets, checks, system=system, start=start - _MARGIN, end=end + _MARGIN
    )
    try:
        orbits = orbits_with(antennas=antennas)
    except TransferError:
        return None
    lacking = orbits["sv"].values[~orbits["calibrated"].values].tolist()
    if all(one.attrs["point"] == "antenna" for one in sets):  # broadcast orbits need no offsets
        orbits = orbits.drop_vars("calibrated")
    elif settings is None and (assumed := stand_ins(antennas, lacking, system)):
        orbits = orbits_with(antennas=antennas + assumed).assign_attrs(assumed_antenna=" ".join(lacking))
        notes.append(f"{', '.join(lacking)}: no antenna offset (ANTEX), so the others' median is assumed")
    return with_notes(orbits, notes)


def load_group_delays(
    bias_paths: Sequence[Path],
    navigation_paths: Sequence[Path],
    system: str,
    start: np.datetime64,
    end: np.datetime64,
) -> xr.Dataset | None:
    """What a single-frequency user needs; None if the files have none of it.

    Group delays on (time, sv) come from the bias files, else from the broadcast ones: never from both, since
    their zero points differ. The ionosphere's coefficients are those broadcast nearest to `start`.
    """
    notes: list[str] = []
    biases = _read_each(bias_paths, read_biases, notes)
    broadcast = [one for one in _read_each(navigation_paths, read_navigation, notes) if one.sizes["record"]]
    delays = from_biases(xr.concat(biases, "record"), system, start, end) if biases else None
    if delays is None and broadcast:
        delays = from_broadcast(xr.concat(broadcast, "record"), system)
    ionosphere = ionosphere_near(broadcast, start)
    if delays is None and not ionosphere and not notes:
        return None
    return with_notes(xr.Dataset() if delays is None else delays, notes).assign_attrs(ionosphere)


def write_messages(messages: xr.Dataset, path: Path) -> bool:
    """Write a RINEX navigation file, unless there is no complete record."""
    records = navmsg.records(messages)
    if not records.sizes["record"]:
        return False
    write_navigation(records, path, header_comments(messages))
    return True


def _read_each(paths: Sequence[Path], read: Callable[[Path], Any], notes: list[str]) -> list[Any]:
    """The message can do without these files, so one that is damaged does not end the run."""
    contents, failures = read_each(paths, read)
    notes += [f"left out of the navigation message: {error}" for error in failures]
    return contents
