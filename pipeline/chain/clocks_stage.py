"""A copy of the input clocks, so that later stages can be redone from the result folder alone."""

from collections.abc import Sequence
from typing import ClassVar

import xarray as xr

from pipeline.chain.stage import Job, Stage, Step, batched, checksums
from pipeline.chain.upstream import with_inputs
from pipeline.inputs.clock_source import ClockSource


class ClocksStage(Stage):
    name = "clocks"
    title = "Reading clocks"
    later: ClassVar[tuple[str, ...]] = ("composite", "reference", "navmsg")

    def __init__(self, job: Job, source: ClockSource) -> None:
        self._job = job
        self._source = source
        self.settings = {"interval": source.interval}
        self.steps = batched(source.day_keys(), source.interval, len(source.clocks))

    def process(self, steps: Sequence[Step]) -> xr.Dataset:
        days = [step.day for step in steps]
        return with_inputs(self._source.read(days, self._job.workers), checksums(self._source.files(days)))


class OdtsStage(ClocksStage):
    name = "odts"
    title = "Reading ODTS clocks"
    later = ("reference", "navmsg")
