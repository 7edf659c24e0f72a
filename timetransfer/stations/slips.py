"""Finding cycle slips, outliers and millisecond jumps in one station's samples, with no orbits.

Three combinations are free of the geometry, or can be freed of it by differencing:

- the geometry-free phase sees every slip but those near 9:7 cycles, and also the ionosphere;
- Melbourne-Wübbena sees every slip but those equal on both carriers, and also the code's multipath;
- the ionosphere-free phase sees neither disturbance, but also sees a satellite's clock jump.

A false alarm costs as much as a small slip, so a marginal case needs two of them to agree.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import LIGHT_MILLISECOND
from timetransfer.robust import group_median, local_scale, median, neighbours
from timetransfer.signals import SignalPair
from timetransfer.stations.repair import repaired, whole_cycles
from timetransfer.stations.samples import Samples
from timetransfer.table import changes, numbered, run_ends, steps

SUSPECT_IONOSPHERE, QUIET_IONOSPHERE, SURE_IONOSPHERE = (
    0.02,
    0.03,
    0.2,
)  # steps of the geometry-free phase, in m
QUIET_RANGE, SLIPPED_RANGE = 0.045, 0.3  # steps of the ionosphere-free phase, in m
SUSPECT_WIDE_LANE, SLIPPED_WIDE_LANE, SURE_WIDE_LANE = 0.6, 1.3, 10.0  # in cycles
WIDE_LANE_WINDOW = 10
LARGEST_IONOSPHERE_RATE = 0.005  # m/s
SMOOTH_SAMPLING = 60.0  # up to this interval, a cubic predicts the change of range to millimetres


@dataclass(frozen=True)
class Arcs:
    """Samples less the phase outliers, in runs of continuous phase."""

    samples: Samples
    starts: NDArray
    good_code: NDArray


def wide_lane(samples: Samples, pair: SignalPair) -> NDArray:
    """The Melbourne-Wübbena combination, in cycles."""
    first, second = samples.phase.T
    carriers = first / pair.first.wavelength - second / pair.second.wavelength
    return carriers - pair.narrow_lane_code(*samples.code.T)


def geometry_free(samples: Samples) -> NDArray:
    first, second = samples.phase.T
    return first - second


def with_phase_following_code(samples: Samples) -> Samples:
    """Where a receiver steps its code by whole milliseconds and not its phase, or the reverse, the phase is
    made to follow the code. The jump then shows in the station's clock, and no arc ends."""
    apart = (samples.code - samples.phase).mean(axis=1) / LIGHT_MILLISECOND
    change = steps(apart, changes(samples.satellite, samples.epoch - np.arange(len(samples))))
    common = np.nan_to_num(group_median(change, samples.epoch, samples.epoch.max() + 1))
    jumps = np.where(np.abs(common - np.rint(common)) < 1e-3, np.rint(common), 0.0)
    return replace(samples, phase=samples.phase + LIGHT_MILLISECOND * np.cumsum(jumps)[samples.epoch, None])


def find_arcs(samples: Samples, pair: SignalPair, sampling: float, longest_gap: float) -> Arcs:
    """Splits the samples at gaps, and at the slips that cannot be repaired."""
    longest_gap = max(longest_gap, sampling) + sampling / 2
    gaps, jump, limit = _ionosphere_jumps(samples, sampling, longest_gap)
    spike = (np.abs(jump) > limit) & (np.abs(jump + np.roll(jump, -1)) < np.minimum(limit, np.abs(jump) / 2))
    if spike.any():
        samples = samples.take(~spike)
        gaps, jump, limit = _ionosphere_jumps(samples, sampling, longest_gap)
    range_jump = _range_jumps(samples, pair, gaps, sampling)
    suspect, quiet = np.abs(jump) > limit, np.abs(range_jump) < QUIET_RANGE
    starts = gaps | (suspect & (np.abs(jump) > SURE_IONOSPHERE)) | ((suspect | samples.lost_lock) & ~quiet)

    lanes = wide_lane(samples, pair)
    good_code = _without_spikes(lanes, starts)
    # A second look finds a slip that a larger one close by has hidden.
    for _ in range(2):
        slips = _wide_lane_slips(lanes, good_code, starts, range_jump)
        if not slips.any():
            break
        starts = starts | slips

    rows = np.flatnonzero(starts & np.isfinite(range_jump) & (limit < QUIET_IONOSPHERE))
    lane_jump = _mean_steps(np.where(good_code, lanes, np.nan), starts, rows)
    cycles, certain = whole_cycles(jump[rows], range_jump[rows], lane_jump, pair)
    starts[rows[certain]] = False
    samples = repaired(samples, rows[certain], cycles[certain], starts, pair)
    # A spike in Melbourne-Wübbena is the code's only if the range is smooth. Else it may be a slip.
    kept = good_code | (np.abs(range_jump) < SLIPPED_RANGE)
    return Arcs(samples.take(kept), changes(numbered(starts)[kept]), good_code[kept])


def _ionosphere_jumps(
    samples: Samples, sampling: float, longest_gap: float
) -> tuple[NDArray, NDArray, NDArray]:
    """Where tracking starts, the unexpected step of the geometry-free phase, and how large one may be."""
    elapsed = np.diff(samples.second, prepend=np.nan)
    starts = changes(samples.satellite) | (elapsed > longest_gap)
    run = numbered(starts)
    rate = steps(geometry_free(samples), starts) / np.where(starts, 1.0, elapsed)
    plausible = np.where(np.abs(rate) < LARGEST_IONOSPHERE_RATE, rate, np.nan)
    around = neighbours(plausible, run, 3)
    around[:, 3] = np.nan
    jump = (rate - np.nan_to_num(median(around))) * elapsed
    noise = np.minimum(local_scale(jump, run), LARGEST_IONOSPHERE_RATE * sampling / 4)
    return starts, jump, np.maximum(SUSPECT_IONOSPHERE, 4 * noise) * np.sqrt(np.abs(elapsed) / sampling)


def _range_jumps(samples: Samples, pair: SignalPair, starts: NDArray, sampling: float) -> NDArray:
    """The step of the ionosphere-free phase that neither its neighbours nor the receiver's clock explain."""
    if sampling > SMOOTH_SAMPLING:
        return np.full(len(samples), np.nan)
    uneven = starts | ~(np.abs(np.diff(samples.second, prepend=np.nan) - sampling) < 1e-6)
    change = steps(pair.ionosphere_free(*samples.phase.T), uneven)
    jump = np.convolve(np.pad(change, 2, constant_values=np.nan), np.array([1, -4, 6, -4, 1]) / 6, "valid")
    size = samples.epoch.max() + 1
    enough = np.bincount(samples.epoch, np.isfinite(jump), size) >= 3
    return jump - np.where(enough, group_median(jump, samples.epoch, size), np.nan)[samples.epoch]


def _without_spikes(lanes: NDArray, starts: NDArray) -> NDArray:
    arc = numbered(starts)
    deviation = lanes - median(neighbours(lanes, arc, 3))
    return np.abs(deviation) < np.maximum(1.5, 6 * local_scale(deviation, arc))


def _wide_lane_slips(lanes: NDArray, good: NDArray, starts: NDArray, range_jump: NDArray) -> NDArray:
    """Where the mean of Melbourne-Wübbena changes."""
    arc, row = numbered(starts), np.arange(len(lanes))
    first, last = (end[arc] for end in run_ends(starts))
    centred = np.where(good, lanes - lanes[first], np.nan)
    before, count_before = window_mean(centred, np.maximum(row - WIDE_LANE_WINDOW, first), row)
    after, count_after = window_mean(centred, row, np.minimum(row + WIDE_LANE_WINDOW, last + 1))
    change = np.abs(after - before)
    spread = np.sqrt(1 / np.maximum(count_before, 1) + 1 / np.maximum(count_after, 1))
    noise = np.minimum(local_scale(steps(centred, starts), arc) / np.sqrt(2), 2.0)

    suspect = (change > np.maximum(SUSPECT_WIDE_LANE, 2 * noise * spread)) & (
        np.abs(range_jump) > SLIPPED_RANGE
    )
    clear = change > np.maximum(SLIPPED_WIDE_LANE, 6 * noise * spread)
    clear &= np.isnan(range_jump) | (change > SURE_WIDE_LANE)
    return _peaks(suspect, np.abs(range_jump), arc, 2) | _peaks(clear, change / spread, arc, WIDE_LANE_WINDOW)


def _mean_steps(values: NDArray, starts: NDArray, rows: NDArray) -> NDArray:
    """The step of the values' mean at the starts in `rows`, NaN if the arc on either side is short."""
    around = neighbours(values, np.zeros(len(values), np.intp), WIDE_LANE_WINDOW, rows)
    crowded = np.nansum(neighbours(starts.astype(float), np.zeros(len(values), np.intp), 3, rows), axis=1) > 1
    return np.where(
        crowded, np.nan, median(around[:, WIDE_LANE_WINDOW:]) - median(around[:, :WIDE_LANE_WINDOW])
    )


def _peaks(candidates: NDArray, values: NDArray, arc: NDArray, reach: int) -> NDArray:
    """The candidates whose value is the largest around."""
    rows, peaks = np.flatnonzero(candidates), np.zeros(len(values), bool)
    peaks[rows] = values[rows] >= np.fmax.reduce(neighbours(values, arc, reach, rows), axis=1)
    return peaks


def window_mean(values: NDArray, first: NDArray, stop: NDArray) -> tuple[NDArray, NDArray]:
    """The mean and the number of the values that are not NaN in each range of rows."""
    known = ~np.isnan(values)
    total = np.concatenate([[0.0], np.cumsum(np.where(known, values, 0.0))])
    running = np.concatenate([[0], np.cumsum(known)])
    count = running[stop] - running[first]
    return (total[stop] - total[first]) / np.where(count > 0, count, np.nan), count
