"""One epoch of the filter: predict, agree on the datum, screen, update, constrain, learn."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import PHASE
from composite.robust import ladder
from composite.robust.datum import ALONE, doubt, extrapolated_datum, find_datum, normalised_residual
from composite.robust.hadamard import LEAST_STEP_VARIANCE
from composite.robust.kalman import compare, periodic_part, predict, update
from composite.robust.midnight import day_step_variance
from composite.robust.records import NO_GROUP, WHITE_FREQUENCY, WHITE_PHASE
from composite.robust.thresholds import midnight_threshold, own_threshold, watch_core
from composite.robust.trends import answer_noise, follow, watch_noise
from composite.robust.trial import continue_trial, initialise, open_trial

USUAL_SIGMA_MARGIN = 2.0  # variances up to this many times the usual one are part of the learnt noise


@compiled
def count_groups(groups: np.ndarray) -> int:
    """One more than the highest number of a group."""
    last = NO_GROUP
    for group in groups:
        last = max(last, group)
    return last + 1


@compiled
def main_group(clocks: np.ndarray, groups: np.ndarray) -> int:
    """The group of linked clocks that carries CC: the one with most precision in members, else in clocks."""
    main, best, numbers = 0, (0.0, 0), count_groups(groups)
    for group in range(numbers if numbers > 1 else 0):
        precision, count = 0.0, 0
        for index in range(len(clocks)):
            clock = clocks[index]
            if groups[index] == group:
                count += 1
                if clock.placed and ladder.is_member(clock):
                    precision += (ladder.trust(clock) + 1e-6) / clock.q[WHITE_FREQUENCY]
        if (precision, count) > best:
            main, best = group, (precision, count)
    return main


@compiled
def _measurement_noise(clock: Record, sigma: float) -> float:
    """R of Eq. 10. A stated sigma is mostly slow error, so only its excess over the usual one is added."""
    if not sigma > 0:
        return clock.q[WHITE_PHASE]
    usual = clock.usual_sigma if clock.usual_sigma > 0 else sigma
    clock.usual_sigma = usual + 0.02 * (min(sigma, 2 * usual) - usual)
    return clock.q[WHITE_PHASE] + max(sigma**2 - USUAL_SIGMA_MARGIN * usual**2, 0.0)


@compiled
def _allow_for_absence(ensemble: Record, clock: Record, tau: float) -> None:
    """Over a gap the clock is worse than its white noises say, and CC wanders away from it too."""
    white = (clock.excess - 1) * clock.q[WHITE_FREQUENCY] + ensemble.own_q1
    absence = ensemble.time - clock.last_seen
    clock.covariance[PHASE, PHASE] += (white + 2 * absence * ensemble.own_frequency_variance) * tau


@compiled
def prepare(ensemble: Record, clock: Record, tau: float, value: float, sigma: float, linked: bool) -> None:
    """Predict a clock and compare it with its measurement."""
    clock.accepted = clock.realigned = clock.agrees = False
    clock.vote = clock.share = clock.step = clock.alarm = 0.0
    clock.measured, time = linked, ensemble.time
    clock.threshold = own_threshold(ensemble, clock)
    if clock.started:
        predict(clock, time, tau if clock.placed else 0.0)
    if not linked:
        ladder.note_absence(clock, time)
        if clock.placed and time - clock.last_seen > clock.spacing:
            _allow_for_absence(ensemble, clock, tau)
    elif ladder.note_presence(clock, time) and sigma > 0:
        clock.covariance[PHASE, PHASE] += 2 * sigma**2  # a new pass brings a new bias
    clock.trust = ladder.trust(clock) if clock.placed else 0.0
    if clock.placed and not math.isnan(value):
        clock.measurement_noise = _measurement_noise(clock, sigma)
        compare(clock, value)
        clock.quality = 1 - (clock.measurement_noise - clock.q[WHITE_PHASE]) / clock.model_variance


@compiled
def hand_out_votes(clocks: np.ndarray) -> int:
    """Votes go by trust. If no member is trusted, all members are. Returns the number of voters."""
    most = 0.0
    for clock in clocks:
        if clock.measured:
            most = max(most, clock.trust)
    voters = 0
    for clock in clocks:
        clock.vote = 0.0
        if clock.measured and most > 0:
            clock.vote = clock.trust / most
        elif clock.measured and clock.placed and ladder.is_member(clock):
            clock.vote = 1.0
            if clock.held > 0:  # nobody is left to judge it, so its step is taken as read
                clock.step = clock.held_value[clock.held - 1]
                clock.state[PHASE] += clock.step
                clock.jumps += clock.step
                clock.prefit -= clock.step
                clock.held = 0
        voters += clock.vote > 0
    return voters


@compiled
def allow_for_midnight(ensemble: Record, clocks: np.ndarray, values: np.ndarray, voters: int) -> None:
    """Add the variance of a day boundary's steps to every clock's phase."""
    ensemble.day_step_variance = day_step_variance(ensemble, clocks, voters)
    for index in range(len(clocks)):
        clock = clocks[index]
        if clock.placed:
            clock.covariance[PHASE, PHASE] += ensemble.day_step_variance / clock.misfit
            compare(clock, values[index])
            if ensemble.day_step_variance > 0:
                clock.threshold = midnight_threshold(ensemble, clock)


@compiled
def predicted_datum(
    ensemble: Record, clocks: np.ndarray, groups: np.ndarray, group: int
) -> tuple[float, float]:
    """The datum of a group with no link to the ensemble, from its clocks' predictions; NaN if it has none."""
    known = False
    for index in range(len(clocks)):
        clock = clocks[index]
        clock.vote = 1.0 if groups[index] == group and clock.placed else 0.0
        known = known or clock.vote > 0
    datum, variance = find_datum(ensemble, clocks) if known else (math.nan, math.nan)
    for clock in clocks:
        clock.vote, clock.share, clock.agrees = 0.0, 0.0, False
    return datum, variance


@compiled
def hold_over(ensemble: Record, clocks: np.ndarray, groups: np.ndarray, main: int) -> None:
    """No member is measured: other clocks' predictions give the datum, or else the input's reference."""
    ensemble.datum, ensemble.datum_variance = predicted_datum(ensemble, clocks, groups, main)
    if math.isnan(ensemble.datum):
        ensemble.datum, ensemble.datum_variance = (
            extrapolated_datum(ensemble),
            ensemble.datum_wander**2 + LEAST_STEP_VARIANCE,
        )
        if not ensemble.adrift and ensemble.epochs > 0:
            ensemble.generation += 1
        ensemble.adrift = True


@compiled
def screen(ensemble: Record, clock: Record, fast: Record, slow: Record) -> None:
    """The first barrier: accept and use a measurement, or put the clock on trial."""
    clock.residual = clock.prefit - ensemble.datum
    clock.score = normalised_residual(clock, ensemble.datum, ensemble.datum_variance)
    if clock.held > 0:
        continue_trial(ensemble, clock, fast, slow)
    elif clock.agrees or clock.score**2 < clock.threshold**2 * doubt(clock):
        clock.accepted = True
    else:
        open_trial(ensemble, clock)
    if clock.accepted:
        update(clock)
        clock.day_step = 0.0
        if ensemble.day_step_variance > 0:
            clock.step = clock.day_step = clock.residual
            clock.jumps += clock.step
            clock.anchor -= clock.step  # the steps of a product do not add up, so CC need not keep them


@compiled
def digest(ensemble: Record, clock: Record, fast: Record, slow: Record, offset: float) -> None:
    """Learn from a measurement, now that CC is settled."""
    if not clock.placed:
        initialise(ensemble, clock, offset)
    if not (clock.accepted or clock.realigned):
        return
    clock.aligned = offset - clock.jumps - periodic_part(clock)
    if clock.accepted and clock.share < ALONE and ensemble.epochs > 0:
        follow(ensemble, clock, fast, slow)
        # A change of frequency raises the scores too, but not their differences.
        watch_noise(clock, clock.score**2, 0.5 * (clock.score - clock.last_score) ** 2)
        clock.last_score = clock.score
        watch_core(clock)
        answer_noise(ensemble, clock)
    if clock.accepted:
        ladder.recover(ensemble, clock)
    clock.last_used, clock.last_aligned = ensemble.time, clock.aligned
