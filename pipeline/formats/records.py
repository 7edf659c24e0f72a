"""Records of one satellite or clock at one time, laid out on a grid of epochs and names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.fields import mention
from pipeline.formats.timescales import Times

MOST_CELLS = 250_000_000


def refuse_huge_grid(epochs: int, series: int, path: Path | str | None) -> None:
    """A small file can ask for a huge grid, if each of its records has an epoch and a name of its own."""
    if epochs * series > MOST_CELLS:
        size = f"{epochs:,} epochs of {series:,} clocks or links exceed the limit of {MOST_CELLS:,} values"
        raise InputError(f"{size} a file: split it, or put the clocks on common epochs", path)


@dataclass(frozen=True)
class Grid:
    """Sorted epochs and names, and for each cell the record that fills it, or -1."""

    times: Times
    names: list[str]
    record: NDArray[np.int64]
    cell: NDArray[np.int64]  # of each record, in the flattened grid

    @classmethod
    def of(cls, times: Times, names: list[str], name_of: NDArray[np.int64], path: Path | str | None) -> Self:
        """Where records repeat, the last one counts. `name_of` indexes `names`, which may repeat."""
        rows, epochs = pd.factorize(times.view(np.int64), sort=True)
        columns, sorted_names = pd.factorize(np.array(names, dtype=object), sort=True)
        refuse_huge_grid(len(epochs), len(sorted_names), path)
        cell = rows * len(sorted_names) + columns[name_of]
        empty = np.empty((len(epochs), len(sorted_names)), dtype=np.int64)
        return cls(epochs.view("datetime64[ns]"), list(sorted_names), empty, cell).only(cell >= 0)

    def only(self, usable: NDArray[np.bool_]) -> Self:
        """The same grid, filled by these records alone."""
        record = np.full(self.record.size, -1)
        np.maximum.at(record, self.cell[usable], np.flatnonzero(usable))
        return replace(self, record=record.reshape(self.record.shape))

    def fill(self, values: NDArray[Any], missing: Any = np.nan) -> NDArray[Any]:
        """The records' values on the grid."""
        cells = values[self.record]
        cells[self.record < 0] = missing
        return cells

    def repeats(self, line_numbers: NDArray[np.int64], values: NDArray[np.float64], what: str) -> list[str]:
        """Notes on the records with a value that another record has displaced."""
        kept = self.record.ravel()[self.cell]
        columns = values.reshape(len(values), -1)
        displaced = np.flatnonzero((kept != np.arange(kept.size)) & ~np.isnan(columns[:, 0]))
        differs = (columns[displaced] != columns[kept[displaced]]).any(axis=1)
        same, other = line_numbers[displaced[~differs]], line_numbers[displaced[differs]]
        notes = [f"repeated {what} count once ({mention(same)})"] if len(same) else []
        if len(other):
            notes.append(
                f"{what} are given again with other values; the later ones are used ({mention(other)})"
            )
        return notes
