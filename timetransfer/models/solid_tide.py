"""The solid Earth tide of the IERS Conventions 2010, section 7.1.1."""

import numpy as np
from numpy.typing import NDArray

from timetransfer.constants import EARTH_RADIUS, MOON_MASS, SUN_MASS
from timetransfer.models.geodesy import local_axes
from timetransfer.vectors import norm, unit

LOVE_3, SHIDA_3 = 0.292, 0.015
LOVE_LAG_DIURNAL, LOVE_LAG_SEMIDIURNAL = -0.0025, -0.0022
K1_RESONANCE = -0.012  # m


def solid_tide(station: NDArray, sun: NDArray, moon: NDArray, sidereal_time: NDArray) -> NDArray:
    """A station's displacement in m at each epoch, the permanent tide included. All vectors are Earth-fixed.

    Of the small terms it has the radial lag and the K1 resonance; the rest stay under 1.5 mm together.
    """
    latitude, longitude = _direction(station)
    *_, up = local_axes(float(latitude), float(longitude))
    radial = K1_RESONANCE * np.sin(2 * latitude) * np.sin(sidereal_time + longitude)
    displacement = np.zeros_like(sun)
    for body, mass in ((sun, SUN_MASS), (moon, MOON_MASS)):
        amplitude = mass * EARTH_RADIUS**4 / norm(body) ** 3
        displacement += amplitude[:, None] * _in_phase(up, body)
        radial = radial + amplitude * _lag(latitude, longitude, body)
    return displacement + radial[:, None] * up


def _in_phase(up: NDArray, body: NDArray) -> NDArray:
    """Eqs. 7.5 and 7.6: degrees 2 and 3."""
    legendre = 1.5 * up[2] ** 2 - 0.5
    love, shida = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre
    cos = (unit(body) @ up)[:, None]
    sideways = unit(body) - cos * up
    second = love * (1.5 * cos**2 - 0.5) * up + 3 * shida * cos * sideways
    third = LOVE_3 * (2.5 * cos**3 - 1.5 * cos) * up + SHIDA_3 * (7.5 * cos**2 - 1.5) * sideways
    return second + third * (EARTH_RADIUS / norm(body))[:, None]


def _lag(latitude: NDArray, longitude: NDArray, body: NDArray) -> NDArray:
    """Eqs. 7.10a and 7.11a: the radial out-of-phase part."""
    body_latitude, body_longitude = _direction(body)
    hour_angle = longitude - body_longitude
    diurnal = np.sin(2 * body_latitude) * np.sin(2 * latitude) * np.sin(hour_angle)
    semidiurnal = (np.cos(body_latitude) * np.cos(latitude)) ** 2 * np.sin(2 * hour_angle)
    return -0.75 * (LOVE_LAG_DIURNAL * diurnal + LOVE_LAG_SEMIDIURNAL * semidiurnal)


def _direction(vector: NDArray) -> tuple[NDArray, NDArray]:
    """Geocentric latitude and longitude."""
    x, y, z = unit(vector).T
    return np.arcsin(z), np.arctan2(y, x)
