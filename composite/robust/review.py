"""The periodic review of every clock: its noise model, its grade, and whether it is steered again."""

import math

import numpy as np

from composite.compiling import Record, compiled
from composite.equations import DRIFT, FREQUENCY, PHASE
from composite.numerics import median
from composite.robust.hadamard import LEAST_STEP_VARIANCE, fit_noise, hadamard_variance
from composite.robust.kalman import make_steered
from composite.robust.records import TERMS, WALK_DRIFT, WALK_FREQUENCY, WHITE_FREQUENCY, WHITE_PHASE

FREQUENCY_TIME = 1e5  # s: the longest that a frequency is averaged
DRIFT_TIME = 2e6  # s: likewise for a drift
SIGNIFICANT = 2.0  # standard deviations by which a long-term noise must stand out
GRADE_TAU = 1000.0  # s
ATOMIC_GRADE = (1e-10) ** 2  # Hadamard variance times tau: three times as noisy as an old GPS caesium
RELATIVE_GRADE = 10.0**2  # or at most this many times the variance of the third best clock
HYSTERESIS = 2.0
LEAST_DRIFT_SPREAD = 2e-20  # 1/s
PROBATION = 86400.0  # s without anomaly before a clock counts as steered again
FAR_FROM_ANCHOR = 5e-9  # s


@compiled
def is_due(epochs: int) -> bool:
    """Reviews are frequent while the estimates are young."""
    return epochs % (2 if epochs < 100 else 12 if epochs < 2000 else 24) == 0


@compiled
def _shrink(estimate: float, sigma: float, prior: float) -> float:
    """The prior, unless the estimate stands out from it."""
    margin = SIGNIFICANT * sigma
    if abs(estimate - prior) <= margin:
        return prior
    return estimate - margin**2 / (estimate - prior)


@compiled
def adopt_noise(clock: Record, usual_ratio: float, interval: float) -> None:
    """Turn the fit into the noises that the filter uses.

    Weights are inverse noises, so a noise that the data cannot resolve must not come out as nothing, and a
    poorly known q2 is taken to be to q1 as in the other clocks.
    """
    fit, sigma, q = clock.fit, clock.fit_sigma, clock.q
    q[WHITE_PHASE] = fit[WHITE_PHASE]
    q[WHITE_FREQUENCY] = math.hypot(fit[WHITE_FREQUENCY], SIGNIFICANT * sigma[WHITE_FREQUENCY])
    least = q[WHITE_FREQUENCY] / max(FREQUENCY_TIME, 30 * interval) ** 2
    usual = usual_ratio * q[WHITE_FREQUENCY]
    q[WALK_FREQUENCY] = max(_shrink(fit[WALK_FREQUENCY], sigma[WALK_FREQUENCY], usual), least)
    least = q[WALK_FREQUENCY] / max(DRIFT_TIME, 100 * interval) ** 2
    q[WALK_DRIFT] = max(_shrink(fit[WALK_DRIFT], 2 * sigma[WALK_DRIFT], least), least)
    for term in range(TERMS):
        if not math.isnan(clock.given[term]):
            q[term] = clock.given[term]
    q[WHITE_FREQUENCY] = max(q[WHITE_FREQUENCY], LEAST_STEP_VARIANCE / interval)


@compiled
def _usual_ratio(clocks: np.ndarray, work: np.ndarray) -> float:
    """The ensemble's median q2 / q1."""
    count = 0
    for clock in clocks:
        if clock.trust > 0:
            work[count] = max(clock.fit[WALK_FREQUENCY] - 0.5 * clock.fit_sigma[WALK_FREQUENCY], 0.0)
            work[count] /= clock.q[WHITE_FREQUENCY]
            count += 1
    return median(work, count) if count > 0 else 0.0


@compiled
def grade(ensemble: Record, clocks: np.ndarray, work: np.ndarray) -> None:
    """Admit atomic clocks. The relative limit keeps an ensemble where the measurements are noisy for all."""
    tau, count = max(GRADE_TAU, ensemble.interval), 0
    for clock in clocks:
        present = not ensemble.time - clock.last_seen > max(PROBATION, 3 * clock.spacing)
        if clock.started and present and not clock.in_maintenance:
            work[count] = hadamard_variance(clock.q, tau)
            count += 1
    if count == 0:
        return
    median(work, count)
    limit = max(ATOMIC_GRADE / tau, RELATIVE_GRADE * work[min(2, (count - 1) // 2)])
    for clock in clocks:
        if clock.started:
            passes = hadamard_variance(clock.q, tau) <= limit * (HYSTERESIS if clock.atomic else 1.0)
            clock.atomic = passes or clock.declared_steered or not ensemble.automatic


@compiled
def _judge_drifts(clocks: np.ndarray, work: np.ndarray) -> None:
    """A clock that drifts unlike the others is not to lend CC its drift."""
    count = 0
    for clock in clocks:
        if clock.trust > 0 and not clock.steered:
            work[count] = abs(clock.state[DRIFT] - clock.known_drift)
            count += 1
    spread = 5 * max(median(work, count) if count > 0 else 0.0, LEAST_DRIFT_SPREAD)
    for clock in clocks:
        clock.drift_say = 1 / (1 + ((clock.state[DRIFT] - clock.known_drift) / spread) ** 4)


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
            fit_noise(clock, normal, work)
    usual_ratio = _usual_ratio(clocks, work)
    for clock in clocks:
        if clock.started:
            adopt_noise(clock, usual_ratio, ensemble.interval)
            if clock.declared_steered and not clock.steered and clock.accepted:
                _resume_steering(ensemble, clock)
    grade(ensemble, clocks, work)
    _judge_drifts(clocks, work)
