"""Whether satellites have once- and twice-per-revolution states.

The states help where such terms exist, and add noise where they do not. All satellites switch together: those
with the states would take any periodic motion of CC for their own, and leave it to the few without.
"""

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import CLOCK_STATES, PHASE
from composite.numerics import median
from composite.robust.kalman import (
    PERIODIC_VARIANCE,
    clear_states,
    periodic_part,
    reset_state,
    set_phase,
    turn,
)
from composite.robust.records import MAX_STATES

LONGEST_INTERVAL = 3600.0  # s: coarser data do not resolve the terms
TRIAL = 86400.0  # s for which the states are tried
ABSENT = 0.7  # squared estimate over its variance: about 0.4 without the terms, and 3 in real Galileo clocks
SUSPECTED = 2.0  # the excess over hours at which the states are tried again
CENTRING_TIME = 1.5e5  # s: several revolutions, or the pull itself would add noise at those periods
ENOUGH_TO_SEE = 0.1  # the weight with which other clocks show what all satellites share


@compiled
def _add_states(clock: Record, time: float) -> None:
    """Their sum has so far been part of the phase."""
    clock.periodic, clock.size = True, MAX_STATES
    turn(clock, time)
    for index in range(CLOCK_STATES, MAX_STATES):
        reset_state(clock, index, PERIODIC_VARIANCE)
    set_phase(clock, clock.state[PHASE])


@compiled
def _remove_states(clock: Record) -> None:
    """Their sum goes back into the phase."""
    part = periodic_part(clock)
    clock.periodic, clock.size = False, CLOCK_STATES
    clock.jumps += part
    clear_states(clock, CLOCK_STATES)
    set_phase(clock, clock.state[PHASE] + part)


@compiled
def _evidence(clocks: np.ndarray, work: np.ndarray) -> float:
    """The median significance of the members' periodic states; infinite if none has them."""
    count = 0
    for clock in clocks:
        if clock.trust > 0 and clock.size == MAX_STATES:
            work[count] = 0.0
            for index in range(CLOCK_STATES, MAX_STATES):
                work[count] += clock.state[index] ** 2 / clock.covariance[index, index]
            count += 1
    return median(work, count) / (MAX_STATES - CLOCK_STATES) if count > 0 else np.inf


@compiled
def choose_periodic(ensemble: Record, clocks: np.ndarray, usual_excess: float, work: np.ndarray) -> None:
    """Start with the states, drop them if they find nothing, and try them again, ever more rarely."""
    age = ensemble.epochs * ensemble.interval
    if ensemble.interval > LONGEST_INTERVAL:
        ensemble.aperiodic = True
    elif ensemble.aperiodic:
        if usual_excess > SUSPECTED and age > 2 * ensemble.periodic_switch:
            ensemble.aperiodic, ensemble.periodic_switch = False, age
    elif age > ensemble.periodic_switch + TRIAL and _evidence(clocks, work) < ABSENT:
        ensemble.aperiodic, ensemble.periodic_switch = True, age
    for clock in clocks:
        wanted = clock.period > 0 and (clock.always_periodic or not ensemble.aperiodic)
        if wanted != clock.periodic and clock.started:
            if not wanted:
                _remove_states(clock)
            elif clock.accepted:
                _add_states(clock, ensemble.time)


@compiled
def _in_orbit(clock: Record, period: float) -> bool:
    return clock.size == MAX_STATES and clock.period == period


@compiled
def _commonest_period(clocks: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The period that has most of the weight, if one has (Boyer and Moore's vote), and its share."""
    period, lead, share = 0.0, 0.0, 0.0
    for index in range(len(clocks)):
        own = clocks[index].period if clocks[index].size == MAX_STATES else 0.0
        lead += weights[PHASE, index] if own == period else -weights[PHASE, index]
        if lead < 0:
            period, lead = own, -lead
    for index in range(len(clocks)):
        if _in_orbit(clocks[index], period):
            share += weights[PHASE, index]
    return period, share


@compiled
def centre_periodic(clocks: np.ndarray, weights: np.ndarray, tau: float) -> float:
    """A fourth constraint, which draws the periodic states' mean to zero. Returns how far CC moves for it.

    What all satellites share is seen only by clocks without such states. Where those have next to no weight,
    it would follow their noise, or the few satellites in another orbit.
    """
    period, share = _commonest_period(clocks, weights)
    unseen = 1.0
    for index in range(len(clocks)):
        if clocks[index].size < MAX_STATES:
            unseen -= weights[PHASE, index] / ENOUGH_TO_SEE
    if share <= 0.5 or unseen <= 0:
        return 0.0
    pull, move = min(unseen * tau / CENTRING_TIME, 1.0) / share, 0.0
    for state in range(CLOCK_STATES, MAX_STATES):
        change, design = 0.0, 0.0
        for index in range(len(clocks)):
            if weights[PHASE, index] > 0 and _in_orbit(clocks[index], period):
                change += pull * weights[PHASE, index] * clocks[index].state[state]
                design = clocks[index].design[state]
        for clock in clocks:
            if _in_orbit(clock, period):
                clock.state[state] -= change
            else:
                clock.state[PHASE] -= change * design
        move += change * design
    return move
