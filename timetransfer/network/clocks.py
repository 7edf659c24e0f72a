"""The clocks of every epoch, once the slow unknowns are known, with their sigmas and residuals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.network.epochs import Ends, Epochs
from timetransfer.network.estimation import Estimation
from timetransfer.network.screening import wild
from timetransfer.network.slow_errors import slow_errors
from timetransfer.network.unknowns import Network
from timetransfer.stations.links import Links

NO_PART = -1
RADIAL_SHARE = 0.5  # of an orbit's error along or across the track
CHUNK = 2_000_000  # epochs × stations × satellites that are solved at once


@dataclass(frozen=True)
class Clocks:
    """Arrays (epoch, clock) over the whole grid, the stations first. The datum is each part's own."""

    offset: NDArray
    sigma: NDArray
    part: NDArray  # clocks with the same number are linked
    links: NDArray
    phase_residual: NDArray
    code_residual: NDArray
    level_sigma: NDArray  # (clock): of its mean over the day, which the code sets


def solve_clocks(
    estimation: Estimation, explained: NDArray, radial_sigma: NDArray, network: Network
) -> Clocks:
    """`explained` is what the adjustment adds to the model of each of the estimation's links, and
    `radial_sigma` is that of the orbits (epoch, satellite)."""
    links, shape = estimation.links, network.shape
    slow = slow_errors(estimation.adjustment, network)
    broken = slow.gaps[links.epoch, links.station] | slow.gaps[links.epoch, shape.stations + links.satellite]
    values = np.where(broken, np.nan, links.misfit - explained)
    size = network.grid.count, shape.stations + shape.satellites
    offset, variance, part = np.full(size, np.nan), np.full(size, np.nan), np.full(size, NO_PART)
    residual = np.full(len(links), np.nan)

    def enter(rows: NDArray, epochs: Epochs) -> None:
        stations, satellites = epochs.terms(values[rows])
        residual[rows] = (
            values[rows] - stations.take(epochs.at_station) - satellites.take(epochs.at_satellite)
        )
        offset[epochs.numbers] = np.hstack([stations, -satellites])
        variance[epochs.numbers] = np.hstack(epochs.variances())
        part[epochs.numbers] = np.hstack([epochs.station_part, epochs.satellite_part]) + part.max() + 1

    ends = Ends(links.epoch, links.station, links.satellite, 1 / estimation.noise.variance(links))
    chunk = np.where(np.isfinite(values), links.epoch * shape.stations * shape.satellites // CHUNK, -1)
    for number in np.flatnonzero(np.bincount(chunk[chunk >= 0])):
        rows = np.flatnonzero(chunk == number)
        enter(rows, epochs := Epochs(ends.take(rows), shape))
        bad = wild(epochs, values[rows])
        residual[rows[bad]] = np.nan
        if len(again := rows[np.isin(epochs.row_epoch, epochs.row_epoch[bad]) & ~bad]):
            enter(again, Epochs(ends.take(again), shape))

    count = _by_clock(links, np.isfinite(residual), network)
    code = estimation.adjustment.ambiguities[links.arc] - links.level + residual
    variance += slow.wander
    variance += _orbit_variances(radial_sigma, estimation.noise.orbit_error, count[:, : shape.stations])
    linked = count > 0
    return Clocks(
        offset=np.where(linked, offset, np.nan) / SPEED_OF_LIGHT,
        sigma=np.where(linked, np.sqrt(variance), np.nan) / SPEED_OF_LIGHT,
        part=np.where(linked, part, NO_PART),
        links=count.astype(np.int16),
        phase_residual=_rms(links, residual, network),
        code_residual=_rms(links, code, network),
        level_sigma=np.sqrt(slow.level) / SPEED_OF_LIGHT,
    )


def _by_clock(links: Links, values: NDArray, network: Network) -> NDArray:
    """The sum over each clock's links at each epoch."""
    count, shape = network.grid.count, network.shape
    return np.hstack(
        [
            np.bincount(links.epoch * size + number, values, count * size).reshape(count, size)
            for number, size in ((links.station, shape.stations), (links.satellite, shape.satellites))
        ]
    )


def _rms(links: Links, values: NDArray, network: Network) -> NDArray:
    known = np.isfinite(values)
    count = _by_clock(links, known, network)
    return np.sqrt(
        _by_clock(links, np.where(known, values, 0.0) ** 2, network) / np.where(count > 0, count, np.nan)
    )


def _orbit_variances(radial_sigma: NDArray, orbit_error: NDArray, station_links: NDArray) -> NDArray:
    """A satellite's clock takes up its radial error, and a station's the mean error of those in view."""
    stations = np.median(radial_sigma, axis=1, keepdims=True) ** 2 / np.maximum(station_links, 1)
    return np.hstack([stations, np.maximum(radial_sigma, RADIAL_SHARE * orbit_error) ** 2])
