"""A rough position from the code, for a station whose stated position is missing or far off."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.constants import DAY, EARTH_RADIUS, SPEED_OF_LIGHT
from timetransfer.grid import Grid
from timetransfer.models.propagation import line_of_sight
from timetransfer.orbits.constellation import Constellation
from timetransfer.robust import MAD_TO_SIGMA, group_median
from timetransfer.stations.site import is_on_earth
from timetransfer.stations.tracking import Records
from timetransfer.vectors import norm, unit

MOST_ROWS = 600
ROUGH_RANGE_SIGMA = 5.0  # m: no atmosphere or tide is modelled
MOST_ITERATIONS = 30
SETTLED = 1.0  # m


def locate(
    records: Records, satellites: Constellation, grid: Grid, guess: NDArray | None
) -> tuple[NDArray, float] | None:
    """The position and its sigma, or None if the code gives none.

    Without clocks in the orbit files, each satellite's clock is estimated too, as a straight line.
    """
    code = records.phase - records.level
    known = np.isfinite(code + satellites.position[records.epoch, records.satellite, 0])
    clocked = known & np.isfinite(satellites.rough_clock[records.epoch, records.satellite])
    has_clocks = 2 * clocked.sum() > known.sum()
    usable = clocked if has_clocks else known
    _, order = np.unique(records.epoch, return_inverse=True)
    rows = np.flatnonzero(usable & (order % (usable.sum() // MOST_ROWS + 1) == 0))
    if len(rows) == 0:
        return None
    where = records.epoch[rows], records.satellite[rows]
    code = code[rows] + (SPEED_OF_LIGHT * satellites.rough_clock[where] if has_clocks else 0.0)
    position, velocity = satellites.position[where], satellites.velocity[where]
    _, epoch = np.unique(where[0], return_inverse=True)
    own = where[1][:, None] == np.unique(where[1])
    lines = (
        np.empty((len(rows), 0)) if has_clocks else np.hstack([own, own * grid.seconds[where[0], None] / DAY])
    )

    station = EARTH_RADIUS * unit(position.mean(axis=0)) if guess is None else guess
    clock_terms = np.zeros(lines.shape[1])
    for _ in range(MOST_ITERATIONS):
        sight = line_of_sight(station, position, velocity)
        misfit = code - norm(sight) - lines @ clock_terms
        misfit -= group_median(misfit, epoch, epoch.max() + 1)[epoch]
        scale = max(MAD_TO_SIGMA * np.median(np.abs(misfit)), ROUGH_RANGE_SIGMA)
        weight = 1 / (scale**2 + (misfit / 3) ** 2)
        design = without_epoch_means(np.hstack([-unit(sight), lines]), epoch, weight)
        normal = design.T @ (weight[:, None] * design)
        covariance = np.linalg.inv(normal + 1e-12 * (np.trace(normal) + 1) * np.eye(len(normal)))
        shift, clock_change = np.split(covariance @ (design.T @ (weight * misfit)), [3])
        station, clock_terms = station + shift, clock_terms + clock_change
        if norm(shift) < SETTLED and is_on_earth(station):
            # A satellite's errors do not average out over its pass.
            return station, float(np.sqrt(np.trace(covariance[:3, :3]) * len(rows) / own.shape[1]))
    return None


def without_epoch_means(design: NDArray, epoch: NDArray, weight: NDArray) -> NDArray:
    """Taking each epoch's weighted mean off a design matrix eliminates the receiver's clock."""
    share = weight / np.bincount(epoch, weight)[epoch]
    return design - (sparse.csr_array((share, (epoch, np.arange(len(epoch))))) @ design)[epoch]
