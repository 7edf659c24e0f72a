"""The report of a run."""

import numpy as np

from pipeline.clock_names import SYSTEM_NAMES
from pipeline.report.binning import seconds
from pipeline.report.blocks import Facts, Items, Mark, Paragraph, Report, Section
from pipeline.report.ensemble import Ensemble
from pipeline.report.sections.events import events_section
from pipeline.report.sections.modes import modes_section
from pipeline.report.sections.offsets import offsets_section
from pipeline.report.sections.prediction import prediction_section
from pipeline.report.sections.provenance import Summary, all_notes, inputs_section, provenance_section
from pipeline.report.sections.stability import stability_section
from pipeline.report.sections.transfer import transfer_section
from pipeline.report.stage import Stage
from pipeline.report.truth import has_truth, timescale_error
from pipeline.report.wording import duration, moment
from pipeline.store import ResultFolder
from pipeline.wording import counted_noun

OUTAGE_STEPS = 10


def run_report(folder: ResultFolder, summary: Summary) -> Report:
    stages = survey(folder)
    sections = [*stage_sections(stages, summary), inputs_section(summary)]
    concerns = [concern for section in sections for concern in section.concerns]
    concerns += [f"The {name} stage has no epochs." for name in folder.stages() if name not in stages]
    concerns += _outages(next(iter(stages.values()))) if stages else []
    opening = Section(
        "Verdict",
        [
            Items(concerns),
            Facts({name: value for section in sections for name, value in section.findings.items() if value}),
            Paragraph("A run is not judged against requirements; a campaign (papertime validate) is."),
        ],
    )
    sections.append(provenance_section(summary, summary.get("settings", {})))
    return Report(
        "Time transfer report" if list(stages) == ["transfer"] else "Timescale report",
        _scope(stages, summary),
        _verdict(stages, summary, concerns),
        bool(summary.get("simulated")) or has_truth(folder.path),
        [opening, *(section for section in sections if section.blocks)],
    )


def survey(folder: ResultFolder) -> dict[str, Stage]:
    """The stages that have epochs."""
    return {name: stage for name in folder.stages() if (stage := Stage.survey(folder, name))}


def stage_sections(stages: dict[str, Stage], summary: Summary) -> list[Section]:
    """The sections of each stage, in the order of the page."""
    makers = {
        "composite": lambda stage: _composite_sections(stage, "transfer" in stages),
        "reference": lambda stage: [modes_section(stage)],
        "navmsg": lambda stage: [prediction_section(stage)],
        "transfer": lambda stage: [transfer_section(stage)],
    }
    sections = []
    for name, make in makers.items():
        if name in stages:
            made = make(stages[name])
            sections += _marked_stale(made, name) if _is_stale(summary, name) else made
    return sections


def _composite_sections(stage: Stage, network: bool) -> list[Section]:
    ensemble = Ensemble(stage)
    if not ensemble.clocks:
        empty = "The composite holds no measured clock."
        return [Section("Composite", [Paragraph(empty, "warning")], concerns=[empty])]
    error = timescale_error(stage, sorted(ensemble.clocks, key=ensemble.weight.availability, reverse=True))
    return [
        stability_section(ensemble, error),
        events_section(ensemble),
        offsets_section(ensemble, error, network),
    ]


def _outages(stage: Stage) -> list[str]:
    """Stretches without any epoch, which the shares of epochs in the key figures do not show."""
    steps = seconds(np.diff(stage.times))
    count = int(np.count_nonzero(steps > OUTAGE_STEPS * stage.interval))
    if not count:
        return []
    longest = f"{duration(steps.max() - stage.interval)}, after {moment(stage.times[steps.argmax()])}"
    return [f"The data have {counted_noun(count, 'outage')} of all clocks. Longest: {longest}."]


def _is_stale(summary: Summary, stage: str) -> bool:
    return summary.get("stages", {}).get(stage, {}).get("state", "current") != "current"


def _marked_stale(sections: list[Section], stage: str) -> list[Section]:
    warning = f"The {stage} result is stale: an earlier stage has changed since it was made."
    for section in sections:
        section.blocks.insert(0, Paragraph(warning, "warning"))
        section.findings = {f"{name} (stale)": value for name, value in section.findings.items()}
    sections[0].concerns.insert(0, warning)
    return sections


def _verdict(stages: dict[str, Stage], summary: Summary, concerns: list[str]) -> Mark:
    if not stages:
        return Mark("No results", "bad")
    if any(_is_stale(summary, name) for name in stages):
        return Mark("Not current: some results are stale", "warning")
    if concerns:
        return Mark(f"Completed, with {counted_noun(len(concerns), 'point')} to check", "warning")
    if notes := all_notes(summary):
        return Mark(f"Completed, with {counted_noun(len(notes), 'note')}", "plain")
    return Mark("Completed", "good")


def _scope(stages: dict[str, Stage], summary: Summary) -> str:
    if not stages:
        return ""
    first = next(iter(stages.values()))
    start, end = first.times[[0, -1]]
    parts = [
        SYSTEM_NAMES.get(summary.get("system", ""), ""),
        f"{moment(start)} to {moment(end)}",
        f"{duration(float(seconds(end - start)) + first.interval)} at {duration(first.interval)}"
        if end > start
        else "",
        counted_noun(len(first.clocks), "clock"),
        f"signals {signals}" if (signals := first.attrs.get("signals", "unknown")) != "unknown" else "",
    ]
    return " · ".join(part for part in parts if part)
