"""Where the satellites are and how they are turned, at given times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipeline.simulation.constellation import IN_ORBIT_VALIDATION
from pipeline.simulation.observing import earth
from pipeline.simulation.observing.earth import cross, dot, norm, unit
from pipeline.simulation.observing.orbits import STEP, Trajectories

_IOV_ALONG, _IOV_ACROSS = np.sin(np.radians([15.0, 2.0]))
_FOC_SUN_HEIGHT, _FOC_HALF_TURN = np.radians([4.1, 10.0])
_FOC_PERIOD = 5656.0


@dataclass(frozen=True)
class Sky:
    """Earth-fixed vectors: (axis, time, satellite), and (axis, time) for the Sun and Moon."""

    times: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    acceleration: np.ndarray
    body_x: np.ndarray
    body_y: np.ndarray
    body_z: np.ndarray
    sun: np.ndarray
    moon: np.ndarray
    rotation_angle: np.ndarray
    universal_offset: float

    def since(self, epoch: int) -> "Sky":
        """The sky from this epoch on."""
        vectors = {name: value for name, value in vars(self).items() if np.ndim(value) > 1}
        later: dict[str, Any] = {
            name: np.ascontiguousarray(value[:, epoch:]) for name, value in vectors.items()
        }
        return replace(self, times=self.times[epoch:], rotation_angle=self.rotation_angle[epoch:], **later)


def sky_at(trajectories: Trajectories, satellites: Sequence[str], times: np.ndarray) -> Sky:
    motion = [trajectories.position, trajectories.velocity, np.gradient(trajectories.velocity, STEP, axis=1)]
    position, velocity, acceleration = (earth.interpolate(trajectories.times, part, times) for part in motion)
    angle = earth.rotation_angle(times, trajectories.universal_offset)
    sun, moon = (earth.turned(body, angle) for body in earth.sun_and_moon(times))
    axes = body_axes(position, velocity, sun, np.isin(satellites, IN_ORBIT_VALIDATION))
    return Sky(
        times, position, velocity, acceleration, *axes, sun, moon, angle, trajectories.universal_offset
    )


def orbit_axes(position: np.ndarray, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Unit vectors up, along the track and along the orbit's normal, from Earth-fixed motion."""
    radial, normal = unit(position), unit(cross(position, velocity + earth.corotation(position)))
    return radial, cross(normal, radial), normal


def body_axes(
    position: np.ndarray, velocity: np.ndarray, sun: np.ndarray, is_iov: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The IGS body axes: z to the Earth and x to the sunlit side, but for the turns at noon and midnight."""
    radial, along, normal = orbit_axes(position, velocity)
    to_sun = unit(sun[..., None] - position)
    sun_x, sun_y, sun_z = dot(to_sun, along), -dot(to_sun, normal), -dot(to_sun, radial)
    rate = dot(velocity + earth.corotation(position), along) / norm(position)
    # The orbit angle past the nearer of noon and midnight.
    past = np.arctan2(sun_x * np.sign(sun_z), np.abs(sun_z))
    iov, foc = _iov_yaw(sun_x, sun_y), _foc_yaw(sun_x, sun_y, sun_z, past, rate)
    yaw = np.where(is_iov, iov, foc)
    x = np.cos(yaw) * along - np.sin(yaw) * normal
    return x, cross(-radial, x), -radial


def _on_entry(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Each value as it was at the first epoch of the present stretch inside."""
    entering = inside & ~np.vstack([np.zeros_like(inside[:1]), inside[:-1]])
    epochs = np.arange(len(values))[:, None]
    return np.take_along_axis(values, np.maximum.accumulate(entering * epochs, axis=0), axis=0)


def _iov_yaw(sun_x: np.ndarray, sun_y: np.ndarray) -> np.ndarray:
    """The first satellites follow a Sun that is held 2° off the orbit plane."""
    turning = (np.abs(sun_x) < _IOV_ALONG) & (np.abs(sun_y) < _IOV_ACROSS)
    held = np.copysign(_IOV_ACROSS, _on_entry(sun_y, turning))
    blended = (held + sun_y) / 2 + (held - sun_y) / 2 * np.cos(np.pi * np.abs(sun_x) / _IOV_ALONG)
    return np.arctan2(np.where(turning, blended, sun_y), sun_x)


def _foc_yaw(
    sun_x: np.ndarray, sun_y: np.ndarray, sun_z: np.ndarray, past: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """The later satellites swing through the turn on a cosine."""
    near = np.abs(past) < _FOC_HALF_TURN
    entry_y = _on_entry(sun_y, near)
    entry = np.arctan2(entry_y, -np.sign(sun_z) * np.sin(_FOC_HALF_TURN) * np.sqrt(1 - entry_y**2))
    middle = np.copysign(np.pi / 2, entry)
    swing = middle + (entry - middle) * np.cos(2 * np.pi * (past + _FOC_HALF_TURN) / rate / _FOC_PERIOD)
    return np.where(near & (np.abs(entry_y) < np.sin(_FOC_SUN_HEIGHT)), swing, np.arctan2(sun_y, sun_x))
