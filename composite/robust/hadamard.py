"""Each clock's running Hadamard variance at octave lags, separated from the others' by an N-cornered hat."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.robust.records import LAGS, TERMS, WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE

LEAST_STEP_VARIANCE = (1e-13) ** 2  # keeps noiseless input finite
LEAST_MEMORY = 60.0  # samples
LONGEST_LAG = 4e5  # s; but there are always six lags
MOST_UNEVEN = 2.5  # ratio of the longest to the shortest span in a third difference
CLIP = 20.0  # no sample counts for more than this many times the variance


@compiled
def hadamard_terms(tau: float) -> tuple[float, float, float, float]:
    """The Hadamard variance at tau for unit q0, q1, q2 and q3."""
    return 10 / (3 * tau * tau), 1 / tau, tau / 6, 11 * tau * tau * tau / 120


@compiled
def hadamard_variance(q: np.ndarray, tau: float) -> float:
    """The Hadamard variance of a clock with these noises (Hutsell 1995)."""
    white_phase, white_frequency, walk_frequency, walk_drift = hadamard_terms(tau)
    return (
        q[WHITE_PHASE] * white_phase
        + q[WHITE_FREQUENCY] * white_frequency
        + q[WALK_FREQUENCY] * walk_frequency
        + q[WALK_DRIFT] * walk_drift
    )


@compiled
def forget_phases(clock: Record) -> None:
    """Let no third difference span this epoch."""
    for level in range(LAGS):
        for place in range(3):
            clock.lag_time[level, place] = math.nan


@compiled
def seed_noise(clock: Record, step_variance: float, span: float, count: float) -> None:
    """Start from the variance of the phase steps, as if it were all white frequency noise."""
    q1 = max(step_variance, LEAST_STEP_VARIANCE) / span
    for level in range(LAGS):
        clock.lag[level] = span * 2.0**level
        clock.lag_variance[level] = q1 / clock.lag[level]
        clock.lag_count[level] = count if level == 0 else 1.0 if level < 3 else 0.0
    for term in range(TERMS):
        clock.fit[term] = q1 if term == WHITE_FREQUENCY else 0.0
        clock.q[term] = clock.fit[term] if math.isnan(clock.given[term]) else clock.given[term]
    clock.q[WHITE_FREQUENCY] = max(clock.q[WHITE_FREQUENCY], LEAST_STEP_VARIANCE / span)
    clock.misfit = clock.fast_power = clock.slow_power = clock.excess = 1.0
    forget_phases(clock)


@compiled
def rescale_noise(clock: Record, ratio: float) -> None:
    """The clock's variance has changed by this ratio: take that on at once, and learn the rest anew."""
    clock.fast_power = clock.slow_power = 1.0
    if not math.isnan(clock.given[WHITE_FREQUENCY]):
        clock.misfit = max(1.0, clock.misfit * ratio)
        return
    ratio = max(ratio * clock.misfit, LEAST_STEP_VARIANCE / (clock.lag_variance[0] * clock.lag[0] ** 2))
    clock.misfit = 1.0
    for level in range(LAGS):
        clock.lag_variance[level] *= ratio
        clock.lag_count[level] = min(clock.lag_count[level], max(24 / 2.0**level, 0.5))
    for term in range(TERMS):
        clock.fit[term] *= ratio
        if math.isnan(clock.given[term]):
            clock.q[term] *= ratio
    for row in range(clock.size):
        for column in range(clock.size):
            clock.covariance[row, column] *= ratio
    forget_phases(clock)


@compiled
def _sample(clock: Record, level: int, time: float) -> None:
    """Add the aligned phase to a lag's samples. The third difference is scaled to a Hadamard deviation."""
    times, phases = clock.lag_time, clock.lag_phase
    t0, t1, t2 = times[level, 0], times[level, 1], times[level, 2]
    x0, x1, x2 = phases[level, 0], phases[level, 1], phases[level, 2]
    times[level, 0], times[level, 1], times[level, 2] = t1, t2, time
    phases[level, 0], phases[level, 1], phases[level, 2] = x1, x2, clock.aligned
    first, second, third = t1 - t0, t2 - t1, time - t2
    if math.isnan(t0) or max(first, second, third) > MOST_UNEVEN * min(first, second, third):
        return
    middle = (x2 - x1) / second
    early = (middle - (x1 - x0) / first) / (t2 - t0)
    late = ((clock.aligned - x2) / third - middle) / (time - t1)
    tau = (time - t0) / 3
    if clock.lag_count[level] > 3 and not 0.5 < tau / clock.lag[level] < 2 and level > 0:
        return
    clock.third_difference = (late - early) * tau * (2 / math.sqrt(6))
    clock.expected = hadamard_variance(clock.q, tau)
    clock.lag[level] += (tau - clock.lag[level]) / min(clock.lag_count[level] + 1, LEAST_MEMORY)


@compiled
def _cornered_hat(ensemble: Record, clocks: np.ndarray, level: int) -> None:
    """Share out the third differences of a lag among the clocks.

    Against a mean in which it has weight w, a clock of variance v shows (1 − 2w)v + var(mean). Scaling its
    square by v over that takes its own vote out. With the best weights this is the likeliest N-cornered hat.
    """
    total, mean, spread, corners = 0.0, 0.0, 0.0, 0
    for clock in clocks:
        if clock.agrees and not math.isnan(clock.third_difference):
            weight = clock.vote / clock.expected
            total += weight
            mean += weight * clock.third_difference
            spread += weight * clock.vote
            corners += 1
    if corners > 0:
        mean, spread = mean / total, spread / total**2
    for clock in clocks:
        if math.isnan(clock.third_difference):
            continue
        square = clock.third_difference**2
        if corners > 1:
            square = (clock.third_difference - mean) ** 2
            if clock.agrees:
                weight = clock.vote / (clock.expected * total)
                square *= clock.expected / max((1 - 2 * weight) * clock.expected + spread, 1e-9 * spread)
        elif clock.share > 0.5:
            continue  # CC is mostly this clock
        count, variance = clock.lag_count[level], clock.lag_variance[level]
        if count >= 8:
            square = min(square, CLIP * variance)
        count = min(count + 1, max(ensemble.noise_memory / clock.lag[level], LEAST_MEMORY))
        least = LEAST_STEP_VARIANCE / clock.lag[level] ** 2
        clock.lag_variance[level] = max(variance + (square - variance) / count, least)
        clock.lag_count[level] = count


@compiled
def observe_noise(ensemble: Record, clocks: np.ndarray) -> None:
    """Take this epoch's accepted phases into the lags that are due. Lags fall on a grid common to all."""
    time, lag = ensemble.time, ensemble.interval
    for level in range(LAGS):
        if level >= 6 and lag > LONGEST_LAG:
            return
        margin = 0.25 * ensemble.interval
        due = math.floor((time + margin) / lag) * lag - margin
        sampled = False
        for clock in clocks:
            clock.third_difference = math.nan
            if clock.accepted and (
                level == 0 or (clock.depth == level and not clock.lag_time[level, 2] >= due)
            ):
                clock.depth, sampled = level + 1, True
                _sample(clock, level, time)
        if not sampled:
            return
        _cornered_hat(ensemble, clocks, level)
        lag *= 2
