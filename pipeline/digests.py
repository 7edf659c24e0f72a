"""Checksums that tell whether work must be redone."""

import hashlib
import json
from pathlib import Path

import numpy as np
import xarray as xr


def digest(*parts: object) -> str:
    """A checksum of plain values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def file_digest(path: Path) -> str:
    """The SHA-256 of a file as it lies on disk."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def day_digests(clocks: xr.Dataset) -> dict[str, str]:
    """A checksum of each day's values. Columns with nothing on that day do not count."""
    times = clocks["time"].values
    if "link" in clocks.dims:
        names = np.array(
            [f"{a}\n{b}" for a, b in zip(clocks["clock_a"].values, clocks["clock_b"].values, strict=True)]
        )
    else:
        names = clocks["clock"].values.astype(str)
    arrays = [clocks[name].values for name in sorted(map(str, clocks.data_vars))]
    measured = [clocks[name].values for name in ("offset", "island_offset", "difference") if name in clocks]
    days, firsts = np.unique(times.astype("datetime64[D]"), return_index=True)
    digests = {}
    for day, first, end in zip(days, firsts, [*firsts[1:], len(times)], strict=True):
        filled = np.flatnonzero(np.any([np.isfinite(v[first:end]).any(axis=0) for v in measured], axis=0))
        checksum = hashlib.sha256(times[first:end].tobytes() + "\n".join(names[filled]).encode())
        for array in arrays:
            values = array[first:end, filled] if array.ndim > 1 else array[first:end]
            checksum.update(str(values.tolist()).encode() if values.dtype.kind in "OU" else values.tobytes())
        digests[str(day)] = checksum.hexdigest()[:32]
    return digests
