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
        active, front = np.empty(0, np.intp), np.empty((0, 0))
        place = np.empty(self.size, np.intp)
        for number, block in enumerate(blocks):
            # In the order of elimination, so that what is left of the front stays in order.
            unknowns = np.union1d(active, block.unknowns)
            unknowns = unknowns[np.argsort(last_block[unknowns], kind="stable")]
            place[unknowns] = np.arange(len(unknowns))
            removed = np.zeros((len(block.removed), len(unknowns)))
            removed[:, place[block.unknowns]] = block.removed
            grown = removed.T @ removed
            np.negative(grown, out=grown)
            grown[place[block.unknowns[block.added.row]], place[block.unknowns[block.added.col]]] += (
                block.added.data
            )
            _add_into(grown, place[active], front)

            done = np.count_nonzero(last_block[unknowns] == number)
            active, front = unknowns[done:], grown[done:, done:]
            if done:
                lower = cholesky(grown[:done, :done], lower=True, check_finite=False)
                coupling = solve_triangular(lower, grown[:done, done:], lower=True, check_finite=False)
                front -= coupling.T @ coupling
                self._pivots.append(_Pivot(unknowns[:done], active, lower, coupling))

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


def _add_into(matrix: NDArray, places: NDArray, part: NDArray) -> None:
    matrix[np.ix_(places, places)] += part
