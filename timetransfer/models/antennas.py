"""Antenna calibrations: choosing an ANTEX entry, and its ionosphere-free offset and pattern."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.notes import Notes
from timetransfer.signals import SignalPair

AZIMUTHS = np.radians(np.arange(0, 361, 5.0))
ZENITH_ANGLES = np.radians(np.arange(0, 90.1, 0.5))
MODEL_WIDTH = 16  # the radome follows the model in an antenna's name


@dataclass(frozen=True)
class Calibration:
    """An ionosphere-free offset, and the pattern on the grid that all antennas share."""

    offset: NDArray  # a receiver's north, east, up; a satellite's x, y, z
    pattern: NDArray
    type: str = ""

    @classmethod
    def none(cls) -> "Calibration":
        return cls(np.zeros(3), np.zeros((len(AZIMUTHS), len(ZENITH_ANGLES))))


def pattern_delay(patterns: NDArray, which: NDArray | int, azimuth: NDArray, zenith: NDArray) -> NDArray:
    """Bilinear interpolation in a stack of patterns."""
    row, down = _cell(azimuth % (2 * np.pi), AZIMUTHS)
    column, across = _cell(zenith, ZENITH_ANGLES)
    corner = (which * len(AZIMUTHS) + row) * len(ZENITH_ANGLES) + column

    def along_row(start: NDArray) -> NDArray:
        return patterns.take(start) * (1 - across) + patterns.take(start + 1) * across

    return along_row(corner) * (1 - down) + along_row(corner + len(ZENITH_ANGLES)) * down


def satellite_calibrations(
    antennas: Sequence[xr.Dataset], names: Iterable[str], time: np.datetime64, pair: SignalPair
) -> dict[str, Calibration]:
    """The calibrations of those satellites that have one at this time."""
    valid = [entry for entry in antennas if entry.attrs["sv"] and _is_valid(entry, time)]
    found = {sv: _newest([entry for entry in valid if entry.attrs["sv"] == sv], pair) for sv in names}
    return {sv: _combined(entry, pair) for sv, entry in found.items() if entry is not None}


def receiver_calibration(
    antennas: Sequence[xr.Dataset], station: str, name: str, serial: str, pair: SignalPair, notes: Notes
) -> Calibration:
    """The calibration of this very antenna, else of its type, else of its model without the radome."""
    model, radome = _model_and_radome(name)
    entries = [
        entry
        for entry in antennas
        if not entry.attrs["sv"] and _model_and_radome(entry.attrs["type"])[0] == model
    ]
    for wanted in ((radome, serial.strip()), (radome, ""), ("NONE", "")):
        matching = [
            entry
            for entry in entries
            if (_model_and_radome(entry.attrs["type"])[1], entry.attrs["serial"].strip()) == wanted
        ]
        if (entry := _newest(matching, pair)) is None:
            continue
        if wanted[0] != radome:
            notes.add(
                "no calibration with the radome, so the bare antenna's is used",
                f"{station} ({model} {radome})",
            )
        if _frequencies(entry, pair)[1] == "G02" and pair.system == "E":
            notes.add("no E5a antenna calibration, so that of L2 is used", station)
        return _combined(entry, pair)
    notes.add(
        "no receiver antenna calibration", f"{station} ({f'{model} {radome}' if model else 'type unknown'})"
    )
    return Calibration.none()


def _model_and_radome(name: str) -> tuple[str, str]:
    model, radome = name[:MODEL_WIDTH].upper().split(), name[MODEL_WIDTH:].strip().upper()
    if not radome and len(model) == 2 and len(model[1]) == 4:  # typed without the padding
        return model[0], model[1]
    return " ".join(model), radome or "NONE"


def _is_valid(entry: xr.Dataset, time: np.datetime64) -> bool:
    # An open end is NaT, which compares as false.
    return not (time < entry.attrs["valid_from"] or time > entry.attrs["valid_until"])


def _frequencies(entry: xr.Dataset, pair: SignalPair) -> list[str | None]:
    held = entry.variables["frequency"].values.tolist()
    return [next((name for name in band.antex if name in held), None) for band in pair.bands]


def _newest(entries: list[xr.Dataset], pair: SignalPair) -> xr.Dataset | None:
    """Of the entries that have both bands, that of the newest release; within it, the last to begin."""

    def age(entry: xr.Dataset) -> list[int]:
        return [
            int(np.datetime64(entry.attrs[name], "s").astype(np.int64)) for name in ("release", "valid_from")
        ]

    return max((entry for entry in entries if all(_frequencies(entry, pair))), key=age, default=None)


def _combined(entry: xr.Dataset, pair: SignalPair) -> Calibration:
    held = entry.variables["frequency"].values.tolist()
    bands = [held.index(name) for name in _frequencies(entry, pair)]
    pattern = np.nan_to_num(pair.ionosphere_free(*entry.variables["pattern"].values[bands]))
    on_grid = _resampling(entry.variables["azimuth"].values, AZIMUTHS) @ pattern
    on_grid = on_grid @ _resampling(entry.variables["zenith"].values, ZENITH_ANGLES).T
    return Calibration(
        pair.ionosphere_free(*entry.variables["offset"].values[bands]), on_grid, entry.attrs["type"].strip()
    )


def _resampling(nodes: NDArray, grid: NDArray) -> NDArray:
    """The matrix of linear interpolation, which holds the end values."""
    place = np.interp(grid, nodes, np.arange(len(nodes))) if len(nodes) > 1 else np.zeros(len(grid))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(nodes))), 0)


def _cell(angle: NDArray, grid: NDArray) -> tuple[NDArray, NDArray]:
    place = angle / grid[1]
    index = np.clip(place.astype(np.intp), 0, len(grid) - 2)
    return index, place - index
