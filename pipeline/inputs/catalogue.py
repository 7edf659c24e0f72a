"""All input files, each looked into once, with what the run did with it."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from pipeline.digests import file_digest
from pipeline.inputs.discovery import find_files
from pipeline.inputs.entries import Entry, describe
from pipeline.scheduling import Progress, Workers, no_progress
from pipeline.scheduling.progress import counted
from pipeline.store import Claim
from pipeline.store.claims import PRIVATE
from pipeline.store.documents import read_json, write_json
from pipeline.store.versions import PAPERTIME_VERSION

_CACHE = f"{PRIVATE}/catalogue.json"
_TABLE_ENDINGS = {".csv", ".tsv"}
# Less than this is read sooner than workers start.
_WORTH_SHARING_BYTES = 100_000_000
_FILES_BETWEEN_SAVES = 2000


class Catalogue:
    """The entries of a set of inputs."""

    def __init__(self, entries: list[Entry], notes: list[str]) -> None:
        self.entries = entries
        self.notes = notes
        self._used: set[str] = set()
        self._reasons: dict[str, str] = {}

    def of(self, *kinds: str) -> list[Entry]:
        """The readable files of these kinds."""
        return [entry for entry in self.entries if entry.kind in kinds and not entry.problem]

    def use(self, entries: Iterable[Entry]) -> None:
        self._used.update(entry.path for entry in entries)

    def pass_over(self, entries: Iterable[Entry], reason: str) -> None:
        """Give the reason for those of the files that nothing uses."""
        for entry in entries:
            self._reasons.setdefault(entry.path, reason)

    def take_strays_as_tables(self) -> None:
        """For want of other clocks, try unrecognised CSV files: their reader can say what is wrong."""
        if self.of("observations", "result", "clock", "sp3", "table", "cggtts"):
            return
        for index, entry in enumerate(self.entries):
            if entry.kind is None and entry.size and _TABLE_ENDINGS & set(Path(entry.name.lower()).suffixes):
                self.entries[index] = replace(
                    entry, kind="table", problem="", sha256=file_digest(Path(entry.path))
                )

    def refuse_damaged(self, *needless: str) -> None:
        """Stop at an unreadable file, but not at one station, nor at a folder's stray or needless file."""
        has_network = bool(self.of("observations"))
        for entry in (entry for entry in self.entries if entry.problem):
            if has_network and entry.kind in ("observations", None):
                continue
            if entry.named or entry.kind not in ("observations", None, *needless):
                raise entry.error()

    def first_problem(self) -> Entry | None:
        """The unreadable file that the user most likely meant as input."""
        damaged = [entry for entry in self.entries if entry.problem]
        return min(damaged, key=lambda entry: (entry.kind is None, -entry.size), default=None)

    def accounts(self) -> list[dict[str, Any]]:
        """For the summary: each file, and why it was not used."""
        return [
            {
                "path": entry.path,
                "kind": entry.kind,
                "sha256": entry.sha256,
                "bytes": entry.size,
                "used": entry.path in self._used,
                "reason": "" if entry.path in self._used else self._reason(entry),
            }
            for entry in self.entries
        ]

    def _reason(self, entry: Entry) -> str:
        if entry.problem:
            return f"line {entry.line}: {entry.problem}" if entry.line else entry.problem
        return self._reasons.get(entry.path, "not needed for this run")


def scan(
    inputs: Sequence[Path], workers: Workers, out: Claim | None = None, progress: Progress = no_progress
) -> Catalogue:
    """Find and describe the files. With `out`, the descriptions are kept there for the next run."""
    files, notes = find_files(inputs, out)
    stored = read_json(out.path / _CACHE) if out else {}
    known = stored.get("files", {}) if stored.get("papertime") == PAPERTIME_VERSION else {}
    stamps = {path: _stamp(path) for path in files}
    new = [path for path in files if known.get(str(path), {}).get("stamp") != stamps[path]]
    is_much = sum(stamps[path][0] for path in new if stamps[path]) > _WORTH_SHARING_BYTES
    described = counted(
        (workers.map if is_much else map)(describe, new), len(new), "Reading inputs", progress
    )
    for number, entry in enumerate(described, start=1):
        # A problem may pass, as a file being copied or a server being down does.
        stamp = None if entry.problem else stamps[Path(entry.path)]
        known[entry.path] = {"stamp": stamp, "entry": asdict(entry)}
        if out and (number == len(new) or number % _FILES_BETWEEN_SAVES == 0):
            with out.writing(_CACHE) as temporary:
                write_json({"papertime": PAPERTIME_VERSION, "files": known}, temporary)
    entries = [replace(Entry(**known[str(path)]["entry"]), named=named) for path, named in files.items()]
    return Catalogue(entries, notes)


def _stamp(path: Path) -> list[int]:
    """Changes whenever the content does. The change time is there because copying tools restore the other."""
    if not path.exists():
        return []
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
