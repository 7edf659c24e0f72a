"""A place on the Earth and its local axes."""

from dataclasses import dataclass

import erfa
import numpy as np
from numpy.typing import NDArray

GRS80 = 2


@dataclass(frozen=True)
class Place:
    """An Earth-fixed position with its geodetic coordinates."""

    position: NDArray
    latitude: float
    longitude: float
    height: float
    axes: NDArray  # rows east, north, up

    @classmethod
    def at(cls, position: NDArray) -> "Place":
        longitude, latitude, height = erfa.gc2gd(GRS80, position)
        return cls(position, latitude, longitude, height, local_axes(latitude, longitude))


def local_axes(latitude: float, longitude: float) -> NDArray:
    """Unit vectors to the east, the north and the zenith, as rows."""
    up = np.array([np.cos(longitude), np.sin(longitude), 0.0]) * np.cos(latitude)
    up[2] = np.sin(latitude)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0.0])
    return np.array([east, np.cross(up, east), up])
