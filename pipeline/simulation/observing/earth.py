"""The Earth's rotation, the Sun and the Moon.

Here and in the modules beside it, times are seconds of system time since `ORIGIN`, and vectors have their
components along the first axis. The inertial frame is the one that the Earth turns in about z.
"""

from datetime import datetime

import erfa
import numpy as np

from pipeline.formats.timescales import from_system_time
from pipeline.simulation.quantities import DAY, times_after

ORIGIN = datetime(2020, 1, 1)
ORIGIN_JULIAN_DATE = 2458849.5
ROTATION_RATE = 7.292115146707e-5
EQUATORIAL_RADIUS = 6_378_136.6
SUN_MASS, MOON_MASS = 332_946.0482, 0.0123000371  # in Earth masses
_TERRESTRIAL_LESS_SYSTEM_TIME = 51.184
_NODES = 10


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", a, b)


def norm(vector: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vector, vector))


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / norm(vector)


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def turned(vector: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The vector in a frame that has turned eastwards about z by the angle."""
    x, y, z = vector
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([cos * x + sin * y, cos * y - sin * x, z])


def corotation(position: np.ndarray) -> np.ndarray:
    """The inertial velocity of a point that turns with the Earth."""
    x, y, z = position
    return ROTATION_RATE * np.stack([-y, x, np.zeros_like(z)])


def universal_time_offset(time: float) -> float:
    """UT1 less system time, to the second."""
    instant = times_after(ORIGIN, np.array([time]))
    return float(((from_system_time(instant, "UTC") - instant) / np.timedelta64(1, "s"))[0])


def rotation_angle(times: np.ndarray, universal_offset: float) -> np.ndarray:
    return erfa.era00(ORIGIN_JULIAN_DATE, universal_offset / DAY) + ROTATION_RATE * times


def sun_and_moon(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their inertial positions, interpolated between every sixth hour because the series are slow."""
    step = DAY / 4
    nodes = np.arange(times.min() // step - _NODES // 2, times.max() // step + _NODES // 2 + 2) * step
    date = (ORIGIN_JULIAN_DATE, (nodes + _TERRESTRIAL_LESS_SYSTEM_TIME) / DAY)
    to_equator_of_date = erfa.c2i00b(*date)
    bodies = -erfa.ufunc.epv00(*date)[0]["p"], erfa.moon98(*date)["p"]
    sun, moon = (
        interpolate(nodes, erfa.rxp(to_equator_of_date, body).T * erfa.DAU, times) for body in bodies
    )
    return sun, moon


def interpolate(nodes: np.ndarray, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Lagrange interpolation along the second axis, between evenly spaced nodes."""
    place = (times - nodes[0]) / (nodes[1] - nodes[0])
    if np.array_equal(place, np.rint(place)):
        return values[:, place.astype(int)]
    first = np.clip(place.astype(int) - _NODES // 2 + 1, 0, len(nodes) - _NODES)
    result = np.zeros((len(values), len(times), *values.shape[2:]))
    for node in range(_NODES):
        others = np.delete(np.arange(_NODES), node)[:, None]
        weight = np.prod((place - first - others) / (node - others), axis=0)
        result += values[:, first + node] * weight.reshape(-1, *[1] * (values.ndim - 2))
    return result
