"""The reference of the ODTS clocks in the chain."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from odts_ref import Reference, ReferenceSettings
from pipeline.chain.naming import known_name
from pipeline.chain.stage import Job, Stage, Step
from pipeline.chain.upstream import Upstream, span_of, with_inputs
from pipeline.digests import digest
from pipeline.errors import InputError
from pipeline.formats.rinex_clock import write_clock


class ReferenceStage(Stage):
    name = "reference"
    title = "Reference"
    later = ("navmsg",)
    export_suffix = ".clk"
    has_events = True

    def __init__(self, job: Job, odts: Upstream, composite: Upstream | None, system: str) -> None:
        self._odts = odts
        self._composite = composite
        self._system = system
        what = "master, which must be in the --odts solution" if job.settings.odts else "master"
        self._settings = _with_known_masters(job.settings.reference, odts.record.clocks(), what)
        self.settings = self._settings.model_dump(mode="json")
        self.steps = odts.steps()
        if composite is not None:
            if self._settings.mode == "composite":
                _check_overlap(odts, composite)
            self.steps = [
                replace(step, key=digest(step.key, composite.key_of(step.day))) for step in self.steps
            ]

    def start(self, state: xr.Dataset | None, steps: Sequence[Step]) -> None:
        self._stream = Reference(self._settings, state)

    def process(self, steps: Sequence[Step]) -> xr.Dataset:
        odts = self._odts.batch(steps)
        composite = self._composite.during(span_of(steps)) if self._composite else None
        return with_inputs(self._stream.process(odts, composite), odts, composite)

    def state(self) -> xr.Dataset:
        return self._stream.state()

    def export(self, product: xr.Dataset, path: Path) -> None:
        write_clock(product, path, self._system)


def _with_known_masters(settings: ReferenceSettings, clocks: list[str], what: str) -> ReferenceSettings:
    def known(name: str | None) -> str | None:
        return name and known_name(name, clocks, what)

    schedule = tuple(
        switch.model_copy(update={"master": known(switch.master)}) for switch in settings.schedule
    )
    backups = tuple(map(known, settings.backup_masters))
    return settings.model_copy(
        update={"master": known(settings.master), "backup_masters": backups, "schedule": schedule}
    )


def _check_overlap(odts: Upstream, composite: Upstream) -> None:
    if not set(odts.record.clocks()) & set(composite.record.clocks()):
        raise InputError("the ODTS solution shares no clock with the composite")
    if not {step.day for step in odts.steps()} & {step.day for step in composite.steps()}:
        raise InputError("the ODTS solution shares no day with the composite")
