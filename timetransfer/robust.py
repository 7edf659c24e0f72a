"""Medians and scales that ignore NaN and outliers, without numpy's slow path and its warnings."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MAD_TO_SIGMA = 1.4826


def median(values: NDArray) -> NDArray:
    """The median along the last axis, NaN where there is no value."""
    if values.shape[-1] == 0:
        return np.full(values.shape[:-1], np.nan)
    ordered = np.sort(values, axis=-1)
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    lower = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis=-1)
    upper = np.take_along_axis(ordered, count // 2, axis=-1)
    return (lower + upper)[..., 0] / 2


def group_median(values: NDArray, group: NDArray, size: int) -> NDArray:
    """The median of the values of each of `size` groups."""
    known = ~np.isnan(values)
    values, group = values[known], group[known]
    by_value = np.argsort(values)
    ordered = values[by_value[np.argsort(group[by_value].astype(np.min_scalar_type(size)), kind="stable")]]
    count = np.bincount(group, minlength=size)
    first = (np.cumsum(count) - count)[count > 0]
    used = count[count > 0]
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


def neighbours(values: NDArray, segment: NDArray, reach: int) -> NDArray:
    """For each value a row of those up to `reach` places either side, NaN outside its own segment."""
    place = np.arange(len(values)) + reach * np.cumsum(np.diff(segment, prepend=segment[:1]) != 0)
    spread = np.full(place[-1] + 2 * reach + 1, np.nan)
    spread[place + reach] = values
    return sliding_window_view(spread, 2 * reach + 1)[place]


def local_scale(deviations: NDArray, segment: NDArray, reach: int = 10) -> NDArray:
    """The standard deviation around each place, from the median size of the deviations."""
    return MAD_TO_SIGMA * median(neighbours(np.abs(deviations).astype(np.float32), segment, reach))


def robust_line(seconds: NDArray, values: NDArray) -> tuple[float, float]:
    """Offset at second 0 and slope of a series, unmoved by outliers or by one jump."""
    known = ~np.isnan(values)
    seconds, values = seconds[known], values[known]
    if len(values) < 2:
        return float(median(values)), 0.0
    lag = max(len(values) // 4, 1)
    slope = np.median((values[lag:] - values[:-lag]) / (seconds[lag:] - seconds[:-lag]))
    return float(np.median(values - slope * seconds)), float(slope)
