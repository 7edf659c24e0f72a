"""Modified Julian dates, put back on the grid that their rounding took them off."""

import numpy as np
from numpy.typing import NDArray

_MILLISECOND = 1_000_000
_SECOND = 1000 * _MILLISECOND
DAY = 86_400 * _SECOND
_GRID_SECONDS = (
    86_400,
    43_200,
    21_600,
    7200,
    3600,
    1800,
    1200,
    900,
    600,
    300,
    120,
    60,
    30,
    20,
    15,
    10,
    5,
    2,
    1,
)
_GRIDS = (*(step * _SECOND for step in _GRID_SECONDS), *(step * _MILLISECOND for step in (500, 100, 10, 1)))
# An MJD in a double has steps of 0.6 µs, and adding an interval row by row piles them up.
_ARITHMETIC_NOISE = 50 * _MILLISECOND
_LARGEST_CHANCE = 1e-3


def on_grid(nanoseconds: NDArray[np.int64], decimals: int) -> NDArray[np.int64]:
    """Times since a midnight, given to so many decimals of a day, on the coarsest grid that fits them all.

    Times that fit no grid are returned as they are.
    """
    last_digit = DAY // 10**decimals
    count = np.unique(nanoseconds).size
    for grid in _GRIDS:
        slack = last_digit + min(_ARITHMETIC_NOISE, grid // 100)
        # A few coarse dates may lie near a grid by chance. Under a second, nobody means the remainder.
        if slack >= grid or (slack > _SECOND and (slack / grid) ** (count - 1) > _LARGEST_CHANCE):
            continue
        errors = _errors_from_grid(nanoseconds, grid, slack)
        if errors is not None:
            return nanoseconds - errors
    return nanoseconds


def _errors_from_grid(nanoseconds: NDArray[np.int64], grid: int, slack: int) -> NDArray[np.int64] | None:
    """How far the times lie from a grid of the roundest possible origin, or None if they scatter too much."""
    anchor = int(nanoseconds[0])
    for wrap in (grid // 2, grid - slack - 1, slack + 1):
        scatter = (nanoseconds - anchor + wrap) % grid - wrap
        if np.ptp(scatter) <= slack:
            break
    else:
        return None
    middle = anchor + int(scatter.min() + scatter.max()) // 2
    # The digits may have been rounded, or cut off. A cut shows only once the errors span most of a digit.
    cut = slack // 2 if np.ptp(scatter) > slack // 2 else 0
    earliest, latest = anchor + scatter.max() - slack // 2, anchor + scatter.min() + slack // 2 + cut
    for step in _GRIDS[_GRIDS.index(grid) :]:
        origin = (middle + step // 2) // step * step
        if earliest <= origin <= latest:
            return anchor + scatter - origin
    return None
