"""BLQ: amplitudes and phases of ocean tide loading, for each station."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.source import Source, read_source
from pipeline.formats.station_names import station_code
from pipeline.notes import with_notes

TIDES = ["M2", "S2", "N2", "K2", "K1", "O1", "P1", "Q1", "MF", "MM", "SSA"]
COMPONENTS = ["up", "west", "south"]

_ROWS = 2 * len(COMPONENTS)  # the amplitudes, then the phases
_LARGEST_AMPLITUDE = 0.5  # m; real ones stay below 0.1
_SAME_LOADING = 0.002  # m; about what tide models differ by
_NUMBER = re.compile(r"[-+]?\d*\.\d+")


@dataclass
class _Block:
    name: str
    line_number: int
    rows: list[list[float]] = field(default_factory=list)


def read_loading(path: Path | str) -> xr.Dataset:
    """The loading at each station. Of several blocks for one station, the first is kept."""
    source = read_source(path)
    notes = list(source.notes)
    blocks = list(_blocks(source))
    if blocks and len(blocks[-1].rows) < _ROWS:
        notes.append(f"{source.path.name}, line {blocks.pop().line_number}: the last station is cut short")
    if not blocks:
        raise InputError("is not a BLQ file: it has no station with six rows of eleven numbers", source.path)
    table = _table(blocks, source.path)
    amplitude, phase = table[:, : len(COMPONENTS)], np.radians(table[:, len(COMPONENTS) :])
    names = [station_code(block.name) or block.name.upper() for block in blocks]
    stations, first, station = np.unique(names, return_index=True, return_inverse=True)
    loading = amplitude * np.exp(1j * phase)
    differs = (np.abs(loading - loading[first][station]) > _SAME_LOADING).any(axis=(1, 2))
    if differs.any():
        repeated = ", ".join(np.unique(stations[station[differs]]))
        notes.append(
            f"{source.path.name}: of differing blocks for one station, the first is kept ({repeated})"
        )
    if re.search(rb"CMC: *YES", source.data[:10_000]):
        notes.append(
            f"{source.path.name}: includes the geocentre's motion, which Earth-fixed orbits leave out"
        )
    dimensions = ("station", "component", "tide")
    dataset = xr.Dataset(
        {"amplitude": (dimensions, amplitude[first]), "phase": (dimensions, phase[first])},
        {"station": stations, "component": COMPONENTS, "tide": TIDES},
        {"source": str(source.path)},
    )
    return with_notes(dataset, notes)


def _blocks(source: Source) -> Iterator[_Block]:
    """A line that is neither a comment nor a row of numbers names a station."""
    block = _Block("", 1)
    lines = source.lines()
    if not source.data.endswith(b"\n") and len(_NUMBER.findall(lines[-1])) < len(TIDES):
        lines.pop()
    for number, line in enumerate(lines, start=1):
        text = line.partition("$$")[0].strip()
        if not text:
            continue
        if row := _row(text, source.path, number):
            block.rows.append(row)
            continue
        if block.rows:
            yield block
        block = _Block(text, number)
    if block.rows:
        yield block


def _row(text: str, path: Path, number: int) -> list[float] | None:
    words = text.split()
    if len(words) < len(TIDES) and text.count(".") < 5:
        return None
    try:
        row = list(map(float, words if len(words) == len(TIDES) else _NUMBER.findall(text)))
    except ValueError:
        row = []
    if len(row) != len(TIDES) and len(_NUMBER.findall(text)) >= 5:
        raise InputError(f"a row needs {len(TIDES)} numbers, one for each tide", path, number)
    return row if len(row) == len(TIDES) else None


def _table(blocks: list[_Block], path: Path) -> NDArray[np.float64]:
    for block in blocks:
        if not block.name:
            raise InputError("the first rows of numbers have no station name above them", path)
        if len(block.rows) != _ROWS:
            raise InputError(f"{block.name} has {len(block.rows)} rows, not {_ROWS}", path, block.line_number)
    table = np.array([block.rows for block in blocks])
    plausible = (np.abs(table[:, : len(COMPONENTS)]) < _LARGEST_AMPLITUDE) & np.isfinite(
        table[:, len(COMPONENTS) :]
    )
    if not plausible.all():
        block = blocks[np.argmin(plausible.all(axis=(1, 2)))]
        raise InputError(f"{block.name} has no displacements in metres", path, block.line_number)
    return table
