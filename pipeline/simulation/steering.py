"""A laboratory that keeps its clock near UTC by one frequency correction a day."""

import numpy as np

from pipeline.simulation.noise import gauss_markov
from pipeline.simulation.quantities import DAY

_ERROR_CORRELATION_DAYS = 30.0
# The loop starts this long before the scenario, so that the first day is like any other.
_SETTLING_DAYS = 60


def steer(
    phase: np.ndarray, seconds: np.ndarray, time_constant: float, error: float, random: np.random.Generator
) -> np.ndarray:
    """The phase under a critically damped loop that knows UTC to `error` (s, standard deviation)."""
    days = np.arange(-_SETTLING_DAYS, int(seconds[-1] // DAY) + 2) * DAY
    misjudged = error * gauss_markov(random.standard_normal(len(days)), np.exp(-1 / _ERROR_CORRELATION_DAYS))
    seen = np.interp(days, seconds, phase) + misjudged
    pole = np.exp(-DAY / time_constant)
    correction = np.zeros(len(days))
    rate = previous = 0.0
    for day in range(len(days) - 1):
        offset = seen[day] + correction[day]
        rate -= (1 - pole) ** 2 * offset + (1 - pole**2) * (offset - previous)
        correction[day + 1] = correction[day] + rate
        previous = offset
    return phase + np.interp(seconds, days, correction)
