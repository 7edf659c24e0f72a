"""Joining the observations of one station: files in a row, overlapping, or one for each system."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.observations.summary import sampling_interval
from pipeline.notes import notes_of, with_notes

LOCK_SUFFIX = "lli"
LOST_LOCK = 1

_EQUIPMENT = {"rxmodel": "receiver", "antenna_type": "antenna", "antenna_delta": "antenna offset"}
_SAME_SITE = 10_000.0  # m; header positions may be rough, but not as rough as this
_SAME_VALUE = 0.01  # m or cycles; converters round differently


def merge_observations(datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """One Dataset, with the attributes of the part that has most epochs.

    Where parts overlap, the longer one is kept and the other fills its holes. If their values disagree they
    are not mixed: the shorter is used only before and after the longer.
    """
    if len(datasets) == 1:
        return datasets[0]
    parts = sorted(
        datasets, key=lambda part: (-part.sizes["time"], part.time.values[:1].tolist(), _name(part))
    )
    _check_one_station(parts)
    times = np.unique(np.concatenate([part.time.values for part in parts]))
    satellites = np.unique(np.concatenate([part.sv.values for part in parts]))
    grids: dict[str, NDArray[Any]] = {}
    equipment = np.full(times.size, -1)  # at each time, as a position in `kinds`
    kinds = list(dict.fromkeys(_equipment(part) for part in parts))
    notes = [*notes_of(*parts), *_equipment_notes(parts)]
    for part in parts:
        rows, columns = np.searchsorted(times, part.time.values), np.searchsorted(satellites, part.sv.values)
        if _disagrees(part, grids, rows, columns):
            overlapped = rows[equipment[rows] >= 0]
            outside = (rows < overlapped[0]) | (rows > overlapped[-1])
            part, rows = part.isel(time=outside), rows[outside]
            notes.append(f"{_name(part)}: left out where it overlaps other data of the station, which differ")
        _fill(part, grids, (times.size, satellites.size), np.ix_(rows, columns))
        equipment[rows[equipment[rows] < 0]] = kinds.index(_equipment(part))
    variables = {name: (("time", "sv"), grid) for name, grid in grids.items()}
    merged = xr.Dataset(variables, {"time": times, "sv": satellites}, _attributes(parts))
    if (equipment < 0).any():
        merged = merged.isel(time=equipment >= 0)
    _break_phases(merged, np.flatnonzero(np.diff(equipment[equipment >= 0])) + 1)
    merged.attrs["interval"] = sampling_interval(merged.time.values, parts[0].attrs.get("interval", math.nan))
    return with_notes(merged, notes)


def _name(part: xr.Dataset) -> str:
    return Path(part.attrs.get("source", "observations")).name


def _check_one_station(parts: Sequence[xr.Dataset]) -> None:
    if not parts:
        raise InputError("there are no observations to merge")
    main = parts[0].attrs
    for part in parts[1:]:
        station, source = part.attrs.get("station"), part.attrs.get("source")
        if station != main.get("station"):
            raise InputError(
                f"is of station {station}, and {_name(parts[0])} of {main.get('station')}", source
            )
        # Within one file a second position is a correction, not a second station.
        if source != main.get("source") and "position" in main and "position" in part.attrs:
            distance = math.dist(main["position"], part.attrs["position"])
            if distance > _SAME_SITE:
                cause = (
                    f"lies {distance / 1000:.0f} km from {_name(parts[0])}, which is also called {station}"
                )
                raise InputError(cause, source)


def _equipment(part: xr.Dataset) -> tuple[str, ...]:
    return tuple(" ".join(map(str, np.ravel(part.attrs.get(key, "")))) for key in _EQUIPMENT)


def _equipment_notes(parts: Sequence[xr.Dataset]) -> list[str]:
    return [
        f"{_name(part)}: the {what} changes; {usual!r} is assumed, not {other!r}"
        for part in parts[1:]
        for what, usual, other in zip(
            _EQUIPMENT.values(), _equipment(parts[0]), _equipment(part), strict=True
        )
        if usual != other
    ]


def _observables(part: xr.Dataset) -> list[str]:
    return [name for name in map(str, part.data_vars) if not name.endswith(LOCK_SUFFIX)]


def _disagrees(
    part: xr.Dataset, grids: dict[str, NDArray[Any]], rows: NDArray[np.int64], columns: NDArray[np.int64]
) -> bool:
    shared = (name for name in _observables(part) if name in grids and name[0] in "CPL")
    return any(
        (np.abs(grids[name][np.ix_(rows, columns)] - part[name].values) > _SAME_VALUE).any()
        for name in shared
    )


def _fill(
    part: xr.Dataset, grids: dict[str, NDArray[Any]], shape: tuple[int, int], cells: tuple[NDArray[Any], ...]
) -> None:
    """Put the part's values, each with its flag, where the grids have none."""
    for name in _observables(part):
        if name not in grids:
            grids[name] = np.full(shape, np.nan)
        held = grids[name][cells]
        free = np.isnan(held)
        grids[name][cells] = np.where(free, part[name].values, held)
        if (flag := name + LOCK_SUFFIX) in part:
            flags = grids.setdefault(flag, np.zeros(shape, np.uint8))
            flags[cells] |= np.where(free, np.nan_to_num(part[flag].values), 0).astype(np.uint8)


def _break_phases(merged: xr.Dataset, rows: NDArray[np.int64]) -> None:
    """No phase runs on through a change of equipment."""
    for name in map(str, merged.data_vars):
        if name.endswith(LOCK_SUFFIX):
            merged[name].values[rows] |= LOST_LOCK


def _attributes(parts: Sequence[xr.Dataset]) -> dict[str, Any]:
    """Those of the first part, with what only the others have, such as a position."""
    return {key: value for part in reversed(parts) for key, value in part.attrs.items()}
