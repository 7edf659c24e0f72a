"""The closing summary: what was read, used, left out and why."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from pipeline.clock_names import SYSTEM_NAMES
from pipeline.store import ResultFolder
from pipeline.wording import KIND_NAMES, counted_noun, some_of

MOST_LINES = 15


def print_summary(folder: Path) -> None:
    summary = ResultFolder(folder).summary()
    sections = {
        "Read": list(_read(summary)),
        "Left out": list(_left_out(summary)),
        "Notes": list(_notes(summary)),
        "Wrote": list(_wrote(summary, folder)),
    }
    for title, lines in sections.items():
        if len(lines) > MOST_LINES + 1:
            lines[MOST_LINES:] = [f"… and {len(lines) - MOST_LINES} more, in {folder / 'summary.json'}"]
        print_section(title, lines)


def print_section(title: str, lines: list[str]) -> None:
    """Lines are not wrapped, so that names and paths stay whole."""
    if lines:
        typer.secho(title, bold=True)
        typer.echo("".join(f"  {line}\n" for line in lines), nl=False)


def _read(summary: dict[str, Any]) -> Iterator[str]:
    used = Counter(account["kind"] for account in summary["inputs"] if account["used"])
    yield ", ".join(counted_noun(count, f"{KIND_NAMES[kind]} file") for kind, count in used.most_common())
    only_tables = set(used) <= {"table", "cggtts"}
    facts = [] if only_tables else [SYSTEM_NAMES[summary["system"]]]
    if summary["start"]:
        facts.append(f"{summary['start']} to {summary['end']}".replace("T", " "))
    yield ", ".join(
        [*facts, f"every {summary['interval']:g} s", *(["simulated"] if summary["simulated"] else [])]
    )


def _left_out(summary: dict[str, Any]) -> Iterator[str]:
    by_reason = defaultdict(list)
    for name, cause in summary["left_out"].items():
        by_reason[cause].append(name)
    for account in summary["inputs"]:
        if not account["used"]:
            by_reason[account["reason"]].append(Path(account["path"]).name)
    for reason, names in by_reason.items():
        yield f"{some_of(names)}: {reason}"


def _notes(summary: dict[str, Any]) -> Iterator[str]:
    yield from summary["notes"]
    for name, stage in summary["stages"].items():
        if stage["state"] == "current":
            yield from (f"{name}: {note}" for note in stage["notes"])


def _wrote(summary: dict[str, Any], folder: Path) -> Iterator[str]:
    for name, stage in summary["stages"].items():
        facts = [counted_noun(stage["epochs"], "epoch"), counted_noun(stage["clocks"], "clock")]
        facts += [f"{count} × {kind}" for kind, count in sorted(stage["events"].items())]
        if stage["state"] != "current":
            facts = [f"{stage['state']}: an earlier stage has changed, so run this one again"]
        elif not stage["days_computed"]:
            facts.append("unchanged")
        elif stage["days_computed"] < stage["days"]:
            facts.append(f"{stage['days_computed']} of {stage['days']} days computed")
        yield f"{f'{folder / name}/':<{len(str(folder)) + 13}} {', '.join(facts)}"
    if summary["settings"]["report"]:
        yield str(folder / "report.html")
