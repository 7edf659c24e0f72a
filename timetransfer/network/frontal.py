"""Normal equations solved by sweeping through time (a frontal Cholesky factorisation).

An ambiguity or a troposphere node matters for a few hours only. Each is eliminated as soon as its last
observation is in, so that the dense matrix at hand, the front, holds about a sixth of a day's unknowns.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.linalg.blas import dsyrk

ROWS_AT_ONCE = 64  # that are copied, so that they stay in the cache


@dataclass(frozen=True)
class Block:
    """What a stretch of time adds to the normal matrix: `added` − `removed`ᵀ `removed`, on these unknowns."""

    unknowns: NDArray
    added: sparse.coo_array
    removed: NDArray


@dataclass(frozen=True)
class _Pivot:
    eliminated: NDArray
    remaining: NDArray
    lower: NDArray
    coupling: NDArray


class Factor:
    """The Cholesky factor of the sum of the blocks. `last_block` is the last that touches each unknown."""

    def __init__(self, blocks: Iterable[Block], last_block: NDArray) -> None:
        self.size = len(last_block)
        self._pivots: list[_Pivot] = []
        front = _Pivot(np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, 0)), np.empty((0, 0)))
        matrix, place = np.zeros((1, 1)), np.empty(self.size, np.intp)
        for number, block in enumerate(blocks):
            # Always in the order of elimination, so that only the upper triangle need be kept.
            unknowns = np.union1d(front.remaining, block.unknowns)
            unknowns = unknowns[np.argsort(last_block[unknowns], kind="stable")]
            if len(unknowns) == 0:
                continue
            place[unknowns] = np.arange(len(unknowns))
            old, new = place[front.remaining], place[block.unknowns]
            matrix = _spread(matrix, len(front.eliminated), old, len(unknowns))
            matrix[new[block.added.row], new[block.added.col]] += block.added.data
            # The last elimination is still owed to the matrix, and is paid in the same product.
            removed = np.zeros((len(front.coupling) + len(block.removed), len(unknowns)))
            removed[: len(front.coupling), old], removed[len(front.coupling) :, new] = (
                front.coupling,
                block.removed,
            )
            matrix = dsyrk(-1.0, removed.T, 1.0, matrix.T, lower=True, overwrite_c=True).T

            done = np.count_nonzero(last_block[unknowns] == number)
            lower = cholesky(matrix[:done, :done].T, lower=True, check_finite=False)
            coupling = solve_triangular(lower, matrix[:done, done:], lower=True, check_finite=False)
            front = _Pivot(unknowns[:done], unknowns[done:], lower, coupling)
            if done:
                self._pivots.append(front)

    def solve(self, right: NDArray) -> NDArray:
        """N⁻¹ right, for one column or several."""
        return self.correlated(self.whitened(right))

    def whitened(self, right: NDArray) -> NDArray:
        """L⁻¹ right, with N = L Lᵀ. For the columns of the identity, its Gram matrix is their covariance."""
        result = right.astype(float)
        for pivot in self._pivots:
            part = solve_triangular(pivot.lower, result[pivot.eliminated], lower=True, check_finite=False)
            result[pivot.eliminated] = part
            result[pivot.remaining] -= pivot.coupling.T @ part
        return result

    def correlated(self, white: NDArray) -> NDArray:
        """L⁻ᵀ white. Columns of unit normal noise become draws of the unknowns' errors."""
        result = white.astype(float)
        for pivot in reversed(self._pivots):
            known = result[pivot.eliminated] - pivot.coupling @ result[pivot.remaining]
            result[pivot.eliminated] = solve_triangular(
                pivot.lower, known, lower=True, trans="T", check_finite=False
            )
        return result


def _spread(matrix: NDArray, skipped: int, places: NDArray, size: int) -> NDArray:
    """A new matrix of zeros, with the old one's rows and columns after the skipped ones at these places."""
    source = np.full(size, -1)
    source[places] = skipped + np.arange(len(places))
    result = np.empty((size, size))
    for first in range(0, size, ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        matrix[source[rows]].take(source, axis=1, out=result[rows], mode="wrap")
    result[source < 0] = 0
    result[:, source < 0] = 0
    return result
