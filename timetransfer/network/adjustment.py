"""Least squares for the slow unknowns, with every clock of every epoch eliminated.

The phase is a hundred times as precise as the code, so all that the code adds is each arc's mean of phase
less code. That enters as prior knowledge of the ambiguity, with a sigma that allows for multipath and biases.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from timetransfer.network.epochs import TINY, Epochs
from timetransfer.network.frontal import Block, Factor
from timetransfer.network.unknowns import Conditions, Network, Unknowns
from timetransfer.network.weights import Noise, code_levels
from timetransfer.stations.links import Links

BLOCK_SPAN = 3600.0
# Multipath, troposphere and orbit errors last longer than the adjustment's step. For the slow unknowns the
# phases count as if they were this far apart, in s.
CORRELATION_TIME = 900.0


@dataclass(frozen=True)
class Adjustment:
    """The estimates, with the equations that gave them. Every arc has at least one adjusted link."""

    links: Links  # the adjusted ones
    unknowns: Unknowns
    design: sparse.csr_array
    epochs: Epochs
    factor: Factor
    levels: NDArray  # each arc's ambiguity by the code
    level_sigma: NDArray
    values: NDArray  # an ambiguity's is counted from its level

    @property
    def ambiguities(self) -> NDArray:
        return self.levels + self.values[self.unknowns.ambiguity]

    def explained(self, links: Links) -> NDArray:
        """What the estimates add to the model of any links that have the same arcs."""
        terms = (self.values[unknown] * partial for unknown, partial in self.unknowns.partials(links))
        return sum(terms, self.levels[links.arc])

    def clock_part(self) -> NDArray:
        """What is left of the adjusted phases: the clocks and the residuals."""
        return self.links.misfit - self.levels[self.links.arc] - self.design @ self.values


def adjust(links: Links, network: Network, noise: Noise, fixed: Conditions | None = None) -> Adjustment:
    """`fixed` are conditions on the whole ambiguities, with a column for each arc."""
    links = links.keep(network.adjusted(links))
    levels, level_sigma = code_levels(links, network, noise)
    arc = links.arc
    unknowns = Unknowns(network, len(levels))
    design = unknowns.design(links)
    conditions = unknowns.priors(level_sigma, network.position_sigma * noise.position_doubt[:, None])
    if fixed is not None:
        matrix = fixed.matrix @ sparse.eye_array(len(levels), unknowns.size, format="csr")
        conditions += Conditions(matrix, fixed.value - fixed.matrix @ levels, fixed.sigma)
    epochs = network.epochs(links, noise.variance(links))
    share = min(network.step / CORRELATION_TIME, 1.0)
    block = ((links.epoch - links.epoch.min()) * network.grid.step // BLOCK_SPAN).astype(np.intp)
    factor = _factor(design, epochs, share, block, conditions)
    # Twice, because the clocks are a billion times the residuals.
    misfit = epochs.residuals(epochs.residuals(links.misfit - levels[arc]))
    right = design.T @ (share * epochs.weight * misfit) + conditions.matrix.T @ (
        conditions.value / conditions.sigma**2
    )
    return Adjustment(links, unknowns, design, epochs, factor, levels, level_sigma, factor.solve(right))


def _factor(
    design: sparse.csr_array, epochs: Epochs, share: float, block: NDArray, conditions: Conditions
) -> Factor:
    count, size = block.max() + 1, design.shape[1]
    touched = np.zeros((count, size), bool)
    touched[np.repeat(block, np.diff(design.indptr)), design.indices] = True
    # A condition waits for the last of its unknowns to appear, and keeps the others until then.
    rows = conditions.matrix
    first_block = touched.argmax(axis=0)
    condition_block = np.maximum.reduceat(first_block[rows.indices], rows.indptr[:-1])
    touched[np.repeat(condition_block, np.diff(rows.indptr)), rows.indices] = True
    last_block = count - 1 - touched[::-1].argmax(axis=0)
    return Factor(_blocks(design, epochs, share, block, conditions, condition_block, touched), last_block)


def _blocks(
    design: sparse.csr_array,
    epochs: Epochs,
    share: float,
    block: NDArray,
    conditions: Conditions,
    condition_block: NDArray,
    touched: NDArray,
) -> Iterator[Block]:
    """Eliminating a station's clock takes each epoch's mean off its partials, which stay sparse. Eliminating
    the satellites' clocks couples all stations, by a matrix of one row for each satellite and epoch."""
    added, by_satellite = _sparse_parts(
        design, epochs, share, conditions, np.append(block, condition_block), touched
    )
    roots = np.sqrt(share) * np.linalg.cholesky(epochs.covariance).transpose(0, 2, 1)
    epoch_block = np.zeros(len(epochs.numbers), np.intp)
    epoch_block[epochs.row_epoch] = block
    offsets = np.concatenate([[0], np.cumsum(touched.sum(axis=1))])
    satellites = epochs.shape.satellites
    for number, mask in enumerate(touched):
        unknowns, own = np.flatnonzero(mask), slice(*offsets[number : number + 2])
        first, stop = np.searchsorted(epoch_block, [number, number + 1])
        coupling = _dense(by_satellite, first * satellites, stop * satellites, mask)
        removed = roots[first:stop] @ coupling.reshape(stop - first, satellites, len(unknowns))
        yield Block(unknowns, added[own, own].tocoo(), removed.reshape(len(coupling), len(unknowns)))


def _sparse_parts(
    design: sparse.csr_array,
    epochs: Epochs,
    share: float,
    conditions: Conditions,
    row_block: NDArray,
    touched: NDArray,
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """All blocks' sparse parts in one matrix, where each has its own copy of the columns, and the sums by
    satellite and epoch. What it takes to make them is freed before the factor grows."""
    means = sparse.diags_array(1 / np.maximum(epochs.station_weight.ravel(), TINY)) @ (
        epochs.station_sums @ design
    )
    centred = design - means[epochs.at_station]
    scaled = sparse.diags_array(1 / conditions.sigma) @ conditions.matrix

    def spread(part: sparse.csr_array) -> sparse.csr_array:
        return _side_by_side(sparse.vstack([part, scaled], format="csr"), row_block, touched)

    added = spread(sparse.diags_array(share * epochs.weight) @ design).T.tocsr() @ spread(centred)
    return added, epochs.satellite_sums @ centred


def _dense(matrix: sparse.csr_array, first: int, stop: int, columns: NDArray) -> NDArray:
    """These rows, in the columns of a mask that holds all their entries."""
    pointers = matrix.indptr[first : stop + 1]
    own, place = slice(pointers[0], pointers[-1]), np.cumsum(columns) - 1
    result = np.zeros((stop - first, place[-1] + 1))
    result[np.repeat(np.arange(stop - first), np.diff(pointers)), place[matrix.indices[own]]] = matrix.data[
        own
    ]
    return result


def _side_by_side(matrix: sparse.csr_array, row_block: NDArray, touched: NDArray) -> sparse.csr_array:
    """The matrix with a column for each block and unknown that it touches."""
    column = (np.cumsum(touched) - 1).take(
        np.repeat(row_block * touched.shape[1], np.diff(matrix.indptr)) + matrix.indices
    )
    return sparse.csr_array((matrix.data, column, matrix.indptr), shape=(matrix.shape[0], touched.sum()))
