"""The three constraints of Eqs. 7 and 8, which define how CC moves.

They are met exactly, after the clocks' updates, by moving CC: the same amount comes off every clock's state.
"""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import CLOCK_STATES, DRIFT, FREQUENCY, PHASE, normalise_and_cap, raw_weight
from composite.robust.datum import doubt

TOLERATED_MISFIT = 1.5


@compiled
def weigh(ensemble: Record, clocks: np.ndarray, weights: np.ndarray) -> None:
    """Eq. 12 for the three states, normalised and capped.

    The noise of a state is taken as the variance of its correction, K²S. That is Eq. 12's process noise once
    the filter has settled, and rightly more after a gap or a restart.
    """
    for index in range(len(clocks)):
        clock = clocks[index]
        say = 0.0
        if clock.agrees:
            say = clock.vote / (doubt(clock) * max(1.0, clock.misfit / TOLERATED_MISFIT))
        for state in range(CLOCK_STATES):
            weights[state, index] = raw_weight(say, clock.gain[state] ** 2 * clock.model_variance)
        weights[DRIFT, index] *= clock.drift_say
    for state in range(CLOCK_STATES):
        normalise_and_cap(weights[state], ensemble.max_weight)


@compiled
def mean_correction(clocks: np.ndarray, weights: np.ndarray, state: int) -> float:
    """Eqs. 7 and 8: the weighted mean of the estimated states less that of the predicted ones."""
    total = 0.0
    for index in range(len(clocks)):
        if weights[state, index] > 0:
            total += weights[state, index] * clocks[index].gain[state] * clocks[index].residual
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
def constrain(ensemble: Record, clocks: np.ndarray, weights: np.ndarray, tau: float) -> None:
    """Move CC so that the constraints hold."""
    # The steps of a day boundary are alike in all clocks, so the datum's weights are the right ones there.
    phase = 0.0 if ensemble.day_step_variance > 0 else mean_correction(clocks, weights, np.int64(PHASE))
    frequency, drift = mean_correction(clocks, weights, np.int64(FREQUENCY)), 0.0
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
    ensemble.datum += phase
    for clock in clocks:
        clock.state[PHASE] -= phase
        if not clock.steered:
            clock.state[FREQUENCY] -= frequency
            clock.state[DRIFT] -= drift
        if share > 0:
            clock.known_drift = clock.state[DRIFT]
