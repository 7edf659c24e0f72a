"""The baselines. All take the differences to one reference clock, and differ in how they bound P.

- igs: hard constraints on the three states (after Senior and Coleman 2017).
- brown: none; the unobservable part of P is taken off, which leaves the estimates alone (after Brown 1992).
- greenhall: none; the phases' errors are counted from the timescale itself (after Greenhall 2006, 2007).
"""

from composite.compiling import compiled
from composite.coupled.kalman import constrain, decorrelate, project, update
from composite.coupled.records import BROWN, GREENHALL, IGS, Coupled, Work
from composite.equations import CLOCK_STATES, PHASE, joseph_update
from composite.numerics import factorise, substitute

REDUCTION_EPOCHS = 8  # between two of Brown's reductions


@compiled
def _update_against_reference(filter_: Coupled, work: Work) -> None:
    """The reference's measurement noise is in every difference, so it is estimated as a state."""
    members, size = filter_.members, len(filter_.state)
    reference = -1
    for index in range(len(members)):
        if members[index].used and (
            reference < 0 or work.weights[PHASE, index] > work.weights[PHASE, reference]
        ):
            reference = index
    filter_.covariance[size - 1, size - 1] = members[reference].noise
    for index in range(len(members)):
        if members[index].used and index != reference:
            work.design[CLOCK_STATES * index] = 1.0
            work.design[CLOCK_STATES * reference] = work.design[size - 1] = -1.0
            difference = members[index].value - members[reference].value
            update(filter_, work, difference, members[index].noise, 0, size)
    filter_.state[size - 1] = 0.0
    decorrelate(filter_.covariance, size - 1, size, False)


@compiled
def _implicit_weights(filter_: Coupled, work: Work) -> None:
    """How CC answers to each clock's measurement: (HPH' + R)⁻¹ 1 over the phases, normalised."""
    members, count = filter_.members, len(filter_.members)
    for one in range(count):
        for other in range(count):
            both = members[one].used and members[other].used
            work.matrix[one, other] = filter_.covariance[CLOCK_STATES * one, CLOCK_STATES * other] * both
        work.matrix[one, one] += members[one].noise if members[one].used else 1.0
        work.by_clock[one] = 1.0 if members[one].used else 0.0
    if factorise(work.matrix, count):
        substitute(work.matrix, count, work.by_clock)
        total = 0.0
        for one in range(count):
            total += work.by_clock[one]
        for one in range(count):
            work.weights[PHASE, one] = work.by_clock[one] / total


@compiled
def _reduce_brown(filter_: Coupled, work: Work, state: int) -> None:
    """P −= h (h'P⁻¹h)⁻¹ h', where h moves one state of all clocks alike. Steered clocks leave only phase."""
    members, covariance, size = filter_.members, filter_.covariance, len(filter_.state)
    for member in members:
        if member.active and member.steered and state != PHASE:
            return
    for row in range(size):
        for column in range(size):
            work.matrix[row, column] = covariance[row, column]
        estimated = covariance[row, row] > 0
        work.matrix[row, row] += 0.0 if estimated else 1.0
        work.gain[row] = work.cross[row] = 1.0 if estimated and row % CLOCK_STATES == state else 0.0
    if not factorise(work.matrix, size):
        return
    substitute(work.matrix, size, work.cross)
    information = 0.0
    for row in range(size):
        information += work.gain[row] * work.cross[row]
    for row in range(size):
        for column in range(size):
            covariance[row, column] -= work.gain[row] * work.gain[column] / information


@compiled
def _reduce_greenhall(filter_: Coupled, work: Work) -> None:
    """P = TPT' with T = I − 1w' on the phases, where w averages the corrected clocks into the timescale."""
    members, total = filter_.members, 0.0
    for member in members:
        total += member.used / member.noise
    for index in range(len(members)):
        work.design[CLOCK_STATES * index] = members[index].used / (members[index].noise * total)
    _, variance = project(filter_, work)
    for row in range(len(work.gain)):
        is_phase = row % CLOCK_STATES == PHASE and row < CLOCK_STATES * len(members)
        work.gain[row] = 1.0 if is_phase and members[row // CLOCK_STATES].active else 0.0
    joseph_update(filter_.covariance, len(work.gain), work.gain, work.cross, variance)


@compiled
def update_baseline(filter_: Coupled, work: Work) -> None:
    """One epoch's update. Leaves the weights that were in effect."""
    common = filter_.common[0]
    if common.algorithm == IGS:
        constrain(filter_, work, 0.0)
    else:
        _implicit_weights(filter_, work)
    if common.algorithm == BROWN and common.epochs % REDUCTION_EPOCHS == REDUCTION_EPOCHS - 1:
        _reduce_brown(filter_, work, common.epochs // REDUCTION_EPOCHS % CLOCK_STATES)
    _update_against_reference(filter_, work)
    if common.algorithm == GREENHALL:
        _reduce_greenhall(filter_, work)
