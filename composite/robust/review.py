"""The periodic review of every clock: its noise model, its grade, and whether it is steered again."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import DRIFT, FREQUENCY, PHASE
from composite.numerics import median
from composite.robust.hadamard import hadamard_variance
from composite.robust.kalman import limit_drift_knowledge, make_steered
from composite.robust.noise import SIGNIFICANT, adopt_noise, excess_over_hours, fit_noise
from composite.robust.periodic import choose_periodic
from composite.robust.records import LAGS, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE

GRADE_TAU = 1000.0  # s
ATOMIC_GRADE = (6e-11) ** 2  # Hadamard variance times tau: twice as noisy as an old GPS caesium
RELATIVE_GRADE = 5.0**2  # or at most this many times the variance of the third best clock
HYSTERESIS = 2.0
MEDIAN_SIGMA = 1.25  # of a median, over that of the mean
LEAST_DRIFT_SPREAD = 2e-20  # 1/s
PROBATION = 86400.0  # s without anomaly before a clock counts as steered again
FAR_FROM_ANCHOR = 5e-9  # s


@compiled
def is_due(epochs: int) -> bool:
    """Reviews are frequent while the estimates are young."""
    return epochs % (2 if epochs < 100 else 12 if epochs < 2000 else 24) == 0


@compiled
def _usual(clocks: np.ndarray, work: np.ndarray) -> tuple[float, float, float, float]:
    """The ensemble's medians of q0, of q2 / q1, of the excess over hours, and of the size of the drifts."""
    count = trusted = 0
    for clock in clocks:
        trusted += clock.trust > 0
    # Many clocks together show a random walk long before any one of them does.
    margin = SIGNIFICANT * min(MEDIAN_SIGMA / math.sqrt(max(trusted, 1)), 1.0)
    for clock in clocks:
        if clock.trust > 0:
            walk, allowed = clock.fit[WALK_FREQUENCY], margin * clock.fit_sigma[WALK_FREQUENCY]
            walk = walk - allowed**2 / walk if walk > allowed else 0.0
            work[0, count], work[1, count] = clock.fit[WHITE_PHASE], walk / clock.q[WHITE_FREQUENCY]
            work[2, count], work[3, count] = clock.excess, abs(clock.state[DRIFT] - clock.known_drift)
            count += 1
    if count == 0:
        return 0.0, 0.0, 1.0, 0.0
    return median(work[0], count), median(work[1], count), median(work[2], count), median(work[3], count)


@compiled
def _instability(clock: Record, tau: float) -> float:
    """The Hadamard variance at tau. The model has no flicker floor, so the lags near tau count too."""
    variance = hadamard_variance(clock.q, tau)
    for level in range(LAGS):
        if tau <= clock.lag[level] < 2 * tau and clock.lag_count[level] >= 6:
            variance = max(variance, clock.lag_variance[level])
    return variance


@compiled
def grade(ensemble: Record, clocks: np.ndarray, work: np.ndarray) -> None:
    """Admit atomic clocks. The relative limit keeps an ensemble where the measurements are noisy for all."""
    tau, count = max(GRADE_TAU, ensemble.interval), 0
    for clock in clocks:
        present = not ensemble.time - clock.last_seen > max(PROBATION, 3 * clock.spacing)
        if clock.started and present and not clock.in_maintenance:
            work[count] = _instability(clock, tau)
            count += 1
    if count == 0:
        return
    median(work, count)
    limit = max(ATOMIC_GRADE / tau, RELATIVE_GRADE * work[min(2, (count - 1) // 2)])
    for clock in clocks:
        if clock.started:
            passes = _instability(clock, tau) <= limit * (HYSTERESIS if clock.atomic else 1.0)
            clock.atomic = passes or clock.declared_steered or not ensemble.automatic


@compiled
def _resume_steering(ensemble: Record, clock: Record) -> None:
    """A steered clock that has run free goes back to one state when its frequency is that of CC again."""
    sigma = math.sqrt(clock.covariance[FREQUENCY, FREQUENCY])
    settled = ensemble.time - clock.last_anomaly > max(PROBATION, 10 * clock.spacing)
    if settled and abs(clock.state[FREQUENCY]) < max(0.5 * ensemble.min_frequency_jump, sigma):
        make_steered(clock)
        position = clock.state[PHASE] - clock.jumps
        if not abs(position - clock.anchor) < FAR_FROM_ANCHOR:
            clock.anchor = position


@compiled
def review(ensemble: Record, clocks: np.ndarray, work: np.ndarray, normal: np.ndarray) -> None:
    """Bring every clock's model and standing up to date. `work` and `normal` are work space."""
    for clock in clocks:
        if clock.started:
            fit_noise(clock, normal, work[0])
    usual_q0, usual_ratio, usual_excess, usual_drift = _usual(clocks, work)
    odd_drift = 5 * max(usual_drift, LEAST_DRIFT_SPREAD)
    for clock in clocks:
        if clock.started:
            adopt_noise(clock, usual_q0, usual_ratio, ensemble.interval)
            limit_drift_knowledge(clock, ensemble.epochs * ensemble.interval, ensemble.interval)
            clock.excess = excess_over_hours(clock, usual_excess)
            # A clock that drifts unlike the others is not to lend CC its drift.
            clock.drift_say = 1 / (1 + ((clock.state[DRIFT] - clock.known_drift) / odd_drift) ** 4)
            if clock.declared_steered and not clock.steered and clock.accepted:
                _resume_steering(ensemble, clock)
    grade(ensemble, clocks, work[0])
    choose_periodic(ensemble, clocks, usual_excess, work[0])
