"""Several tables as one set of clock differences."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.errors import InputError
from pipeline.notes import notes_of, with_notes
from pipeline.store.joining import clocks_of, names_in, on_clocks

_LINK = ["time", "clock_a", "clock_b"]


def join_tables(tables: Sequence[xr.Dataset]) -> xr.Dataset:
    """One table from several, which must hang together by the clocks that they share."""
    linked = set(names_in(tables[0]))
    groups = {frozenset(names_in(table)) for table in tables}
    for _ in groups:
        linked.update(*[names for names in groups if linked & names])
    for table in tables:
        if not linked.intersection(names_in(table)):
            cause = f"shares no clock with {tables[0].attrs['source']}, so nothing links them"
            raise InputError(cause, table.attrs["source"])
    return reduce(_join_two, tables)


def _join_two(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Each table has its own reference, so two that share epochs are joined as links between clocks."""
    if "link" in first.dims or "link" in second.dims:
        return _join_links(first, second)
    names = clocks_of([first, second])
    shared = np.intersect1d(first["time"].values, second["time"].values)
    if shared.size and set(first["clock"].values) != set(second["clock"].values):
        return _join_links(first, second)
    earlier, later = on_clocks(first, names), on_clocks(second, names)
    repeated = np.isin(earlier["time"].values, shared)
    differing = ~_agree(earlier["offset"].values[repeated], later["offset"].sel(time=shared).values).all(
        axis=1
    )
    joined = xr.concat([earlier.isel(time=~repeated), later], "time").sortby("time")
    return with_notes(joined, [*notes_of(second), *_conflicts(differing.sum(), "epochs", second)])


def apart_by_receiver(tracks: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Where a laboratory runs several receivers at once, each is named as a clock of its own."""
    seen: dict[tuple[str, str, np.datetime64], str] = {}
    crowded = set()
    for track in tracks:
        laboratory, receiver = track["clock"].item(), track.attrs["receiver"]
        for time in track["time"].values:
            if seen.setdefault((laboratory, track.attrs["system"], time), receiver) != receiver:
                crowded.add(laboratory)
    return [
        track.assign_coords(clock=[f"{name} {track.attrs['receiver']}"])
        if (name := track["clock"].item()) in crowded
        else track
        for track in tracks
    ]


def join_laboratories(tracks: Sequence[xr.Dataset]) -> xr.Dataset:
    """CGGTTS results share their reference, the system time: each laboratory becomes a column."""
    names = clocks_of(tracks)
    notes = notes_of(*tracks)
    columns = []
    for name in names:
        files = [track for track in tracks if track["clock"].item() == name]
        column = xr.concat(files, "time")
        kept = column.drop_duplicates("time", keep="last").sortby("time")
        differing = ~_agree(column["offset"].values, kept["offset"].sel(time=column["time"]).values)
        notes += _conflicts(differing.sum(), f"tracks of {name}", files[-1])
        columns.append(kept)
    return with_notes(xr.concat(columns, "clock", join="outer"), notes)


def _join_links(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    rows = pd.concat([_links(first), _links(second)], ignore_index=True)
    differing = rows.duplicated(_LINK).sum() - rows.duplicated([*_LINK, "difference"]).sum()
    wide = rows.drop_duplicates(_LINK, keep="last").set_index(_LINK).unstack(_LINK[1:]).sort_index()
    links = wide["difference"].columns
    joined = xr.Dataset(
        {name: (("time", "link"), wide[name][links].to_numpy()) for name in rows.columns.drop(_LINK)},
        {"time": wide.index.to_numpy("datetime64[ns]")}
        | {end: ("link", links.get_level_values(end).to_numpy(str)) for end in _LINK[1:]},
        first.attrs,
    )
    return with_notes(joined, [*notes_of(second), *_conflicts(differing, "values", second)])


def _links(table: xr.Dataset) -> pd.DataFrame:
    """A row a difference. Those of a wide table are against the first clock that the epoch has."""
    values = table["difference" if "link" in table.dims else "offset"].values
    epoch, column = np.nonzero(np.isfinite(values))
    rows = pd.DataFrame({"time": table["time"].values[epoch], "difference": values[epoch, column]})
    if "sigma" in table:
        rows["sigma"] = table["sigma"].values[epoch, column]
    if "link" in table.dims:
        return rows.assign(clock_a=table["clock_a"].values[column], clock_b=table["clock_b"].values[column])
    pivot = np.isfinite(values).argmax(axis=1)[epoch]
    rows["difference"] -= values[epoch, pivot]
    names = table["clock"].values
    return rows.assign(clock_a=names[column], clock_b=names[pivot])[column != pivot]


def _agree(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a == b) | np.isnan(a)


def _conflicts(count: int, what: str, winner: xr.Dataset) -> list[str]:
    return (
        [f"{winner.attrs['source']}: overrides {count} {what} that another file gives differently"]
        if count
        else []
    )
