"""When the signals really arrived: a receiver tags them by its own clock, which may be a millisecond off.

A range changes by up to 0.8 m in that time. The receiver's clock is needed to 1 µs, and comes from the code.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.grid import ADJUSTMENT_STEP, Grid
from timetransfer.robust import MAD_TO_SIGMA, group_mean, group_median, median, robust_line
from timetransfer.stations.links import Links
from timetransfer.table import steps

MILLISECOND = 1e-3
STEERED_RECEIVER = 1e-6  # s


def receiver_clock(links: Links, satellite_clocks: NDArray) -> NDArray:
    """One station's clock at each epoch of the grid, in s. Epochs without a value are interpolated."""
    count = len(satellite_clocks)
    clock = group_median(
        _code_time(links) + satellite_clocks[links.epoch, links.satellite], links.epoch, count
    )
    known = np.flatnonzero(np.isfinite(clock))
    return np.interp(np.arange(count), known, clock[known]) if len(known) else np.zeros(count)


def dated(links: Links, satellite_clocks: NDArray) -> tuple[Links, int]:
    """One station's links, modelled at the true times of reception, and the count of its ms jumps."""
    clock = receiver_clock(links, satellite_clocks)
    observed = np.unique(links.epoch[np.isfinite(links.phase)])
    change = np.diff(clock[observed]) / MILLISECOND
    drift = np.nan_to_num(median(change / np.diff(observed))) * np.diff(observed)
    jumps = np.zeros(len(clock))
    jumps[observed[1:]] = np.rint(change - drift)
    at_reception = replace(links, model=links.model - links.range_rate * clock[links.epoch])
    if jumps.any() and not _sampling_moved(at_reception, jumps, satellite_clocks):
        unmoved = clock - MILLISECOND * np.cumsum(jumps)
        at_reception = replace(links, model=links.model - links.range_rate * unmoved[links.epoch])
    return at_reception, int(np.count_nonzero(jumps))


def with_missing_clocks(given: NDArray, stations: Sequence[Links], grid: Grid) -> tuple[NDArray, float]:
    """Rough clocks for the satellites that the orbit files give none, and the sigma of the system time.

    With no clock at all, only the receivers tell the time: their median is taken to be right, as far as
    they agree. The adjustment then refines it.
    """
    missing = np.isnan(given[0]) & np.isin(
        np.arange(given.shape[1]), np.concatenate([one.satellite for one in stations])
    )
    if not missing.any():
        return given, 0.0
    unanchored = np.isnan(given).all()
    stations = [one.keep(grid.every(ADJUSTMENT_STEP)[one.epoch] | (one.starts)) for one in stations]
    cell = np.concatenate([one.epoch * given.shape[1] + one.satellite for one in stations])
    clocks, spread = given.copy(), 0.0
    for _ in range(8 if unanchored else 1):
        receivers = [receiver_clock(one, clocks) for one in stations]
        if unanchored:
            offsets = np.array([np.median(clock) for clock in receivers])
            typical = np.median(receivers, axis=0)
            offset, slope = robust_line(grid.seconds, typical)
            receivers = [clock - offset - slope * grid.seconds for clock in receivers]
            spread = max(MAD_TO_SIGMA * np.median(np.abs(offsets - np.median(offsets))), STEERED_RECEIVER)
        seen = np.concatenate(
            [clock[one.epoch] - _code_time(one) for one, clock in zip(stations, receivers, strict=True)]
        )
        table = group_median(seen, cell, given.size).reshape(given.shape)
        for satellite in np.flatnonzero(missing):
            offset, slope = robust_line(grid.seconds, table[:, satellite])
            clocks[:, satellite] = offset + slope * grid.seconds
    return clocks, spread


def _code_time(links: Links) -> NDArray:
    """Station less satellite clock by the phase levelled to the code, in s."""
    arc = links.arc
    return (links.misfit - group_mean(links.level, arc, len(links))[arc]) / SPEED_OF_LIGHT


def _sampling_moved(links: Links, jumps: NDArray, satellite_clocks: NDArray) -> bool:
    """Whether the ranges moved on with the jumps. They do not if software only added to the observations."""
    change = steps(
        links.misfit + SPEED_OF_LIGHT * satellite_clocks[links.epoch, links.satellite], links.starts
    )
    change -= group_median(change, links.epoch, len(jumps))[links.epoch]
    rows = np.flatnonzero((jumps[links.epoch] != 0) & ~links.starts)
    # The step before has the same errors of position and satellite clock rate.
    unexpected = change[rows] - np.where(jumps[links.epoch[rows - 1]] == 0, change[rows - 1], 0.0)
    if_unmoved = links.range_rate[rows] * MILLISECOND * jumps[links.epoch[rows]]
    if_unmoved -= group_median(if_unmoved, links.epoch[rows], len(jumps))[links.epoch[rows]]
    return not np.nansum(np.abs(unexpected - if_unmoved)) < 0.7 * np.nansum(np.abs(unexpected))
