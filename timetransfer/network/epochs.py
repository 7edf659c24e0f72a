"""The clocks of each epoch on its own: value = station term + satellite term, by least squares.

Only differences are observed, so each connected part of an epoch's network is short of one rank. The datum
that fills it here is that the weighted mean of the part's satellite terms is zero.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

UNCHECKED = 1e-4  # a redundancy below this: nothing else in the epoch bears on the value
INSEPARABLE = 0.995  # test values this alike belong to links that no test can tell apart


@dataclass(frozen=True)
class Shape:
    stations: int
    satellites: int


class Epochs:
    """The factored equations of many epochs. Terms are (epoch, station) and (epoch, satellite) arrays, for
    the epochs in `numbers`. Each link is at most once in an epoch, and all weights are positive."""

    def __init__(
        self, epoch: NDArray, station: NDArray, satellite: NDArray, weight: NDArray, shape: Shape
    ) -> None:
        used = np.bincount(epoch) > 0
        self.numbers = np.flatnonzero(used)
        self.weight, self.shape = weight, shape
        count, self.row_epoch = len(self.numbers), (np.cumsum(used) - 1)[epoch]
        self.at_station = self.row_epoch * shape.stations + station
        self.at_satellite = self.row_epoch * shape.satellites + satellite
        self._cell = self.at_station * shape.satellites + satellite

        weights = np.zeros((count, shape.stations, shape.satellites))
        weights.put(self._cell, weight)
        self.station_weight, self.satellite_weight = weights.sum(axis=2), weights.sum(axis=1)
        self._shares = weights / np.where(self.station_weight > 0, self.station_weight, 1.0)[..., None]
        self.station_part, self.satellite_part = self._parts()
        part_weight = np.bincount(self.satellite_part.ravel(), self.satellite_weight.ravel())[
            self.satellite_part
        ]
        datum = self.satellite_weight / np.sqrt(np.where(part_weight > 0, part_weight, 1.0))
        normal = (
            datum[:, :, None]
            * datum[:, None]
            * (self.satellite_part[:, :, None] == self.satellite_part[:, None])
        )
        normal -= weights.transpose(0, 2, 1) @ self._shares
        np.einsum("tss->ts", normal)[:] += np.where(self.satellite_weight > 0, self.satellite_weight, 1.0)
        self.covariance = np.linalg.inv(normal)  # of the satellite terms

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
        """Station and satellite terms, 0 where there is no link. `values` may have columns, which are kept."""
        count, columns = len(self.numbers), values.reshape(len(values), -1)
        means = (self.station_sums @ columns) / np.maximum(self.station_weight, 1e-300).reshape(-1, 1)
        sums = self.satellite_sums @ (columns - means.take(self.at_station, axis=0))
        satellites = self.covariance @ sums.reshape(count, self.shape.satellites, -1)
        stations = means.reshape(count, self.shape.stations, -1) - self._shares @ satellites
        return stations.reshape(count, -1, *values.shape[1:]), satellites.reshape(
            count, -1, *values.shape[1:]
        )

    def residuals(self, values: NDArray) -> NDArray:
        stations, satellites = self.terms(values)
        return values - stations.take(self.at_station) - satellites.take(self.at_satellite)

    def tested(self, values: NDArray) -> tuple[NDArray, NDArray]:
        """Each value's error as the epoch's other values show it, and that in sigmas; NaN if they do not."""
        redundancy = np.where(self.redundancy > UNCHECKED, self.redundancy, np.nan)
        residuals = self.residuals(values)
        return residuals / redundancy, np.abs(residuals) * np.sqrt(self.weight / redundancy)

    def _station_variance(self, spread: NDArray) -> NDArray:
        own = 1 / np.where(self.station_weight > 0, self.station_weight, np.nan)
        return own + np.einsum("trs,trs->tr", spread, self._shares)

    def _sums(self, group: NDArray, size: int) -> sparse.csr_array:
        return sparse.csc_array(
            (self.weight, group, np.arange(len(group) + 1)), shape=(size, len(group))
        ).tocsr()

    def _parts(self) -> tuple[NDArray, NDArray]:
        """A number for each connected part, over all epochs. A clock without links is a part of its own."""
        split = self.station_weight.size
        size = split + self.satellite_weight.size
        edges = sparse.coo_array(
            (self.weight, (self.at_station, split + self.at_satellite)), shape=(size, size)
        )
        _, part = connected_components(edges, directed=False)
        return part[:split].reshape(self.station_weight.shape), part[split:].reshape(
            self.satellite_weight.shape
        )


def outliers(
    epoch: NDArray,
    station: NDArray,
    satellite: NDArray,
    weight: NDArray,
    shape: Shape,
    values: NDArray,
    sigmas: float,
    least: float,
    solved: Epochs | None = None,
) -> NDArray:
    """The error of each value that is off by more than `sigmas` and than `least`, and 0 for the others.

    The worst value of an epoch is taken out and the epoch solved again, until it is clean (Baarda's snooping).
    `solved` are the equations of all these values, if the caller has them.
    """
    errors = np.zeros(len(values))
    rows = np.arange(len(values))
    while len(rows):
        epochs = solved or Epochs(epoch[rows], station[rows], satellite[rows], weight[rows], shape)
        solved = None
        error, size = epochs.tested(values[rows])
        size = np.where((size > sigmas) & (np.abs(error) > least), size, 0.0)
        worst = np.zeros(len(epochs.numbers))
        np.maximum.at(worst, epochs.row_epoch, size)
        limit = INSEPARABLE * worst[epochs.row_epoch]
        errors[rows[size > limit]] = error[size > limit]
        rows = rows[(limit > 0) & (size <= limit)]
    return errors
