"""The algorithms side by side, as the tables and curves of summary.json."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pipeline.report.wording import duration, spoken
from pipeline.validation.campaign import Campaign
from pipeline.validation.event_metrics import size_text
from pipeline.validation.outcomes import Outcome
from pipeline.validation.tasks import Curve, Run
from pipeline.validation.verdicts import Verdict

SOON = 3600.0

Entry = dict[str, Any]


class _Point(NamedTuple):
    case: str
    kind: str
    clocks: str
    size: float  # 0 for an event without one


class _Response(NamedTuple):
    """To one point of a sweep, over the seeds."""

    detection: float
    delay: float  # the median of those detected
    effect_soon: float  # the median
    effect: float


def stability_curves(campaign: Campaign, runs: Sequence[Run]) -> list[Entry]:
    """Allan deviations, as the root of the mean variance over the seeds, and the masks."""
    curves: dict[tuple[str, str], list[Curve]] = defaultdict(list)
    for run in runs:
        for label, curve in run.curves.items():
            curves[run.case, label].append(curve)
    for case in campaign.cases:
        checks = [check for check in campaign.checks(case) if check.requirement.metric == "adev"]
        mask = {check.tau: check.limit for check in checks if check.tau and check.limit}
        if mask and any(name == case.name for name, _ in curves):
            curves[case.name, "mask"] = [mask]
    entries = []
    for (name, label), seeds in curves.items():
        taus = sorted({tau for curve in seeds for tau in curve})
        values = [np.sqrt(np.mean([curve[tau] ** 2 for curve in seeds if tau in curve])) for tau in taus]
        entries.append({"case": name, "label": label, "tau": taus, "value": values})
    return entries


def _responses(runs: Sequence[Run], window: float) -> dict[_Point, dict[str, _Response]]:
    found: dict[_Point, dict[str, list[Outcome]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        for outcome in (outcome for outcome in run.outcomes if outcome.swept):
            point = _Point(
                run.case, outcome.event.kind, outcome.group, float(np.nan_to_num(outcome.event.size))
            )
            found[point][run.variant.label].append(outcome)
    return {
        point: {label: _response(outcomes, window) for label, outcomes in variants.items()}
        for point, variants in found.items()
    }


def _response(outcomes: list[Outcome], window: float) -> _Response:
    delays = np.array([outcome.delay for outcome in outcomes])
    caught = delays[np.isfinite(delays)]
    return _Response(
        np.nan if np.isnan(delays).all() else len(caught) / len(delays),
        float(np.median(caught)) if len(caught) else np.nan,
        *(
            float(np.median([o.effect_within(time) for o in outcomes]))
            for time in (min(SOON, window), window)
        ),
    )


def sweep_curves(campaign: Campaign, runs: Sequence[Run]) -> list[Entry]:
    """Detection, delay and effect against the size of the event."""
    several = sum(bool(case.sweeps) for case in campaign.cases) > 1
    curves: dict[tuple[str, str, str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for point, responses in _responses(runs, campaign.window).items():
        for label, response in responses.items():
            clocks = f"{point.clocks} ({point.case})" if several else point.clocks
            curve = curves[point.case, point.kind, clocks, label]
            for key, value in {"size": point.size, **response._asdict()}.items():
                curve[key].append(value)
    return [
        {"case": case, "kind": kind, "clock": clocks, "algorithm": label, **curve}
        for (case, kind, clocks, label), curve in curves.items()
    ]


def tables(campaign: Campaign, runs: Sequence[Run], verdicts: Sequence[Verdict]) -> list[Entry]:
    labels = list(dict.fromkeys(run.variant.label for run in runs))
    found = [_figures_table(verdicts, labels)] if len(labels) > 1 else []
    responses = _responses(runs, campaign.window)
    moved = "The median over the seeds of the largest change in the timescale. A dash: it was lost."
    for title, key, unit, note in (
        ("Events detected", "detection", "%", f"Named in the log within {duration(campaign.window)}."),
        ("Detection delay", "delay", "s", "The median over those detected."),
        (f"Effect within {duration(min(SOON, campaign.window))}", "effect_soon", "s", moved),
        (f"Effect within {duration(campaign.window)}", "effect", "s", moved),
    ):
        rows = [
            [
                *(point.case, spoken(point.kind), point.clocks),
                size_text(point.kind, point.size) if point.size else "",
                *(getattr(by_label[label], key) if label in by_label else None for label in labels),
            ]
            for point, by_label in responses.items()
        ]
        columns = [{"name": name} for name in ("Case", "Event", "Clocks", "Size")]
        columns += [{"name": label, "unit": unit} for label in labels]
        found += [{"title": title, "note": note, "columns": columns, "rows": rows}] if rows else []
    return found


def _figures_table(verdicts: Sequence[Verdict], labels: list[str]) -> Entry:
    rows: list[list[str]] = []
    previous = len(labels)
    for verdict in verdicts:
        column = labels.index(verdict.variant)
        if column <= previous or rows[-1][0] != verdict.case:
            limit = "" if verdict.limit is None else verdict.limit_text
            rows.append([verdict.case, verdict.name, limit, *[""] * len(labels)])
        rows[-1][column - len(labels)], previous = verdict.value_text, column
    return {
        "title": "Figures side by side",
        "note": "The worst seed, or a rate over all seeds. ∞: missed or lost. A dash: not evaluated.",
        "columns": [{"name": name} for name in ("Case", "Requirement", "Limit", *labels)],
        "rows": rows,
    }
