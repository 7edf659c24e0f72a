"""The coupled filters' loop over epochs."""

import numpy as np

from composite.codes import Status
from composite.compiling import compiled, compiled_loop
from composite.coupled.baselines import update_baseline
from composite.coupled.kalman import decorrelate, predict
from composite.coupled.paper import DECORRELATED_AT, REINITIALISED_AT, second_barrier, update_paper
from composite.coupled.records import LEAST_NOISE, PAPER, Coupled, Work
from composite.equations import (
    CLOCK_STATES,
    DRIFT,
    FREQUENCY,
    PHASE,
    mirror,
    normalise_and_cap,
    process_variances,
    raw_weight,
)
from composite.robust.records import WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE, Estimates


@compiled
def _drop(filter_: Coupled, index: int) -> None:
    filter_.members[index].active = False
    decorrelate(filter_.covariance, CLOCK_STATES * index, CLOCK_STATES * (index + 1), False)
    for state in range(CLOCK_STATES):
        filter_.state[CLOCK_STATES * index + state] = 0.0


@compiled
def _admit(filter_: Coupled, screened: np.ndarray, out: Estimates, row: int) -> None:
    """Alignment: a usable clock joins with its phase, frequency and drift against this filter's CC."""
    common, state, covariance = filter_.common[0], filter_.state, filter_.covariance
    for index in range(len(filter_.members)):
        member, given, at = filter_.members[index], screened[index], CLOCK_STATES * index
        if member.active or not given.usable:
            continue
        member.active, member.steered = True, given.steered
        member.health, member.strikes = (0.0 if member.strikes > 0 else 1.0), 0
        state[at + PHASE], covariance[at, at] = member.value - common.phase, member.noise
        if not member.steered:
            state[at + FREQUENCY] = out.frequency[row, index] - common.frequency
            state[at + DRIFT] = out.drift[row, index] - common.drift
            covariance[at + FREQUENCY, at + FREQUENCY] = given.frequency_variance
            covariance[at + DRIFT, at + DRIFT] = given.drift_variance


@compiled
def _mark_present(filter_: Coupled, screened: np.ndarray) -> int:
    count = 0
    for index in range(len(filter_.members)):
        member = filter_.members[index]
        member.present = member.used = member.active and screened[index].usable
        count += member.present
    return count


@compiled
def weigh(filter_: Coupled, screened: np.ndarray, weights: np.ndarray, tau: float) -> None:
    """Eq. 12, normalised and capped. A steered clock has no frequency or drift weight."""
    for index in range(len(filter_.members)):
        member, q = filter_.members[index], screened[index].q
        factor = max(screened[index].trust * member.health, 1e-30) if member.present else 0.0
        variances = process_variances(q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT], tau)
        for state in range(CLOCK_STATES):
            absent = member.strikes >= DECORRELATED_AT or (member.steered and state != PHASE)
            weights[state, index] = 0.0 if absent else raw_weight(factor, variances[state])
    for state in range(CLOCK_STATES):
        normalise_and_cap(weights[state], filter_.common[0].max_weight)


@compiled
def _locate_timescale(filter_: Coupled, weights: np.ndarray, out: Estimates, row: int) -> None:
    """This filter's CC against the robust one, from the clocks corrected by their estimates."""
    common, state = filter_.common[0], filter_.state
    total = phase = frequency = drift = free = 0.0
    for index in range(len(filter_.members)):
        member, at = filter_.members[index], CLOCK_STATES * index
        if member.used:
            # The printed R leaves some clocks' estimates poor, so there the weights of Eq. 12 choose.
            weight = weights[PHASE, index] if common.algorithm == PAPER else 1 / member.noise
            total += weight
            phase += weight * (member.value - state[at + PHASE])
        if member.used and not member.steered:
            weight = weights[FREQUENCY, index]
            free += weight
            frequency += weight * (out.frequency[row, index] - state[at + FREQUENCY])
            drift += weight * (out.drift[row, index] - state[at + DRIFT])
    if total > 0:
        common.phase = phase / total
    if free > 0:
        common.frequency, common.drift = frequency / free, drift / free


@compiled
def _write(filter_: Coupled, weights: np.ndarray, out: Estimates, row: int) -> None:
    common = filter_.common[0]
    for index in range(len(filter_.members)):
        member, at = filter_.members[index], CLOCK_STATES * index
        out.weight[row, index] = weights[PHASE, index]
        if member.present:
            out.frequency[row, index] = filter_.state[at + FREQUENCY]
            out.drift[row, index] = filter_.state[at + DRIFT]
            if member.strikes >= DECORRELATED_AT:
                out.status[row, index] = Status.DECORRELATED.value
            elif member.health < 1:
                out.status[row, index] = Status.DEWEIGHTED.value
        else:
            out.frequency[row, index] -= common.frequency
            out.drift[row, index] -= common.drift


@compiled_loop
def run_epochs(
    filter_: Coupled,
    work: Work,
    times: np.ndarray,
    screened: np.ndarray,
    out: Estimates,
    timescale: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Replace the robust filter's estimates in `out`, all but the offsets.

    `timescale` gets this filter's CC against the robust one by (epoch, state), and `actions` the ladder's
    steps by (epoch, clock).
    """
    common, members = filter_.common[0], filter_.members
    for row in range(len(times)):
        tau, common.time = times[row] - common.time, times[row]
        predict(filter_, screened[row], tau)
        for index in range(len(members)):
            members[index].value = out.offset[row, index]
            members[index].noise = max(screened[row, index].q[WHITE_PHASE], LEAST_NOISE)
            if screened[row, index].restarted or members[index].strikes >= REINITIALISED_AT:
                _drop(filter_, index)
        present = _mark_present(filter_, screened[row])
        if present == 0:
            _admit(filter_, screened[row], out, row)
            present = _mark_present(filter_, screened[row])
        if common.algorithm == PAPER:
            second_barrier(filter_, work, actions[row])
        weigh(filter_, screened[row], work.weights, tau)
        if present > 0 and common.algorithm == PAPER:
            update_paper(filter_, work)
        elif present > 0:
            update_baseline(filter_, work)
        mirror(filter_.covariance, len(filter_.state))
        _locate_timescale(filter_, work.weights, out, row)
        _admit(filter_, screened[row], out, row)
        _write(filter_, work.weights, out, row)
        timescale[row, PHASE], timescale[row, FREQUENCY] = common.phase, common.frequency
        timescale[row, DRIFT] = common.drift
        common.epochs += 1
