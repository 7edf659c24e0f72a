"""From the files and folders that the user names to a list of files."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeline.errors import InputError
from pipeline.store import Claim, ResultFolder
from pipeline.store.folder import FIGURES, REPORT, STAGES, SUMMARY
from pipeline.store.records import marked_state


def find_files(inputs: Sequence[Path], out: Claim | None = None) -> tuple[dict[Path, bool], list[str]]:
    """Each file with whether it was named itself, and notes on the folders that were passed over."""
    if not inputs:
        raise InputError("no input: name at least one file or folder")
    files: dict[Path, bool] = {}
    notes: list[str] = []
    for given in inputs:
        # Links are not resolved: a file's own name may be all that tells its station.
        path = Path(os.path.abspath(given))  # noqa: PTH100
        if path.is_file():
            files[path] = True
        elif path.is_dir():
            found = [] if out and path.resolve() == out.path else _products_of(path)
            found = found or list(_walk(path, _outputs(path, out), notes))
            if not found:
                notes.append(f"{given}: the folder is empty")
            files = dict.fromkeys(found, False) | files
        else:
            raise InputError("not a regular file" if path.exists() else "no such file or folder", given)
    if not files:
        raise InputError("the folder is empty: it holds no input files", inputs[0])
    return dict(sorted(files.items())), notes


def _products_of(folder: Path) -> list[Path]:
    """As an input, a result folder stands for its earliest clock product."""
    result = ResultFolder(folder)
    stages = [stage for stage in result.stages() if stage != "navmsg"]
    for stage in stages:
        if not marked_state(folder / stage):
            return result.files(stage)
    if stages:
        _refuse_marked(folder / stages[0])
    return []


def _refuse_marked(folder: Path) -> None:
    if (state := marked_state(folder)) and any(folder.glob("*.nc")):
        raise InputError(f"this result is {state}: run that stage again first", folder)


def _outputs(folder: Path, out: Claim | None) -> set[Path]:
    """What the run itself writes, which is never its input."""
    if out is None:
        return set()
    if folder.resolve() != out.path:
        return {out.path}
    written = (name for subfolder in (*STAGES, FIGURES) for name in out.files(subfolder))
    return {out.path / name for name in (*written, SUMMARY, REPORT)}


def _walk(folder: Path, seen: set[Path], notes: list[str]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.resolve() in seen:
            continue
        if path.suffix == ".nc":
            _refuse_marked(folder)
        if not path.is_dir():
            yield path
        elif ResultFolder(path).stages():
            notes.append(f"{path}: a papertime result, passed over; name it to use it as input")
        else:
            yield from _walk(path, seen, notes)
