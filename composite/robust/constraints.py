"""The three constraints of Eqs. 7 and 8, which define how CC moves.

They are met exactly, after the clocks' updates, by moving CC: the same amount comes off every clock's state.
"""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import DRIFT, FREQUENCY, PHASE, normalise_and_cap, process_variances, raw_weight
from composite.robust.datum import doubt
from composite.robust.periodic import centre_periodic
from composite.robust.records import DAYS, HOURS, WALK_DRIFT, WALK_FREQUENCY, WANDER_TIMES, WHITE_FREQUENCY

TOLERATED_MISFIT = 1.5
LONG_TAU = 5e4  # s: the averaging time for which the weights of DAYS are chosen
UNSEEN_WALK = 7.0  # a free clock's random walk at that time, relative to its white noise, before any data
UNSEEN_TIME = 3e5  # s in which the data replace that guess
RECAPTURE_TIME = 86400.0  # s
RECAPTURE_RANGE = 2e-13  # a steered clock further off than this is at fault itself


@compiled
def excess_over_days(ensemble: Record, clock: Record) -> float:
    """The clock's variance at LONG_TAU, relative to that of its white frequency noise.

    A random walk takes days to show. Until then a free clock is taken to have one, and a steered clock none.
    """
    walk, unseen = clock.q[WALK_FREQUENCY], 0.0
    if clock.steered:
        walk = max(clock.fit[WALK_FREQUENCY] - clock.fit_sigma[WALK_FREQUENCY], 0.0)
    else:
        unseen = UNSEEN_WALK / (1 + ensemble.epochs * ensemble.interval / UNSEEN_TIME) ** 2
    return clock.excess + unseen + walk * LONG_TAU**2 / (3 * clock.q[WHITE_FREQUENCY])


@compiled
def weigh(ensemble: Record, clocks: np.ndarray, weights: np.ndarray) -> None:
    """Eq. 12 for the three states, normalised and capped.

    After a gap or a restart a state's correction has a variance K²S above the process noise, and that counts
    instead. Drifts are constrained themselves, so their own variance counts.
    """
    for index in range(len(clocks)):
        clock, q = clocks[index], clocks[index].q
        say = 0.0
        if clock.agrees:
            say = clock.vote * clock.quality / (doubt(clock) * max(1.0, clock.misfit / TOLERATED_MISFIT))
        span = ensemble.time - clock.last_used
        noises = process_variances(q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT], span)
        for state in (PHASE, FREQUENCY):
            corrections = clock.gain[state] ** 2 * clock.model_variance
            weights[state, index] = (
                raw_weight(say, max(noises[state], corrections)) if state < clock.size else 0.0
            )
        weights[DRIFT, index] = raw_weight(say * clock.drift_say, clock.covariance[DRIFT, DRIFT])
        weights[HOURS, index] = weights[PHASE, index] / clock.excess
        weights[DAYS, index] = weights[PHASE, index] / excess_over_days(ensemble, clock) if say > 0 else 0.0
    for row in range(len(weights)):
        normalise_and_cap(weights[row], ensemble.max_weight)


@compiled
def mean_correction(clocks: np.ndarray, weights: np.ndarray, state: int) -> float:
    """Eqs. 7 and 8: the weighted mean of the estimated states less that of the predicted ones."""
    total = 0.0
    for index in range(len(clocks)):
        if weights[state, index] > 0:
            total += weights[state, index] * clocks[index].gain[state] * clocks[index].residual
    return total


@compiled
def reweighted_wander(clocks: np.ndarray, weights: np.ndarray, tau: float) -> float:
    """What CC must move for the slow parts of the phase corrections to be averaged with weights of their own.

    A satellite clock is worse over some hours than its q0 to q3 say, and over days its random walk counts.
    """
    total = 0.0
    for index in range(len(clocks)):
        clock, faster = clocks[index], weights[PHASE, index]
        if clock.agrees and tau < WANDER_TIMES[0]:
            rate = clock.gain[PHASE] * clock.residual / max(tau, clock.last_seen - clock.last_used)
            for band in range(len(WANDER_TIMES)):
                clock.wander[band] += (rate - clock.wander[band]) * tau / WANDER_TIMES[band]
                total += (weights[HOURS + band, index] - faster) * clock.wander[band] * tau
                faster = weights[HOURS + band, index]
    return total


@compiled
def mean_drift(clocks: np.ndarray, weights: np.ndarray) -> float:
    """The drift constraint holds the drifts themselves, not their corrections.

    Otherwise every change of weights would leave a part of the drifts' estimation errors in CC for ever.
    """
    total = 0.0
    for index in range(len(clocks)):
        total += weights[DRIFT, index] * (clocks[index].state[DRIFT] - clocks[index].known_drift)
    return total


@compiled
def steered_departure(clocks: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The steered clocks' share of the weight, and how far they have moved from CC, jumps aside."""
    share, departure = 0.0, 0.0
    for index in range(len(clocks)):
        clock = clocks[index]
        if clock.steered:
            share += weights[PHASE, index]
            departure += weights[PHASE, index] * (clock.state[PHASE] - clock.jumps - clock.anchor)
    return share, departure / share if share > 0 else 0.0


@compiled
def recapture_rate(ensemble: Record, clocks: np.ndarray) -> float:
    """The drift that takes CC back to the frequency of steered clocks from which it has run away."""
    total, count = 0.0, 0
    for clock in clocks:
        settled = clock.agrees and ensemble.time - clock.last_anomaly > RECAPTURE_TIME
        near = abs(clock.state[FREQUENCY]) + 10 * RECAPTURE_TIME * abs(clock.state[DRIFT]) < RECAPTURE_RANGE
        if clock.declared_steered and settled and near:
            total += clock.state[FREQUENCY]
            count += 1
    limit = 8 * ensemble.steering_limit
    return min(max(total / max(count, 1), -limit), limit) / RECAPTURE_TIME


@compiled
def own_noise(clocks: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The white frequency noise of CC itself, and the variance of its frequency."""
    white, frequency = 0.0, 0.0
    for index in range(len(clocks)):
        clock, square = clocks[index], weights[PHASE, index] ** 2
        white += square * clock.q[WHITE_FREQUENCY] * clock.excess
        frequency += square * clock.covariance[FREQUENCY, FREQUENCY] * clock.excess
    return white, frequency


@compiled
def constrain(ensemble: Record, clocks: np.ndarray, weights: np.ndarray, tau: float) -> None:
    """Move CC so that the constraints hold."""
    # The steps of a day boundary are alike in all clocks, so the datum's weights are the right ones there.
    phase = 0.0
    if ensemble.day_step_variance == 0:
        phase = mean_correction(clocks, weights, PHASE) + reweighted_wander(clocks, weights, tau)
    frequency, drift = mean_correction(clocks, weights, FREQUENCY), 0.0
    share, departure = steered_departure(clocks, weights)
    if share > 0:
        # Steered clocks make frequency and drift observable, and constraints would fight them. The free
        # clocks see only `share` of their common error, so it is corrected more strongly to keep the damping.
        frequency *= 1 - 1 / math.sqrt(max(share, 1e-3))
        limit = ensemble.steering_limit
        pull = min(max(departure / ensemble.steering_time, -limit), limit)
        phase += pull * min(tau, 3 * ensemble.interval, ensemble.steering_time)
    else:
        drift = mean_drift(clocks, weights)
        frequency += recapture_rate(ensemble, clocks) * min(tau, RECAPTURE_TIME)
    ensemble.own_q1, ensemble.own_frequency_variance = own_noise(clocks, weights)
    ensemble.datum += phase + centre_periodic(clocks, weights, tau)
    for clock in clocks:
        clock.state[PHASE] -= phase
        if not clock.steered:
            clock.state[FREQUENCY] -= frequency
            clock.state[DRIFT] -= drift
        if share > 0:
            clock.known_drift = clock.state[DRIFT]
