"""Every setting of a run."""

import tomllib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from composite import CompositeSettings
from navmsg import NavmsgSettings
from odts_ref import ReferenceSettings
from pipeline.fetch.settings import FetchSettings
from pipeline.formats.table_options import TableOptions
from pipeline.settings.loading import from_values, load_toml
from pipeline.shipped import DATA
from timetransfer import TransferSettings

# These say how one command runs, not what its result is.
EXECUTION_KEYS = ("workers", "scheduler", "report")
SELECTION_KEYS = ("system", "interval", "start", "end")


class Settings(BaseModel):
    """What a settings file holds. Everything has a default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    version: int = Field(default=1, ge=1, description="Format version of the settings file.")
    system: Literal["E", "G"] | None = Field(
        default=None,
        description="Galileo or GPS. Unset: Galileo if observations and orbits have it, else GPS.",
    )
    interval: float | None = Field(
        default=None,
        ge=0.001,
        le=1e9,
        description="Seconds between epochs. Unset: 300, or the input's if coarser.",
    )
    start: datetime | None = Field(
        default=None, description="First epoch to use, in GPS/Galileo system time."
    )
    end: datetime | None = Field(default=None, description="Epochs from this time on are not used.")
    odts: tuple[Path, ...] = Field(
        default=(),
        description="Files or folders of an independent clock solution. Unset: the run's own clocks.",
    )
    obs_reader: Literal["papertime", "georinex"] = Field(
        default="papertime", description="Reader of observations."
    )
    sp3_reader: Literal["papertime", "gnssrefl"] = Field(
        default="papertime", description="Reader of SP3 orbits."
    )
    workers: int | None = Field(
        default=None, ge=1, le=4096, description="Local processes. Unset: one for each core."
    )
    scheduler: str | None = Field(default=None, description="Address of a Dask scheduler to run on instead.")
    report: bool = Field(default=True, description="Write report.html.")

    table: TableOptions = Field(default=TableOptions(), description="How clock tables are read.")
    transfer: TransferSettings = Field(default=TransferSettings(), description="The time transfer.")
    composite: CompositeSettings = Field(default=CompositeSettings(), description="The composite clock.")
    reference: ReferenceSettings = Field(
        default=ReferenceSettings(), description="The reference of the ODTS clocks."
    )
    navmsg: NavmsgSettings = Field(default=NavmsgSettings(), description="The navigation message.")
    fetch: FetchSettings = Field(default=FetchSettings(), description="Downloads by `papertime fetch`.")

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        for time in (self.start, self.end):
            if time and (time.tzinfo or not 1900 < time.year < 2200):
                raise ValueError(f"{time} is not a system time: give one of this era, without a time zone")
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must come after start ({self.start})")
        return self


def load_settings(path: Path | str) -> Settings:
    """Read a settings file. Paths in it count from its own folder."""
    settings = load_toml(path, Settings)
    if not settings.odts:
        return settings
    folder = Path(path).absolute().parent
    return settings.model_copy(update={"odts": tuple(folder / name.expanduser() for name in settings.odts)})


def values_by_key(settings: Settings) -> dict[str, Any]:
    """What was set, as `overridden` takes it."""
    values: dict[str, Any] = {}
    for key, value in settings.model_dump(exclude_unset=True).items():
        values |= (
            {f"{key}.{name}": item for name, item in value.items()}
            if isinstance(value, dict)
            else {key: value}
        )
    return values


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """The settings with those of the changes that are not None. A key is `system` or `composite.steered`."""
    values = settings.model_dump(exclude_unset=True)
    for key, value in changes.items():
        if value is not None:
            table, _, name = key.rpartition(".")
            (values.setdefault(table, {}) if table else values)[name] = value
    return from_values(values, Settings)


def with_shipped_presets(settings: CompositeSettings) -> CompositeSettings:
    """The composite's settings with the shipped clock types beside the user's own."""
    types = tomllib.loads((DATA / "clock_types.toml").read_text("utf-8"))
    shipped = {
        name: {q: values[q] for q in ("q0", "q1", "q2", "q3")}
        for name, values in types.items()
        if isinstance(values, dict)
    }
    values = settings.model_dump(exclude_unset=True)
    return from_values(values | {"presets": shipped | values.get("presets", {})}, CompositeSettings)
