"""One simulated clock: its draw from its type, and its phase against ideal time."""

from collections.abc import Sequence

import numpy as np

from pipeline.simulation.clock_types import ClockModel
from pipeline.simulation.constellation import is_satellite, revolution_period
from pipeline.simulation.events import Occurrence, degradation, jumps
from pipeline.simulation.noise import flicker_noise, three_state_noise
from pipeline.simulation.steering import steer
from pipeline.simulation.streams import stream


def draw_clock(model: ClockModel, seed: int) -> ClockModel:
    """One clock of the kind, with the scatter drawn. Steering has taken out all but the noise."""
    level, *draws = stream(seed, model.name, "individual").standard_normal(4)
    scale = np.exp(model.noise_spread * level)
    values = {name: getattr(model, name) * scale**2 for name in ("q0", "q1", "q2", "q3")}
    for name, draw in zip(("offset", "frequency", "drift"), draws, strict=True):
        values[name] = getattr(model, name) + (
            0 if model.steered else getattr(model, f"{name}_spread") * draw
        )
    return model.model_copy(update={**values, "flicker": model.flicker * scale})


def wander(clock: ClockModel, events: Sequence[Occurrence], seconds: np.ndarray, seed: int) -> np.ndarray:
    """The continuous part of the phase on an even grid that starts at zero. Events are not steered out."""
    interval, count = float(seconds[1]), len(seconds)
    phase = seconds * (clock.frequency + seconds * clock.drift / 2)
    phase += three_state_noise(
        clock.q1, clock.q2, clock.q3, interval, count, stream(seed, clock.name, "walk")
    )
    phase += flicker_noise(clock.flicker, interval, count, stream(seed, clock.name, "flicker"))
    if clock.steered:
        random = stream(seed, clock.name, "steering")
        phase = steer(phase, seconds, clock.steering_time, clock.steering_error, random)
    return (
        clock.offset
        + phase
        + periodic_terms(clock, seconds, seed)
        + degradation(events, seconds, clock.q1, seed)
    )


def periodic_terms(clock: ClockModel, seconds: np.ndarray, seed: int) -> np.ndarray:
    """A satellite clock's once- and twice-per-revolution terms."""
    if not is_satellite(clock.name):
        return np.zeros(len(seconds))
    angle = 2 * np.pi / revolution_period(clock.name) * seconds
    once, twice = stream(seed, clock.name, "periodic").uniform(0, 2 * np.pi, 2)
    return clock.once_per_revolution * np.sin(angle + once) + clock.twice_per_revolution * np.sin(
        2 * angle + twice
    )


def white_phase(clock: ClockModel, count: int, seed: int) -> np.ndarray:
    return np.sqrt(clock.q0) * stream(seed, clock.name, "white phase").standard_normal(count)


def true_phase(clock: ClockModel, events: Sequence[Occurrence], seconds: np.ndarray, seed: int) -> np.ndarray:
    """The clock less ideal time."""
    return (
        wander(clock, events, seconds, seed) + white_phase(clock, len(seconds), seed) + jumps(events, seconds)
    )
