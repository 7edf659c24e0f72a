"""The orbits that the estimator is given: true or predicted, with clocks fit only to date a signal."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pipeline.simulation.constellation import revolution_period
from pipeline.simulation.events import jumps
from pipeline.simulation.observing.day import Day
from pipeline.simulation.observing.earth import ORIGIN
from pipeline.simulation.observing.orbits import STEP
from pipeline.simulation.observing.sky import orbit_axes
from pipeline.simulation.quantities import DAY, times_after
from pipeline.simulation.streams import stream

# A prediction file begins with the end of the fitted orbit, so that it can be interpolated from its issue.
_FITTED = 2 * 3600.0
_PREDICTED = 22 * 3600.0
_GROWTH_TIME = 36 * 3600.0
_AGE_OF_STATED_ERRORS = 3 * 3600.0
_CLOCK_ERROR, _FREQUENCY_ERROR = 1e-8, 1e-13


def orbit_sets(day: Day) -> Iterator[xr.Dataset]:
    """The sets in force during the day's observations."""
    predicted = day.network.orbits.kind == "predicted"
    update = day.network.orbits.update if predicted else DAY
    before, after = (_FITTED, max(_PREDICTED, update + _FITTED)) if predicted else (0.0, DAY)
    for issue in np.unique((day.start + day.seconds) // update) * update:
        within = (day.trajectories.times >= issue - before) & (day.trajectories.times <= issue + after)
        age = day.trajectories.times[within] - issue
        position, velocity = day.trajectories.position[:, within], day.trajectories.velocity[:, within]
        errors = np.stack([_orbit_error(day, name, issue, update, age) for name in day.satellites], axis=-1)
        position = position + sum(
            axis * error for axis, error in zip(orbit_axes(position, velocity), errors, strict=True)
        )
        clocks = np.stack([_rough_clock(day, name, issue, age) for name in day.satellites], axis=-1)
        never = np.zeros(clocks.shape, bool)
        yield xr.Dataset(
            {
                "position": (("time", "sv", "axis"), np.moveaxis(position, 0, -1)),
                "clock_offset": (("time", "sv"), clocks),
                "predicted": (("time", "sv"), never | (predicted & (age >= 0))[:, None]),
                "clock_predicted": (("time", "sv"), ~never),
                "manoeuvre": (("time", "sv"), never),
                "clock_event": (("time", "sv"), never),
            },
            {"time": times_after(ORIGIN, issue + age), "sv": day.satellites, "axis": list("xyz")},
            {"agency": "SIM", "frame": "IGS20", "interval": STEP, "point": "centre of mass"},
        )


def _orbit_error(day: Day, name: str, issue: float, update: float, age: np.ndarray) -> np.ndarray:
    """Radial, along and across (axis, time): a growing bias and once-per-revolution term, and bad uploads."""
    onset, end = issue - day.start, issue - day.start + update
    uploads = [event for event in day.clocks[name].events if event.kind == "bad_orbit"]
    fault = sum(event.size for event in uploads if event.onset < end and event.end > onset)
    orbits = day.network.orbits
    if orbits.kind == "true":
        return np.full((3, len(age)), float(fault))
    bias, cosine, sine = stream(day.seed, name, "prediction", int(issue)).standard_normal((3, 3, 1))
    angle = 2 * np.pi / revolution_period(name) * age
    swing = cosine * np.cos(angle) + sine * np.sin(angle)
    # An error of eccentricity shows along the track a quarter of a revolution after it does radially.
    swing[1] = sine[0] * np.cos(angle) - cosine[0] * np.sin(angle)
    bias_share = np.array([[0.2], [0.55], [0.1]])
    growth = np.exp((age - _AGE_OF_STATED_ERRORS) / _GROWTH_TIME * np.array([[1], [2], [1]]))
    size = np.array([[orbits.radial], [orbits.along], [orbits.across]])
    return fault + size * growth * (np.sqrt(bias_share) * bias + np.sqrt(1 - bias_share) * swing)


def _rough_clock(day: Day, name: str, issue: float, age: np.ndarray) -> np.ndarray:
    """A straight line near the clock as it was at the issue. It holds none of the later noise or events."""
    clock = day.clocks[name]
    known = np.array([max(issue - day.start, clock.seconds[0])])
    offset = np.interp(known, clock.seconds, clock.wander) + jumps(clock.events, known)
    error, frequency_error = stream(day.seed, name, "a priori", int(issue)).normal(
        0, [_CLOCK_ERROR, _FREQUENCY_ERROR]
    )
    return offset + error + (clock.frequency(known) + frequency_error) * (age + issue - day.start - known)
