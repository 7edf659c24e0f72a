"""True orbits, integrated under the Earth's flattening, the Sun, the Moon and the pressure of sunlight."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.simulation.constellation import GM, elements_of
from pipeline.simulation.observing import earth
from pipeline.simulation.observing.earth import EQUATORIAL_RADIUS, MOON_MASS, SUN_MASS, dot
from pipeline.simulation.quantities import DAY

STEP = 300.0
STEPS_PER_DAY = int(DAY / STEP)
_J2 = 1.08262668e-3
_SUNLIGHT = 1.1e-7  # m/s², away from the Sun
_MARGIN = 3600.0


@dataclass(frozen=True)
class Trajectories:
    """Earth-fixed centres of mass (axis, time, satellite) from the day before a day to the day after it."""

    times: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    universal_offset: float


def daily_trajectories(satellites: Sequence[str], first_midnight: float) -> Iterator[Trajectories]:
    """The trajectories around each day in turn, without end."""
    universal_offset = earth.universal_time_offset(first_midnight)
    start = first_midnight - DAY - _MARGIN
    state = np.stack([_kepler_state(name, start) for name in satellites], axis=-1)
    days: deque[np.ndarray] = deque(maxlen=3)
    while True:
        states, state = _integrate_day(state, start)
        days.append(states)
        start += DAY
        if len(days) == days.maxlen:
            times = start + STEP * np.arange(-3 * STEPS_PER_DAY, 0)
            position, velocity = np.concatenate(days, axis=2)
            angle = earth.rotation_angle(times, universal_offset)[:, None]
            relative = velocity - earth.corotation(position)
            yield Trajectories(
                times, earth.turned(position, angle), earth.turned(relative, angle), universal_offset
            )


def _kepler_state(name: str, time: float) -> np.ndarray:
    """Position and velocity from the nominal elements, with the node's regression."""
    orbit = elements_of(name)
    a, e, n = orbit.semi_major_axis, orbit.eccentricity, orbit.mean_motion
    regression = -1.5 * n * _J2 * (EQUATORIAL_RADIUS / (a * (1 - e**2))) ** 2 * np.cos(orbit.inclination)
    anomaly = mean = (orbit.mean_anomaly + n * time) % (2 * np.pi)
    for _ in range(20):
        anomaly = mean + e * np.sin(anomaly)
    cos, sin, minor = np.cos(anomaly), np.sin(anomaly), np.sqrt(1 - e**2)
    in_plane = a * np.array([cos - e + 1j * minor * sin, n * (-sin + 1j * minor * cos) / (1 - e * cos)])
    from_node = in_plane * np.exp(1j * orbit.perigee)
    tilted = np.stack(
        [from_node.real, *np.outer([np.cos(orbit.inclination), np.sin(orbit.inclination)], from_node.imag)]
    )
    return earth.turned(tilted, np.array(-orbit.node - regression * time)).T


def _integrate_day(state: np.ndarray, start: float) -> tuple[np.ndarray, np.ndarray]:
    """A day of Runge-Kutta-Nyström steps (position or velocity, axis, time, satellite), and the next one."""
    sun, moon = earth.sun_and_moon(start + STEP / 2 * np.arange(2 * STEPS_PER_DAY + 1))
    bodies = np.stack([sun, moon], axis=-1)[..., None]
    # The Sun and Moon pull at the Earth too, and only the difference bends an orbit.
    pulls = GM * np.array([[SUN_MASS], [MOON_MASS]])
    uniform = -(pulls * bodies / earth.norm(bodies) ** 3).sum(axis=2) - _SUNLIGHT * earth.unit(sun)[..., None]

    def acceleration(position: np.ndarray, half_step: int) -> np.ndarray:
        toward = bodies[:, half_step] - position[:, None]
        return (
            _gravity(position)
            + (pulls * dot(toward, toward) ** -1.5 * toward).sum(axis=1)
            + uniform[:, half_step]
        )

    states = np.empty((2, 3, STEPS_PER_DAY, state.shape[-1]))
    position, velocity = state
    for step in range(STEPS_PER_DAY):
        states[:, :, step] = position, velocity
        first = acceleration(position, 2 * step)
        middle = acceleration(position + STEP / 2 * velocity + STEP**2 / 8 * first, 2 * step + 1)
        last = acceleration(position + STEP * velocity + STEP**2 / 2 * middle, 2 * step + 2)
        position = position + STEP * velocity + STEP**2 / 6 * (first + 2 * middle)
        velocity = velocity + STEP / 6 * (first + 4 * middle + last)
    return states, np.stack([position, velocity])


def _gravity(position: np.ndarray) -> np.ndarray:
    squared = dot(position, position)
    central = -GM * squared**-1.5
    flattening = 1.5 * _J2 * EQUATORIAL_RADIUS**2 * central / squared
    acceleration = (central + flattening * (1 - 5 * position[2] ** 2 / squared)) * position
    acceleration[2] += 2 * flattening * position[2]
    return acceleration
