"""The clocks of every epoch, once the slow unknowns are known, with their sigmas and residuals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.network.adjustment import Adjustment
from timetransfer.network.epochs import TINY, Ends, Epochs
from timetransfer.network.estimation import Estimation
from timetransfer.network.screening import wild
from timetransfer.network.unknowns import Network
from timetransfer.stations.links import Links

NO_PART = -1
DRAWS = 64  # of the unknowns' errors; a sigma from them is good to 9%
DRAWS_AT_ONCE = 16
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
    values = links.misfit - explained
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
    wander, level = _slow_variances(estimation.adjustment, network)
    wander += _orbit_variances(radial_sigma, estimation.noise.orbit_error, count[:, : shape.stations])
    linked = count > 0
    return Clocks(
        offset=np.where(linked, offset, np.nan) / SPEED_OF_LIGHT,
        sigma=np.where(linked, np.sqrt(variance + wander), np.nan) / SPEED_OF_LIGHT,
        part=np.where(linked, part, NO_PART),
        links=count.astype(np.int16),
        phase_residual=_rms(links, residual, network),
        code_residual=_rms(links, code, network),
        level_sigma=np.sqrt(level) / SPEED_OF_LIGHT,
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


def _slow_variances(adjustment: Adjustment, network: Network) -> tuple[NDArray, NDArray]:
    """What the slow unknowns' errors do to each clock: the variance about its mean over the day at each epoch
    of the grid, and the variance of that mean. Random errors are drawn and carried through to the clocks."""
    epochs = adjustment.epochs
    draws = adjustment.factor.correlated(
        np.random.default_rng(0).standard_normal((adjustment.factor.size, DRAWS))
    )
    errors = np.empty((len(epochs.numbers), network.shape.stations + network.shape.satellites, DRAWS))
    for first in range(0, DRAWS, DRAWS_AT_ONCE):
        some = slice(first, first + DRAWS_AT_ONCE)
        stations, satellites = epochs.terms(adjustment.design @ draws[:, some])
        errors[..., some] = np.concatenate([stations, -satellites], axis=1)
    weight = np.hstack([epochs.station_weight, epochs.satellite_weight])
    part = np.hstack([epochs.station_part, epochs.satellite_part]).ravel()
    in_part = weight.ravel() / np.maximum(np.bincount(part, weight.ravel()), TINY)[part]
    part_means = sparse.csr_array((in_part, (part, np.arange(len(part)))))
    in_day = (weight > 0) / np.maximum(np.count_nonzero(weight, axis=0), 1)
    level = np.zeros(errors.shape[1:])
    # The epochs' datum moves with the clocks' means as clocks come and go, so both are taken out in turn.
    for _ in range(3):
        mean = np.einsum("tc,tcd->cd", in_day, errors)
        level += mean
        errors -= mean
        errors -= (part_means @ errors.reshape(len(part), DRAWS))[part].reshape(errors.shape)
    variance = np.einsum("tcd,tcd->tc", errors, errors) / DRAWS
    on_grid = np.full((network.grid.count, len(level)), np.nan)
    for clock in np.flatnonzero(weight.any(axis=0)):
        known = weight[:, clock] > 0
        on_grid[:, clock] = np.interp(
            np.arange(network.grid.count), epochs.numbers[known], variance[known, clock]
        )
    return on_grid, np.mean(level**2, axis=1)
