"""Links: observed phases beside all that the models say of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from timetransfer.grid import Grid
from timetransfer.models.antennas import pattern_delay
from timetransfer.models.celestial import Sky
from timetransfer.models.geodesy import Place
from timetransfer.models.ocean_loading import ocean_loading, tidal_phasors
from timetransfer.models.propagation import (
    eccentricity_delay,
    line_of_sight,
    shapiro_delay,
    turning_velocity,
    wind_up,
)
from timetransfer.models.solid_tide import solid_tide
from timetransfer.models.troposphere import dry_mapping, wet_mapping, zenith_delays
from timetransfer.orbits.constellation import Constellation
from timetransfer.signals import SignalPair
from timetransfer.stations.site import Site
from timetransfer.stations.tracking import Records
from timetransfer.table import Table, changes, numbered
from timetransfer.vectors import dot, norm


@dataclass(frozen=True)
class Links(Table):
    """A row for each station, satellite and epoch, in that order. Lengths are in m.

    phase = model + c (station clock − satellite clock) + ambiguity + what the adjustment estimates
    """

    station: NDArray  # 0 until the stations are put together
    satellite: NDArray
    epoch: NDArray
    starts: NDArray  # true in the first row of an arc
    phase: NDArray  # NaN in the rows that only carry an arc to an end of the span
    model: NDArray
    level: NDArray  # the ambiguity as the code shows it
    wide_lane: NDArray
    geometry_free: NDArray
    whole_cycles: NDArray
    direction: NDArray  # to the satellite: east, north, up
    wet_mapping: NDArray
    range_rate: NDArray
    yaw_doubt: NDArray
    ray: NDArray  # leaving the satellite: its component along x, and that along z less one

    @property
    def misfit(self) -> NDArray:
        return self.phase - self.model

    @property
    def arc(self) -> NDArray:
        return numbered(self.starts)

    @property
    def sin_elevation(self) -> NDArray:
        return self.direction[:, 2]

    def keep(self, mask: NDArray) -> "Links":
        """The rows where the mask is true. An arc that loses its first row starts at the next."""
        kept = self.take(mask)
        kept.starts[:] = changes(self.arc[mask])
        return kept


class LinkModel:
    """Models the links of any station in one solution."""

    def __init__(
        self, satellites: Constellation, grid: Grid, pair: SignalPair, elevation_mask: float
    ) -> None:
        self.satellites, self.grid, self.pair = satellites, grid, pair
        self._lowest = np.sin(np.radians(elevation_mask))
        self._sky = Sky.at(grid.origin, grid.seconds)
        self._phasors = tidal_phasors(self._sky)
        self._eccentricity = eccentricity_delay(satellites.position, satellites.velocity)

    def links(self, records: Records, site: Site, place: Place) -> Links:
        """The links above the mask, from the antenna's reference point at `place`.

        The time tags are taken to be right. `range_rate` corrects that once the receiver's clock is known.
        """
        satellites = self.satellites
        apart = satellites.position[records.epoch, records.satellite] - place.position
        records = records.take(apart @ place.axes[2] >= self._lowest * norm(apart))
        flat = records.epoch * len(satellites.names) + records.satellite

        def of_satellite(values: NDArray) -> NDArray:
            return values.reshape(-1, *values.shape[2:]).take(flat, axis=0)

        station = self._phase_centre(site, place).take(records.epoch, axis=0)
        antenna, velocity = of_satellite(satellites.antenna), of_satellite(satellites.velocity)
        sight = line_of_sight(station, antenna, velocity)
        distance, radius = norm(sight), norm(antenna)
        towards = sight / distance[:, None]
        direction = towards @ place.axes.T
        east, north, up = direction.T
        range_rate = dot(towards, velocity - turning_velocity(place.position))
        body_x, body_y = (
            of_satellite(axis) @ place.axes.T for axis in (satellites.body_x, satellites.body_y)
        )
        off_x, off_y = -dot(direction, body_x), -dot(direction, body_y)
        sin_nadir = np.hypot(off_x, off_y)
        winding = self.pair.narrow_lane * np.unwrap(wind_up(direction, body_x, body_y), period=1.0)
        dry, wet = zenith_delays(place, self.grid.day_of_year)
        wet_factor = wet_mapping(place, up)
        model = (
            distance
            + range_rate * records.tag_offset
            + of_satellite(self._eccentricity)
            + shapiro_delay(float(norm(place.position)), radius, distance)
            + dry * dry_mapping(place, self.grid.day_of_year, up)
            + wet * wet_factor
            + pattern_delay(site.antenna.pattern, 0, np.arctan2(east, north), np.arccos(np.minimum(up, 1)))
            + pattern_delay(
                satellites.patterns, records.satellite, np.arctan2(off_x, off_y), np.arcsin(sin_nadir)
            )
            + winding
        )
        return Links(
            station=np.zeros(len(records), np.intp),
            satellite=records.satellite,
            epoch=records.epoch,
            starts=changes(records.arc, of_satellite(satellites.stretch)),
            phase=records.phase,
            model=model,
            level=records.level - winding,
            wide_lane=records.wide_lane,
            geometry_free=records.geometry_free,
            whole_cycles=records.whole_cycles,
            direction=direction.astype(np.float32),
            wet_mapping=wet_factor.astype(np.float32),
            range_rate=range_rate.astype(np.float32),
            ray=np.stack([off_x, np.sqrt(1 - sin_nadir**2) - 1], axis=1).astype(np.float32),
            yaw_doubt=(of_satellite(satellites.yaw_doubt) * sin_nadir).astype(np.float32),
        )

    def _phase_centre(self, site: Site, place: Place) -> NDArray:
        """Where the antenna's phase centre is at each epoch."""
        north, east, up = site.antenna.offset
        local = np.array([east, north, up])
        if site.loading is not None:
            local = local + ocean_loading(site.loading, self._phasors)
        tide = solid_tide(place.position, self._sky.sun, self._sky.moon, self._sky.sidereal_time)
        return place.position + tide + local @ place.axes
