"""Eqs. 3 and 6 to 10 on the full covariance.

R is diagonal, so the rows of H are taken one at a time. That gives the matrix form's result with no inverse,
uses the zeros of H, and never adds states of unlike scale. During the updates only P's lower triangle holds.
"""

import numpy as np

from composite.compiling import compiled
from composite.coupled.records import Coupled, Work
from composite.equations import (
    CLOCK_STATES,
    PHASE,
    add_process_noise,
    joseph_update,
    process_variances,
    propagate,
)
from composite.robust.records import WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY


@compiled
def predict(filter_: Coupled, screened: np.ndarray, tau: float) -> None:
    """Eq. 3, with the phase steps that the preprocessing has found."""
    members, state, covariance = filter_.members, filter_.state, filter_.covariance
    propagate(state, covariance, len(state), len(members), tau)
    for index in range(len(members)):
        if members[index].active:
            q, at = screened[index].q, CLOCK_STATES * index
            q1, q2, q3 = q[WHITE_FREQUENCY], q[WALK_FREQUENCY], q[WALK_DRIFT]
            if members[index].steered:
                covariance[at, at] += process_variances(q1, q2, q3, tau)[PHASE]
            else:
                add_process_noise(covariance, at, q1, q2, q3, tau)
            state[at] += screened[index].step


@compiled
def project(filter_: Coupled, work: Work) -> tuple[float, float]:
    """HX and HPH' for the row in `work.design`, which is cleared. Leaves PH' in `work.cross`."""
    design, cross, covariance = work.design, work.cross, filter_.covariance
    for column in range(len(cross)):
        cross[column] = 0.0
    for row in range(len(design)):
        if design[row] != 0:
            for column in range(row):
                cross[column] += design[row] * covariance[row, column]
            for column in range(row, len(cross)):
                cross[column] += design[row] * covariance[column, row]
    predicted, variance = 0.0, 0.0
    for row in range(len(design)):
        predicted += design[row] * filter_.state[row]
        variance += design[row] * cross[row]
        design[row] = 0.0
    return predicted, variance


@compiled
def update(filter_: Coupled, work: Work, measured: float, noise: float, first: int, last: int) -> None:
    """Eqs. 6 and 9 for the row in `work.design`. Only the states from `first` up to `last` get a gain."""
    predicted, variance = project(filter_, work)
    if variance + noise <= 0:
        return
    for row in range(len(work.gain)):
        work.gain[row] = work.cross[row] / (variance + noise) if first <= row < last else 0.0
        filter_.state[row] += work.gain[row] * (measured - predicted)
    joseph_update(filter_.covariance, len(work.gain), work.gain, work.cross, variance + noise)


@compiled
def constraint(filter_: Coupled, weights: np.ndarray, state: int) -> tuple[float, float]:
    """Eqs. 7 and 10 for one state: the weighted means of the predictions and of their variances."""
    target, noise = 0.0, 0.0
    for index in range(len(filter_.members)):
        at = CLOCK_STATES * index + state
        target += weights[state, index] * filter_.state[at]
        noise += weights[state, index] * filter_.covariance[at, at]
    return target, noise


@compiled
def constrain(filter_: Coupled, work: Work, softness: float) -> None:
    """Eq. 8's three rows, before any difference. `softness` is 1 for Eq. 10's noise and 0 for none."""
    weights = work.weights
    constraints = (
        constraint(filter_, weights, 0),
        constraint(filter_, weights, 1),
        constraint(filter_, weights, 2),
    )
    for state in range(CLOCK_STATES):
        for index in range(len(filter_.members)):
            work.design[CLOCK_STATES * index + state] = weights[state, index]
        target, noise = constraints[state]
        update(filter_, work, target, softness * noise, 0, len(work.gain))


@compiled
def decorrelate(covariance: np.ndarray, first: int, last: int, keep_own: bool) -> None:
    """Remove the terms between some states and the others, and their own too unless these are kept."""
    for row in range(first, last):
        for column in range(len(covariance)):
            if not (keep_own and first <= column < last):
                covariance[row, column] = covariance[column, row] = 0.0
