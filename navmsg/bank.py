"""A bank of Kalman filters for one satellite clock, each with its own kind of noise.

A filter's states are phase, frequency, drift, and the cosine and sine amplitudes once and twice a revolution.
A model fixes only the ratios of the noises. Their level is measured from each filter's innovations, and the
filters are averaged by how likely each has found the recent data. So no clock type has to be declared.

Units here are nanoseconds and hours, and covariances are multiples of the filter's noise level.
"""

import math
from typing import Any

import numpy as np
from numba import njit

Record = Any  # one element of a structured array, whose fields numba gives as attributes

PHASE, FREQUENCY, DRIFT, COS1, SIN1, COS2, SIN2 = range(7)
STATES = 7

# q0 to q3 are white phase, white frequency, random-walk frequency and random-walk drift noise. `wander` is
# the random walk of the periodic amplitudes; the last three columns hold before any data.
# fmt: off
Q0, Q1, Q2, Q3, WANDER, PERIODIC_PRIOR, DRIFT_PRIOR, ODDS = np.array([
    # q0   q1    q2    q3    wander periodic drift odds
    [1e-3, 1.0,  0.01, 1e-6, 0.01,  1.0,     2e-3, 20],  # a maser
    [1e-3, 1.0,  0.2,  1e-5, 0.05,  4.0,     0.02, 8],   # a maser with flicker noise or a poor orbit
    [1e-3, 1.0,  4.0,  1e-4, 0.3,   30.0,    0.3,  3],   # a rubidium
    [1e-3, 1.0,  80.0, 1e-3, 0.3,   30.0,    3.0,  1],   # a restless rubidium
    [1e-3, 1.0,  0.01, 1e-6, 0.1,   1e3,     1e3,  1],   # strong drift or periodic terms
    [0.05, 1.0,  5e-3, 1e-6, 4e-3,  4.0,     0.02, 8],   # a caesium, or a maser measured by few stations
    [0.5,  1.0,  0.05, 1e-5, 0.01,  10.0,    0.3,  3],   # a noisy measurement
    [1.0,  0.02, 1e-3, 1e-7, 1e-3,  0.3,     0.01, 1],   # a measurement by code alone
]).T.copy()
# fmt: on
MODELS, MASER = len(Q0), 0

_TWICE_SHARE = 0.3  # variance twice a revolution over that once a revolution
_UNKNOWN = 1e4  # the variance of a phase about which nothing is known
_FIRST_LEVEL = 1.0  # assumed until measured: as noisy as a poor caesium, 3e-22 s of white frequency noise
_LOWEST_LEVEL = 1e-5
_ASSUMPTION_DECAY = 0.75  # for each innovation
_MEMORY = 24.0  # hours, of noise levels and likelihoods
_TEMPER = 0.5  # no model is exactly right, so the likelihood overstates the evidence
_CLIP = 16.0  # the most that one squared, normalised innovation counts

BANK = np.dtype(
    [
        ("time", "f8"),
        ("angular_rate", "f8"),
        ("mean", "f8", (STATES, MODELS)),
        ("covariance", "f8", (STATES, STATES, MODELS)),
        ("log_likelihood", "f8", (MODELS,)),
        ("weight", "f8", (MODELS,)),
        ("level", "f8", (MODELS,)),
        ("assumed_level", "f8", (MODELS,)),
        ("assumed_share", "f8"),
        ("sum_of_squares", "f8", (MODELS,)),
        ("count", "f8"),
        # Set by `project`: the design row h, P h, and each filter's h x and h P h.
        ("design", "f8", (STATES,)),
        ("cross", "f8", (STATES, MODELS)),
        ("expected", "f8", (MODELS,)),
        ("variance", "f8", (MODELS,)),
    ],
    align=True,
)

# Only `tracking` calls these, so they need no wrappers for Python, which halves the time to compile them.
compiled = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)


def new_banks(revolutions: np.ndarray) -> np.ndarray:
    """Banks that have seen nothing, for satellites with these orbital periods in hours."""
    banks = np.zeros(len(revolutions), BANK)
    banks["angular_rate"] = 2 * np.pi / revolutions
    priors = [_UNKNOWN, 0.0, DRIFT_PRIOR, *[PERIODIC_PRIOR] * 2, *[_TWICE_SHARE * PERIODIC_PRIOR] * 2]
    for state, prior in enumerate(priors):
        banks["covariance"][:, state, state] = prior
    banks["weight"] = ODDS / ODDS.sum()
    banks["level"] = banks["assumed_level"] = _FIRST_LEVEL
    banks["assumed_share"] = 1.0
    return banks


@compiled
def propagate(bank: Record, time: float) -> None:
    """The prediction step: x = F x and P = F P F' + Q."""
    x, p = bank.mean, bank.covariance
    step = time - bank.time
    half = step * step / 2
    bank.time = time
    for j in range(STATES):
        for m in range(MODELS):
            p[PHASE, j, m] += step * p[FREQUENCY, j, m] + half * p[DRIFT, j, m]
            p[FREQUENCY, j, m] += step * p[DRIFT, j, m]
    for j in range(STATES):
        for m in range(MODELS):
            p[j, PHASE, m] += step * p[j, FREQUENCY, m] + half * p[j, DRIFT, m]
            p[j, FREQUENCY, m] += step * p[j, DRIFT, m]
    for m in range(MODELS):
        x[PHASE, m] += step * x[FREQUENCY, m] + half * x[DRIFT, m]
        x[FREQUENCY, m] += step * x[DRIFT, m]
        # Drift noise reaches phase and frequency through later steps; within one step it is negligible.
        p[PHASE, PHASE, m] += step * (Q1[m] + Q2[m] * step * step / 3)
        p[PHASE, FREQUENCY, m] += Q2[m] * half
        p[FREQUENCY, PHASE, m] = p[PHASE, FREQUENCY, m]
        p[FREQUENCY, FREQUENCY, m] += Q2[m] * step
        p[DRIFT, DRIFT, m] += Q3[m] * step
        for j in range(COS1, STATES):
            p[j, j, m] += WANDER[m] * step * (1.0 if j < COS2 else _TWICE_SHARE**2)


@compiled
def project(bank: Record, ahead: float) -> tuple[float, float]:
    """The measurement expected `ahead` hours on, and its variance, averaged over the filters."""
    h, cross, expected, variance = bank.design, bank.cross, bank.expected, bank.variance
    angle = bank.angular_rate * (bank.time + ahead)
    cos, sin = math.cos(angle), math.sin(angle)
    h[PHASE], h[FREQUENCY], h[DRIFT] = 1.0, ahead, ahead * ahead / 2
    h[COS1], h[SIN1], h[COS2], h[SIN2] = cos, sin, cos * cos - sin * sin, 2 * sin * cos
    for m in range(MODELS):
        expected[m] = 0.0
        variance[m] = Q0[m] + ahead * (Q1[m] + WANDER[m] + Q2[m] * ahead * ahead / 3)
    for i in range(STATES):
        for m in range(MODELS):
            total = 0.0
            for j in range(STATES):
                total += bank.covariance[i, j, m] * h[j]
            cross[i, m] = total
        for m in range(MODELS):
            expected[m] += h[i] * bank.mean[i, m]
            variance[m] += h[i] * cross[i, m]
    mean = spread = 0.0
    for m in range(MODELS):
        mean += bank.weight[m] * expected[m]
    for m in range(MODELS):
        spread += bank.weight[m] * (variance[m] * bank.level[m] + (expected[m] - mean) ** 2)
    return mean, spread


@compiled
def update(bank: Record, measured: float) -> None:
    """The update step, after `project(bank, 0)`."""
    for m in range(MODELS):
        inverse = 1 / bank.variance[m]
        for i in range(STATES):
            bank.mean[i, m] += bank.cross[i, m] * inverse * (measured - bank.expected[m])
            for j in range(STATES):
                bank.covariance[i, j, m] -= bank.cross[i, m] * bank.cross[j, m] * inverse


@compiled
def learn(bank: Record, measured: float, elapsed: float) -> None:
    """Bring noise levels and weights up to date with one innovation, after `project(bank, 0)`."""
    kept = 1 / (1 + min(elapsed, 1.0) / _MEMORY)  # a gap teaches nothing, so it makes nothing forgotten
    bank.count = kept * bank.count + 1
    bank.assumed_share = bank.assumed_share * _ASSUMPTION_DECAY if bank.assumed_share > 1e-3 else 0.0
    best = -math.inf
    for m in range(MODELS):
        variance = bank.variance[m] * bank.level[m]
        squared = min((measured - bank.expected[m]) ** 2 / variance, _CLIP)
        bank.log_likelihood[m] = kept * bank.log_likelihood[m] - (squared + math.log(variance)) / 2
        best = max(best, bank.log_likelihood[m])
        bank.sum_of_squares[m] = kept * bank.sum_of_squares[m] + squared * bank.level[m]
        level = max(bank.sum_of_squares[m] / bank.count, _LOWEST_LEVEL)
        # A few innovations can be small by chance, so the assumed level gives way only gradually.
        if bank.assumed_share > 0 and level < bank.assumed_level[m]:
            level *= (bank.assumed_level[m] / level) ** bank.assumed_share
        bank.level[m] = level
    total = 0.0
    for m in range(MODELS):
        bank.weight[m] = ODDS[m] * math.exp(_TEMPER * (bank.log_likelihood[m] - best))
        total += bank.weight[m]
    for m in range(MODELS):
        bank.weight[m] /= total


@compiled
def relearn(bank: Record, factor: float) -> None:
    """Measure the noise levels afresh, assuming meanwhile that they have risen by `factor`."""
    bank.count, bank.assumed_share = 0.0, 1.0
    for m in range(MODELS):
        bank.level[m] = bank.assumed_level[m] = factor * bank.level[m]
        bank.sum_of_squares[m] = bank.log_likelihood[m] = 0.0


@compiled
def disturb(bank: Record, state: int, change: float, variance: float) -> None:
    """Move one state of every filter by `change`, which is known to this `variance` (not relative)."""
    for m in range(MODELS):
        bank.mean[state, m] += change
        bank.covariance[state, state, m] += min(variance / bank.level[m], _UNKNOWN**2)
