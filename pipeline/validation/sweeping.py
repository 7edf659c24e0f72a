"""Sweeps: many events, each tried by itself on the same clocks."""

import copy
from collections.abc import Iterable

import numpy as np
import xarray as xr

from composite import CompositeClock, CompositeSettings
from pipeline.simulation import Event
from pipeline.validation.outcomes import Outcome, outcomes
from pipeline.validation.subjects import Subject
from pipeline.validation.trial import Trial


class Branch:
    """The composite run up to an epoch, from where each event with that onset goes on."""

    def __init__(self, subject: Subject, settings: CompositeSettings, epoch: int) -> None:
        self._epoch = epoch
        self._stream = CompositeClock(settings)
        self._before = self._stream.process(subject.measured.isel(time=slice(epoch)))

    def composite(self, struck: Subject) -> xr.Dataset:
        """What `combine` would give for clocks that are the subject's until the epoch."""
        stream = copy.deepcopy(self._stream)
        parts = [
            self._before,
            stream.process(struck.measured.isel(time=slice(self._epoch, None))),
            stream.finish(),
        ]

        def joined(name: str) -> tuple[tuple, np.ndarray]:
            filled = [part[name].values for part in parts if part[name].size]
            return parts[1][name].dims, np.concatenate(filled) if filled else parts[1][name].values

        coords = {"time": joined("time"), "clock": parts[1]["clock"].values}
        return xr.Dataset({name: joined(str(name)) for name in parts[1].data_vars}, coords)


def swept_outcomes(trial: Trial, events: Iterable[Event], window: float, seed: int) -> list[Outcome]:
    """Put each event into the trial's clocks, and watch it for `window` seconds."""
    branches: dict[int, Branch] = {}
    found = []
    for event in events:
        subject = trial.subject.struck_by([event], seed)
        onset = subject.events[0].onset
        struck = Trial(subject.until(onset + window), trial.method)
        # A clock that is added is the one event that changes the past: until then it is absent.
        if trial.method.composite is not None and event.kind != "clock_added":
            epoch = int(np.searchsorted(trial.seconds, onset))
            if epoch not in branches:
                branches[epoch] = Branch(trial.subject, trial.method.composite, epoch)
            struck.composite = branches[epoch].composite(struck.subject)
        found += outcomes(struck, trial, window, swept=True)
    return found
