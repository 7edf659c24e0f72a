"""The simulated stations, and how the tides move them."""

from collections.abc import Sequence
from dataclasses import dataclass

import erfa
import numpy as np

from pipeline.simulation.observing import earth
from pipeline.simulation.observing.equipment import Antenna, receiver_antenna
from pipeline.simulation.observing.sites import sites
from pipeline.simulation.observing.sky import Sky
from pipeline.simulation.observing.tides import invented_loading, ocean_loading, solid_tide
from pipeline.simulation.streams import stream

_WGS84 = 1


@dataclass(frozen=True)
class Station:
    name: str
    latitude: float
    longitude: float
    height: float
    antenna: Antenna
    antenna_height: float
    loading: np.ndarray

    @property
    def marker(self) -> np.ndarray:
        """The tide-free position."""
        return erfa.gd2gc(_WGS84, self.longitude, self.latitude, self.height)

    @property
    def axes(self) -> np.ndarray:
        """The rows are north, east and up."""
        east = np.array([-np.sin(self.longitude), np.cos(self.longitude), 0])
        up = erfa.s2c(self.longitude, self.latitude)
        return np.stack([earth.cross(up, east), east, up])

    def reference_point(self, sky: Sky) -> np.ndarray:
        """Where the antenna is mounted, at each of the sky's times."""
        north, east, up = self.axes
        loading = np.stack([up, -east, -north], axis=1) @ ocean_loading(
            self.loading, sky.times + sky.universal_offset
        )
        tide = solid_tide(self.marker, sky.sun, sky.moon, sky.rotation_angle)
        return (self.marker + self.antenna_height * up)[:, None] + tide + loading


def place_stations(names: Sequence[str]) -> list[Station]:
    """The stations in this order. They are the same for every seed."""
    stations = []
    for number, (name, (latitude, longitude, height)) in enumerate(
        zip(names, sites(len(names)), strict=True)
    ):
        random = stream(0, "station", number)
        antenna, mast = receiver_antenna(number % 3), round(random.uniform(0, 0.5), 4)
        stations.append(Station(name, latitude, longitude, height, antenna, mast, invented_loading(random)))
    return stations
