"""The chain in one result folder: each method brings one link up to date."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pipeline.chain.advancing import advance
from pipeline.chain.clocks_stage import ClocksStage, OdtsStage
from pipeline.chain.composite_stage import CompositeStage
from pipeline.chain.naming import known_name
from pipeline.chain.navmsg_stage import NavmsgStage
from pipeline.chain.origin import Origin, stored_settings
from pipeline.chain.reference_stage import ReferenceStage
from pipeline.chain.stage import Job, Stage
from pipeline.chain.summary import write_summary
from pipeline.chain.transfer_stage import TransferStage
from pipeline.chain.upstream import Upstream
from pipeline.inputs.catalogue import Catalogue, scan
from pipeline.inputs.clock_products import ALL_SYSTEMS
from pipeline.inputs.clock_source import choose_clocks
from pipeline.inputs.entries import ORBIT_PRODUCTS
from pipeline.inputs.network import Network
from pipeline.inputs.sampling import Window
from pipeline.scheduling import Progress, open_workers
from pipeline.settings.model import EXECUTION_KEYS, SELECTION_KEYS, Settings
from pipeline.store import ResultFolder, claim
from pipeline.store.folder import REPORT, SUMMARY, remove_report
from pipeline.store.records import StageRecord

SIMULATED_AGENCY = "SIM"

_SETTINGS_OF = {
    "transfer": (*SELECTION_KEYS, "transfer", "obs_reader", "sp3_reader"),
    "clocks": (*SELECTION_KEYS, "table"),
    "odts": ("odts",),
    "composite": ("composite",),
    "reference": ("reference", "odts"),
    "navmsg": ("navmsg", "sp3_reader"),
}


class Chain:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.origin = Origin.load(job.folder.path)
        self._settings = job.settings
        self._window = Window.between(job.settings.start, job.settings.end)
        self._catalogues: list[Catalogue] = []
        self._days_computed: dict[str, int] = {}
        self._recorded = stored_settings(job.folder.path) if self.origin.stage else Settings()

    def scan(self, inputs: Sequence[Path]) -> Catalogue:
        self._catalogues.append(scan(inputs, self.job.workers, self.job.folder, self.job.progress))
        return self._catalogues[-1]

    def transfer(self, catalogue: Catalogue) -> None:
        network = Network(catalogue, self._settings.system, self._settings.interval, self._window)
        catalogue.pass_over(catalogue.of("clock", "table", "cggtts"), "clocks come from the observations")
        self._advance(TransferStage(self.job, network))
        origin = Origin("transfer", network.system, network.interval, network.notes, network.left_out)
        self._start_from(origin, catalogue)

    def clocks(self, catalogue: Catalogue) -> None:
        settings = self._settings
        named = [*(settings.composite.clocks or ()), *settings.composite.steered]
        source = choose_clocks(
            catalogue, settings.system, settings.interval, self._window, settings.table, named
        )
        for name in named:
            known_name(
                name, source.clocks, "clocks" if name in (settings.composite.clocks or ()) else "steered"
            )
        self._advance(ClocksStage(self.job, source))
        StageRecord(self.job.folder, "transfer").mark_stale()
        self._start_from(
            Origin("clocks", source.system, source.interval, source.notes, producer=source.producer),
            catalogue,
        )

    def odts(self) -> None:
        """Take in the user's own ODTS clocks, if the settings name any."""
        if self._settings.odts:
            catalogue = self.scan(self._settings.odts)
            table = self._settings.table
            source = choose_clocks(catalogue, ALL_SYSTEMS, self.origin.interval, self._window, table)
            catalogue.notes += [f"ODTS: {note}" for note in source.notes]
            self.origin.odts_producer = source.producer
            self.origin.odts_orbit_files = [entry.path for entry in catalogue.of("sp3")]
            self._advance(OdtsStage(self.job, source))

    def composite(self) -> None:
        self._advance(CompositeStage(self.job, self._upstream(self.origin.stage), self.origin.system))

    def reference(self) -> None:
        needs_composite = self._settings.reference.mode == "composite"
        has_composite = StageRecord(self.job.folder, "composite").is_current
        composite = self._upstream("composite") if needs_composite or has_composite else None
        odts = self._upstream("odts" if self._settings.odts else self.origin.stage)
        self._advance(ReferenceStage(self.job, odts, composite, self.origin.system))

    def navmsg(self, catalogue: Catalogue) -> None:
        odts_orbits = [path for path in map(Path, self.origin.odts_orbit_files) if path.exists()]
        if self._settings.odts and odts_orbits:
            others = catalogue.entries
            catalogue = self.scan(odts_orbits)
            catalogue.entries += [entry for entry in others if Path(entry.path) not in odts_orbits]
        self._advance(NavmsgStage(self.job, self._upstream("reference"), catalogue, self.origin))

    def remember_orbits(self, catalogue: Catalogue) -> None:
        """Note the files that navmsg reads, for when it is redone."""
        self.origin.orbit_files = [entry.path for entry in catalogue.of(*ORBIT_PRODUCTS, "antex", "bias")]

    def close(self, command: str) -> None:
        """Write the summary and the report."""
        remove_report(self.job.folder)
        write_summary(
            self.job.folder, self._recorded, command, self.origin, self._catalogues, self._days_computed
        )
        if self._settings.report:
            from pipeline.report import write_report

            self.job.progress("Report", 0, 1)
            write_report(self.job.folder.path)
            self.job.progress("Report", 1, 1)

    def _advance(self, stage: Stage) -> None:
        self._days_computed[stage.name] = advance(self.job, stage)
        # A stage's settings go on record once it has run with them.
        used = {key: getattr(self._settings, key) for key in (*_SETTINGS_OF[stage.name], *EXECUTION_KEYS)}
        self._recorded = self._recorded.model_copy(update=used)
        if self.origin.stage:
            self._record()

    def _record(self) -> None:
        self.origin.save(self.job.folder, self._recorded)

    def _upstream(self, stage: str) -> Upstream:
        return Upstream(self.job.folder, stage)

    def _start_from(self, origin: Origin, catalogue: Catalogue) -> None:
        if origin.stage != self.origin.stage:
            for stage in ClocksStage.later:
                StageRecord(self.job.folder, stage).mark_stale()
        origin.simulated = any(entry.agency == SIMULATED_AGENCY for entry in catalogue.entries)
        self.origin = origin
        self.remember_orbits(catalogue)
        self._record()


@contextmanager
def open_chain(out: Path, settings: Settings, progress: Progress) -> Iterator[Chain]:
    """Claim the folder and start the workers."""
    with claim(out) as folder, open_workers(settings.workers, settings.scheduler) as workers:
        for name in (SUMMARY, REPORT) if settings.report else (SUMMARY,):
            folder.check(name)
        ResultFolder(out).check_version()
        yield Chain(Job(settings, folder, workers, progress))
