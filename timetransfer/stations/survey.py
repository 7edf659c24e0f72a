"""A station's position and wet delay from its own phases, with no clock product and no other station.

With every clock free at every epoch, only common views tell a troposphere or position error from a clock. A
lone or remote station has few. But satellite clocks are smooth: from one epoch to the next each advances at
its own steady rate, to a centimetre or so. That gives the position to a decimetre and the wet delay to a
centimetre or two, which the network then improves as far as it can.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import SPEED_OF_LIGHT
from timetransfer.grid import Grid
from timetransfer.robust import MAD_TO_SIGMA, group_median
from timetransfer.stations.links import Links
from timetransfer.stations.location import without_epoch_means
from timetransfer.table import changes

NODE_SPACING = 3600.0
CLIMATE_SIGMA = 0.1  # of the zenith delay, in m
FREE_POSITION_SIGMA = 1000.0
FREQUENCY_SIGMA, DRIFT_SIGMA = 1e-8, 3e-18
PHASE_STEP_SIGMA = 0.003  # of a step at the zenith, in m
CLOCK_STEP_SIGMA = 1e-12  # of a good satellite clock, in s/sqrt(s)
OPTIMISM = 2.0  # of the formal sigmas: real clocks also wander
ROUNDS = 4


@dataclass(frozen=True)
class Estimate:
    shift: NDArray  # east, north, up
    shift_sigma: NDArray
    wet_delay: NDArray  # at each epoch of the grid, beyond the climate's
    wet_sigma: float


class Survey:
    """The normal equations of one station's phase steps."""

    def __init__(self, links: Links, grid: Grid, step: float, wet_delay_noise: float) -> None:
        nodes = NODE_SPACING * np.arange(
            grid.seconds[0] // NODE_SPACING, grid.seconds[-1] // NODE_SPACING + 2
        )
        self._hats = np.maximum(1 - np.abs(grid.seconds[:, None] - nodes) / NODE_SPACING, 0)
        self._wet = slice(3, 3 + len(nodes))
        used = grid.every(step)[links.epoch] & np.isfinite(links.phase)
        links, rows = links.keep(used), np.flatnonzero(used)
        self._steps: tuple[NDArray, NDArray, NDArray] | None = None
        later = _successive(links)
        walk = np.diff(np.eye(len(nodes)), axis=0) / (wet_delay_noise * np.sqrt(NODE_SPACING))
        _, satellite = np.unique(links.satellite[later], return_inverse=True)
        own = satellite[:, None] == np.unique(satellite)
        priors = [FREE_POSITION_SIGMA, CLIMATE_SIGMA * np.sqrt(len(nodes)), FREQUENCY_SIGMA, DRIFT_SIGMA]
        self._normal = np.diag(np.repeat(priors, [3, len(nodes), own.shape[1], own.shape[1]]) ** -2.0)
        self._normal[self._wet, self._wet] += walk.T @ walk
        self._right = np.zeros(len(self._normal))
        self._observed = np.unique(links.epoch) if len(links) else np.arange(grid.count)
        if len(later) == 0:
            return
        seconds = grid.seconds[links.epoch]
        partials = np.hstack([-links.direction, self._hats[links.epoch] * links.wet_mapping[:, None]])
        elapsed = seconds[later] - seconds[later - 1]
        rates = own * SPEED_OF_LIGHT * elapsed[:, None]
        design = np.hstack(
            [partials[later] - partials[later - 1], rates, rates * (seconds[later, None] - seconds.mean())]
        )
        floor = (PHASE_STEP_SIGMA / links.sin_elevation[later]) ** 2
        clock_noise = np.median(elapsed) * (SPEED_OF_LIGHT * CLOCK_STEP_SIGMA) ** 2
        _, epoch = np.unique(links.epoch[later], return_inverse=True)
        self._fit(design, links.misfit[later] - links.misfit[later - 1], epoch, satellite, floor, clock_noise)
        self._steps = rows[later], rows[later - 1], epoch

    def estimate(self, position_sigma: NDArray | None = None) -> Estimate:
        """With the position free, or held to where it was modelled with these sigmas."""
        normal = self._normal.copy()
        if position_sigma is not None:
            normal[:3, :3] += np.diag((position_sigma / OPTIMISM) ** -2.0)
        covariance = _solved(normal, np.eye(len(normal), self._wet.stop)).T  # the clocks' rows are not needed
        values, sigmas = covariance @ self._right, OPTIMISM * np.sqrt(np.diag(covariance))
        wet_sigma = min(float(np.mean(self._hats[self._observed] @ sigmas[self._wet])), CLIMATE_SIGMA)
        return Estimate(values[:3], sigmas[:3], self._hats @ values[self._wet], wet_sigma)

    def share_of(self, term: NDArray) -> tuple[float, float]:
        """How much of a term, given for each link, the phases hold beyond the model, with its sigma."""
        if self._steps is None:
            return 0.0, np.inf
        later, earlier, epoch = self._steps
        column = np.sqrt(self._weight) * without_epoch_means(term[later] - term[earlier], epoch, self._weight)
        products = column @ self._scaled
        taken_up = _solved(self._normal, products[:-1, None])[:, 0]
        information = max(column @ column - taken_up @ products[:-1], 1e-12)
        return (products[-1] - taken_up @ self._right) / information, OPTIMISM / np.sqrt(information)

    def _fit(
        self,
        design: NDArray,
        change: NDArray,
        epoch: NDArray,
        satellite: NDArray,
        floor: NDArray,
        clock_noise: float,
    ) -> None:
        """Reweighted least squares: each satellite by its clock's noise, and a jump hardly at all."""
        prior, count = self._normal, satellite.max() + 1
        residual = change
        for _ in range(3):
            residual = residual - group_median(residual, epoch, epoch.max() + 1)[epoch]
            residual = residual - group_median(residual, satellite, count)[satellite]
        for _ in range(ROUNDS):
            scatter = MAD_TO_SIGMA * group_median(np.abs(residual), satellite, count)
            variance = floor + np.maximum(scatter**2, clock_noise)[satellite]
            weight = 1 / (variance + (residual / 3) ** 2)
            reduced = without_epoch_means(np.column_stack([design, change]), epoch, weight)
            self._weight, self._scaled = weight, np.sqrt(weight)[:, None] * reduced
            products = self._scaled.T @ self._scaled
            self._normal, self._right = prior + products[:-1, :-1], products[:-1, -1]
            residual = reduced[:, -1] - reduced[:, :-1] @ _solved(self._normal, self._right[:, None])[:, 0]


def _successive(links: Links) -> NDArray:
    """The rows that follow one of their arc at the station's previous epoch."""
    _, order = np.unique(links.epoch, return_inverse=True)
    return np.flatnonzero(~changes(links.arc, order - np.arange(len(links))))


def _solved(normal: NDArray, right: NDArray) -> NDArray:
    """Scaled first, since the unknowns differ by twenty orders of magnitude."""
    scale = np.diag(normal)[:, None] ** -0.5
    return scale * np.linalg.solve(scale * normal * scale.T + 1e-13 * np.eye(len(normal)), scale * right)
