"""Reading a result folder."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pipeline.errors import InputError
from pipeline.store.claims import PRIVATE, Claim, claim
from pipeline.store.documents import read_json, read_product, stored_version, write_json
from pipeline.store.events import read_events
from pipeline.store.joining import join_in_time
from pipeline.store.versions import check_format_version

STAGES = ("transfer", "composite", "reference", "navmsg")
SUMMARY = "summary.json"
REPORT = "report.html"
FIGURES = "figures"

_PIECE_NAME = re.compile(r"\d{4}-\d\d-\d\d(_\d{4}-\d\d-\d\d|_end)?\.nc")


def stage_folder(stage: str) -> str:
    """Where a stage's products lie. Copies of the input clocks are kept out of sight."""
    return stage if stage in STAGES else f"{PRIVATE}/{stage}"


def remove_report(folder: Claim) -> None:
    for name in (REPORT, *folder.files(FIGURES)):
        folder.remove(name)


class ResultFolder:
    """What a run wrote. The stages are `transfer`, `composite`, `reference` and `navmsg`."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"ResultFolder({str(self.path)!r})"

    def stages(self) -> list[str]:
        """The stages that have products here."""
        return [stage for stage in STAGES if self.files(stage)]

    def files(self, stage: str) -> list[Path]:
        """A stage's netCDF files, in time order."""
        paths = (self.path / stage_folder(stage)).glob("*.nc")
        return sorted(path for path in paths if _PIECE_NAME.fullmatch(path.name))

    def pieces(self, stage: str, variables: Collection[str] | None = None) -> Iterator[xr.Dataset]:
        """A stage's product a file at a time, for spans too long to hold in memory."""
        for path in self.files(stage):
            yield read_product(path, variables)

    def open(self, stage: str, variables: Collection[str] | None = None) -> xr.Dataset:
        """A stage's whole product, or some of its variables."""
        if not self.files(stage):
            raise InputError(f"holds no {stage} result", self.path)
        return join_in_time(list(self.pieces(stage, variables)))

    def events(self, stage: str = "composite") -> pd.DataFrame:
        """A stage's events: time, clock, kind, size and action."""
        return read_events(self.path / stage / "events.csv")

    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return read_json(self.path / SUMMARY)

    def check_version(self) -> None:
        """Refuse a folder that a later papertime has written in."""
        self.summary()
        for path in (path for stage in STAGES for path in self.files(stage)):
            if (version := stored_version(path)) is not None:
                check_format_version(version, path)

    def update_summary(self, **parts: Any) -> None:
        """Replace top-level entries of `summary.json`."""
        with claim(self.path) as folder, folder.writing(SUMMARY) as temporary:
            write_json({**self.summary(), **parts}, temporary)
