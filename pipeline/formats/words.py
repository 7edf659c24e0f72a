"""Lines split into cells at a delimiter, or into words at blanks, in bulk."""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

_BLANK, _TAB, _QUOTE = b' \t"'


class Cells(NamedTuple):
    """Where the cells of each line lie in the buffer, and how many there are up to the last filled one."""

    starts: NDArray[np.int64]
    stops: NDArray[np.int64]
    filled: NDArray[np.int64]
    present: NDArray[np.int64]  # empty cells at the end included


def split(
    buffer: NDArray[np.uint8],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    most: int,
    delimiter: str = " ",
) -> Cells:
    """The first `most` cells of each `buffer[start:stop]`, without quotes and surrounding blanks.

    A blank as delimiter stands for any run of blanks and tabs. Cells that a line lacks are empty.
    """
    edges = np.zeros((2, starts.size, most), dtype=np.int64)
    counts = np.zeros((2, starts.size), dtype=np.int64)
    spans = [np.require(edge, np.int64, ["C", "W"]) for edge in (starts, stops)]
    _split(buffer, spans[0], spans[1], ord(delimiter), edges[0], edges[1], counts[0], counts[1])
    return Cells(edges[0], edges[1], counts[0], counts[1])


@numba.njit(cache=True, nogil=True)
def _split(
    buffer: NDArray[np.uint8],
    line_starts: NDArray[np.int64],
    line_stops: NDArray[np.int64],
    delimiter: int,
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    filled: NDArray[np.int64],
    count: NDArray[np.int64],
) -> None:
    other_delimiter = _TAB if delimiter == _BLANK else delimiter
    other_blank = _BLANK if delimiter == _TAB else _TAB
    for line in range(line_starts.size):
        at, end = line_starts[line], line_stops[line]
        cell = 0
        while at <= end:
            while at < end and (buffer[at] == _BLANK or buffer[at] == other_blank):
                at += 1
            start = at
            quoted = inside = at < end and buffer[at] == _QUOTE
            at += quoted
            while at < end and (inside or (buffer[at] != delimiter and buffer[at] != other_delimiter)):
                if quoted and buffer[at] == _QUOTE:
                    inside = not inside
                at += 1
            stop = at
            while start < stop and (buffer[stop - 1] == _BLANK or buffer[stop - 1] == _TAB):
                stop -= 1
            if quoted and not inside and buffer[stop - 1] == _QUOTE:
                start, stop = start + 1, stop - 1
            if cell < starts.shape[1]:
                starts[line, cell], stops[line, cell] = start, stop
            cell += 1
            if start < stop:
                filled[line] = cell
            at += 1
        count[line] = cell
