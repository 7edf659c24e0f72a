"""The user algorithm of the interface documents: a position from broadcast elements."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from navmsg.systems import EARTH_ROTATION, WEEK

Elements = Mapping[str, np.ndarray]


class OrbitPoint(NamedTuple):
    """Where a satellite is in its orbital plane, and how that plane lies."""

    radius: np.ndarray
    latitude: np.ndarray  # the argument of latitude, corrected
    inclination: np.ndarray
    node: np.ndarray  # Earth-fixed longitude of the ascending node


def eccentric_anomaly(mean_anomaly: np.ndarray, eccentricity: np.ndarray) -> np.ndarray:
    """Kepler's equation M = E - e sin E. Three Newton steps reach rounding error up to e = 0.3."""
    anomaly = mean_anomaly + eccentricity * np.sin(mean_anomaly)
    for _ in range(3):
        excess = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly = anomaly - excess / (1 - eccentricity * np.cos(anomaly))
    return anomaly


def orbit_point(elements: Elements, toe: np.ndarray, elapsed: np.ndarray, gm: float) -> OrbitPoint:
    """The orbit `elapsed` seconds after `toe` (seconds since the start of any week). Arrays broadcast."""
    axis, e = elements["sqrt_a"] ** 2, elements["eccentricity"]
    motion = np.sqrt(gm / axis**3) + elements["delta_n"]
    anomaly = eccentric_anomaly(elements["m0"] + motion * elapsed, e)
    cos_anomaly = np.cos(anomaly)
    latitude = np.arctan2(np.sqrt(1 - e**2) * np.sin(anomaly), cos_anomaly - e) + elements["omega"]
    cos2, sin2 = np.cos(2 * latitude), np.sin(2 * latitude)
    return OrbitPoint(
        radius=axis * (1 - e * cos_anomaly) + elements["crc"] * cos2 + elements["crs"] * sin2,
        latitude=latitude + elements["cuc"] * cos2 + elements["cus"] * sin2,
        inclination=elements["i0"]
        + elements["i_dot"] * elapsed
        + elements["cic"] * cos2
        + elements["cis"] * sin2,
        node=elements["omega0"] + elements["omega_dot"] * elapsed - EARTH_ROTATION * (toe % WEEK + elapsed),
    )


def position(elements: Elements, toe: np.ndarray, elapsed: np.ndarray, gm: float) -> np.ndarray:
    """The Earth-fixed position in m, with x, y, z along a new last axis."""
    point = orbit_point(elements, toe, elapsed, gm)
    x, y = point.radius * np.cos(point.latitude), point.radius * np.sin(point.latitude)
    level = y * np.cos(point.inclination)
    cos_node, sin_node = np.cos(point.node), np.sin(point.node)
    return np.stack(
        [x * cos_node - level * sin_node, x * sin_node + level * cos_node, y * np.sin(point.inclination)],
        axis=-1,
    )
