"""The settings of the navigation message, and the error that the user can mend."""

from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class NavmsgError(ValueError):
    """Input that no navigation message can be made from, with the cause."""


class NavmsgSettings(BaseModel):
    """How the navigation message is made."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    toc_interval: int = Field(
        default=600,
        ge=60,
        le=7200,
        multiple_of=60,
        description="Time between messages, a whole number of minutes (s).",
    )
    age_of_data: float = Field(
        default=0.0,
        ge=0,
        le=86400,
        description="Upload delay: a message uses clock data up to toc less this (s).",
    )
    horizon: float = Field(
        default=6000.0,
        ge=60,
        le=86400,
        description="Time after toc at which prediction errors are measured and for which SISA holds (s).",
    )
    fit_interval: float = Field(
        default=7200.0,
        ge=1800,
        le=14400,
        description="Time after toc over which the polynomial and the ephemeris are fitted (s).",
    )
    max_gap: float = Field(
        default=7200.0,
        ge=60,
        le=86400,
        description="A satellite whose clock has not been measured for longer than this is flagged (s).",
    )
    orbit_error: float = Field(
        default=0.0,
        ge=0,
        le=6,
        description="Ranging error of the input orbits, added to SISA in quadrature (m).",
    )

    @model_validator(mode="after")
    def _fit_reaches_the_next_message(self) -> Self:
        if self.fit_interval < self.toc_interval:
            raise ValueError("fit_interval must be at least toc_interval, to last until the next message")
        return self
