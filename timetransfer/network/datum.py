"""Which clocks form the main network at each epoch, and the time that their offsets are counted from.

Neither choice changes a difference between two linked clocks.
"""

import numpy as np
from numpy.typing import NDArray

from timetransfer.network.clocks import NO_PART, Clocks
from timetransfer.robust import group_mean, group_median, median
from timetransfer.table import numbered

REFERENCE = (
    "the median satellite clock: at each step, the median of the satellites' departures from their daily "
    "straight lines is zero. It is kept near the time of the orbit files' clocks"
)


def islands(clocks: Clocks, stations: int) -> NDArray:
    """0 for the main network and for clocks without links, and 1, 2 … for the other parts of each epoch.

    The main network has the most stations. Of equals it has the station with the most links over the day, so
    that the role does not change hands as satellites rise and set.
    """
    part, linked = clocks.part, clocks.part != NO_PART
    seniority = np.argsort(np.argsort(clocks.links[:, :stations].sum(axis=0), kind="stable"))
    epoch, station = np.nonzero(linked[:, :stations])
    senior = np.zeros(part.max() + 1, np.intp)
    np.maximum.at(senior, part[epoch, station], seniority[station])
    rank = np.bincount(part[epoch, station], minlength=len(senior)) * stations + senior
    parts, first = np.unique(part[epoch, station], return_index=True)
    order = np.lexsort((-rank[parts], epoch[first]))
    of_epoch = epoch[first][order]
    number = np.zeros(len(senior), np.int16)
    number[parts[order]] = np.arange(len(order)) - np.searchsorted(of_epoch, of_epoch)
    return np.where(linked, number[part], 0).astype(np.int16)


def referred(clocks: Clocks, island: NDArray, rough: NDArray) -> NDArray:
    """The offsets against `REFERENCE`; an island's against the median of its own satellites' lines.

    Going by steps, a clock that comes or goes moves nothing.
    """
    satellites = slice(-rough.shape[1], None)
    departure = clocks.offset[:, satellites] - rough
    part = np.maximum(clocks.part, 0)
    own = group_median(departure.ravel(), part[:, satellites].ravel(), part.max() + 1)[part]

    main = np.where(island[:, satellites] == 0, departure, np.nan)
    solved = np.flatnonzero(np.isfinite(main).any(axis=1))
    step = median(np.diff(main[solved], axis=0, prepend=np.nan))
    run, walked = numbered(np.isnan(step)), np.cumsum(np.nan_to_num(step))
    datum = np.full(len(main), np.nan)
    datum[solved] = walked + group_mean(median(main[solved]) - walked, run, len(solved))[run]
    return clocks.offset - np.where(island == 0, datum[:, None], own)
