"""The clocks of each epoch on its own: value = station term + satellite term, by least squares.

Only differences are observed, so each connected part of an epoch's network is short of one rank. The datum
that fills it here is that the weighted mean of the part's satellite terms is zero.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.table import Table

TINY = 1e-300  # stands in for a weight of zero in a division
UNCHECKED = 1e-4  # a redundancy below this: nothing else in the epoch bears on the value
INSEPARABLE = 0.995  # test values this alike belong to links that no test can tell apart


@dataclass(frozen=True)
class Shape:
    stations: int
    satellites: int


@dataclass(frozen=True)
class Ends(Table):
    """Each link's epoch and its two ends, with a positive weight. A link is at most once in an epoch."""

    epoch: NDArray
    station: NDArray
    satellite: NDArray
    weight: NDArray


class Epochs:
    """The factored equations of many epochs.

    Terms are (epoch, station) and (epoch, satellite) arrays, for the epochs in `numbers`.
    """

    def __init__(self, ends: Ends, shape: Shape) -> None:
        used = np.bincount(ends.epoch) > 0
        self.ends, self.shape, self.weight = ends, shape, ends.weight
        self.numbers = np.flatnonzero(used)
        self.row_epoch = (np.cumsum(used) - 1)[ends.epoch]
        self.at_station = self.row_epoch * shape.stations + ends.station
        self.at_satellite = self.row_epoch * shape.satellites + ends.satellite
        self._cell = self.at_station * shape.satellites + ends.satellite

        weights = np.zeros((len(self.numbers), shape.stations, shape.satellites))
        weights.put(self._cell, ends.weight)
        self.station_weight, self.satellite_weight = weights.sum(axis=2), weights.sum(axis=1)
        self._shares = weights / np.maximum(self.station_weight, TINY)[..., None]
        self.covariance, lowest_linked = _satellite_covariance(weights)

        # A number for each connected part, over all epochs. A clock without links is a part of its own.
        first = np.arange(len(self.numbers))[:, None] * (shape.satellites + shape.stations)
        self.satellite_part = first + lowest_linked
        self.station_part = first + shape.satellites + np.arange(shape.stations)
        self.station_part.put(self.at_station, self.satellite_part.take(self.at_satellite))

    @cached_property
    def station_sums(self) -> sparse.csr_array:
        """The matrix that sums weighted values for each epoch and station."""
        return self._sums(self.at_station, self.station_weight.size)

    @cached_property
    def satellite_sums(self) -> sparse.csr_array:
        return self._sums(self.at_satellite, self.satellite_weight.size)

    @cached_property
    def redundancy(self) -> NDArray:
        """The share of each value's error that shows in its residual."""
        spread = self._shares @ self.covariance
        station = self._station_variance(spread).take(self.at_station)
        satellite = np.einsum("tss->ts", self.covariance).take(self.at_satellite)
        return np.clip(1 - self.weight * (station + satellite - 2 * spread.take(self._cell)), 0, 1)

    def variances(self) -> tuple[NDArray, NDArray]:
        """Of the station and the satellite terms."""
        return self._station_variance(self._shares @ self.covariance), np.einsum("tss->ts", self.covariance)

    def terms(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Station and satellite terms, 0 where there is no link. `values` may have several columns."""
        count, columns = len(self.numbers), values.reshape(len(values), -1)
        means = (self.station_sums @ columns) / np.maximum(self.station_weight, TINY).reshape(-1, 1)
        sums = self.satellite_sums @ (columns - means.take(self.at_station, axis=0))
        satellites = self.covariance @ sums.reshape(count, self.shape.satellites, -1)
        stations = means.reshape(count, self.shape.stations, -1) - self._shares @ satellites
        shape = (count, -1, *values.shape[1:])
        return stations.reshape(shape), satellites.reshape(shape)

    def residuals(self, values: NDArray) -> NDArray:
        stations, satellites = self.terms(values)
        return values - stations.take(self.at_station) - satellites.take(self.at_satellite)

    def tested(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Each value's error as the epoch's other values show it, and that in sigmas; NaN if they do not."""
        redundancy = np.where(self.redundancy > UNCHECKED, self.redundancy, np.nan)
        residuals = self.residuals(values)
        return residuals / redundancy, np.abs(residuals) * np.sqrt(self.weight / redundancy)

    def outliers(self, values: NDArray, sigmas: float, least: float) -> NDArray:
        """The error of each value that is off by more than `sigmas` and than `least`; 0 for the others.

        An epoch's worst value is taken out and the epoch solved again, until it is clean (data snooping).
        """
        errors, rows, epochs = np.zeros(len(values)), np.arange(len(values)), self
        while True:
            error, size = epochs.tested(values[rows])
            size = np.where((size > sigmas) & (np.abs(error) > least), size, 0.0)
            worst = np.zeros(len(epochs.numbers))
            np.maximum.at(worst, epochs.row_epoch, size)
            limit = INSEPARABLE * worst[epochs.row_epoch]
            errors[rows[size > limit]] = error[size > limit]
            rows = rows[(limit > 0) & (size <= limit)]
            if len(rows) == 0:
                return errors
            epochs = Epochs(self.ends.take(rows), self.shape)

    def _station_variance(self, spread: NDArray) -> NDArray:
        own = 1 / np.where(self.station_weight > 0, self.station_weight, np.nan)
        return own + np.einsum("trs,trs->tr", spread, self._shares)

    def _sums(self, group: NDArray, size: int) -> sparse.csr_array:
        parts = self.weight, group, np.arange(len(group) + 1)
        return sparse.csc_array(parts, shape=(size, len(group))).tocsr()


def _satellite_covariance(weights: NDArray) -> tuple[NDArray, NDArray]:
    """The covariance of each epoch's satellite terms, and the lowest satellite that each is connected to.

    Only the satellites in view enter the equations, which saves most of the work for a regional network.
    """
    count, _, satellites = weights.shape
    in_view = weights.any(axis=1)
    order = np.argsort(~in_view, axis=1, kind="stable")[:, : in_view.sum(axis=1).max()]
    weights = np.take_along_axis(weights, order[:, None], axis=2)
    shared = weights.transpose(0, 2, 1) @ (weights / np.maximum(weights.sum(axis=2, keepdims=True), TINY))
    part = _lowest_linked(shared > 0)

    covariance, lowest = (
        np.tile(np.eye(satellites), (count, 1, 1)),
        np.tile(np.arange(satellites), (count, 1)),
    )
    inverse = np.linalg.inv(_with_datum(shared, weights.sum(axis=1), part))
    covariance[np.arange(count)[:, None, None], order[..., None], order[:, None]] = inverse
    np.put_along_axis(lowest, order, np.take_along_axis(order, part, axis=1), axis=1)
    return covariance, lowest


def _lowest_linked(neighbours: NDArray) -> NDArray:
    """For each epoch and satellite, the lowest number of those that it is connected to."""
    count = neighbours.shape[1]
    lowest = np.tile(np.arange(count, dtype=np.uint8), (len(neighbours), 1))
    barrier = ~neighbours * np.uint8(255)
    while True:
        lower = np.minimum(lowest, (barrier | lowest[:, :, None]).min(axis=1))
        if np.array_equal(lower, lowest):
            return lowest
        lowest = np.take_along_axis(lower, lower, axis=1)


def _with_datum(shared: NDArray, weight: NDArray, part: NDArray) -> NDArray:
    """The satellites' normal matrices, with each part's datum as one more observation."""
    together = part[:, :, None] == part[:, None]
    share = weight / np.maximum(np.einsum("tsk,tk->ts", together, weight), TINY)
    normal = together * share[:, :, None] * weight[:, None] - shared
    np.einsum("tss->ts", normal)[:] += np.where(weight > 0, weight, 1.0)
    return normal
