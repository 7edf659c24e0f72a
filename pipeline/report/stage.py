"""A stage's product as the report reads it: its extent first, then its values a piece at a time."""

import json
from collections.abc import Collection, Iterator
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


@dataclass(frozen=True)
class Stage:
    folder: ResultFolder
    name: str
    times: Times
    clocks: list[str]
    interval: float
    attrs: dict

    @classmethod
    def survey(cls, folder: ResultFolder, name: str) -> "Stage | None":
        """None if the stage has no epochs."""
        pieces = [piece for piece in folder.pieces(name, ()) if piece.sizes["time"]]
        if not pieces:
            return None
        times = np.concatenate([piece["time"].values for piece in pieces]).astype("datetime64[ns]")
        clocks = stations_first({clock for piece in pieces for clock in clocks_of(piece)})
        return cls(
            folder, name, times, clocks, usual_step(times) if len(times) > 1 else 1.0, pieces[-1].attrs
        )

    @property
    def settings(self) -> dict:
        """The stage's own settings, as they were when it ran."""
        return json.loads(self.attrs.get("settings", "{}"))

    @property
    def bins(self) -> Bins:
        most = MOST_BINS if len(self.clocks) <= MANY_CLOCKS else MOST_BINS // 2
        return Bins.over(self.times[0], self.times[-1], self.interval, most)

    def pieces(self, *variables: str) -> Iterator[xr.Dataset]:
        """The pieces that have epochs, with those of the variables that they have."""
        return (piece for piece in self.folder.pieces(self.name, variables) if piece.sizes["time"])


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
