"""From an indexed file to the observations Dataset."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.observations.index import FileIndex, Remarks, index_file
from pipeline.formats.observations.merge import LOCK_SUFFIX, LOST_LOCK, merge_observations
from pipeline.formats.observations.receiver_clock import restore_receiver_clock
from pipeline.formats.observations.runs import POWER_FAILURE, Records, Run
from pipeline.formats.observations.summary import sampling_interval
from pipeline.formats.timescales import Times
from pipeline.notes import with_notes

if TYPE_CHECKING:
    from pipeline.formats.observations.decode import Decoded

Decoder = Callable[[Run, str, Records, Sequence[str]], "Decoded"]
Grids = dict[str, NDArray[Any]]

_MOST_DAMAGED = 0.5  # of a system's records; beyond it the columns are not where the header says


def read_observations(
    path: Path | str,
    systems: str = "EG",
    observables: Collection[str] | None = None,
    reader: str = "papertime",
) -> xr.Dataset:
    """The observations of these systems in one file: those of the `observables` that it has, or all.

    `reader` is "papertime" or "georinex", which gives the same Dataset far more slowly. A file without the
    wanted systems gives a Dataset without satellites.
    """
    decoder = _decoder(reader)
    index = index_file(path)
    parts = [_read_run(index, run, systems, observables, decoder) for run in index.runs]
    return with_notes(merge_observations(parts), index.remarks.notes())


def _decoder(reader: str) -> Decoder:
    """Imported here so that summarising a file does not load numba's kernels or georinex."""
    if reader == "papertime":
        from pipeline.formats.observations.decode import decode_records

        return decode_records
    if reader == "georinex":
        from pipeline.formats.observations.georinex_reader import decode_with_georinex

        return decode_with_georinex
    raise InputError(f"there is no observation reader {reader!r}; choose papertime or georinex")


def _read_run(
    index: FileIndex, run: Run, systems: str, observables: Collection[str] | None, decoder: Decoder
) -> xr.Dataset:
    _remark_on_run(run, systems, index.remarks)
    times, first_epochs, rows = _time_axis(run, index.remarks)
    blocks: list[tuple[list[str], Grids]] = []
    for system in sorted(set(systems) & set(run.systems())):
        declared = dict.fromkeys(run.header.types[system])
        names = [name for name in declared if observables is None or name in observables]
        if names:
            records = run.records.of_system(system)
            decoded = decoder(run, system, records, names)
            _check_damage(run, records, decoded, index.remarks)
            blocks.append(_gridded(run, system, records, names, decoded, rows, times.size))
    grids = _side_by_side(blocks, times.size)
    power_failed = rows[[epoch.flag == POWER_FAILURE for epoch in run.epochs] & (rows >= 0)]
    for name in grids:
        if name.endswith(LOCK_SUFFIX):
            grids[name][power_failed] |= LOST_LOCK
    dataset = xr.Dataset(
        {name: (("time", "sv"), grid) for name, grid in grids.items()},
        {"time": times, "sv": np.array([sv for satellites, _ in blocks for sv in satellites], dtype="U3")},
        _attributes(index, run, times),
    )
    if run.header.clock_offset_applied:
        return restore_receiver_clock(dataset, run, first_epochs, index.remarks)
    return dataset


def _remark_on_run(run: Run, systems: str, remarks: Remarks) -> None:
    is_known = np.zeros(256, np.bool_)
    is_known[[ord(system) % 256 for system in run.header.types]] = True
    if (unknown := run.records.line[~is_known[run.records.system]]).size:
        remark = (
            "a record whose satellite is unreadable, or of a system without observation types, is left out"
        )
        remarks.add(remark, *run.lines.line_numbers[unknown].tolist())
    for system, correction in run.header.corrections:
        if system in systems:
            remarks.add(
                f"the header says that {correction} are already applied, and they cannot be taken out"
            )


def _time_axis(run: Run, remarks: Remarks) -> tuple[Times, NDArray[np.int64], NDArray[np.int64]]:
    """The sorted times, the first epoch at each, and each epoch's place among them (-1 for none)."""
    dated = np.flatnonzero(~np.isnat(run.times))
    times, first, places = np.unique(run.times[dated], return_index=True, return_inverse=True)
    rows = np.full(run.times.size, -1)
    rows[dated] = places
    for remark, epochs in (
        ("an epoch with an impossible date is left out", np.flatnonzero(rows < 0)),
        ("an epoch is repeated; each satellite's first record is kept", np.delete(dated, first)),
    ):
        for epoch in epochs:
            remarks.add(remark, run.lines.line_numbers[run.epochs[epoch].line])
    return times, dated[first], rows


def _check_damage(run: Run, records: Records, decoded: "Decoded", remarks: Remarks) -> None:
    lines = run.lines[records.line[decoded.damaged]]
    if len(lines) > _MOST_DAMAGED * max(records.line.size, 10) and not run.compact:
        raise lines.error(
            0, f"{len(lines)} of {records.line.size} records have no F14.3 numbers in their columns"
        )
    if len(lines):
        remarks.add("a value that cannot be read is left out", *lines.line_numbers.tolist())


def _gridded(
    run: Run,
    system: str,
    records: Records,
    names: Sequence[str],
    decoded: "Decoded",
    rows: NDArray[np.int64],
    time_count: int,
) -> tuple[list[str], Grids]:
    """One system's satellites, and its variables on (time, sv)."""
    decoded.values[decoded.values == 0] = np.nan
    # In reverse, so that the first of repeated records is written last.
    used = np.flatnonzero((rows[records.epoch] >= 0) & ~np.isnan(decoded.values).all(axis=0))[::-1]
    numbers = np.flatnonzero(np.bincount(records.number[used]))
    shape = (time_count, numbers.size)
    cells = rows[records.epoch[used]] * numbers.size + np.searchsorted(numbers, records.number[used])
    grids: Grids = {}
    for name, values, lock in zip(names, decoded.values, decoded.lock, strict=True):
        grids[name] = np.full(shape, np.nan)
        grids[name].ravel()[cells] = values[used] / run.header.scale_factor(system, name)
        if name.startswith("L"):
            grids[name + LOCK_SUFFIX] = np.zeros(shape, np.uint8)
            grids[name + LOCK_SUFFIX].ravel()[cells] = lock[used]
    return [f"{system}{number:02d}" for number in numbers], grids


def _side_by_side(blocks: Sequence[tuple[list[str], Grids]], time_count: int) -> Grids:
    if len(blocks) == 1:
        return blocks[0][1]
    shape = (time_count, sum(len(satellites) for satellites, _ in blocks))
    joined: Grids = {}
    start = 0
    for satellites, grids in blocks:
        for name, grid in grids.items():
            if name not in joined:
                joined[name] = np.full(shape, 0 if name.endswith(LOCK_SUFFIX) else np.nan, grid.dtype)
            joined[name][:, start : start + len(satellites)] = grid
        start += len(satellites)
    return joined


def _attributes(index: FileIndex, run: Run, times: Times) -> dict[str, Any]:
    header = run.header
    return {
        "source": str(index.path),
        "station": index.station,
        "version": header.version,
        "interval": sampling_interval(times, header.interval),
        "rxmodel": header.receiver,
        "antenna_type": header.antenna_type,
        "antenna_serial": header.antenna_serial,
        "antenna_delta": header.antenna_delta,
    } | ({"position": header.position} if header.position else {})
