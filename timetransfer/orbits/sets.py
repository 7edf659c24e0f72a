"""One orbit set, made ready for use: what kind it is, and its tracks over the cells of a span."""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import seconds_since, time_label
from timetransfer.notes import Notes
from timetransfer.orbits.track import FEWEST_NODES, REACH, Track
from timetransfer.vectors import norm, unit

CELL = 300.0  # a satellite's orbit comes from one set for each such stretch of time, in s
TABLE_MARGIN = 4 * 3600.0
LOWEST_ORBIT, HIGHEST_ORBIT = 1.5e7, 5e7
NO_TRACK = -1


class Kind(IntEnum):
    """Kinds of orbit set, the better the higher."""

    BROADCAST = 0
    ULTRA_RAPID = 1
    FINAL = 2


@dataclass(frozen=True)
class Cells:
    """The span for which orbits are wanted, and the satellites."""

    origin: np.datetime64
    starts: NDArray
    satellites: list[str]


class OrbitSet:
    """The attributes with two dimensions are (cell, satellite)."""

    def __init__(self, orbits: xr.Dataset, cells: Cells) -> None:
        self.cells = cells
        self.agency = str(orbits.attrs.get("agency", "")).strip()
        self._orbits = orbits.reindex(sv=cells.satellites, fill_value=_FILL).transpose("time", "sv", ...)
        self.seconds = seconds_since(cells.origin, orbits["time"].values)
        self.kind, self.issued = _kind_and_issue(orbits, self.seconds)
        source = str(orbits.attrs.get("source", "")).replace("\\", "/").rpartition("/")[2]
        dated = f"{self.agency} set of {time_label(cells.origin, self.issued)}".strip()
        self.name = "broadcast records" if self.kind is Kind.BROADCAST else source or dated
        self.at_antenna = orbits.attrs.get("point") == "antenna"
        self.spacing = float(np.median(np.diff(self.seconds)))

        shape = len(cells.starts), len(cells.satellites)
        self.tracks: list[tuple[Track, NDArray]] = []  # each with its satellites' numbers
        self.track = np.full(shape, NO_TRACK)
        self.inside = np.zeros(shape, bool)  # of the table, not beyond its ends
        self.early = np.zeros(shape, bool)  # before the table's first position
        self.position = np.full((*shape, 3), np.nan)  # at the cell's start
        self.manoeuvre = self._around(self.flag("manoeuvre"))

    def flag(self, name: str) -> NDArray:
        if name not in self._orbits:
            return np.zeros((len(self.seconds), len(self.cells.satellites)), bool)
        return self._orbits[name].values.astype(bool)

    def clocks(self) -> NDArray:
        if "clock_offset" not in self._orbits:
            return np.full((len(self.seconds), len(self.cells.satellites)), np.nan)
        return self._orbits["clock_offset"].values

    def supply(self) -> int:
        """How many positions the table has within the span, as if it had one for each cell."""
        within = (self.seconds >= self.cells.starts[0]) & (self.seconds <= self.cells.starts[-1])
        return round(np.isfinite(self._orbits["position"].values[within, :, 0]).sum() * self.spacing / CELL)

    def fit(self, antenna_heights: NDArray, notes: Notes) -> None:
        """Makes the tracks, of the centre of mass, leaving out manoeuvres and what is no orbit."""
        table = self._orbits["position"].values
        near = np.abs(self.seconds - np.clip(self.seconds, *self.cells.starts[[0, -1]])) <= TABLE_MARGIN
        usable = (norm(table) > LOWEST_ORBIT) & (norm(table) < HIGHEST_ORBIT)
        table = np.where(usable[..., None], table, np.nan)
        if self.at_antenna:
            table = table + unit(table) * antenna_heights[:, None]
        usable &= near[:, None] & ~self.flag("manoeuvre")
        rough = np.zeros_like(usable)
        pending = self._runs(usable)
        while pending:
            (first, stop), members = pending.popitem()
            track = Track.through(self.cells.origin, self.seconds[first:stop], table[first:stop, members])
            rough[first:stop, members] = track.rough
            self._enter(track, np.array(members), self.seconds[first], self.seconds[stop - 1])
            again = np.zeros_like(usable)
            again[first:stop, members] = ~track.rough & track.rough.any(axis=0)
            for run, others in self._runs(again).items():
                pending[run].extend(others)
        broken = self._around(rough)
        self.track[broken | self.manoeuvre] = NO_TRACK
        self.inside &= self.track != NO_TRACK
        self.position[self.track == NO_TRACK] = np.nan
        names = [
            f"{self.cells.satellites[number]} in {self.name}" for number in np.flatnonzero(broken.any(axis=0))
        ]
        notes.about(names, "positions left out that are not on a smooth orbit (a manoeuvre or a bad value)")

    def _runs(self, usable: NDArray) -> dict[tuple[int, int], list[int]]:
        """The satellites that share each unbroken run of evenly spaced nodes."""
        even = np.abs(np.diff(self.seconds) - self.spacing) < 1e-3
        linked = np.pad(usable[1:] & usable[:-1] & even[:, None], ((1, 1), (0, 0)))
        satellites, edges = np.nonzero((linked[1:] != linked[:-1]).T)
        runs = defaultdict(list)
        for satellite, first, last in zip(satellites[::2], edges[::2], edges[1::2], strict=True):
            if last + 1 - first >= FEWEST_NODES:
                runs[first, last + 1].append(satellite)
        return runs

    def _enter(self, track: Track, members: NDArray, first: float, last: float) -> None:
        starts = self.cells.starts
        reached = np.flatnonzero((starts >= first - REACH) & (starts + CELL <= last + REACH))
        inside = (starts[reached] >= first) & (starts[reached] + CELL <= last)
        taken = ((self.track != NO_TRACK) & ~self.early)[np.ix_(reached, members)]
        better = (inside[:, None] | ~taken) & ~track.rough.any(axis=0)
        rows, columns = np.nonzero(better)
        where = reached[rows], members[columns]
        self.track[where] = len(self.tracks)
        self.inside[where], self.early[where] = inside[rows], starts[reached[rows]] < first
        self.position[where] = track.at(starts[reached])[0][rows, columns]
        self.tracks.append((track, members))

    def _around(self, marked: NDArray) -> NDArray:
        """The cells between a marked node and its neighbours."""
        near = np.abs(self.cells.starts[:, None] + CELL / 2 - self.seconds) < max(self.spacing, CELL)
        return near[:, marked.any(axis=1)] @ marked[marked.any(axis=1)]


_FILL = dict.fromkeys(("predicted", "clock_predicted", "manoeuvre", "clock_event"), False)


def _kind_and_issue(orbits: xr.Dataset, seconds: NDArray) -> tuple[Kind, float]:
    """A set is issued where its predictions begin. A final set may have a few predicted satellites."""
    if orbits.attrs.get("agency") == "broadcast":
        return Kind.BROADCAST, seconds[0]
    if "predicted" in orbits:
        held = orbits["position"].notnull().all("axis")
        mostly = (2 * (orbits["predicted"] & held).sum("sv") > held.sum("sv")).values
        if mostly.any():
            return Kind.ULTRA_RAPID, seconds[mostly.argmax()]
    return Kind.FINAL, seconds[0]
