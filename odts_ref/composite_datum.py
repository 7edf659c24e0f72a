"""Eq. 14: where the composite clock lies in an ODTS solution.

Each clock gives one equation, (CLK_i − R) − (CLK_i − CC) = (CC − R) + bias_i, where R is the solution's own
reference and bias_i is what the two solutions disagree by. The biases are tracked and taken out, so that a
clock can come, go or step without moving the result. They leave one constant undetermined, which is fixed by
holding their robust centre at zero.
"""

from typing import NamedTuple

import numpy as np

from odts_ref.averages import MAD_TO_SIGMA, clip, guarded_median, weighted_mean
from odts_ref.compiling import compiled, inner

BIAS_TIME = 3600.0  # s: short enough to follow the orbit errors that two solutions put into their clocks
CENTRING_TIME = 6 * 3600.0
ABSENCE_TIME = 7 * 86400.0  # an absent clock keeps its place in the centre for so long
NOISE_SAMPLES = 50.0
INITIAL_NOISE = 30e-12
NOISE_FLOOR = 1e-12
OUTLIER_SIGMAS = 4.0
ASTRAY_SIGMAS = 2.0
BIWEIGHT_SIGMAS = 4.685  # Tukey's constant: 95% efficient on normal data

# One record a clock. `scatter` is the variance of its equation, and `stale_scatter` the same between the
# composite's epochs, where the composite is extrapolated.
TRACK = np.dtype([(name, "f8") for name in ("bias", "seen", "weight", "scatter", "stale_scatter")])
NEW_TRACK = np.array((np.nan, -np.inf, 0.0, INITIAL_NOISE**2, INITIAL_NOISE**2), TRACK)


class Equations(NamedTuple):
    """Eq. 14 at each epoch of a piece."""

    seconds: np.ndarray
    difference: np.ndarray  # (time, clock): the ODTS clock less the composite's offset
    variance: np.ndarray  # (time, clock): of the composite's offset
    fresh: np.ndarray  # (time): the first use of an epoch of the composite


@compiled
def composite_datum(equations: Equations, tracks: np.ndarray, frequency_limit: float) -> np.ndarray:
    """CC − R at each epoch, NaN where no clock is in both solutions. Updates `tracks`."""
    datum = np.empty(len(equations.seconds))
    values, weights = np.empty(len(tracks)), np.empty(len(tracks))
    for k, now in enumerate(equations.seconds):
        difference, variance, fresh = equations.difference[k], equations.variance[k], equations.fresh[k]
        datum[k], renewed = _solve(now, difference, variance, fresh, tracks, values, weights)
        if np.isnan(datum[k]):
            datum[k] = _solve_without_biases(difference, variance, values, weights)
        if np.isnan(datum[k]):
            continue
        elapsed = _learn(now, difference, variance, fresh, renewed, datum[k], tracks)
        if fresh:
            _recentre(now, elapsed, frequency_limit, tracks, values, weights)
    return datum


@inner
def _solve(
    now: float,
    difference: np.ndarray,
    variance: np.ndarray,
    fresh: bool,
    tracks: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, bool]:
    """Eq. 14 by least squares over the clocks that agree with the median, and whether most biases are new."""
    for i, track in enumerate(tracks):
        values[i] = difference[i] - track.bias
        scatter = track.scatter if fresh else track.stale_scatter
        # The bias of a clock that has been away is no longer known so well.
        ageing = 1 + ((now - track.seen) / BIAS_TIME) ** 2
        weights[i] = 0.0 if np.isnan(values[i]) else 1 / ((variance[i] + scatter) * ageing)
    median = guarded_median(values, weights)
    present, astray = 0, 0
    for i in range(len(values)):
        present += weights[i] > 0
        astray += (values[i] - median) ** 2 * weights[i] > ASTRAY_SIGMAS**2
    if 2 * astray > present:
        return _solve_with_new_biases(difference, tracks, values, weights), True
    for i in range(len(values)):
        if (values[i] - median) ** 2 * weights[i] > OUTLIER_SIGMAS**2:
            weights[i] = 0.0
    return weighted_mean(values, weights), False


@inner
def _solve_with_new_biases(
    difference: np.ndarray, tracks: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> float:
    """Eq. 14 where most biases have changed, as at midnight, by amounts that the uncertainties do not tell.

    Each clock with a weight counts alike, but one with a gross bias has no say: it would move the result.
    """
    for i, track in enumerate(tracks):
        values[i] = track.bias
    _robust_centre(values, weights)
    for i, track in enumerate(tracks):
        values[i], weights[i] = difference[i] - track.bias, weights[i] > 0
    return _robust_centre(values, weights)


@inner
def _solve_without_biases(
    difference: np.ndarray, variance: np.ndarray, values: np.ndarray, weights: np.ndarray
) -> float:
    """Eq. 14 where no bias is known yet."""
    for i in range(len(values)):
        values[i] = difference[i]
        weights[i] = 0.0 if np.isnan(values[i]) else 1 / (variance[i] + NOISE_FLOOR**2)
    return _robust_centre(values, weights)


@inner
def _robust_centre(values: np.ndarray, weights: np.ndarray) -> float:
    """One step of Tukey's biweight from the median. A precise clock is as likely as any to be biased, so the
    weights have no say in which values are far out. Those that are lose their weight."""
    present, distance = np.empty(len(values)), np.empty(len(values))
    for i in range(len(values)):
        present[i] = weights[i] > 0
    median = guarded_median(values, present)
    for i in range(len(values)):
        distance[i] = abs(values[i] - median)
    reach = BIWEIGHT_SIGMAS * (MAD_TO_SIGMA * guarded_median(distance, present) + NOISE_FLOOR)
    for i in range(len(values)):
        weights[i] *= (1 - (distance[i] / reach) ** 2) ** 2 if distance[i] < reach else 0.0
    return weighted_mean(values, weights)


@inner
def _learn(
    now: float,
    difference: np.ndarray,
    variance: np.ndarray,
    fresh: bool,
    renewed: bool,
    datum: float,
    tracks: np.ndarray,
) -> float:
    """Update each clock's bias and scatter. Returns the time since the last update of any."""
    elapsed = np.inf
    for i, track in enumerate(tracks):
        age = now - track.seen
        elapsed = age if age < elapsed else elapsed
        if np.isnan(difference[i]):
            continue
        residual = difference[i] - datum - track.bias
        scatter = track.scatter if fresh else track.stale_scatter
        bound = OUTLIER_SIGMAS * np.sqrt(variance[i] + scatter)
        if not np.isnan(residual):
            scatter += (clip(residual, bound) ** 2 + NOISE_FLOOR**2 - scatter) / NOISE_SAMPLES
        if not fresh:
            track.stale_scatter = scatter
            continue
        if abs(residual) <= bound and not renewed:
            track.bias += residual * age / (age + BIAS_TIME)
        else:
            track.bias = difference[i] - datum
        track.seen, track.scatter, track.weight = now, scatter, 1 / (variance[i] + scatter)
    return elapsed


@inner
def _recentre(
    now: float,
    elapsed: float,
    frequency_limit: float,
    tracks: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Draw the centre of the biases gently towards zero, or the datum would walk away from the composite."""
    if np.isinf(elapsed):
        return
    for i, track in enumerate(tracks):
        values[i] = track.bias
        weights[i] = track.weight if now - track.seen < ABSENCE_TIME else 0.0
    step = elapsed if elapsed < BIAS_TIME else BIAS_TIME
    shift = clip(_robust_centre(values, weights) / CENTRING_TIME, frequency_limit) * step
    for track in tracks:
        track.bias -= shift
