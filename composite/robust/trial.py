"""The first barrier's verdicts. A rejected clock is held, without weight, until its next measurements show
whether it had an outlier, a phase jump, a frequency jump or none of these. A new clock starts the same way.
"""

import math

from composite.codes import Action, Kind
from composite.compiling import Record, compiled
from composite.equations import DRIFT, FREQUENCY, PHASE
from composite.numerics import median
from composite.robust.datum import doubt
from composite.robust.hadamard import forget_phases, seed_noise
from composite.robust.kalman import (
    clear_states,
    make_steered,
    periodic_part,
    set_frequency,
    set_phase,
    step_variance,
)
from composite.robust.ladder import action_taken, log_event, strike
from composite.robust.records import HELD, WHITE_PHASE
from composite.robust.thresholds import JUMP_MARGIN, LEAST_MIDNIGHT_JUMP, jump_threshold
from composite.robust.trends import change_frequency, clear_trend, onset_of_ramp, report_noise, watch_noise

STEADY_STEPS = 3  # that confirm a phase jump
RAMP_STEPS = 4  # that confirm a frequency jump
FITS = 14.0  # χ² of three degrees of freedom, exceeded once in 350 times
SIGNIFICANT = 4.0


@compiled
def hold(ensemble: Record, clock: Record, value: float) -> None:
    """Keep a measurement for later."""
    clock.held_time[clock.held], clock.held_value[clock.held] = ensemble.time, value
    clock.held_day_variance[clock.held] = ensemble.day_step_variance
    clock.held += 1


@compiled
def _step(clock: Record, index: int) -> tuple[float, float]:
    """The change up to a held value, and its span."""
    if index == 0:
        return clock.held_value[0], clock.held_time[0] - clock.last_used
    return (
        clock.held_value[index] - clock.held_value[index - 1],
        clock.held_time[index] - clock.held_time[index - 1],
    )


@compiled
def _step_noise(ensemble: Record, clock: Record, span: float) -> float:
    return step_variance(clock, span) + ensemble.datum_variance


@compiled
def _tail(ensemble: Record, clock: Record, steps: int) -> tuple[float, float, float]:
    """The rate of the last steps, its score, and the steps' χ² about it."""
    last = clock.held - 1
    span = clock.held_time[last] - clock.held_time[last - steps]
    change = clock.held_value[last] - clock.held_value[last - steps]
    scatter = 0.0
    for index in range(clock.held - steps, clock.held):
        step, own_span = _step(clock, index)
        scatter += (step - change * own_span / span) ** 2 / _step_noise(ensemble, clock, own_span)
    noise = step_variance(clock, span) + steps * ensemble.datum_variance
    return change / span, change / math.sqrt(noise), scatter


@compiled
def _robust_line(clock: Record) -> tuple[float, float, float]:
    """The held values' median rate, the variance of their steps about it, and their median span."""
    steps, work = clock.held - 1, clock.scratch
    for index in range(steps):
        work[index] = _step(clock, index + 1)[1]
    usual_span = median(work, steps)
    for index in range(steps):
        step, span = _step(clock, index + 1)
        work[index] = step / span
    rate = median(work, steps)
    for index in range(steps):
        step, span = _step(clock, index + 1)
        work[index] = (step - rate * span) ** 2 * usual_span / span
    limit, total, count = 50 * median(work, steps), 0.0, 0
    while count < steps and work[count] <= limit:
        total += work[count]
        count += 1
    return rate, total / max(count - 1, 1), usual_span


@compiled
def _excess(clock: Record, index: int, rate: float) -> float:
    """The part of a step that a new rate does not explain. That rate may have begun within the first span."""
    step, span = _step(clock, index)
    ramp = rate * span
    if index > 0:
        return step - ramp
    return step - min(max(step, min(ramp, 0.0)), max(ramp, 0.0))


@compiled
def _name_steps(ensemble: Record, clock: Record, rate: float, action: Action) -> bool:
    """Log the held steps that stand out. Two that cancel are an outlier. True if there was a jump."""
    jumped, index = False, 0
    while index < clock.held:
        size = _excess(clock, index, rate)
        variance = _step_noise(ensemble, clock, _step(clock, index)[1]) + clock.held_day_variance[index]
        limit = jump_threshold(ensemble, clock) * math.sqrt(variance * doubt(clock))
        if index == 0:
            limit = max(limit if rate != 0 else 0.0, clock.least_jump)
        if abs(size) > max(limit, ensemble.min_phase_jump):
            undone = index + 1 < clock.held and (
                (size + _excess(clock, index + 1, rate)) ** 2
                < min(SIGNIFICANT**2 * (2 * variance + clock.held_day_variance[index + 1]), size**2 / 4)
            )
            if undone:
                log_event(clock, clock.held_time[index], Kind.OUTLIER, size, Action.REJECTED)
                index += 1
            elif index == 0 and abs(size + clock.day_step) < abs(size) / 2:  # taken for a midnight's step
                log_event(clock, clock.last_used, Kind.OUTLIER, -size, Action.CORRECTED)
            else:
                log_event(clock, clock.held_time[index], Kind.PHASE_JUMP, size, action)
                jumped = True
        index += 1
    return jumped


@compiled
def _close(ensemble: Record, clock: Record, fast: Record, slow: Record, rate: float, span: float) -> None:
    """End a trial in which the clock has not come back: name what it did, and align it anew."""
    time, strikes, health = ensemble.time, clock.strikes, clock.health
    strike(clock, time, 0.0)
    action = action_taken(clock, Action.CORRECTED if ensemble.corrects else Action.REINITIALISED)
    named = _name_steps(ensemble, clock, rate, action)
    if abs(rate) > ensemble.min_frequency_jump:
        score = rate * clock.spacing / math.sqrt(_step_noise(ensemble, clock, clock.spacing))
        onset = clock.held_time[0] if named else onset_of_ramp(fast, clock.held_time[0], score)
        log_event(clock, onset, Kind.FREQUENCY_JUMP, rate, action)
        change_frequency(ensemble, clock, clock.state[FREQUENCY] + rate, span)
        clear_trend(fast)
        clear_trend(slow)
        named = True
    if named:
        clock.fast_power = min(clock.fast_power, clock.power_before)
        clock.due_restart = action == Action.REINITIALISED
    else:
        clock.strikes, clock.health = strikes, health
    clock.step = clock.residual
    # What a new frequency has added to the phase is no jump: steering may yet take it back.
    clock.jumps += clock.residual - rate * (time - clock.held_time[0] + clock.spacing)
    set_phase(clock, clock.state[PHASE] + periodic_part(clock) + clock.residual)
    clock.held, clock.realigned, clock.day_step = 0, True, 0.0


@compiled
def _acquit(ensemble: Record, clock: Record) -> None:
    """The clock is back where it was expected: what was held were outliers."""
    strike(clock, ensemble.time, 0.5)
    action = action_taken(clock, Action.REJECTED)
    for index in range(clock.held):
        log_event(clock, clock.held_time[index], Kind.OUTLIER, clock.held_value[index], action)
    clock.due_restart = action == Action.REINITIALISED
    clock.held, clock.accepted = 0, True


@compiled
def open_trial(ensemble: Record, clock: Record) -> None:
    """Reject a measurement that is beyond the threshold."""
    sigma = abs(clock.residual / clock.score)
    clock.least_jump = jump_threshold(ensemble, clock) * sigma
    if ensemble.day_step_variance > 0:
        clock.least_jump = max(clock.threshold * sigma, LEAST_MIDNIGHT_JUMP)
    clock.power_before = clock.fast_power
    hold(ensemble, clock, clock.residual)
    watch_noise(clock, clock.score**2, clock.score**2)


@compiled
def continue_trial(ensemble: Record, clock: Record, fast: Record, slow: Record) -> None:
    """Judge a clock on trial by one more measurement."""
    last = clock.held - 1
    noise = _step_noise(ensemble, clock, ensemble.time - clock.held_time[last])
    moved = (clock.residual - clock.held_value[last]) ** 2 / (noise + ensemble.day_step_variance)
    if clock.score**2 < min(clock.threshold**2 * doubt(clock), moved):
        _acquit(ensemble, clock)
        return
    hold(ensemble, clock, clock.residual)
    watch_noise(clock, moved, moved)
    if clock.held > STEADY_STEPS:
        _, score, scatter = _tail(ensemble, clock, STEADY_STEPS)
        if score**2 + scatter < FITS:
            _close(ensemble, clock, fast, slow, 0.0, 0.0)
            return
    if clock.held > RAMP_STEPS:
        rate, score, scatter = _tail(ensemble, clock, RAMP_STEPS)
        if scatter < FITS and abs(score) > SIGNIFICANT:
            span = ensemble.time - clock.held_time[clock.held - 1 - RAMP_STEPS]
            _close(ensemble, clock, fast, slow, rate, span)
            return
    if clock.held == HELD:
        rate, variance, span = _robust_line(clock)
        ratio = variance / _step_noise(ensemble, clock, span)
        if ratio > 4:
            report_noise(ensemble, clock, clock.held_time[0], ratio)
            clock.least_jump = max(clock.least_jump, JUMP_MARGIN * ensemble.threshold * math.sqrt(variance))
        stands_out = (rate * span) ** 2 > SIGNIFICANT**2 * _step_noise(ensemble, clock, span) / 2
        _close(ensemble, clock, fast, slow, rate if stands_out else 0.0, 4 * span)


@compiled
def restart(clock: Record, fast: Record, slow: Record) -> None:
    """The last rung: forget the state and the noise."""
    clock.started = clock.placed = clock.steered = clock.accepted = clock.due_restart = False
    clock.held, clock.strikes, clock.health = 0, 0.0, 0.0
    clear_states(clock, PHASE)
    clear_trend(fast)
    clear_trend(slow)


@compiled
def initialise(ensemble: Record, clock: Record, offset: float) -> None:
    """Collect a new clock's offsets until they give it a frequency and a noise, then align it to CC."""
    if not clock.started:
        hold(ensemble, clock, offset)
        if clock.held < HELD:
            return
        rate, variance, span = _robust_line(clock)
        seed_noise(clock, variance, span, HELD / 2)
        set_frequency(clock, rate, variance / (4 * span**2), ensemble.interval)
        clock.state[DRIFT] = clock.known_drift = 0.0
        clock.started, clock.held, clock.drift_say = True, 0, 1.0
    set_phase(clock, offset)
    forget_phases(clock)
    if clock.steered:
        clock.anchor = offset - clock.jumps
    clock.placed = clock.realigned = clock.restarted = True
    clock.availability, clock.last_calm = 0.0, ensemble.time


@compiled
def begin(ensemble: Record, clock: Record) -> None:
    """Complete the records of a clock that the warm-up has seeded, for the epoch before the first."""
    interval, steered = ensemble.interval, clock.steered
    if not clock.rehearsed:
        seed_noise(clock, clock.lag_variance[0] * clock.spacing**2, clock.spacing, clock.lag_count[0])
    forget_phases(clock)
    clock.fast_power = clock.slow_power = clock.availability = 1.0
    clock.last_used = clock.last_calm = ensemble.time
    set_frequency(clock, clock.state[FREQUENCY], clock.covariance[FREQUENCY, FREQUENCY], interval)
    if steered:
        make_steered(clock)
        clock.anchor = clock.state[PHASE]
    clock.state[PHASE] -= clock.state[FREQUENCY] * interval
    clock.covariance[PHASE, PHASE] = clock.q[WHITE_PHASE]
