"""The orbits that the time transfer uses, as a table."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from timetransfer.constants import DAY, midnight_before, seconds_since, times_after
from timetransfer.errors import TransferError
from timetransfer.notes import Notes
from timetransfer.orbits.constellation import constellation
from timetransfer.settings import TransferSettings
from timetransfer.signals import signal_pair


def antenna_orbits(
    orbits: xr.Dataset | Sequence[xr.Dataset],
    settings: TransferSettings | None = None,
    *,
    system: str,
    antennas: Sequence[xr.Dataset] = (),
    interval: float = 300.0,
    start: np.datetime64 | None = None,
    end: np.datetime64 | None = None,
) -> xr.Dataset:
    """Checked, continuous orbits of the ionosphere-free antenna phase centre: those that `solve` uses.

    The result has `position(time, sv, axis)` at the multiples of `interval` from `start` to `end` inclusive,
    NaN where there is no orbit, and `calibrated(sv)`, false for a satellite that `antennas` lack. Orbits
    reach 20 minutes beyond their tables. Raises TransferError if there is none in the span.
    """
    sets = [orbits] if isinstance(orbits, xr.Dataset) else list(orbits)
    if not sets:
        raise TransferError("no orbits were given")
    start = min(one["time"].values[0] for one in sets) if start is None else start
    end = max(one["time"].values[-1] for one in sets) if end is None else end
    origin = midnight_before(start)
    first, last = seconds_since(origin, [start, end]) / interval
    seconds = interval * np.arange(np.ceil(first), np.floor(last) + 1)
    pair, notes = signal_pair(system), Notes()
    days, failure = [], TransferError("the span holds no epoch")
    day_of = np.maximum(np.ceil(seconds / DAY), 1)  # a midnight goes with the day that it closes
    for day in np.unique(day_of):
        epochs = seconds[day_of == day]
        try:
            found = constellation(sets, antennas, pair, origin, epochs, settings or TransferSettings(), notes)
        except TransferError as error:
            failure = error
            continue
        held = np.isfinite(found.antenna[..., 0])
        days.append(
            xr.Dataset(
                {
                    "position": (("time", "sv", "axis"), found.antenna, {"units": "m"}),
                    "uncalibrated": (("time", "sv"), held & ~found.calibrated),
                },
                {"time": times_after(origin, epochs), "sv": found.names, "axis": ["x", "y", "z"]},
            )
        )
    if not days:
        raise failure
    fill = {"uncalibrated": False}
    table = xr.concat(days, "time", join="outer", fill_value=fill)
    table = table.reindex(time=times_after(origin, seconds), fill_value=fill)
    table = table.assign(calibrated=~table["uncalibrated"].any("time")).drop_vars("uncalibrated")
    return table.assign_attrs(point="antenna", interval=float(interval), notes="\n".join(notes.lines()))
