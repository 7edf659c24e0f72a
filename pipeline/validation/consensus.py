"""The series that many columns have in common."""

import numpy as np

MAD_TO_SIGMA = 1.4826
OUTLIER_SIGMAS = 5.0


def median(values: np.ndarray, axis: int) -> np.ndarray:
    """The median of what is not NaN, and NaN without a warning where there is nothing."""
    ordered = np.sort(values, axis=axis)
    count = np.expand_dims((~np.isnan(values)).sum(axis=axis), axis)
    low, high = (np.take_along_axis(ordered, i, axis) for i in ((count - 1).clip(0) // 2, count // 2))
    return np.squeeze((low + high) / 2, axis)


def common_series(columns: np.ndarray) -> np.ndarray:
    """A robust mean at each epoch, over columns (time, clock) that each add a constant and noise to it.

    The constants are taken out, so that a column can come and go without moving the mean.
    """
    centre = median(columns, axis=1)
    own = columns - centre[:, None]
    own -= median(own, axis=0)
    scale = MAD_TO_SIGMA * median(np.abs(own), axis=0)
    # The column that is most often the median looks better than it is.
    scale = np.fmax(scale, np.fmax(median(scale, axis=0), 1e-15))
    usable = np.abs(own) < OUTLIER_SIGMAS * scale
    weights = usable / scale**2
    total = weights.sum(axis=1)
    return centre + (np.where(usable, own, 0.0) * weights).sum(axis=1) / np.where(total > 0, total, 1.0)
