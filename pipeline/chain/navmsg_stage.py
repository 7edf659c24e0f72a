"""The navigation message in the chain."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import xarray as xr

from navmsg import MessageGenerator
from pipeline.chain.navmsg_inputs import load_group_delays, load_orbits, write_messages
from pipeline.chain.origin import Origin
from pipeline.chain.stage import Job, Stage, Step, checksums
from pipeline.chain.upstream import Upstream, span_of, with_inputs
from pipeline.clock_names import system_of
from pipeline.digests import digest
from pipeline.inputs.catalogue import Catalogue
from pipeline.inputs.entries import Entry
from pipeline.inputs.network import NO_MARGIN, orbits_for
from pipeline.inputs.sampling import Window
from pipeline.notes import with_notes


class NavmsgStage(Stage):
    name = "navmsg"
    title = "Navigation message"
    export_suffix = ".rnx"

    def __init__(self, job: Job, reference: Upstream, catalogue: Catalogue, origin: Origin) -> None:
        self._job = job
        self._reference = reference
        self._catalogue = catalogue
        self._system = origin.system
        self._producer = set(origin.odts_producer if job.settings.odts else origin.producer)
        # Clocks of our own belong to the orbits as the time transfer checked and joined them.
        own_clocks = origin.stage == "transfer" and not job.settings.odts
        self._transfer = job.settings.transfer if own_clocks else None
        tables = {"navmsg", "sp3_reader", *(["transfer"] if self._transfer else [])}
        self.settings = {"system": origin.system} | job.settings.model_dump(mode="json", include=tables)
        self.steps = []
        for step in reference.steps():
            files = self._files([step])
            catalogue.use(files)
            self.steps.append(replace(step, key=digest(step.key, sorted(entry.sha256 for entry in files))))

    def start(self, state: xr.Dataset | None, steps: Sequence[Step]) -> None:
        self._stream = MessageGenerator(self._job.settings.navmsg, state)

    def process(self, steps: Sequence[Step]) -> xr.Dataset:
        files, span = self._files(steps), span_of(steps)

        def paths(*kinds: str) -> list[Path]:
            return [Path(entry.path) for entry in files if entry.kind in kinds]

        clocks = self._reference.batch(steps)
        clocks = clocks.isel(clock=[system_of(name) == self._system for name in clocks["clock"].values])
        reader = self._job.settings.sp3_reader
        orbits = load_orbits(
            paths("sp3", "navigation"),
            paths("antex"),
            self._system,
            span.start,
            span.end,
            reader,
            self._transfer,
        )
        delays = load_group_delays(paths("bias"), paths("navigation"), self._system, span.start, span.end)
        messages = with_inputs(self._stream.process(clocks, orbits, delays), clocks, checksums(files))
        if orbits is None and clocks.sizes["clock"]:
            return with_notes(messages, ["no orbits: clock polynomials only, and no RINEX navigation file"])
        return messages

    def state(self) -> xr.Dataset:
        return self._stream.state()

    def export(self, product: xr.Dataset, path: Path) -> None:
        write_messages(product, path)

    def _files(self, steps: Sequence[Step]) -> list[Entry]:
        by_day = (entry for step in steps for entry in self._orbits(span_of([step])))
        orbits = list({entry.path: entry for entry in by_day}.values())
        return orbits + self._catalogue.of("antex", "bias") if orbits else []

    def _orbits(self, day: Window) -> list[Entry]:
        """A product's clocks absorb the radial errors of its own orbits, so those go with them if given."""

        def is_foreign(entry: Entry) -> bool:
            return entry.kind == "sp3" and self._producer.isdisjoint(entry.producer)

        covering = orbits_for(self._catalogue, self._system, day, NO_MARGIN)
        has_own = any(entry.kind == "sp3" and not is_foreign(entry) for entry in covering)
        return [e for e in orbits_for(self._catalogue, self._system, day) if not (has_own and is_foreign(e))]
