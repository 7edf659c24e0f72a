"""q0 to q3 from the Hadamard variances."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.robust.hadamard import LEAST_STEP_VARIANCE, hadamard_terms, hadamard_variance
from composite.robust.records import LAGS, TERMS, WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE

SWEEPS = 12
SIGNIFICANT = 2.0  # standard deviations by which a noise must stand out
FREQUENCY_TIME = 1e5  # s: the longest that a frequency is averaged
DRIFT_TIME = 2e6  # s: likewise for a drift
BUMP_TAU = 1.1e4  # s
BUMP_HEIGHT = 20.0  # the most, relative to the white frequency noise
FIRST_BUMP_LEVEL = 2  # in coarse data the bump is part of the white noise
YOUTH = 4e5  # s of data before the absence of a bump is believed
USUAL_EXCESS_COUNT = 8.0


@compiled
def _white_variance(clock: Record, tau: float) -> float:
    white_phase, white_frequency, _, _ = hadamard_terms(tau)
    return clock.q[WHITE_PHASE] * white_phase + clock.q[WHITE_FREQUENCY] * white_frequency


@compiled
def excess_over_hours(clock: Record, usual: float) -> float:
    """By how much the variance around the bump exceeds the white noises'; at first, the usual ratio."""
    total, count = USUAL_EXCESS_COUNT * usual, USUAL_EXCESS_COUNT
    for level in range(LAGS):
        tau = clock.lag[level]
        if BUMP_TAU / 3 < tau < 2 * BUMP_TAU:
            weight = clock.lag_count[level] * min(tau / BUMP_TAU, 1.0)
            total += weight * clock.lag_variance[level] / _white_variance(clock, tau)
            count += weight
    return max(total / count, 1.0)


@compiled
def _bump(clock: Record) -> float:
    """The variance that orbit errors and temperature may add over some hours, and that is gone after a day.

    Taken for a random walk, it would make the filter chase the periodic terms and leave their trace in CC.
    """
    likely = 4 * (clock.excess - 1) + YOUTH / (clock.lag_count[0] * clock.lag[0])
    most = BUMP_HEIGHT * clock.lag_variance[FIRST_BUMP_LEVEL] * clock.lag[FIRST_BUMP_LEVEL] / BUMP_TAU
    return min(likely * _white_variance(clock, BUMP_TAU), most)


@compiled
def _normal_equations(clock: Record, normal: np.ndarray, right: np.ndarray) -> None:
    """Each lag counts by its degrees of freedom, and less where the bump may be."""
    for row in range(TERMS):
        right[row] = 0.0
        for column in range(TERMS):
            normal[row, column] = 0.0
    bump = _bump(clock)
    for level in range(LAGS):
        if clock.lag_count[level] == 0:
            continue
        tau, measured = clock.lag[level], clock.lag_variance[level]
        # The noises in use are raised where uncertain, which must not make them more uncertain still.
        model = min(hadamard_variance(clock.q, tau), 2 * hadamard_variance(clock.fit, tau))
        # Successive third differences overlap, so two samples make one degree of freedom.
        scatter = 4 * max(model, measured / 3) ** 2 / clock.lag_count[level]
        if level >= FIRST_BUMP_LEVEL:
            scatter += (bump / ((tau / BUMP_TAU) ** 2 + (BUMP_TAU / tau) ** 2)) ** 2
        terms = hadamard_terms(tau)
        for row in range(TERMS):
            right[row] += terms[row] * measured / scatter
            for column in range(TERMS):
                normal[row, column] += terms[row] * terms[column] / scatter


@compiled
def fit_noise(clock: Record, normal: np.ndarray, right: np.ndarray) -> None:
    """Non-negative least squares by coordinate descent from the last fit. The arrays are work space."""
    _normal_equations(clock, normal, right)
    for _ in range(SWEEPS):
        for term in range(TERMS):
            rest = right[term]
            for other in range(TERMS):
                rest -= normal[term, other] * clock.fit[other]
            estimate = max(clock.fit[term] + rest / normal[term, term], 0.0)
            clock.fit[term] = estimate if math.isnan(clock.given[term]) else clock.given[term]
    for term in range(TERMS):
        # q1 can stand in for each of the others, which makes them less certain than they would be alone.
        shared = normal[term, WHITE_FREQUENCY]
        clock.q1_instead[term] = shared / normal[WHITE_FREQUENCY, WHITE_FREQUENCY]
        taken = 0.0 if term == WHITE_FREQUENCY else shared * clock.q1_instead[term]
        clock.fit_sigma[term] = 1 / math.sqrt(max(normal[term, term] - taken, 1e-6 * normal[term, term]))


@compiled
def _shrink(clock: Record, term: int, prior: float, margin: float) -> float:
    """The given value; else the prior, unless the fit is more than `margin` sigmas from it."""
    estimate, allowed = clock.fit[term], margin * clock.fit_sigma[term]
    if not math.isnan(clock.given[term]):
        return clock.given[term]
    return prior if abs(estimate - prior) <= allowed else estimate - allowed**2 / (estimate - prior)


@compiled
def adopt_noise(clock: Record, usual_q0: float, usual_ratio: float, interval: float) -> None:
    """Turn the fit into the noises that the filter uses.

    Weights are inverse noises, so a noise that the data cannot resolve must not come out as nothing. A poorly
    known q0 or q2 / q1 is taken to be as in the other clocks, and q1 makes up the difference.
    """
    fit, sigma, q = clock.fit, clock.fit_sigma, clock.q
    q[WHITE_PHASE] = _shrink(clock, WHITE_PHASE, usual_q0, SIGNIFICANT)
    least = q[WHITE_FREQUENCY] / max(FREQUENCY_TIME, 30 * interval) ** 2
    usual = min(usual_ratio * q[WHITE_FREQUENCY], fit[WALK_FREQUENCY] + SIGNIFICANT * sigma[WALK_FREQUENCY])
    q[WALK_FREQUENCY] = _shrink(clock, WALK_FREQUENCY, max(usual, least), SIGNIFICANT)
    least_drift = q[WALK_FREQUENCY] / max(DRIFT_TIME, 100 * interval) ** 2
    q[WALK_DRIFT] = _shrink(clock, WALK_DRIFT, least_drift, 2 * SIGNIFICANT)
    if math.isnan(clock.given[WALK_FREQUENCY]):
        q[WALK_FREQUENCY] = max(q[WALK_FREQUENCY], least)
    q1 = clock.given[WHITE_FREQUENCY]
    if math.isnan(q1):
        q1 = fit[WHITE_FREQUENCY] + clock.q1_instead[WHITE_PHASE] * (fit[WHITE_PHASE] - q[WHITE_PHASE])
        for term in (WALK_FREQUENCY, WALK_DRIFT):
            q1 += clock.q1_instead[term] * max(fit[term] - q[term], 0.0)
        # To steer a clock is to vouch for it, so less caution is needed there.
        q1 = math.hypot(
            max(q1, 0.0), (1.0 if clock.declared_steered else SIGNIFICANT) * sigma[WHITE_FREQUENCY]
        )
    q[WHITE_FREQUENCY] = max(q1, LEAST_STEP_VARIANCE / interval)
