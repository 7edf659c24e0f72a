"""Which source the reference follows at each epoch, and the passage from one to the next.

A source is a column of the solution: a master clock, or the composite as Eq. 14 places it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from odts_ref.flywheel import DAY, Flywheel, Health
from odts_ref.settings import ReferenceSettings
from odts_ref.steering import Steering

NO_SOURCE = -1
_SOUND, _MISSING = int(Health.SOUND), int(Health.MISSING)
_CAUSES = {
    Health.MISSING: "is missing",
    Health.PHASE_JUMP: "jumped in phase",
    Health.FREQUENCY_JUMP: "jumped in frequency",
    Health.REINITIALISED: "was reinitialised",
}


class Sources(NamedTuple):
    """The candidates over a piece. The last column is the composite."""

    names: list[str]
    seconds: np.ndarray
    datum: np.ndarray  # (time, source): source − R
    flywheel: Flywheel
    period: np.ndarray  # (time): how many entries of the schedule have passed
    preferences: list[list[int]]  # for each period, the sources in order; the first is the one asked for


class Switched(NamedTuple):
    epoch: int
    source: int
    distance: float  # the old reference less the new source
    action: str


@dataclass
class Course:
    """All that the reference remembers from one epoch to the next."""

    source: int = NO_SOURCE
    period: int = 0
    established: bool = False  # whether it has ever followed the source that was asked for
    started: float = np.nan
    time: float = np.nan
    phase: float = np.nan  # against the flywheel
    frequency: float = np.nan
    composite_phase: float = np.nan
    steering: Steering = field(default_factory=Steering)


def follow(
    sources: Sources, course: Course, settings: ReferenceSettings
) -> tuple[np.ndarray, np.ndarray, list[Switched]]:
    """The source at each epoch, ODTS_ref less that source, and the switches. Updates `course`."""
    flywheel = sources.flywheel
    followed = np.full(len(sources.seconds), NO_SOURCE)
    steering = np.full(len(sources.seconds), np.nan)
    switches = []
    for k, (now, period) in enumerate(zip(sources.seconds.tolist(), sources.period.tolist(), strict=True)):
        if np.isnan(course.started):
            course.started, course.period = now, period
        source = _choose(sources, k, period, course, settings)
        if source == NO_SOURCE:
            continue
        if course.source != NO_SOURCE:
            course.steering.advance(now - course.time, settings)
        if source != course.source:
            switch = _switch(sources, k, source, course, settings)
            if now > course.started or source != sources.preferences[period][0]:
                switches.append(switch)
        course.established |= source == sources.preferences[period][0]
        course.source, course.period, course.time = source, period, now
        course.phase = sources.datum.item(k, source) + course.steering.phase - flywheel.datum.item(k)
        course.frequency = flywheel.frequency.item(k, source) + course.steering.frequency
        course.composite_phase = sources.datum.item(k, -1) - flywheel.datum.item(k)
        followed[k], steering[k] = source, course.steering.phase
    return followed, steering, switches


def _choose(sources: Sources, k: int, period: int, course: Course, settings: ReferenceSettings) -> int:
    """The first source that is fit, in the order of preference."""
    preferences, flywheel = sources.preferences[period], sources.flywheel
    if not settings.automatic:
        return NO_SOURCE if np.isnan(sources.datum[k, preferences[0]]) else preferences[0]
    starting = not course.established and sources.seconds[k] - course.started <= settings.recovery_time
    for source in preferences:
        if flywheel.health.item(k, source) == _SOUND and (
            source == course.source or starting or flywheel.sound_for[k, source] >= settings.recovery_time
        ):
            return source
    if course.source != NO_SOURCE and flywheel.health.item(k, course.source) == _SOUND:
        return course.source
    for source in preferences:
        if flywheel.health.item(k, source) == _SOUND:
            return source
    return NO_SOURCE if course.source == NO_SOURCE else _steadiest_clock(flywheel, k, settings)


def _steadiest_clock(flywheel: Flywheel, k: int, settings: ReferenceSettings) -> int:
    """The last resort: of the clocks that are there, the one that has been most predictable."""
    health, noise = flywheel.health[k, :-1], flywheel.noise[k, :-1]
    recovering = flywheel.sound_for[k, :-1] < settings.recovery_time
    return int(np.lexsort((noise, recovering, health != _SOUND, health == _MISSING))[0])


def _switch(sources: Sources, k: int, source: int, course: Course, settings: ReferenceSettings) -> Switched:
    """Set the steering for a new source, and say what was done and why."""
    distance, frequency = _distance(sources, k, source, course)
    steering = Steering(distance, frequency, active=True)
    days = steering.duration(settings) / 86400 if np.isfinite(frequency) else np.inf
    in_reach = days * 86400 <= settings.longest_steering
    planned = sources.period[k] != course.period or not settings.automatic
    asked_for = source == sources.preferences[sources.period[k]][0]
    early = sources.seconds[k] - course.started <= settings.recovery_time
    first_lock = asked_for and not course.established and (early or not in_reach)

    if settings.switching == "immediate" or course.source == NO_SOURCE or first_lock:
        steering, manner = Steering(), "taken at once"
    elif in_reach:
        manner = f"steered onto it in about {days:.1f} days"
    elif planned:
        manner = f"out of reach, yet steered onto it in about {days:.0f} days"
    else:
        steering.active, manner = False, "too far to steer onto, so followed at a distance"
    cause = _cause(sources, k, source, course)
    course.steering = steering
    return Switched(k, source, distance, f"to {_title(sources, source)}: {cause}; {manner}")


def _distance(sources: Sources, k: int, source: int, course: Course) -> tuple[float, float]:
    """Where the reference would have been without the switch, against the new source: phase and frequency."""
    flywheel = sources.flywheel
    if course.source == NO_SOURCE:
        return -sources.datum.item(k, source), np.nan
    if flywheel.health[k, course.source] == _SOUND:
        reference = sources.datum[k, course.source] + course.steering.phase
        frequency = flywheel.frequency[k, course.source] + course.steering.frequency
    else:
        step = sources.seconds[k] - course.time
        reference = _flywheel_datum(sources, k, course) + course.phase + course.frequency * step
        frequency = course.frequency
    return float(reference - sources.datum[k, source]), float(frequency - flywheel.frequency[k, source])


def _flywheel_datum(sources: Sources, k: int, course: Course) -> float:
    """At midnight every clock may step, and a composite that runs through places the flywheel better."""
    flywheel, now = sources.flywheel, sources.seconds[k]
    runs_through = flywheel.health[k, -1] == _SOUND and np.isfinite(course.composite_phase)
    if now // DAY == course.time // DAY or not runs_through:
        return float(flywheel.datum[k])
    expected = course.composite_phase + flywheel.frequency[k, -1] * (now - course.time)
    return float(sources.datum[k, -1] - expected)


def _cause(sources: Sources, k: int, source: int, course: Course) -> str:
    asked_for = sources.preferences[sources.period[k]][0]
    left = asked_for if course.source == NO_SOURCE else course.source
    health = Health(sources.flywheel.health[k, left])
    if sources.period[k] != course.period and source == asked_for:
        return "scheduled"
    if health != Health.SOUND:
        return f"{_title(sources, left)} {_CAUSES[health]}"
    if sources.period[k] != course.period:
        return f"scheduled, but {_title(sources, asked_for)} is not fit"
    return "it is back" if course.established else "it has appeared"


def _title(sources: Sources, source: int) -> str:
    return "the composite" if source == len(sources.names) - 1 else f"master {sources.names[source]}"
