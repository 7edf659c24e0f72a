"""The report of a campaign, from what `papertime validate` put in summary.json."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pipeline.report.blocks import Block, Facts, Figure, Items, Mark, Paragraph, Report, Section, Table
from pipeline.report.plots import Curve, Curves, Panel, Panels, Role
from pipeline.report.run import stage_sections, survey
from pipeline.report.sections.provenance import Summary, inputs_section, provenance_section
from pipeline.report.wording import MISSING, UNBOUNDED, quantity, spoken
from pipeline.store import ResultFolder
from pipeline.wording import counted_noun

FOLDED_ABOVE = 25

_SCOPE = ("case", "algorithm", "mode")
_ROLES: dict[str, Role] = {"mask": "limit", "best clock": "yardstick"}
_SWEPT = {
    "detection": ("Detected", "%"),
    "delay": ("Delay (min)", "min"),
    "effect": ("Effect on the timescale", "s"),
}
_SIZES = {
    "frequency_jump": ("Size (s/s)", "1"),
    "drift_jump": ("Size (s/s²)", "1"),
    "degraded": ("Factor on the noise", "1"),
    "bad_orbit": ("Size", "m"),
}


def campaign_report(folder: ResultFolder, summary: Summary) -> Report:
    campaign = summary["campaign"]
    real = campaign.get("real_cases", [])
    sections = [
        Section("Verdict", _requirement_tables(campaign["requirements"])),
        *_shown_sections(folder, campaign.get("shown", []), real),
        Section("Stability by algorithm", _stability_figures(campaign.get("stability", []), real)),
        Section("Response to events", _sweep_figures(campaign.get("sweeps", []), real)),
        Section("Comparisons", [_comparison(table) for table in campaign.get("tables", [])]),
        inputs_section(summary),
        provenance_section(summary, campaign.get("definition", {})),
    ]
    return Report(
        f"Campaign {campaign['name']}",
        campaign.get("description", ""),
        _verdict(campaign),
        bool(summary.get("simulated")),
        [sections[0], *(section for section in sections[1:] if section.blocks)],
        partly_real=bool(real),
    )


def _verdict(campaign: Summary) -> Mark:
    judged = [row["passed"] for row in campaign["requirements"] if row["passed"] is not None]
    if not judged:
        return Mark("Not judged: the campaign sets no requirements", "plain")
    if campaign["passed"]:
        return Mark(f"PASS: {len(judged)} of {counted_noun(len(judged), 'check')} met", "good")
    text = f"FAIL: {judged.count(False)} of {counted_noun(len(judged), 'check')} not met"
    unknown = sum(map(_not_evaluated, campaign["requirements"]))
    return Mark(f"{text}, of which {unknown} could not be evaluated" if unknown else text, "bad")


def _not_evaluated(row: Summary) -> bool:
    return bool(row.get("status") == "not evaluated")


def _requirement_tables(requirements: list[Summary]) -> list[Block]:
    """Failures first. What was only measured, for comparison, has a table of its own."""
    judged = [row for row in requirements if row["passed"] is not None]
    judged.sort(key=lambda row: (row["passed"], _not_evaluated(row)))
    compared = [row for row in requirements if row["passed"] is None]
    columns = ["Requirement", *(key.capitalize() for key in _SCOPE), "Limit", "Worst", "Detail"]

    def cells(row: Summary) -> list[str | Mark]:
        return [row["name"], *(row[key] for key in _SCOPE), *_limit_and_value(row), row["detail"]]

    def results(title: str, rows: list[Summary], folded: bool = False) -> Table:
        return _tidied(
            Table(title, ["Result", *columns], [[_result(row), *cells(row)] for row in rows], folded=folded)
        )

    missed = sum(not row["passed"] for row in judged)
    tables = [results("Requirements", judged)]
    if missed and len(judged) - missed > FOLDED_ABOVE:
        met = results(f"Requirements met ({len(judged) - missed})", judged[missed:], folded=True)
        tables = [results("Requirements not met", judged[:missed]), met]
    return [
        *tables,
        _tidied(
            Table("Measured but not judged", columns, [cells(row) for row in compared], folded=bool(judged))
        ),
    ]


def _tidied(table: Table) -> Table:
    """A case, algorithm or mode that all rows share goes from its column into the note."""
    shared = {
        k: f"{name}: {table.rows[0][k]}."
        for k, name in enumerate(table.columns)
        if name.lower() in _SCOPE and len({row[k] for row in table.rows}) == 1
    }
    kept = [k for k in range(len(table.columns)) if k not in shared]
    return replace(
        table,
        columns=[table.columns[k] for k in kept],
        rows=[[row[k] for k in kept] for row in table.rows],
        note=" ".join([*shared.values(), table.note]).strip(),
    )


def _limit_and_value(row: Summary) -> list[str]:
    """With more digits where three would make a failed value look like its limit."""
    limit, value = (quantity(row[key], row["unit"]) for key in ("limit", "value"))
    if limit == value and row["passed"] is False:
        limit, value = (quantity(row[key], row["unit"], digits=7) for key in ("limit", "value"))
    if row["value"] is None and row.get("status") == "fail":
        value = UNBOUNDED
    bound = "≥" if row["bound"] == "min" else "≤"
    return [MISSING if row["limit"] is None else f"{bound} {limit}", value]


def _result(row: Summary) -> Mark:
    if _not_evaluated(row):
        return Mark("NOT EVALUATED", "bad")
    return Mark("PASS", "good") if row["passed"] else Mark("FAIL", "bad")


def _shown_sections(folder: ResultFolder, shown: list[Summary], real: list[str]) -> list[Section]:
    sections = []
    for number, entry in enumerate(shown, 1):
        results = ResultFolder(folder.path / entry["folder"])
        parts = stage_sections(survey(results), results.summary())
        overview: list[Block] = [
            Items([concern for part in parts for concern in part.concerns]),
            Facts({name: value for part in parts for name, value in part.findings.items()}),
            Paragraph(f"The sections that follow show this run, which is in {entry['folder']}."),
        ]
        missing = Paragraph(f"The results in {entry['folder']} are gone, so they are not shown.", "warning")
        sections += [Section(f"Run: {entry['label']}", overview if parts else [missing]), *parts]
        prefix, is_real = f"run-{number}-" if number > 1 else "", entry.get("case") in real
        for part in parts:
            part.blocks = [
                replace(b, name=prefix + b.name, real=is_real) if isinstance(b, Figure) else b
                for b in part.blocks
            ]
    return sections


def _stability_figures(entries: list[Summary], real: list[str]) -> list[Block]:
    cases = defaultdict(list)
    for entry in entries:
        tau, value = np.array(entry["tau"], float), np.array(entry["value"], float)
        if (usable := value > 0).any():
            role = _ROLES.get(entry["label"], "own")
            cases[entry["case"]].append(Curve(entry["label"], tau[usable], value[usable], role))
    caption = "The root of the mean variance over the seeds. A mask joins the required limits."
    return [
        Figure(
            f"stability-{number}",
            f"Stability of the timescale: {case}",
            caption,
            Curves(curves, "Overlapping Allan deviation (s/s)"),
            real=case in real,
        )
        for number, (case, curves) in enumerate(cases.items(), 1)
    ]


def _comparison(table: Summary) -> Table:
    units = [column.get("unit") or "" for column in table["columns"]]
    rows = [
        [
            cell if isinstance(cell, str) else quantity(cell, unit)
            for cell, unit in zip(row, units, strict=True)
        ]
        for row in table["rows"]
    ]
    names = [column["name"] for column in table["columns"]]
    return _tidied(Table(table["title"], names, rows, table.get("note", ""), folded=len(rows) > FOLDED_ABOVE))


def _sweep_figures(sweeps: list[Summary], real: list[str]) -> list[Block]:
    kinds: dict[tuple[str, bool], dict[str, list[Summary]]] = defaultdict(lambda: defaultdict(list))
    for sweep in sweeps:
        if any(sweep["size"]):
            kinds[sweep["kind"], sweep.get("case") in real][sweep["clock"]].append(sweep)
    caption = "A row for each clock that the event was put into. Undetected events have no delay."
    return [
        Figure(
            f"response-{number}",
            f"Response by size: {spoken(kind)}",
            caption,
            Panels([_panel(kind, clock, rows, swept) for clock, rows in clocks.items() for swept in _SWEPT]),
            real=is_real,
        )
        for number, ((kind, is_real), clocks) in enumerate(kinds.items(), 1)
    ]


def _panel(kind: str, clock: str, sweeps: list[Summary], swept: str) -> Panel:
    curves = []
    for sweep in sweeps:
        size, value = np.abs(np.array(sweep["size"], float)), np.array(sweep[swept], float)
        order = [k for k in np.argsort(size) if size[k] > 0]
        curves.append(Curve(sweep["algorithm"], size[order], value[order]))
    return Panel(clock, *_SIZES.get(kind, ("Size", "s")), *_SWEPT[swept], curves)
