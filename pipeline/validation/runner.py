"""Running a campaign, from its file to its verdicts and their files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pipeline.digests import file_digest
from pipeline.errors import InputError
from pipeline.report import write_report
from pipeline.scheduling import Progress, no_progress, open_workers
from pipeline.scheduling.progress import counted
from pipeline.settings.model import overridden
from pipeline.store import Claim, ResultFolder, claim
from pipeline.store.documents import write_json
from pipeline.store.folder import SUMMARY
from pipeline.store.versions import PAPERTIME_VERSION
from pipeline.validation import comparisons
from pipeline.validation.campaign import Campaign, Case, find_campaign, load_campaign
from pipeline.validation.junit import junit_xml
from pipeline.validation.preparation import Prepared, prepare, scenario_of
from pipeline.validation.tasks import Run, Task, perform
from pipeline.validation.verdicts import Verdict, judge

JUNIT = "junit.xml"
PAGE = "report.html"


@dataclass(frozen=True)
class Validation:
    """A campaign's verdicts."""

    name: str
    simulated: bool
    verdicts: list[Verdict]
    real_cases: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return all(verdict.passed is not False for verdict in self.verdicts)


def run_campaign(
    source: Path | str,
    out: Path | str,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    progress: Progress = no_progress,
) -> Validation:
    """Run a campaign file, or a shipped campaign by name, as `papertime validate` does."""
    path = find_campaign(source)
    campaign = load_campaign(path)
    scenarios = {}
    for case in campaign.cases:
        with _blaming(path, case):
            scenarios[case.name] = scenario_of(case)
    if ResultFolder(out).stages():
        raise InputError("the folder holds the result of a run: give the campaign another --out", out)

    with claim(out) as folder:
        _withdraw_verdict(folder)
        prepared = {}
        for case in campaign.cases:
            settings = overridden(campaign.settings_of(case), {"workers": workers, "scheduler": scheduler})
            with _blaming(path, case):
                prepared[case.name] = prepare(
                    case, scenarios[case.name], settings, campaign.seeds, folder.path / case.folder, progress
                )
        tasks = list(_tasks(campaign, prepared, folder.path))
        with open_workers(workers, scheduler) as pool, _blaming(path):
            runs = list(counted(pool.map(perform, tasks), len(tasks), "Runs", progress))
        simulated = any(case.simulated for case in prepared.values())
        real_cases = tuple(name for name, case in prepared.items() if not case.simulated)
        validation = Validation(campaign.name, simulated, judge(campaign, runs), real_cases)
        with folder.writing(JUNIT) as temporary:
            temporary.write_bytes(junit_xml(campaign.name, validation.verdicts))
        with folder.writing(SUMMARY) as temporary:
            findings = _findings(campaign, prepared, tasks, runs, validation)
            write_json(
                _provenance(path, prepared) | {"simulated": simulated, "campaign": findings}, temporary
            )
        if report:
            write_report(folder.path)
    return validation


@contextmanager
def _blaming(path: Path, case: Case | None = None) -> Iterator[None]:
    """An error that names no file of its own is the campaign file's."""
    try:
        yield
    except InputError as error:
        if error.path is not None:
            raise
        raise InputError(f'case "{case.name}": {error.cause}' if case else error.cause, path) from None


def _withdraw_verdict(folder: Claim) -> None:
    """A run that is cut short must not leave an earlier run's pass behind."""
    for name in (JUNIT, SUMMARY, PAGE):
        folder.check(name)
    for name in (JUNIT, SUMMARY, PAGE, *folder.files("figures")):
        folder.remove(name)


def _tasks(campaign: Campaign, prepared: dict[str, Prepared], out: Path) -> Iterator[Task]:
    for case in campaign.cases:
        keep_in = out / case.folder / "shown" if campaign.shows(case) else None
        for seed, source in prepared[case.name].sources.items():
            for variant in campaign.variants(case):
                yield Task(campaign, case, variant, seed, source, keep_in)
                keep_in = None


def _provenance(path: Path, prepared: dict[str, Prepared]) -> dict[str, Any]:
    own = {"path": str(path), "kind": "campaign", "sha256": file_digest(path), "bytes": path.stat().st_size}
    inputs = {entry["path"]: entry for case in prepared.values() for entry in case.inputs}
    notes = (f"{name}: {note}" for name, case in prepared.items() for note in case.notes)
    return {
        "papertime": PAPERTIME_VERSION,
        "command": "validate",
        "inputs": [own, *inputs.values()],
        "notes": list(dict.fromkeys(notes)),
    }


def _findings(
    campaign: Campaign,
    prepared: dict[str, Prepared],
    tasks: Sequence[Task],
    runs: Sequence[Run],
    validation: Validation,
) -> dict[str, Any]:
    scenarios = {
        name: case.scenario.model_dump(mode="json", exclude_unset=True)
        for name, case in prepared.items()
        if case.scenario
    }
    return {
        "name": campaign.name,
        "description": campaign.description,
        "passed": validation.passed,
        "real_cases": list(validation.real_cases),
        "requirements": [asdict(verdict) | {"passed": verdict.passed} for verdict in validation.verdicts],
        "stability": comparisons.stability_curves(campaign, runs),
        "tables": comparisons.tables(campaign, runs, validation.verdicts),
        "sweeps": comparisons.sweep_curves(campaign, runs),
        "shown": [
            {
                "case": task.case.name,
                "label": f"{task.case.name}, {task.variant.label}, seed {task.seed}",
                "folder": f"{task.case.folder}/{task.keep_in.name}",
            }
            for task in tasks
            if task.keep_in
        ],
        "runs": [
            {
                "case": run.case,
                **run.variant._asdict(),
                "seed": run.seed,
                "values": [f.value for f in run.figures],
            }
            for run in runs
        ],
        "definition": campaign.model_dump(mode="json", exclude_unset=True) | {"scenarios": scenarios},
    }
