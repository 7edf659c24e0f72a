"""One clock's Kalman filter against CC.

Every clock is decorrelated from the others, as the paper's anomalous clocks are. They meet only in the datum
and the constraints, so a weight of zero leaves no path into the timescale, and the cost is linear in clocks.
"""

import math

from composite.compiling import Record, compiled
from composite.equations import (
    CLOCK_STATES,
    DRIFT,
    FREQUENCY,
    PHASE,
    add_process_noise,
    joseph_update,
    mirror,
    process_variances,
    propagate,
)
from composite.robust.records import MAX_STATES, WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE

PERIODIC_VARIANCE = (1e-10) ** 2  # of a periodic term's amplitude, a priori
PERIODIC_TIME = 2e6  # s in which it changes, as the Sun moves through the orbit's plane
DRIFT_TIME = 4e4  # an unknown drift may equal the white frequency noise at this averaging time


@compiled
def turn(clock: Record, time: float) -> None:
    """The periodic states' part of H."""
    angle = 2 * math.pi * time / clock.period
    cosine, sine, first = math.cos(angle), math.sin(angle), CLOCK_STATES
    clock.design[first], clock.design[first + 1] = cosine, sine
    clock.design[first + 2], clock.design[first + 3] = cosine * cosine - sine * sine, 2 * sine * cosine


@compiled
def _fade(clock: Record, tau: float) -> None:
    """The periodic states are Gauss-Markov, which bounds the part that all clocks share and none sees."""
    kept, covariance = math.exp(-tau / PERIODIC_TIME), clock.covariance
    for index in range(CLOCK_STATES, MAX_STATES):
        clock.state[index] *= kept
        for other in range(MAX_STATES):
            covariance[index, other] *= kept
            covariance[other, index] *= kept
        covariance[index, index] += (1 - kept * kept) * PERIODIC_VARIANCE


@compiled
def predict(clock: Record, time: float, tau: float) -> None:
    """Eq. 3, and the clock's row of H."""
    covariance, q = clock.covariance, clock.q
    if clock.steered:
        covariance[PHASE, PHASE] += process_variances(
            q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT], tau
        )[PHASE]
        return
    if clock.size == CLOCK_STATES:  # a constant size lets the compiler unroll the usual case
        propagate(clock.state, covariance, CLOCK_STATES, 1, tau)
    else:
        propagate(clock.state, covariance, MAX_STATES, 1, tau)
    add_process_noise(covariance, 0, q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT], tau)
    if clock.periodic:
        turn(clock, time)
        _fade(clock, tau)


@compiled
def periodic_part(clock: Record) -> float:
    """The once- and twice-per-revolution terms at this epoch."""
    total = 0.0
    for index in range(CLOCK_STATES, clock.size):
        total += clock.design[index] * clock.state[index]
    return total


@compiled
def compare(clock: Record, value: float) -> None:
    """Eq. 6, and S of Eq. 9."""
    clock.prefit = value - clock.state[PHASE] - periodic_part(clock)
    variance = clock.measurement_noise
    for row in range(clock.size):
        cross = clock.covariance[row, PHASE]
        for column in range(CLOCK_STATES, clock.size):
            cross += clock.covariance[row, column] * clock.design[column]
        clock.cross[row] = cross
        variance += clock.design[row] * cross
    if variance < clock.measurement_noise:  # rounding has spoilt P, after noises many orders apart
        variance, clock.due_restart = clock.measurement_noise + abs(variance), True
    clock.model_variance = variance
    clock.variance = variance * clock.misfit


@compiled
def update(clock: Record) -> None:
    """Eq. 9 with the clock's residual against the datum."""
    inverse = 1 / clock.model_variance
    for row in range(clock.size):
        clock.gain[row] = clock.cross[row] * inverse
        clock.state[row] += clock.gain[row] * clock.residual
    if clock.size == CLOCK_STATES:
        joseph_update(clock.covariance, CLOCK_STATES, clock.gain, clock.cross, clock.model_variance)
    else:
        joseph_update(clock.covariance, clock.size, clock.gain, clock.cross, clock.model_variance)
    mirror(clock.covariance, clock.size)


@compiled
def step_variance(clock: Record, span: float) -> float:
    """The variance of the change of the clock's residual over a span without updates."""
    q = clock.q
    wander = process_variances(q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT], span)[PHASE]
    unknown_rate = clock.covariance[FREQUENCY, FREQUENCY] * span * span
    return clock.misfit * (2 * clock.measurement_noise + wander + unknown_rate)


@compiled
def reset_state(clock: Record, index: int, variance: float) -> None:
    """Cut a state's ties to the others, and give it a new variance."""
    for other in range(MAX_STATES):
        clock.covariance[index, other] = clock.covariance[other, index] = 0.0
    clock.covariance[index, index] = variance


@compiled
def set_phase(clock: Record, offset: float) -> None:
    """Take the phase from a measurement alone, which is how a clock is aligned."""
    clock.state[PHASE] = offset - periodic_part(clock)
    reset_state(clock, PHASE, clock.q[WHITE_PHASE])
    for index in range(FREQUENCY, clock.size):
        # Only the sum of phase and periodic terms has been measured.
        shared = 0.0
        for other in range(CLOCK_STATES, clock.size):
            shared += clock.covariance[index, other] * clock.design[other]
        clock.covariance[PHASE, index] = clock.covariance[index, PHASE] = -shared
        clock.covariance[PHASE, PHASE] += shared * clock.design[index]


@compiled
def set_frequency(clock: Record, frequency: float, variance: float, interval: float) -> None:
    """Start the frequency anew, and doubt the drift. A steered clock runs free from here."""
    clock.steered = False
    clock.size = MAX_STATES if clock.periodic else CLOCK_STATES
    clock.design[PHASE] = 1.0
    clock.state[FREQUENCY] = frequency
    reset_state(clock, FREQUENCY, variance)
    drift_time = max(DRIFT_TIME, 20 * interval)
    doubt = clock.q[WHITE_FREQUENCY] / drift_time**3 + clock.q[WALK_FREQUENCY] / (10 * drift_time)
    reset_state(clock, DRIFT, max(clock.covariance[DRIFT, DRIFT], doubt))
    for index in range(CLOCK_STATES, clock.size):
        if clock.covariance[index, index] == 0:
            clock.covariance[index, index] = PERIODIC_VARIANCE
    clock.restarted = True


@compiled
def limit_drift_knowledge(clock: Record, age: float, interval: float) -> None:
    """A drift is known no better than q2 allows, though it was estimated while q2 was thought smaller."""
    if not clock.steered:
        least = clock.q[WALK_FREQUENCY] / (10 * max(DRIFT_TIME, 20 * interval) + age)
        clock.covariance[DRIFT, DRIFT] = max(clock.covariance[DRIFT, DRIFT], least)


@compiled
def clear_states(clock: Record, first: int) -> None:
    """Zero the states from `first` on, and their covariance."""
    for index in range(first, MAX_STATES):
        clock.state[index] = clock.gain[index] = 0.0
        reset_state(clock, index, 0.0)


@compiled
def make_steered(clock: Record) -> None:
    """Keep the phase state only."""
    clock.steered, clock.size, clock.restarted = True, 1, True
    clear_states(clock, FREQUENCY)
