"""The accuracy that a message claims: the filters' forecast of it, calibrated by the errors that followed."""

import numpy as np
from numba import njit

from navmsg.systems import System

# SISA is the sigma of a normal distribution that bounds the errors, whose tails are heavier than normal.
MARGIN = 1.25
_MEMORY = 43_200.0  # s
_CLIP = 16.0  # so that one jump does not spoil the figure for days
FIRST_RATIO = 2.0  # cautious until errors have been measured
_LOWEST_RATIO = 0.5


def squared_scores(error: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Squared errors (toc, satellite) over their forecast variances.

    A large error that most satellites share is a step of the reference. It goes into a receiver's clock, not
    into its ranges, so it does not count.
    """
    scores = error**2 / variance
    surprised, seen = np.sum(scores > _CLIP, axis=1), np.sum(np.isfinite(scores), axis=1)
    shared = (surprised >= 3) & (2 * surprised > seen)
    if shared.any():
        scores[shared] = (error[shared] - np.nanmedian(error[shared], axis=1, keepdims=True)) ** 2 / variance[
            shared
        ]
    return scores


def calibrate(ratio: np.ndarray, scores: np.ndarray, toc_interval: float) -> np.ndarray:
    """Measured over forecast variance after each toc: a running mean of the scores that starts at `ratio`."""
    ratios = np.empty_like(scores)
    _running_mean(ratio.copy(), np.ascontiguousarray(scores), toc_interval / (_MEMORY + toc_interval), ratios)
    return ratios


@njit(cache=True)
def _running_mean(ratio: np.ndarray, scores: np.ndarray, gain: float, ratios: np.ndarray) -> None:
    for row in range(scores.shape[0]):
        for s in range(scores.shape[1]):
            if not np.isnan(scores[row, s]):
                ratio[s] = max(
                    ratio[s] + gain * (min(scores[row, s], _CLIP * ratio[s]) - ratio[s]), _LOWEST_RATIO
                )
            ratios[row, s] = ratio[s]


def broadcast_accuracy(metres: np.ndarray, system: System) -> np.ndarray:
    """The next SISA or URA value up; NaN beyond the last."""
    return np.array([*system.accuracies, np.nan])[np.searchsorted(system.accuracies, metres)]
