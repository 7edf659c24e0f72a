"""The paper's equations that every algorithm shares: one clock's model, and the weights."""

import numpy as np

from composite.compiling import compiled

PHASE, FREQUENCY, DRIFT = 0, 1, 2
CLOCK_STATES = 3


@compiled
def transition(phase: float, frequency: float, drift: float, tau: float) -> tuple[float, float, float]:
    """Eq. 4: F_i times a vector."""
    return phase + tau * (frequency + 0.5 * tau * drift), frequency + tau * drift, drift


@compiled
def process_variances(q1: float, q2: float, q3: float, tau: float) -> tuple[float, float, float]:
    """Eq. 5: the diagonal of Q_i, which also holds the denominators of Eq. 12."""
    cube = tau * tau * tau
    return q1 * tau + cube * (q2 / 3 + q3 * tau * tau / 20), q2 * tau + q3 * cube / 3, q3 * tau


@compiled
def add_process_noise(covariance: np.ndarray, at: int, q1: float, q2: float, q3: float, tau: float) -> None:
    """Eq. 5: add Q_i to the block of the clock whose phase is state `at`."""
    phase, frequency, drift = at + PHASE, at + FREQUENCY, at + DRIFT
    of_phase, of_frequency, of_drift = process_variances(q1, q2, q3, tau)
    covariance[phase, phase] += of_phase
    covariance[frequency, frequency] += of_frequency
    covariance[drift, drift] += of_drift
    square = tau * tau
    for row, column, value in (
        (phase, frequency, square * (q2 / 2 + q3 * square / 8)),
        (phase, drift, q3 * square * tau / 6),
        (frequency, drift, q3 * square / 2),
    ):
        covariance[row, column] += value
        covariance[column, row] += value


@compiled
def propagate(state: np.ndarray, covariance: np.ndarray, size: int, clocks: int, tau: float) -> None:
    """Eq. 3 without Q: X = FX and P = FPF', block by block. States after those of the clocks are constant."""
    for clock in range(clocks):
        x, y, d = CLOCK_STATES * clock + PHASE, CLOCK_STATES * clock + FREQUENCY, CLOCK_STATES * clock + DRIFT
        state[x], state[y], _ = transition(state[x], state[y], state[d], tau)
        for column in range(size):
            covariance[x, column], covariance[y, column], _ = transition(
                covariance[x, column], covariance[y, column], covariance[d, column], tau
            )
    for row in range(size):
        for at in range(0, CLOCK_STATES * clocks, CLOCK_STATES):
            x, y, d = at + PHASE, at + FREQUENCY, at + DRIFT
            covariance[row, x], covariance[row, y], _ = transition(
                covariance[row, x], covariance[row, y], covariance[row, d], tau
            )


@compiled
def joseph_update(
    covariance: np.ndarray, size: int, gain: np.ndarray, cross: np.ndarray, variance: float
) -> None:
    """Eq. 9 for one row of H: P = (I − KH)P(I − KH)' + KRK', for any gain K.

    With cross = PH' and variance = HPH' + R this is P − K cross' − cross K' + variance KK', in which no
    states of unlike scale are ever added. Only P's lower triangle is updated, and `cross` is overwritten.
    """
    for row in range(size):
        cross[row] -= 0.5 * variance * gain[row]
    for row in range(size):
        own_gain, own_cross, line = gain[row], cross[row], covariance[row]
        for column in range(row + 1):
            line[column] -= own_gain * cross[column] + own_cross * gain[column]


@compiled
def mirror(covariance: np.ndarray, size: int) -> None:
    """Copy the lower triangle into the upper one, after an epoch's updates."""
    for row in range(size):
        for column in range(row):
            covariance[column, row] = covariance[row, column]


@compiled
def raw_weight(availability_and_anomaly: float, variance: float) -> float:
    """Eq. 12: Avail · Anom over the state's process noise. A state without noise is not estimated."""
    return availability_and_anomaly / variance if variance > 0 else 0.0


@compiled
def normalise_and_cap(weights: np.ndarray, cap: float) -> None:
    """Make weights sum to 1 with none above the cap; too few clocks for the cap share equally."""
    total, largest, count = 0.0, 0.0, 0
    for weight in weights:
        total += weight
        largest = max(largest, weight)
        count += weight > 0
    if count == 0:
        return
    cap = max(cap, 1 / count)
    scale, capped = 1 / total, 0
    while largest * scale > cap:
        rest, now_capped = 0.0, 0
        for weight in weights:
            if weight * scale >= cap:
                now_capped += 1
            else:
                rest += weight
        if now_capped <= capped or rest == 0:
            break
        scale, capped = (1 - now_capped * cap) / rest, now_capped
    for index in range(len(weights)):
        weights[index] = min(weights[index] * scale, cap)
