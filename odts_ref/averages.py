"""Weighted averages for the compiled loops. A weight of zero marks an entry that is absent."""

import numpy as np

from odts_ref.compiling import inner

MAD_TO_SIGMA = 1.4826


@inner
def weighted_mean(values: np.ndarray, weights: np.ndarray) -> float:
    """NaN if nothing has weight."""
    total, weight = 0.0, 0.0
    for i in range(len(values)):
        if weights[i] > 0:
            total += weights[i] * values[i]
            weight += weights[i]
    return total / weight if weight > 0 else np.nan


@inner
def guarded_median(values: np.ndarray, weights: np.ndarray) -> float:
    """A weighted median that no single entry can decide: none counts for more than the third heaviest.

    NaN if nothing has weight.
    """
    cap = _third_largest(weights)
    low, high, pivot = -np.inf, np.inf, np.nan
    for candidate in range(len(values)):
        if not (weights[candidate] > 0 and low < values[candidate] < high):
            continue
        pivot = values[candidate]
        below, equal, above = 0.0, 0.0, 0.0
        for i in range(len(values)):
            share = weights[i] if weights[i] < cap else cap
            below += share * (values[i] < pivot)
            equal += share * (values[i] == pivot)
            above += share * (values[i] > pivot)
        if below > equal + above:
            high = pivot
        elif above > equal + below:
            low = pivot
        else:
            break
    return pivot


@inner
def _third_largest(weights: np.ndarray) -> float:
    """Infinite where fewer than three have weight: then there is no majority to protect."""
    first, second, third = 0.0, 0.0, 0.0
    for weight in weights:
        if weight > first:
            first, second, third = weight, first, second
        elif weight > second:
            second, third = weight, second
        elif weight > third:
            third = weight
    return third if third > 0 else np.inf


@inner
def clip(value: float, bound: float) -> float:
    """The value, kept within ±bound."""
    return bound if value > bound else -bound if value < -bound else value
