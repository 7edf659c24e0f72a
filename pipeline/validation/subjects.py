"""The clocks of one run: what was measured of them, what is known to be true, and what befell them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.simulation import Event, Scenario, Simulation, inject_events, simulate_clocks
from pipeline.simulation.events import Occurrence

SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class Subject:
    """Clocks as the composite takes them. Times in `events` are seconds since the first epoch."""

    measured: xr.Dataset
    truth: xr.Dataset | None = None  # against UTC
    events: tuple[Occurrence, ...] = ()
    steered: tuple[str, ...] = ()
    ensemble: tuple[str, ...] | None = None

    @classmethod
    def of(cls, simulation: Simulation) -> Self:
        events = occurrences(simulation.events, simulation.measured)
        return cls(simulation.measured, simulation.truth, events, simulation.steered)

    @property
    def seconds(self) -> np.ndarray:
        times = self.measured["time"].values
        return (times - times[0]) / SECOND

    @property
    def names(self) -> list[str]:
        keys = ("clock",) if "offset" in self.measured else ("clock_a", "clock_b")
        return list(dict.fromkeys(str(name) for key in keys for name in self.measured[key].values))

    def struck_by(self, events: Sequence[Event], seed: int, start: datetime | None = None) -> Self:
        """The same measurements with these events put in. The truth is left behind."""
        injected = inject_events(self.measured, events, seed, start=start)
        struck = occurrences(injected.events, self.measured)
        return replace(self, measured=injected.measured, truth=None, events=struck)

    def until(self, second: float) -> Self:
        kept = slice(int(np.searchsorted(self.seconds, second, side="right")))
        return replace(self, measured=self.measured.isel(time=kept))


def occurrences(events: xr.Dataset, clocks: xr.Dataset) -> tuple[Occurrence, ...]:
    """A simulation's events, timed from the clocks' first epoch."""
    onsets = (events["event_time"].values - clocks["time"].values[0]) / SECOND
    ends = onsets + np.nan_to_num(events["event_duration"].values, nan=np.inf)
    kinds, names, sizes = (events[f"event_{key}"].values.tolist() for key in ("kind", "clock", "size"))
    return tuple(
        Occurrence(kind, name, onset, max(end, onset + 1e-3), size, "")
        for kind, name, onset, end, size in zip(kinds, names, onsets, ends, sizes, strict=True)
    )


@dataclass(frozen=True)
class Simulated:
    """Clock differences that are simulated anew for each seed."""

    scenario: Scenario

    def eventful(self, seed: int) -> Subject:
        return Subject.of(simulate_clocks(self.scenario, seed))

    def quiet(self, seed: int) -> Subject | None:
        """The same noise without the events."""
        return Subject.of(simulate_clocks(self.scenario.model_copy(update={"events": ()}), seed))


@dataclass(frozen=True)
class Recorded:
    """Clock differences that were read or solved for, and events to put into them."""

    subject: Subject
    events: tuple[Event, ...] = ()
    start: datetime | None = None  # what the events are timed from, if not the first epoch

    def eventful(self, seed: int) -> Subject:
        return self.subject.struck_by(self.events, seed, self.start) if self.events else self.subject

    def quiet(self, seed: int) -> Subject | None:
        """None where the events are in the observations, and cannot be taken out."""
        return None if self.subject.events else self.subject

    def __post_init__(self) -> None:
        if self.subject.measured.sizes["time"] < 2:
            raise InputError("the clocks have fewer than two epochs")


Source = Simulated | Recorded
