"""Feared events: how a scenario states them, and what each does to a clock and to its measurement."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, ValidationInfo, field_validator, model_validator

from pipeline.errors import InputError
from pipeline.simulation.clock_types import Names
from pipeline.simulation.constellation import is_satellite
from pipeline.simulation.quantities import Moment, Seconds, Table, read_quantity, seconds_since, times_after
from pipeline.simulation.streams import stream

LIGHT_SPEED = 299_792_458.0

Kind = Literal[
    "outlier",
    "phase_jump",
    "frequency_jump",
    "drift_jump",
    "degraded",
    "gap",
    "clock_added",
    "clock_removed",
    "station_outage",
    "bad_orbit",
]
_SIZE_UNITS = {"frequency_jump": "1", "drift_jump": "1/s", "degraded": "1", "bad_orbit": "m"}
_SIZELESS = ("gap", "clock_added", "clock_removed", "station_outage")
_INSTANT = 1e-6
_BAD_ORBIT_DURATION = 6 * 3600.0


def size_unit(kind: str | None) -> str:
    return _SIZE_UNITS.get(kind or "", "s")


class Event(Table):
    """Something that happens to one or more clocks."""

    kind: Kind
    clock: Names = Field(description="the clock or clocks")
    time: Moment = Field(description='the onset: a date, or the time since the start such as "2d 6h"')
    size: float | None = Field(
        default=None, description="SI; a factor for `degraded`, metres for `bad_orbit`"
    )
    duration: Seconds | None = Field(default=None, gt=0, description="how long it lasts (s)")
    end: Moment | None = Field(default=None, description="when it ends, in place of `duration`")
    label: str = Field("", description="a remark that goes into the list of events")

    @field_validator("kind", mode="before")
    @classmethod
    def _any_spelling(cls, kind: Any) -> Any:
        return re.sub(r"[ -]", "_", kind.strip().lower()) if isinstance(kind, str) else kind

    @field_validator("size", mode="before")
    @classmethod
    def _in_the_unit_of_its_kind(cls, size: Any, info: ValidationInfo) -> Any:
        return read_quantity(size, size_unit(info.data.get("kind")))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        lasts = self.duration is not None or self.end is not None
        if self.duration is not None and self.end is not None:
            raise ValueError("give an event's duration or its end, not both")
        if (self.size is None) != (self.kind in _SIZELESS):
            raise ValueError(f"{self.kind} {'needs a' if self.size is None else 'has no'} size")
        if self.kind in ("gap", "station_outage") and not lasts:
            raise ValueError(f"{self.kind} needs a duration or an end")
        if self.kind in ("clock_added", "clock_removed") and lasts:
            raise ValueError(f"{self.kind} has no duration: use a gap, or a second event")
        if self.kind == "degraded" and self.size is not None and self.size < 1:
            raise ValueError("the size of degraded is the factor on the noise, at least 1")
        for name in self.clock:
            if self.kind == ("station_outage" if is_satellite(name) else "bad_orbit"):
                raise ValueError(f"{self.kind} cannot happen to {name}")
        return self


@dataclass(frozen=True)
class Occurrence:
    """An event on one clock, from `onset` up to but not including `end`, in seconds since the start."""

    kind: Kind
    clock: str
    onset: float
    end: float
    size: float
    label: str

    def covers(self, seconds: np.ndarray) -> np.ndarray:
        return (seconds >= self.onset) & (seconds < self.end)


def schedule(
    events: Sequence[Event], names: Sequence[str], start: datetime, epochs: np.ndarray
) -> list[Occurrence]:
    """The events by clock and in time order, each beginning at the first epoch not before its time."""
    occurrences = []
    for event in events:
        onset, end = _span(event, start, epochs)
        size = np.nan if event.size is None else event.size
        occurrences += [
            Occurrence(event.kind, _known(name, names), onset, end, size, event.label) for name in event.clock
        ]
    return sorted(occurrences, key=lambda occurrence: occurrence.onset)


def _known(name: str, names: Sequence[str]) -> str:
    matches = [name] if name in names else [known for known in names if known.lower() == name.lower()]
    if len(matches) != 1:
        raise InputError(f"an event names the clock {name}, but the clocks are {', '.join(names)}")
    return matches[0]


def _span(event: Event, start: datetime, epochs: np.ndarray) -> tuple[float, float]:
    time = seconds_since(start, event.time)
    what = f"the {event.kind} of {', '.join(event.clock)}"
    if not epochs[0] <= time <= epochs[-1]:
        when, first, last = times_after(start, np.array([time, epochs[0], epochs[-1]])).astype("M8[s]")
        raise InputError(f"{what} at {when} is outside the epochs, {first} to {last}")
    index = int(np.searchsorted(epochs, time))
    onset = float(epochs[index])
    if event.end is not None:
        if (end := seconds_since(start, event.end)) <= onset:
            raise InputError(f"{what} ends before its first epoch")
        return onset, end
    if event.duration is not None:
        return onset, onset + event.duration
    if event.kind == "outlier":
        return onset, onset + _INSTANT
    return onset, onset + (_BAD_ORBIT_DURATION if event.kind == "bad_orbit" else np.inf)


def jumps(occurrences: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    """The phase that jumps add to a clock. When a jump ends, the quantity that jumped steps back."""
    phase = np.zeros(len(seconds))
    for event in occurrences:
        if event.kind == "phase_jump":
            phase += event.size * event.covers(seconds)
        elif event.kind in ("frequency_jump", "drift_jump"):
            during = np.clip(seconds, event.onset, event.end) - event.onset
            since = np.maximum(seconds - event.onset, 0)
            phase += event.size * during * (1 if event.kind == "frequency_jump" else since - during / 2)
    return phase


def noise_factor(occurrences: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    """The factor on a clock's white frequency noise in the step that follows each epoch."""
    variance = np.ones(len(seconds))
    for event in occurrences:
        if event.kind == "degraded":
            variance += (event.size**2 - 1) * event.covers(seconds)
    return np.sqrt(variance)


def degradation(occurrences: Sequence[Occurrence], seconds: np.ndarray, q1: float, seed: int) -> np.ndarray:
    """The phase that a clock gathers from the noise beyond its own white frequency noise q1."""
    if not any(event.kind == "degraded" for event in occurrences):
        return np.zeros(len(seconds))
    excess = (noise_factor(occurrences, seconds[:-1]) ** 2 - 1) * q1 * np.diff(seconds)
    steps = stream(seed, occurrences[0].clock, "degraded").standard_normal(len(excess)) * np.sqrt(excess)
    return np.concatenate([[0.0], np.cumsum(steps)])


def outliers(occurrences: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    """The error that outliers add to a clock's measurement."""
    spikes = (event.size * event.covers(seconds) for event in occurrences if event.kind == "outlier")
    return sum(spikes, np.zeros(len(seconds)))


def orbit_faults(occurrences: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    """The error of a clock that is measured with an orbit that is too high."""
    faults = (event.size * event.covers(seconds) for event in occurrences if event.kind == "bad_orbit")
    return sum(faults, np.zeros(len(seconds))) / LIGHT_SPEED


def presence(occurrences: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    """Where a clock can be measured. One whose first change is to be added is absent until then."""
    changes = [event for event in occurrences if event.kind in ("clock_added", "clock_removed")]
    present = np.full(len(seconds), not changes or changes[0].kind == "clock_removed")
    for event in changes:
        present[seconds >= event.onset] = event.kind == "clock_added"
    for event in occurrences:
        if event.kind in ("gap", "station_outage"):
            present &= ~event.covers(seconds)
    return present


def of_clock(occurrences: Sequence[Occurrence], name: str) -> list[Occurrence]:
    return [event for event in occurrences if event.clock == name]


def tabulate_events(occurrences: Sequence[Occurrence], start: datetime) -> xr.Dataset:
    """The events in the layout of a stage's events, with their duration (NaN if they do not end)."""

    def column(field: str, dtype: type) -> np.ndarray:
        return np.array([getattr(event, field) for event in occurrences], dtype=dtype)

    duration = np.round(column("end", float) - column("onset", float), 5)
    columns = {
        "event_time": times_after(start, column("onset", float)),
        "event_clock": column("clock", str),
        "event_kind": column("kind", str),
        "event_size": column("size", float),
        "event_action": np.full(len(occurrences), "injected"),
        "event_duration": np.where(np.isfinite(duration), duration, np.nan),
        "event_label": column("label", str),
    }
    return xr.Dataset({name: ("event", values) for name, values in columns.items()})
