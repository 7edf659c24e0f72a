"""Repairing cycle slips. A new arc would take its level from the code, and so step a weakly linked clock."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import DAY
from timetransfer.signals import SignalPair
from timetransfer.stations.samples import Samples
from timetransfer.table import numbered, run_ends

# The nearest wrong integers miss by 0.054 m in the geometry-free or 0.8 m in the ionosphere-free phase.
IONOSPHERE_TOLERANCE, RANGE_TOLERANCE, WIDE_LANE_TOLERANCE = 0.015, 0.08, 0.8
NEAR_MIDNIGHT = 600.0  # s


def whole_cycles(
    ionosphere_jump: NDArray, range_jump: NDArray, lane_jump: NDArray, pair: SignalPair
) -> tuple[NDArray, NDArray]:
    """Each slip's cycles on the two carriers, and whether all three combinations bear them out."""
    first, second = (band.wavelength for band in pair.bands)
    # With n cycles on the first carrier and n − w on the second, the two phases jump by these times (n, w).
    effects = np.array([[first - second, second], [pair.narrow_lane, pair.wide_lane_share]])
    lanes = np.rint(np.linalg.solve(effects, [ionosphere_jump, range_jump])[1])
    cycles = np.rint((ionosphere_jump - second * lanes) / (first - second))
    ionosphere, distance = effects @ [cycles, lanes]
    certain = (
        (np.abs(ionosphere - ionosphere_jump) < IONOSPHERE_TOLERANCE)
        & (np.abs(distance - range_jump) < RANGE_TOLERANCE)
        & (np.abs(lanes - lane_jump) < WIDE_LANE_TOLERANCE)
    )
    return np.stack([cycles, cycles - lanes], axis=1), certain


def repaired(samples: Samples, rows: NDArray, cycles: NDArray, starts: NDArray, pair: SignalPair) -> Samples:
    """With the slips at `rows` taken out of their arcs. The phases at midnight stay, for joining the days."""
    if len(rows) == 0:
        return samples
    slips = np.zeros_like(samples.phase)
    slips[rows] = cycles
    total = np.cumsum(slips, axis=0)
    first, last = run_ends(starts)
    anchor = np.where(samples.second[last] > DAY - NEAR_MIDNIGHT, last, first)[numbered(starts)]
    return replace(
        samples, phase=samples.phase - (total - total[anchor]) * [band.wavelength for band in pair.bands]
    )
