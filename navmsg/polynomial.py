"""From a clock's predicted course to the three numbers that are broadcast."""

import numpy as np

from navmsg.bank import COS1, COS2, DRIFT, FREQUENCY, PHASE, SIN1, SIN2
from navmsg.systems import System
from navmsg.tracking import HOUR, NANOSECOND

# Gauss-Legendre points and weights on [0, 1], which turn the fit over an interval into a sum.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2


def predicted_offset(forecasts: np.ndarray, angular_rate: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """The offsets (toc, satellite) in s that the forecasts expect at one time for each toc."""
    hours = seconds[:, None] / HOUR
    state, ahead = np.moveaxis(forecasts["mean"], -1, 0), hours - forecasts["time"]
    cos, sin = np.cos(angular_rate * hours), np.sin(angular_rate * hours)
    periodic = (
        state[COS1] * cos + state[SIN1] * sin + state[COS2] * (cos**2 - sin**2) + state[SIN2] * 2 * sin * cos
    )
    return (state[PHASE] + ahead * (state[FREQUENCY] + ahead * state[DRIFT] / 2) + periodic) * NANOSECOND


def fit_polynomial(
    forecasts: np.ndarray, angular_rate: np.ndarray, toc: np.ndarray, span: float, system: System
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """af0, af1 and af2 on the broadcast steps, by least squares over `span` seconds after toc.

    The highest order is rounded first and the lower ones are fitted to what it leaves. In Legendre's
    polynomials on [0, 1], which are orthogonal, each of those fits is a subtraction. Also returns the
    variance in s² that rounding adds at the ends of the span, with that of a drift too large for af2.
    """
    course = [predicted_offset(forecasts, angular_rate, toc + span * point) for point in _POINTS]

    def component(shape: np.ndarray) -> np.ndarray:
        factors = _WEIGHTS * shape / np.sum(_WEIGHTS * shape**2)
        return np.sum([factor * offsets for factor, offsets in zip(factors, course, strict=True)], axis=0)

    level, slope = component(np.ones_like(_POINTS)), component(_POINTS - 0.5) / span
    bend = component(_POINTS**2 - _POINTS + 1 / 6) / span**2
    largest = system.af2.highest * system.af2.step
    af2 = system.af2.rounded(np.clip(bend, -largest, largest))
    af1 = system.af1.rounded(slope - af2 * span)
    af0 = system.af0.rounded(level - af1 * span / 2 - af2 * span**2 / 3)
    misfit = (system.af0.step**2 + (system.af1.step * span / 2) ** 2) / 12 + ((bend - af2) * span**2 / 6) ** 2
    return {"af0": af0, "af1": af1, "af2": af2}, misfit


def evaluate(af0: np.ndarray, af1: np.ndarray, af2: np.ndarray, since_toc: np.ndarray) -> np.ndarray:
    """The user's clock correction in s, without the periodic relativistic term."""
    return af0 + since_toc * (af1 + since_toc * af2)
