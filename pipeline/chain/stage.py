"""A stage as the chain sees it: a causal stream that is fed a day or more at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import xarray as xr

from pipeline.inputs.entries import Entry
from pipeline.scheduling import Progress, Workers
from pipeline.settings.model import Settings
from pipeline.store import Claim

# Values in one product file, at most: a month and a half of 26 clocks at 300 s. This bounds the memory.
SEGMENT_VALUES = 350_000
# A short run has a segment a day. So have the latest days of a longer one, whose inputs still change.
SHORT_RUN_DAYS = 7
LATEST_DAYS = 2


@dataclass(frozen=True)
class Job:
    """What all stages of a command share."""

    settings: Settings
    folder: Claim
    workers: Workers
    progress: Progress


@dataclass(frozen=True)
class Step:
    """One day's input. Successive steps with the same `batch` are processed together."""

    day: str
    key: str
    batch: str


class Stage(ABC):
    name: str
    title: str
    later: ClassVar[tuple[str, ...]] = ()  # the stages that build on this one

    settings: dict[str, Any]
    steps: list[Step]

    def start(self, state: xr.Dataset | None, steps: Sequence[Step]) -> None:  # noqa: B027
        """Get ready for these steps, from a saved state or from nothing."""

    @abstractmethod
    def process(self, steps: Sequence[Step]) -> xr.Dataset | None:
        """The result of one batch. Its `inputs` attribute maps file names to checksums."""

    def state(self) -> xr.Dataset:
        return xr.Dataset()

    def finish(self) -> xr.Dataset | None:
        """What is held back in wait for more data."""
        return None

    def export(self, product: xr.Dataset, path: Path) -> None:  # noqa: B027
        """Write the product in the field's own format, if it has one."""

    export_suffix = ""
    has_events = False


def batched(day_keys: dict[str, str], interval: float, clock_count: int) -> list[Step]:
    """Steps for the first stage of a run. The later stages follow its batches."""
    days_at_once = max(1, int(SEGMENT_VALUES * min(interval, 86400) / 86400 / max(1, clock_count)))
    days = list(day_keys)
    singles = 0 if len(days) <= SHORT_RUN_DAYS else len(days) - LATEST_DAYS
    return [
        Step(day, day_keys[day], day if index >= singles else days[index - index % days_at_once])
        for index, day in enumerate(days)
    ]


def checksums(entries: Iterable[Entry]) -> dict[str, str]:
    return {entry.path: entry.sha256 for entry in entries}
