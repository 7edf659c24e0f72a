"""The composite clock in the chain."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from composite import CompositeClock
from pipeline.chain.naming import known_name
from pipeline.chain.stage import Job, Stage, Step
from pipeline.chain.upstream import Upstream, with_inputs
from pipeline.errors import InputError
from pipeline.formats.rinex_clock import write_clock
from pipeline.settings.model import with_shipped_presets


class CompositeStage(Stage):
    name = "composite"
    title = "Composite clock"
    later = ("reference", "navmsg")
    export_suffix = ".clk"
    has_events = True

    def __init__(self, job: Job, source: Upstream, system: str) -> None:
        self._source = source
        self._system = system
        clocks = source.record.clocks()
        if not clocks:
            raise InputError("the input has no epoch in the span that lies on the interval's grid")
        if len(clocks) < 2:
            raise InputError(f"a composite needs at least two clocks; the input has {', '.join(clocks)}")
        chosen = job.settings.composite
        names = {
            key: tuple(known_name(name, clocks, key) for name in getattr(chosen, key))
            for key in ("clocks", "steered")
            if getattr(chosen, key)
        }
        self._settings = with_shipped_presets(chosen.model_copy(update=names))
        self.settings = self._settings.model_dump(mode="json")
        self.steps = source.steps()

    def start(self, state: xr.Dataset | None, steps: Sequence[Step]) -> None:
        self._stream = CompositeClock(self._settings, state)

    def process(self, steps: Sequence[Step]) -> xr.Dataset:
        differences = self._source.batch(steps)
        return with_inputs(self._stream.process(differences), differences)

    def state(self) -> xr.Dataset:
        return self._stream.state()

    def finish(self) -> xr.Dataset:
        return with_inputs(self._stream.finish(), self._source.batch(self.steps[-1:]))

    def export(self, product: xr.Dataset, path: Path) -> None:
        write_clock(product, path, self._system)
