"""The solid Earth tide of the IERS Conventions (2010), to about a millimetre, and ocean loading."""

from typing import NamedTuple

import numpy as np

from pipeline.simulation.observing import earth
from pipeline.simulation.quantities import DAY


class Tide(NamedTuple):
    multiples: tuple[int, int, int, int, int]
    """Of the time of day, of the mean longitudes of Sun, Moon and lunar perigee, and of a right angle."""
    nodal_gain: float
    nodal_shift: float
    typical_height: float


TIDES = {
    "M2": Tide((2, 2, -2, 0, 0), -0.037, -0.037, 0.008),
    "S2": Tide((2, 0, 0, 0, 0), 0, 0, 0.003),
    "N2": Tide((2, 2, -3, 1, 0), -0.037, -0.037, 0.0016),
    "K2": Tide((2, 2, 0, 0, 0), 0.29, -0.31, 0.0008),
    "K1": Tide((1, 1, 0, 0, 1), 0.115, -0.155, 0.005),
    "O1": Tide((1, 1, -2, 0, -1), 0.187, 0.189, 0.0035),
    "P1": Tide((1, -1, 0, 0, -1), 0, 0, 0.0016),
    "Q1": Tide((1, 1, -3, 1, -1), 0.187, 0.189, 0.0007),
    "MF": Tide((0, 0, 2, 0, 0), 0.41, -0.41, 0.0005),
    "MM": Tide((0, 0, 1, -1, 0), -0.13, 0, 0.0003),
    "SSA": Tide((0, 2, 0, 0, 0), 0, 0, 0.0003),
}


def solid_tide(
    position: np.ndarray, sun: np.ndarray, moon: np.ndarray, rotation_angle: np.ndarray
) -> np.ndarray:
    """The displacement (axis, time) by degrees 2 and 3 and the K1 resonance, the permanent part included."""
    up = earth.unit(position)[:, None]
    latitude, longitude = np.arcsin(up[2]), np.arctan2(up[1], up[0])
    legendre = 1.5 * up[2] ** 2 - 0.5
    h2, l2, h3, l3 = 0.6078 - 0.0006 * legendre, 0.0847 + 0.0002 * legendre, 0.292, 0.015
    displacement = -0.012 * np.sin(2 * latitude) * np.sin(rotation_angle + longitude) * up
    for body, mass in ((sun, earth.SUN_MASS), (moon, earth.MOON_MASS)):
        parallax, direction = earth.EQUATORIAL_RADIUS / earth.norm(body), earth.unit(body)
        cos = up[:, 0] @ direction
        vertical = h2 * (1.5 * cos**2 - 0.5) + parallax * h3 * (2.5 * cos**2 - 1.5) * cos
        sideways = 3 * l2 * cos + parallax * l3 * (7.5 * cos**2 - 1.5)
        displacement += (
            mass * earth.EQUATORIAL_RADIUS * parallax**3 * (vertical * up + sideways * (direction - cos * up))
        )
    return displacement


def invented_loading(random: np.random.Generator) -> np.ndarray:
    """Amplitude times exp(i lag), (up west south, tide). As in nature, the tides of a species lag alike."""
    species = [tide.multiples[0] for tide in TIDES.values()]
    size = np.outer([1, 0.25, 0.25], [tide.typical_height for tide in TIDES.values()])
    amplitude = size * random.uniform(0.3, 1.7, (3, 3))[:, species]
    lag = random.uniform(-160, 160, (3, 3))[:, species]
    return amplitude.round(5) * np.exp(1j * np.radians(lag.round(1)))


def ocean_loading(loading: np.ndarray, universal_times: np.ndarray) -> np.ndarray:
    """The displacement (up west south, time)."""
    centuries = (earth.ORIGIN_JULIAN_DATE - 2451545.0 + universal_times / DAY) / 36525
    angles = np.radians(
        [
            360 * (universal_times / DAY % 1),
            280.4665 + 36000.7698 * centuries,
            218.3165 + 481267.8813 * centuries,
            83.3532 + 4069.0137 * centuries,
            np.full_like(centuries, 90),
        ]
    )
    lunar_node = np.radians(125.0445 - 1934.1363 * centuries)
    multiples, gain, shift, _ = (np.array(column) for column in zip(*TIDES.values(), strict=True))
    argument = multiples @ angles + np.outer(shift, np.sin(lunar_node))
    return (loading @ ((1 + np.outer(gain, np.cos(lunar_node))) * np.exp(-1j * argument))).real
