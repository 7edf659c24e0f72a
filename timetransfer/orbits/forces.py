"""The accelerations of a navigation satellite that are known beforehand, in a frame that does not turn."""

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import EARTH_GM, EARTH_RADIUS, MOON_MASS, SUN_MASS
from timetransfer.vectors import norm

# The gravity field (EGM2008, normalised) as C − iS, each times its normalising factor.
C20 = -4.841651e-4 * np.sqrt(5)
K22 = (2.439384e-6 + 1.400274e-6j) * np.sqrt(5 / 12)
C30 = 9.571612e-7 * np.sqrt(7)
K31 = (2.030462e-6 - 2.482004e-7j) * np.sqrt(7 / 6)
K32 = (9.047879e-7 + 6.190055e-7j) * np.sqrt(7 / 60)
K33 = (7.213218e-7 - 1.414349e-6j) * np.sqrt(7 / 360)
NUDGE = 100.0  # m, for the gradient of the potential


def central(position: NDArray) -> NDArray:
    return _attraction(-position, EARTH_GM)


def perturbing(position: NDArray, earth_angle: NDArray, sun: NDArray, moon: NDArray) -> NDArray:
    """By the Earth's field of degrees 2 and 3, the Sun and the Moon."""
    slopes = [
        _potential(position + nudge, earth_angle) - _potential(position - nudge, earth_angle)
        for nudge in NUDGE * np.eye(3)
    ]
    total = np.stack(slopes, axis=-1) / (2 * NUDGE)
    for body, mass in ((sun, SUN_MASS), (moon, MOON_MASS)):
        total += _attraction(body - position, mass * EARTH_GM) - _attraction(body, mass * EARTH_GM)
    return total


def _attraction(towards: NDArray, gm: float) -> NDArray:
    return towards * (gm / norm(towards) ** 3)[..., None]


def _potential(position: NDArray, earth_angle: NDArray) -> NDArray:
    radius = norm(position)
    x, y, z = np.moveaxis(position, -1, 0) / radius
    w = (x + 1j * y) * np.exp(-1j * earth_angle)  # cos(latitude) exp(i longitude)
    second = C20 * (1.5 * z * z - 0.5) + 3 * (K22 * w * w).real
    third = (
        C30 * z * (2.5 * z * z - 1.5) + (w * (K31 * (7.5 * z * z - 1.5) + 15 * w * (K32 * z + K33 * w))).real
    )
    ratio = EARTH_RADIUS / radius
    return EARTH_GM / radius * ratio**2 * (second + ratio * third)
