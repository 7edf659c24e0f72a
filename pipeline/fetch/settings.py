"""The settings of `papertime fetch`."""

import re
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from pipeline.fetch import templates
from pipeline.fetch.templates import KINDS, NAMED_ARCHIVES, PUBLIC, Templates

_TRIED = "URL templates, tried in order. Unset: the archive's. Empty: none are fetched."


class FetchSettings(BaseModel):
    """What to download, and from where."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    stations: tuple[str, ...] = Field(default=(), description='Stations, as "BRUX00BEL" or "BRUX".')
    archive: str | None = Field(
        default=None,
        description='"public", "cddis" or the address of a mirror. '
        'Unset: "public", unless a template is set; then only the templates that are set are used.',
    )
    observations: tuple[str, ...] | None = Field(default=None, description=f"Observation files: {_TRIED}")
    orbits: tuple[str, ...] | None = Field(default=None, description=f"SP3 or navigation files: {_TRIED}")
    antennas: tuple[str, ...] | None = Field(default=None, description=f"ANTEX files: {_TRIED}")
    coordinates: tuple[str, ...] | None = Field(default=None, description=f"SINEX files: {_TRIED}")
    cache: Path | None = Field(
        default=None, description="A folder of downloads that several campaigns share."
    )
    retries: int = Field(default=3, ge=0, le=20, description="Further attempts after a failed download.")
    retry_wait: float = Field(
        default=1.0, ge=0, le=600, description="Seconds before the first retry; it doubles."
    )
    timeout: float = Field(default=60.0, gt=0, le=3600, description="Seconds that a server may stay silent.")
    connections: int = Field(default=4, ge=1, le=16, description="Downloads at the same time.")

    def templates(self) -> Templates:
        """The templates in force. Once the user has given any address, no other is used unless named."""
        own = {kind: given for kind in KINDS if (given := getattr(self, kind)) is not None}
        if self.archive is None and any(own.values()):
            return dict.fromkeys(KINDS, ()) | own
        return templates.archive_templates(self.archive or PUBLIC) | own

    @field_validator("stations", mode="before")
    @classmethod
    def _split_stations(cls, value: Any) -> Any:
        return re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value

    @field_validator("stations")
    @classmethod
    def _check_stations(cls, stations: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(station.strip().upper() for station in stations))
        for name in names:
            if not re.fullmatch(r"[A-Z0-9]{4}(\d\d[A-Z]{3})?", name):
                raise ValueError(f"{name!r} is not a station's name, such as BRUX or BRUX00BEL")
        return names

    @field_validator("archive")
    @classmethod
    def _check_archive(cls, archive: str | None) -> str | None:
        if archive is not None and archive.lower() not in NAMED_ARCHIVES:
            if "://" not in archive:
                raise ValueError(f"{archive!r} is neither an address nor one of {', '.join(NAMED_ARCHIVES)}")
            templates.check_template(f"{archive}/name", "archive")
        return archive

    @field_validator(*KINDS, mode="before")
    @classmethod
    def _allow_one_template(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @field_validator(*KINDS)
    @classmethod
    def _check_templates(cls, given: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        for template in given or ():
            templates.check_template(template, str(info.field_name))
        return given
