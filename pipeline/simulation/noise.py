"""Clock noise as phase (s) on an even grid.

Every series is causal in its random numbers: a longer one starts with the shorter one.
"""

from functools import lru_cache

import numpy as np

# Averaging two neighbours with this weight turns the fractional sum's spectrum, |2 sin πf|⁻³, into that of
# sampled continuous flicker noise, Σ|2π(f + k)|⁻³, whose Allan deviation is flat down to one interval.
_FLICKER_NEIGHBOUR = 0.135


def _running_sum(steps: np.ndarray) -> np.ndarray:
    """The sum of the steps before each epoch."""
    return np.concatenate([[0.0], np.cumsum(steps[:-1])])


def process_noise_factor(q1: float, q2: float, q3: float, tau: float) -> np.ndarray:
    """The upper triangular U with U Uᵀ = Q of Eq. 5, in closed form so that any q may be zero."""
    drift = q3 * tau
    frequency = q2 * tau + q3 * tau**3 / 12
    phase = q1 * tau + q2 * tau**3 / 12 + q3 * tau**5 / 720
    unit = np.array([[1, tau / 2, tau**2 / 6], [0, 1, tau / 2], [0, 0, 1]])
    return unit * np.sqrt([phase, frequency, drift])


def three_state_noise(
    q1: float, q2: float, q3: float, interval: float, count: int, random: np.random.Generator
) -> np.ndarray:
    """White and random-walk frequency noise and random-walk drift, exact at any interval (Eqs. 4 and 5)."""
    kicks = process_noise_factor(q1, q2, q3, interval) @ random.standard_normal((count, 3)).T
    phase_kick, frequency_kick, drift_kick = kicks
    drift = _running_sum(drift_kick)
    frequency = _running_sum(drift * interval + frequency_kick)
    return _running_sum(frequency * interval + drift * interval**2 / 2 + phase_kick)


@lru_cache(maxsize=2)
def _flicker_spectrum(count: int, length: int) -> np.ndarray:
    lag = np.arange(1, count)
    half_sum = np.concatenate([[1.0], np.cumprod((lag - 0.5) / lag)])
    response = np.convolve(half_sum, [1 - _FLICKER_NEIGHBOUR, _FLICKER_NEIGHBOUR])[:count]
    return np.fft.rfft(response, length)


def flicker_noise(floor: float, interval: float, count: int, random: np.random.Generator) -> np.ndarray:
    """Flicker frequency noise whose Allan deviation is `floor`: white noise summed to the order one half."""
    if floor == 0:
        return np.zeros(count)
    length = 1 << (2 * count - 1).bit_length()
    white = np.fft.rfft(random.standard_normal(count), length)
    frequency = np.fft.irfft(white * _flicker_spectrum(count, length), length)[:count]
    return _running_sum(frequency) * floor * interval * np.sqrt(np.pi / (2 * np.log(2)))


def gauss_markov(white: np.ndarray, correlation: float) -> np.ndarray:
    """A stationary series of unit variance along the first axis, with this correlation between neighbours."""
    series = white * np.sqrt(1 - correlation**2)
    series[:1] = white[:1]
    lag = 1
    # Doubling the lag sums the whole past in a few array operations.
    while lag < len(series) and correlation**lag > 1e-9:
        series[lag:] += correlation**lag * series[:-lag]
        lag *= 2
    return series
