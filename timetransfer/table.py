"""Tables kept as one array a column."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Table:
    """Base of dataclasses whose fields are arrays of one length."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: NDArray) -> Self:
        """The rows with these numbers, or where this mask is true."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return type(self)(*(getattr(self, column.name).take(rows, axis=0) for column in fields(self)))

    @classmethod
    def stacked(cls, tables: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(one, column.name) for one in tables]) for column in fields(cls)))


def changes(*columns: NDArray) -> NDArray:
    """True in the first row, and wherever a column differs from the row before."""
    changed = np.ones(len(columns[0]), bool)
    changed[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return changed


def numbered(starts: NDArray) -> NDArray:
    """0, 1, 2 … for the runs of rows that begin where `starts` is true."""
    return np.cumsum(starts) - 1


def steps(values: NDArray, starts: NDArray) -> NDArray:
    """Each value less the one before, NaN at the start of a run."""
    return np.where(starts, np.nan, np.diff(values, prepend=np.nan))


def run_ends(starts: NDArray) -> tuple[NDArray, NDArray]:
    """The first and the last row of each run."""
    return np.flatnonzero(starts), np.flatnonzero(np.roll(starts, -1))
