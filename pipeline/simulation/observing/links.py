"""The paths from satellites to one station: range, direction, antennas and wind-up."""

from dataclasses import dataclass

import numpy as np

from pipeline.simulation.constellation import GM
from pipeline.simulation.events import LIGHT_SPEED
from pipeline.simulation.observing import earth
from pipeline.simulation.observing.earth import cross, dot, norm
from pipeline.simulation.observing.equipment import Antenna, pattern_at
from pipeline.simulation.observing.sky import Sky
from pipeline.simulation.observing.stations import Station


@dataclass(frozen=True)
class Links:
    """A station's links in time order. Each has its index among the epochs and among the satellites."""

    epoch: np.ndarray
    satellite: np.ndarray
    time: np.ndarray
    direction: np.ndarray
    """To the satellite, Earth-fixed."""
    local: np.ndarray
    """The same as north, east and up."""

    def pick(self, values: np.ndarray) -> np.ndarray:
        """Each link's value from an array (..., time, satellite)."""
        flat = values.reshape(*values.shape[:-2], -1)
        return flat.take(self.epoch * values.shape[-1] + self.satellite, axis=-1)


def links_above(station: Station, sky: Sky, elevation: float, allowed: np.ndarray | bool = True) -> Links:
    direction = earth.unit(sky.position - station.marker[:, None, None])
    local = np.tensordot(station.axes, direction, 1)
    epoch, satellite = np.nonzero((local[2] > np.sin(elevation)) & allowed)
    return Links(
        epoch, satellite, sky.times[epoch], direction[:, epoch, satellite], local[:, epoch, satellite]
    )


def signal_path(
    station: Station, sky: Sky, links: Links, receiver_clock: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The path's length with its relativistic terms, and when the signal left, counted from the time tag.

    The tag is what the receiver's clock reads, so the signal arrived that clock's offset earlier.
    """
    receiver = station.reference_point(sky).take(links.epoch, axis=1)
    position, velocity, acceleration = map(links.pick, (sky.position, sky.velocity, sky.acceleration))
    distance = norm(position - receiver)
    for _ in range(2):
        flight = distance / LIGHT_SPEED
        sent = -receiver_clock - flight
        source = position + sent * (velocity + sent / 2 * acceleration)
        distance = norm(earth.turned(source, earth.ROTATION_RATE * flight) - receiver)
    radii = norm(source) + norm(receiver)
    shapiro = 2 * GM / LIGHT_SPEED**2 * np.log((radii + distance) / (radii - distance))
    # The clock runs fast at apogee and slow at perigee. Products leave this out of the clock's offset.
    eccentricity = 2 * dot(source, velocity + sent * acceleration) / LIGHT_SPEED
    return distance + shapiro + eccentricity, sent


def antenna_delays(station: Station, antennas: list[Antenna], sky: Sky, links: Links) -> np.ndarray:
    """What both antennas add to the path (band, link)."""
    delay = (
        pattern_at([station.antenna], 0, np.arccos(links.local[2].clip(max=1)))
        - station.antenna.offset @ links.local
    )
    body = np.stack(
        [-dot(links.pick(axis), links.direction) for axis in (sky.body_x, sky.body_y, sky.body_z)]
    )
    offsets = np.stack([antenna.offset for antenna in antennas], axis=-1).take(links.satellite, axis=-1)
    patterns = pattern_at(antennas, links.satellite, np.arccos(body[2].clip(max=1)))
    return delay + patterns - np.einsum("bal,al->bl", offsets, body)


def wind_up(station: Station, sky: Sky, links: Links) -> np.ndarray:
    """The angle between the two antennas' effective dipoles (Wu and others, 1993), within half a cycle."""
    travel = -links.direction
    north, east, _ = station.axes[..., None]
    body_x = links.pick(sky.body_x)
    sending = body_x - travel * dot(travel, body_x) - cross(travel, links.pick(sky.body_y))
    receiving = north + travel * links.local[0] - cross(travel, east)
    return np.arctan2(dot(travel, cross(sending, receiving)), dot(sending, receiving)) / (2 * np.pi)
