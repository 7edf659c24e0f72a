"""What was read, used and left out, and what made the result."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from os import sep
from pathlib import PurePath
from typing import Any

from pipeline.report.blocks import Facts, Items, Mark, Section, Table
from pipeline.report.wording import MISSING, moment
from pipeline.store.versions import PAPERTIME_VERSION
from pipeline.wording import KIND_NAMES, counted_noun, some_of

Summary = Mapping[str, Any]

CHECKSUM_DIGITS = 16
FOLDED_ABOVE = 30


def all_notes(summary: Summary) -> list[str]:
    notes = list(summary.get("notes", []))
    for name, stage in summary.get("stages", {}).items():
        notes += [f"{name}: {note}" for note in stage.get("notes", []) if note not in notes]
    return notes


def inputs_section(summary: Summary) -> Section:
    section = Section("Inputs and notes")
    inputs, left_out = summary.get("inputs", []), summary.get("left_out", {})
    used = [entry for entry in inputs if entry.get("used", True)]
    unused = [entry for entry in inputs if not entry.get("used", True)]
    notes = all_notes(summary)
    section.blocks = [
        Table("Left out", ["What", "Why"], list(left_out.items()), folded=len(left_out) > FOLDED_ABOVE),
        Items(notes, "Notes"),
        _files("Files not used", unused, "Why", [entry.get("reason") or MISSING for entry in unused]),
        _files(
            "Files used",
            used,
            "SHA-256 begins",
            [(e.get("sha256") or MISSING)[:CHECKSUM_DIGITS] for e in used],
        ),
    ]
    if inputs:
        kinds = Counter(_kind(entry) for entry in used)
        counts = ", ".join(f"{kind} {count:,}" for kind, count in kinds.items())
        section.findings["Input"] = f"{len(used):,} of {counted_noun(len(inputs), 'file')} used ({counts})"
    if left_out:
        section.concerns.append(f"Left out: {some_of(list(left_out))}. See Inputs and notes.")
    if notes:
        section.findings["Assumed, repaired or skipped"] = (
            f"{counted_noun(len(notes), 'note')}, under Inputs and notes"
        )
    if not (inputs or left_out or notes):
        section.blocks = []
    return section


def provenance_section(summary: Summary, settings: Summary) -> Section:
    facts = {
        "Results by": f"papertime {summary['papertime']}" if "papertime" in summary else "",
        "Report by": f"papertime {PAPERTIME_VERSION}",
        "Command": f"papertime {summary['command']}" if "command" in summary else "",
        "Method": "Roldan, Trilles, Serena and Tajdine, ION GNSS+ 2022, doi:10.33012/2022.18521",
    }
    stages = [
        [
            name,
            "current" if stage["state"] == "current" else Mark(stage["state"], "warning"),
            *(moment(stage[key]) if stage.get(key) else MISSING for key in ("start", "end")),
            *(_size(stage.get(key)) for key in ("epochs", "clocks")),
        ]
        for name, stage in summary.get("stages", {}).items()
    ]
    return Section(
        "Provenance",
        [
            Facts({name: value for name, value in facts.items() if value}),
            Table("Stages", ["Stage", "State", "From", "To", "Epochs", "Clocks"], stages),
            Table("Settings", ["Setting", "Value"], list(_flattened(settings)), folded=True),
        ],
    )


def _files(title: str, entries: list[Summary], last: str, cells: list[str]) -> Table:
    folder = _shared_folder([entry["path"] for entry in entries])
    rows = [
        [entry["path"].removeprefix(folder), _kind(entry), _size(entry.get("bytes")), cell]
        for entry, cell in zip(entries, cells, strict=True)
    ]
    return Table(
        f"{title} ({len(rows):,})",
        ["File", "Kind", "Bytes", last],
        rows,
        f"In {folder}" if folder else "",
        folded=len(rows) > FOLDED_ABOVE,
    )


def _shared_folder(paths: list[str]) -> str:
    """The deepest folder that holds them all, with its closing separator."""
    folders = [f"{folder}{sep}" for folder in PurePath(paths[0]).parents] if paths else []
    return next((folder for folder in folders if all(path.startswith(folder) for path in paths)), "")


def _kind(entry: Summary) -> str:
    return KIND_NAMES.get(entry.get("kind", ""), entry.get("kind") or MISSING)


def _size(value: int | list | None) -> str:
    return MISSING if value is None else f"{len(value) if isinstance(value, list) else value:,}"


def _flattened(table: Summary, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            for number, item in enumerate(value, 1):
                yield f"{prefix}{key} {number}", json.dumps(item, ensure_ascii=False)
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)
