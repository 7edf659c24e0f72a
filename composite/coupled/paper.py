"""The paper's update as printed, but for the misprint in Eq. 9: the second barrier and the choice of rows."""

import math

import numpy as np

from composite.codes import Action
from composite.compiling import compiled
from composite.coupled.kalman import constrain, decorrelate, update
from composite.coupled.records import Coupled, Work
from composite.equations import CLOCK_STATES
from composite.spanning import spanning_forest

DECORRELATED_AT = 3  # epochs in a row with most differences rejected
REINITIALISED_AT = 8
RECOVERY = 0.1  # Anom regained in an epoch
NO_ACTION = -1


@compiled
def normalised_residual(filter_: Coupled, one: int, other: int) -> float:
    """Eq. 11."""
    a, b, i, j = filter_.members[one], filter_.members[other], CLOCK_STATES * one, CLOCK_STATES * other
    residual = (a.value - b.value) - (filter_.state[i] - filter_.state[j])
    return residual / math.sqrt(filter_.covariance[i, i] + filter_.covariance[j, j] + a.noise + b.noise)


@compiled
def second_barrier(filter_: Coupled, work: Work, actions: np.ndarray) -> None:
    """Reject differences by Eq. 11, and move each clock on the ladder. `actions` gets each step down.

    Leaves the size of the accepted residuals in `work.matrix`, infinite for the others.
    """
    members, cost = filter_.members, work.matrix
    for one in range(len(members)):
        member, offered, rejected = members[one], 0, 0
        for other in range(len(members)):
            cost[one, other] = math.inf
            if other != one and member.present and members[other].present:
                size = abs(normalised_residual(filter_, one, other))
                offered += 1
                if size > filter_.common[0].threshold:
                    rejected += 1
                else:
                    cost[one, other] = size
        if rejected > max(1, offered // 2):
            member.strikes, member.health, member.used = member.strikes + 1, member.health / 2, False
            if member.strikes == 1:
                actions[one] = Action.DEWEIGHTED.value
            elif member.strikes == DECORRELATED_AT:
                actions[one] = Action.DECORRELATED.value
            elif member.strikes == REINITIALISED_AT:
                actions[one] = Action.REINITIALISED.value
        elif member.present:
            member.strikes = max(member.strikes - 1, 0)
            member.health = min(member.health + RECOVERY, 1.0)
        if member.strikes >= DECORRELATED_AT:
            member.used, member.health = False, 0.0
            decorrelate(filter_.covariance, CLOCK_STATES * one, CLOCK_STATES * (one + 1), True)


@compiled
def _update_difference(filter_: Coupled, work: Work, one: int, other: int, first: int, last: int) -> None:
    """Eq. 8's row H_ij, with Eq. 10's R_ij."""
    a, b = filter_.members[one], filter_.members[other]
    work.design[CLOCK_STATES * one], work.design[CLOCK_STATES * other] = 1.0, -1.0
    update(filter_, work, a.value - b.value, a.noise + b.noise, first, last)


@compiled
def update_paper(filter_: Coupled, work: Work) -> None:
    """The constraints, and the independent differences with the smallest residuals."""
    members, cost, sound = filter_.members, work.matrix, -1
    for one in range(len(members)):
        sound = one if members[one].used else sound
        for other in range(len(members)):
            if not (members[one].used and members[other].used):
                cost[one, other] = math.inf
    spanning_forest(cost, len(members), work.parent, work.order, work.by_clock)
    constrain(filter_, work, 1.0)
    for one in work.order:
        if work.parent[one] >= 0:
            _update_difference(filter_, work, one, work.parent[one], 0, len(work.gain))
    for one in range(len(members)):
        if members[one].present and members[one].strikes >= DECORRELATED_AT and sound >= 0:
            first, last = CLOCK_STATES * one, CLOCK_STATES * (one + 1)
            _update_difference(filter_, work, one, sound, first, last)
            decorrelate(filter_.covariance, first, last, True)
