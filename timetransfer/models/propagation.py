"""The signal's path: light time, relativity and the wind-up of the carrier."""

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import EARTH_GM, EARTH_ROTATION, SPEED_OF_LIGHT
from timetransfer.vectors import dot, norm


def turning_velocity(position: NDArray) -> NDArray:
    """The velocity that the Earth's rotation gives an Earth-fixed point."""
    x, y, z = np.moveaxis(position, -1, 0)
    return EARTH_ROTATION * np.stack([-y, x, np.zeros_like(z)], axis=-1)


def line_of_sight(station: NDArray, position: NDArray, velocity: NDArray) -> NDArray:
    """From the station at reception to the satellite at transmission.

    `position` and `velocity` are the satellite's at reception, in the non-rotating frame that coincides with
    the Earth-fixed one just then. Going back along the orbit in that frame accounts for the Earth's rotation.
    """
    apart = position - station
    distance = norm(apart)
    light_time = (distance / (SPEED_OF_LIGHT + dot(apart, velocity) / distance))[..., None]
    gravity = position * (-EARTH_GM / norm(position) ** 3)[..., None]
    return apart - light_time * (velocity - 0.5 * light_time * gravity)


def eccentricity_delay(position: NDArray, velocity: NDArray) -> NDArray:
    """What the periodic relativistic term of the satellite's clock, −2 r·v / c², adds to a range, in m."""
    return 2 * dot(position, velocity) / SPEED_OF_LIGHT


def shapiro_delay(station_radius: float, satellite_radius: NDArray, distance: NDArray) -> NDArray:
    """The delay by the Earth's gravity, in m (IERS Conventions 2010, Eq. 11.17)."""
    radii = station_radius + satellite_radius
    return 2 * EARTH_GM / SPEED_OF_LIGHT**2 * np.log((radii + distance) / (radii - distance))


def wind_up(direction: NDArray, body_x: NDArray, body_y: NDArray) -> NDArray:
    """The carrier's wind-up in cycles, between −½ and ½ (Wu and others 1993).

    All vectors are in the station's east, north and up; `direction` points at the satellite.
    """
    east, north, up = direction.T
    # The effective dipole of the receiver, whose x axis points north and y axis west, and that dipole
    # turned by a right angle about the ray.
    dipole = np.stack([-north * east, 1 - north**2 + up, -north * up - north], axis=-1)
    across = np.cross(direction, dipole)
    return np.arctan2(
        dot(body_x, across) + dot(body_y, dipole), dot(body_x, dipole) - dot(body_y, across)
    ) / (2 * np.pi)
