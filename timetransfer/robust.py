"""Medians and scales that ignore NaN and outliers, without numpy's slow path and its warnings."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MAD_TO_SIGMA = 1.4826
SCALE_REACH, SCALE_STRIDE = 11, 4  # a local scale is renewed at every fourth place
SPARSEST_TABLE = 5  # cells for each value


def median(values: NDArray) -> NDArray:
    """The median along the last axis, NaN where there is no value."""
    if values.shape[-1] == 0:
        return np.full(values.shape[:-1], np.nan)
    width = values.shape[-1]
    ordered = np.sort(values, axis=-1).reshape(-1, width)
    count = np.full(len(ordered), width)
    gappy = np.flatnonzero(np.isnan(ordered[:, -1]))  # NaN sorts last
    count[gappy] = np.isnan(ordered[gappy]).argmax(axis=1)
    first = width * np.arange(len(ordered))
    middle = (ordered.take(first + np.maximum(count - 1, 0) // 2) + ordered.take(first + count // 2)) / 2
    return middle.reshape(values.shape[:-1])


def group_median(values: NDArray, group: NDArray, size: int) -> NDArray:
    """The median of the values of each of `size` groups."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    count = np.bincount(group, minlength=size)
    used, width = count[count > 0], count.max(initial=0)
    first, group = np.cumsum(used) - used, group.astype(np.min_scalar_type(size))
    if len(used) * width <= SPARSEST_TABLE * len(values):
        # Sorting the rows of a table is several times as fast as sorting indices.
        table = np.full((len(used), width), np.inf)
        table[np.arange(width) < used[:, None]] = values[np.argsort(group, kind="stable")]
        table.sort()
        ordered, first = table.ravel(), width * np.arange(len(used))
    else:
        by_value = np.argsort(values)
        ordered = values[by_value[np.argsort(group[by_value], kind="stable")]]
    result = np.full(size, np.nan)
    result[count > 0] = (ordered[first + (used - 1) // 2] + ordered[first + used // 2]) / 2
    return result


def group_mean(values: NDArray, group: NDArray, size: int, weight: NDArray | float = 1.0) -> NDArray:
    """The weighted mean of the values of each of `size` groups."""
    known = ~np.isnan(values)
    weight = np.where(known, weight, 0.0)
    total = np.bincount(group, weight, size)
    weighted = np.bincount(group, weight * np.where(known, values, 0.0), size)
    return weighted / np.where(total > 0, total, np.nan)


def neighbours(values: NDArray, segment: NDArray, reach: int, rows: NDArray | slice = slice(None)) -> NDArray:
    """For each of `rows` the values up to `reach` places either side, NaN outside its segment.

    `segment` counts 0, 1, 2 … along the values.
    """
    place = np.arange(len(values)) + reach * segment
    spread = np.full(place[-1] + 2 * reach + 1, np.nan, values.dtype)
    spread[place + reach] = values
    return sliding_window_view(spread, 2 * reach + 1)[place[rows]]


def local_scale(deviations: NDArray, segment: NDArray) -> NDArray:
    """The standard deviation around each place, from the median size of the deviations within its segment."""
    fresh = np.diff(segment, prepend=-1) != 0
    fresh[::SCALE_STRIDE] = True
    around = neighbours(np.abs(deviations).astype(np.float32), segment, SCALE_REACH, np.flatnonzero(fresh))
    return MAD_TO_SIGMA * median(around)[np.cumsum(fresh) - 1]


def robust_line(seconds: NDArray, values: NDArray) -> tuple[float, float]:
    """Offset at second 0 and slope of a series, unmoved by outliers or by one jump."""
    known = ~np.isnan(values)
    seconds, values = seconds[known], values[known]
    if len(values) < 2:
        return float(median(values)), 0.0
    lag = max(len(values) // 4, 1)
    slope = np.median((values[lag:] - values[:-lag]) / (seconds[lag:] - seconds[:-lag]))
    return float(np.median(values - slope * seconds)), float(slope)
