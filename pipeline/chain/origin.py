"""Where a result folder's clocks came from, and with which settings."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from pipeline.errors import InputError
from pipeline.settings.loading import from_values
from pipeline.settings.model import EXECUTION_KEYS, Settings
from pipeline.store import Claim
from pipeline.store.claims import PRIVATE
from pipeline.store.documents import read_json, write_json

_NAME = f"{PRIVATE}/origin.json"


@dataclass
class Origin:
    stage: str = ""  # `transfer`, or `clocks` for a copy of clock products
    system: str = ""
    interval: float = 0.0
    notes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    orbit_files: list[str] = field(default_factory=list)  # with the antennas and biases: what navmsg reads
    producer: Sequence[str] = ()  # of the clock product
    odts_producer: Sequence[str] = ()
    odts_orbit_files: Sequence[str] = ()
    simulated: bool = False

    @classmethod
    def load(cls, folder: Path) -> "Origin":
        return cls(**read_json(folder / _NAME).get("origin", {}))

    def save(self, folder: Claim, settings: Settings) -> None:
        absolute = settings.model_copy(update={"odts": tuple(path.absolute() for path in settings.odts)})
        values = absolute.model_dump(mode="json", exclude={*EXECUTION_KEYS, "fetch"}, exclude_unset=True)
        with folder.writing(_NAME) as temporary:
            write_json({"origin": asdict(self), "settings": values}, temporary)


def stored_settings(folder: Path) -> Settings:
    """The settings of the folder's last run."""
    stored = read_json(folder / _NAME)
    if not stored:
        cause = f"not a papertime result folder, or a copy without its hidden {PRIVATE} folder"
        raise InputError(cause if folder.is_dir() else "no such folder", folder)
    return from_values(stored["settings"], Settings)
