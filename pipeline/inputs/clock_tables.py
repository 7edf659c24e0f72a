"""Clocks from tables or CGGTTS files, which are read whole and joined."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pipeline.clock_names import SYSTEM_NAMES, system_of
from pipeline.digests import day_digests
from pipeline.errors import InputError
from pipeline.formats.cggtts import read_cggtts
from pipeline.formats.table import read_table
from pipeline.formats.table_options import TableOptions
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.entries import Entry
from pipeline.inputs.sampling import (
    DAY,
    DEFAULT_INTERVAL,
    Window,
    first_in_interval,
    interval_notes,
    usual_interval,
)
from pipeline.inputs.table_joining import apart_by_receiver, join_laboratories, join_tables
from pipeline.notes import notes_of
from pipeline.scheduling import Workers
from pipeline.store.joining import names_in


class ClockTables:
    """The tables if there are any, else the laboratories' CGGTTS files."""

    producer: tuple[str, ...] = ()

    def __init__(
        self,
        catalogue: Catalogue,
        system: str | None,
        interval: float | None,
        window: Window,
        options: TableOptions,
    ) -> None:
        self._entries = catalogue.of("table")
        if self._entries:
            catalogue.pass_over(catalogue.of("cggtts"), "clocks come from the table")
            clocks = join_tables([read_table(Path(entry.path), options) for entry in self._entries])
        else:
            self._entries, clocks = _read_laboratories(catalogue, system)
            system = clocks.attrs["system"] if clocks.attrs["system"] in SYSTEM_NAMES else None
        catalogue.use(self._entries)
        times = clocks["time"].values
        step = usual_interval(times)
        self.interval = max(interval or DEFAULT_INTERVAL, step or 0)
        kept = window.holds(times)
        self.notes = notes_of(clocks) + interval_notes(interval, self.interval)
        if step and step < self.interval:
            count = kept.sum()
            kept &= _thinned(clocks, self.interval)
            self.notes.append(
                f"the first epoch of every {self.interval:g} s is used: {kept.sum()} of {count}"
            )
        if not kept.any():
            raise InputError("has no epochs between --start and --end", self._entries[0].path)
        self._clocks = clocks if kept.all() else clocks.isel(time=kept)
        self._clocks.attrs = {name: clocks.attrs.get(name, "unknown") for name in ("reference", "signals")}
        self.clocks = names_in(clocks)
        systems = set(map(system_of, self.clocks))
        self.system = system or ("G" if "G" in systems and "E" not in systems else "E")

    def day_keys(self) -> dict[str, str]:
        """By content, so that rows added to a table leave its earlier days as they are."""
        return day_digests(self._clocks)

    def files(self, days: Sequence[str]) -> list[Entry]:
        return self._entries

    def read(self, days: Sequence[str], workers: Workers) -> xr.Dataset:
        span = Window(np.datetime64(days[0], "ns"), np.datetime64(days[-1], "ns") + DAY)
        return self._clocks.isel(time=span.holds(self._clocks["time"].values))


def _thinned(clocks: xr.Dataset, interval: float) -> np.ndarray:
    """The first epoch of each interval, and that of each column which is measured at other times."""
    times = clocks["time"].values
    common = first_in_interval(times, interval)
    kept = common.copy()
    for measured in np.isfinite(clocks["difference" if "link" in clocks.dims else "offset"].values).T:
        own = np.flatnonzero(measured)[first_in_interval(times[measured], interval)]
        if 2 * common[own].sum() < len(own):
            kept[own] = True
    return kept


def _read_laboratories(catalogue: Catalogue, system: str | None) -> tuple[list[Entry], xr.Dataset]:
    """Laboratories are linked through one system's time: the one that most of them have."""
    entries = catalogue.of("cggtts")
    tracks = [read_cggtts(Path(entry.path)) for entry in entries]
    tracks = apart_by_receiver(tracks)
    laboratories: dict[str, set[str]] = {}
    for track in tracks:
        laboratories.setdefault(track.attrs["system"], set()).add(str(track["clock"].item()))
    if system not in SYSTEM_NAMES:
        system = min(laboratories, key=lambda letter: (-len(laboratories[letter]), letter != "E", letter))
    elif system not in laboratories:
        raise InputError(f"has no {SYSTEM_NAMES[system]} tracks", entries[0].path)
    chosen = [index for index, track in enumerate(tracks) if track.attrs["system"] == system]
    catalogue.pass_over(entries, f"the laboratories are linked through system {system}")
    return [entries[index] for index in chosen], join_laboratories([tracks[index] for index in chosen])
