"""The input as plain arrays: every clock against one reference for each group of linked clocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from composite.errors import CompositeError
from composite.robust.records import NO_GROUP


@dataclass(frozen=True)
class Table:
    """Values by (time, clock). `group` tells which clocks are linked, and is NO_GROUP for no value."""

    time: np.ndarray
    names: tuple[str, ...]
    value: np.ndarray
    sigma: np.ndarray
    group: np.ndarray

    @classmethod
    def blank(cls, time: np.ndarray, names: Sequence[str]) -> "Table":
        """A table with nothing measured."""
        shape = len(time), len(names)
        group = np.full(shape, NO_GROUP, np.int16)
        return cls(time, tuple(names), np.full(shape, np.nan), np.full(shape, np.nan), group)

    def rows(self, rows: slice) -> "Table":
        """Some epochs."""
        return Table(self.time[rows], self.names, self.value[rows], self.sigma[rows], self.group[rows])

    def with_clocks(self, names: Sequence[str]) -> "Table":
        """A new table with these columns, which include all of the present ones."""
        table, columns = Table.blank(self.time, names), places(self.names, names)
        table.value[:, columns], table.sigma[:, columns] = self.value, self.sigma
        table.group[:, columns] = self.group
        return table

    def followed_by(self, later: "Table") -> "Table":
        """Both tables' epochs and clocks."""
        if len(self.time) == 0:
            return later
        names = tuple(dict.fromkeys(self.names + later.names))
        one, other = self.with_clocks(names), later.with_clocks(names)
        value, sigma = np.concatenate([one.value, other.value]), np.concatenate([one.sigma, other.sigma])
        time, group = np.concatenate([one.time, other.time]), np.concatenate([one.group, other.group])
        return Table(time, names, value, sigma, group)


def places(names: Sequence[object], among: Sequence[object]) -> np.ndarray:
    """Where each name stands in a longer list."""
    place = {name: index for index, name in enumerate(among)}
    return np.array([place[name] for name in names], np.int64)


def epochs_of(differences: xr.Dataset, after: np.datetime64 | None) -> np.ndarray:
    """The epochs of a piece, which must rise and follow those already taken."""
    if "time" not in differences.dims or differences["time"].dtype.kind != "M":
        raise CompositeError("the clock differences need a dimension `time` of datetime64")
    time = differences["time"].values.astype("datetime64[ns]")
    if np.isnat(time).any():
        raise CompositeError("the clock differences have an epoch with no time")
    chain = time if after is None else np.concatenate([[after], time])
    stalls = np.flatnonzero(chain[1:] <= chain[:-1])
    if len(stalls):
        earlier, later = chain[stalls[0] : stalls[0] + 2].astype("datetime64[ms]")
        raise CompositeError(f"epochs must rise, but {later} follows {earlier}")
    return time


def matrix_of(differences: xr.Dataset, name: str, across: str) -> np.ndarray:
    """A variable by (time, across); all NaN, without taking memory, if there is none."""
    if name not in differences:
        return np.broadcast_to(np.nan, (differences.sizes["time"], differences.sizes[across]))
    variable = differences[name].variable
    if set(variable.dims) != {"time", across}:
        raise CompositeError(f"`{name}` must have the dimensions (time, {across}), not {variable.dims}")
    values = np.asarray(variable.transpose("time", across).values, float)
    if np.isinf(values).any():
        raise CompositeError(f"`{name}` holds an infinite value; a missing one is NaN")
    return values


def read_wide(differences: xr.Dataset, time: np.ndarray) -> Table:
    """The table of a wide Dataset. Islands are groups of their own."""
    value = matrix_of(differences, "offset", "clock")
    names = tuple(str(name) for name in differences["clock"].values)
    repeated = sorted({name for name in names if names.count(name) > 1})
    if repeated:
        raise CompositeError(f"more than one clock is called {', '.join(repeated)}")
    group = np.where(np.isnan(value), np.int16(NO_GROUP), np.int16(0))
    if "island" in differences:
        island, apart = (matrix_of(differences, name, "clock") for name in ("island", "island_offset"))
        cut_off = np.isnan(value) & (island > 0) & ~np.isnan(apart)
        value = np.where(cut_off, apart, value)
        rows = np.flatnonzero(cut_off.any(axis=1))
        for row in rows:  # numbered from 1 at each epoch, however large the input's numbers are
            group[row, cut_off[row]] = 1 + np.unique(island[row, cut_off[row]], return_inverse=True)[1]
    return Table(time, names, value, matrix_of(differences, "sigma", "clock"), group)
