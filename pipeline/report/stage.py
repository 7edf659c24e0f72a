"""A stage's product as the report reads it: its extent first, then its values a piece at a time."""

import json
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.report.binning import MOST_BINS, Bins, Times
from pipeline.report.wording import stations_first
from pipeline.store import ResultFolder
from pipeline.validation.stability import usual_step

# With more clocks than this the figures get half the bins, to keep the page small.
MANY_CLOCKS = 80
# A stage that takes no more than this is read once and held.
MOST_BYTES = 64_000_000

_VARIABLES = {
    "transfer": ("offset", "sigma", "links", "phase_residual", "code_residual"),
    "composite": ("offset", "weight", "status", "generation"),
    "reference": ("mode", "master", "steering"),
    "navmsg": ("prediction_error", "sisa"),
}


@dataclass(frozen=True)
class Stage:
    folder: ResultFolder
    name: str
    times: Times
    clocks: list[str]
    interval: float
    attrs: dict
    held: list[xr.Dataset] | None

    @classmethod
    def survey(cls, folder: ResultFolder, name: str) -> "Stage | None":
        """None if the stage has no epochs."""
        held = _held(folder, name)
        pieces = list(_read(folder, name, ())) if held is None else held
        if not pieces:
            return None
        times = np.concatenate([piece["time"].values for piece in pieces]).astype("datetime64[ns]")
        clocks = stations_first({clock for piece in pieces for clock in clocks_of(piece)})
        interval = usual_step(times) if len(times) > 1 else 1.0
        return cls(folder, name, times, clocks, interval, pieces[-1].attrs, held)

    @property
    def settings(self) -> dict:
        """The stage's own settings, as they were when it ran."""
        return json.loads(self.attrs.get("settings", "{}"))

    @property
    def bins(self) -> Bins:
        most = MOST_BINS if len(self.clocks) <= MANY_CLOCKS else MOST_BINS // 2
        return Bins.over(self.times[0], self.times[-1], self.interval, most)

    def pieces(self) -> Iterable[xr.Dataset]:
        """The pieces that have epochs, with the variables that the report shows."""
        return self.held or _read(self.folder, self.name, _VARIABLES[self.name])


def _read(folder: ResultFolder, name: str, variables: Collection[str]) -> Iterator[xr.Dataset]:
    return (piece for piece in folder.pieces(name, variables) if piece.sizes["time"])


def _held(folder: ResultFolder, name: str) -> list[xr.Dataset] | None:
    pieces, size = [], 0
    for piece in _read(folder, name, _VARIABLES[name]):
        pieces.append(piece)
        if (size := size + piece.nbytes) > MOST_BYTES:
            return None
    return pieces


def clocks_of(piece: xr.Dataset) -> list[str]:
    return [str(name) for name in piece["clock"].values]


def flagged(codes: xr.DataArray, meanings: Collection[str]) -> NDArray[np.bool_]:
    """Where a variable with CF flags has one of these meanings."""
    flags = zip(np.atleast_1d(codes.attrs["flag_values"]), codes.attrs["flag_meanings"].split(), strict=True)
    found = np.zeros(codes.shape, bool)
    for value, meaning in flags:
        if meaning in meanings:
            found |= codes.values == value
    return found
