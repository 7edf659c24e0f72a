"""What the result folder remembers of each stage, so that a run can go on from there."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

from pipeline.store.claims import PRIVATE, Claim
from pipeline.store.documents import read_json, write_json
from pipeline.store.events import Event
from pipeline.store.folder import STAGES, ResultFolder, remove_report

State = Literal["current", "unfinished", "stale"]

_MARKER_TEXTS = {
    "unfinished": "The run that writes this stage has not ended. If it was stopped, run it again.\n",
    "stale": "An earlier stage has changed since this one was made. Run it again.\n",
}


def marked_state(folder: Path) -> str | None:
    """What a stage's folder says of itself, if it is not current."""
    return next((state for state in _MARKER_TEXTS if (folder / _marker(state)).exists()), None)


def _marker(state: str) -> str:
    return f"{state.upper()}.txt"


@dataclass
class Segment:
    """Some days of a stage: the unit that is written, kept or redone."""

    steps: int  # how many of the stage's steps it took
    key: str  # checksum of the settings and of every input up to its last step
    product: str = ""  # the netCDF file, if it has any epochs
    files: dict[str, int] = field(default_factory=dict)  # all that it wrote, with their sizes
    state: str = ""  # the file of the stream's state at its end, while that is kept
    days: dict[str, str] = field(default_factory=dict)  # checksum of each day of its product
    epochs: int = 0
    start: str = ""
    end: str = ""
    clocks: list[str] = field(default_factory=list)
    measured: list[str] = field(default_factory=list)  # the clocks that have any value
    events: list[Event] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)


class StageRecord:
    """A stage's segments. One is entered only when all its files are in place."""

    def __init__(self, folder: Claim, stage: str) -> None:
        self._folder = folder
        self.stage = stage
        self._name = f"{PRIVATE}/records/{stage}.json"
        stored = read_json(folder.path / self._name)
        self.state: State = stored.get("state", "unfinished")
        self.segments = [
            Segment(**values | {"events": [Event(*event) for event in values["events"]]})
            for values in stored.get("segments", [])
        ]

    @property
    def is_current(self) -> bool:
        return self.state == "current"

    def save(self, state: State) -> None:
        """Write the record, and beside products that are not current a file that says so."""
        if state != "current" and self.is_current:
            self._withdraw(state)
        self.state = state
        for other, text in _MARKER_TEXTS.items():
            marker = f"{self.stage}/{_marker(other)}"
            if other != state:
                self._folder.remove(marker)
            elif self.stage in STAGES and not (self._folder.path / marker).exists():
                with self._folder.writing(marker) as temporary:
                    temporary.write_text(text, "utf-8")
        with self._folder.writing(self._name) as temporary:
            write_json(
                {"state": state, "segments": [asdict(segment) for segment in self.segments]}, temporary
            )

    def _withdraw(self, state: State) -> None:
        """The summary and the report must not vouch for a stage that is being replaced."""
        remove_report(self._folder)
        result = ResultFolder(self._folder.path)
        stages = result.summary().get("stages", {})
        if self.stage in stages:
            result.update_summary(stages=stages | {self.stage: stages[self.stage] | {"state": state}})

    def mark_stale(self) -> None:
        if self.segments and self.state != "stale":
            self.save("stale")

    def clocks(self) -> list[str]:
        """Those that have any value."""
        return list(dict.fromkeys(name for segment in self.segments for name in segment.measured))
