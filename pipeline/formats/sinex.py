"""Station coordinates from a SINEX solution."""

from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.formats.fields import Lines
from pipeline.formats.sinex_blocks import SinexFile, sinex_times
from pipeline.formats.source import read_source
from pipeline.formats.timescales import Times
from pipeline.notes import with_notes

_YEAR = 365.25 * 86400
_UNITS = {b"m": 1.0, b"mm": 1e-3, b"m/y": 1 / _YEAR, b"m/yr": 1 / _YEAR, b"mm/y": 1e-3 / _YEAR}
_PARAMETERS = [b"STAX", b"STAY", b"STAZ", b"VELX", b"VELY", b"VELZ"]


def read_coordinates(path: Path | str) -> xr.Dataset:
    """Each solution of each station. `valid_from` and `valid_until` span the data that gave it.

    The velocity is NaN where the file has none, as in daily and weekly solutions.
    """
    source = read_source(path)
    file = SinexFile(source, "%=SNX", "SINEX")
    lines = _station_parameters(file, source.path.name)
    keys, first, solution = np.unique(_solution_keys(lines, 14), return_index=True, return_inverse=True)
    values, sigmas = (np.full((keys.size, len(_PARAMETERS)), np.nan) for _ in range(2))
    parameter = np.searchsorted(_PARAMETERS, lines.strings(7, 11))
    values[solution, parameter] = lines.numbers(46, 68, "the estimate") * _unit_factors(lines)
    sigmas[solution, parameter] = lines.numbers(68, 81, "the standard deviation") * _unit_factors(lines)
    valid_from, valid_until = _data_spans(file.block("SOLUTION/EPOCHS"), keys)
    vector = ("solution", "axis")
    coordinates = xr.Dataset(
        {
            "station": ("solution", np.array([key[:4].strip() for key in keys], dtype="U4")),
            "position": (vector, values[:, :3]),
            "velocity": (vector, values[:, 3:]),
            "sigma": (vector, sigmas[:, :3]),
            "epoch": ("solution", sinex_times(lines[first], 27)),
            "valid_from": ("solution", valid_from),
            "valid_until": ("solution", valid_until),
        },
        {"axis": ["x", "y", "z"]},
        {"source": str(source.path)},
    )
    whole = np.isfinite(values[:, :3]).all(axis=1)
    if not whole.all():
        stations = ", ".join(np.unique(coordinates.station.values[~whole]))
        file.notes.append(
            f"{source.path.name}: a solution without all of x, y and z is left out ({stations})"
        )
    return with_notes(coordinates.isel(solution=whole), file.notes)


def _station_parameters(file: SinexFile, name: str) -> Lines:
    lines = file.block("SOLUTION/ESTIMATE")
    lines = lines[np.isin(np.char.rstrip(lines.strings(7, 13)), _PARAMETERS)]
    if not len(lines):
        file.notes.append(f"{name}: holds no estimated station coordinates")
    return lines


def _solution_keys(lines: Lines, column: int) -> NDArray[np.str_]:
    """Station, point and solution number, however the last two are aligned."""
    texts = (text.decode("latin-1").upper().ljust(12) for text in lines.strings(column, column + 12))
    return np.array([f"{text[:4]} {text[5:7].strip()} {text[8:].strip():>4}" for text in texts], dtype=str)


def _unit_factors(lines: Lines) -> NDArray[np.float64]:
    units = [unit.strip().lower() for unit in lines.strings(40, 44)]
    for position, unit in enumerate(units):
        if unit not in _UNITS:
            raise lines.error(position, f"the unit {unit.decode('latin-1')!r} is neither m nor m/y")
    return np.array([_UNITS[unit] for unit in units])


def _data_spans(epochs: Lines, keys: NDArray[np.str_]) -> tuple[Times, Times]:
    rows = {key: row for row, key in enumerate(_solution_keys(epochs, 1))}
    # Some files number their solutions among the estimates only.
    chosen = np.array(
        [rows.get(key, rows.get(key[:-4] + "----", len(epochs))) for key in keys], dtype=np.int64
    )
    start, end = (np.append(sinex_times(epochs, column), np.datetime64("NaT", "ns")) for column in (16, 29))
    return start[chosen], end[chosen]
