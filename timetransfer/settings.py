"""Settings of the time transfer."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

Delay = Annotated[float, Field(gt=-1e-3, lt=1e-3)]
TrackingCodes = Annotated[str, StringConstraints(pattern=r"^[A-Za-z]+$", to_upper=True)]


class TransferSettings(BaseModel):
    """How observations are screened, modelled and solved."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    elevation_mask: float = Field(
        default=7.0, ge=3, le=60, description="Observations below this elevation are not used, in degrees."
    )
    gps_tracking: TrackingCodes = Field(
        default="WPYCDLXS",
        description="RINEX tracking codes of GPS L1 and L2, the preferred first. RINEX 2's P1 and P2 are W.",
    )
    galileo_tracking: TrackingCodes = Field(
        default="CQXBIZ", description="RINEX tracking codes of Galileo E1 and E5a, the preferred first."
    )
    shortest_arc: float = Field(
        default=600.0, ge=0, le=14_400, description="Shorter arcs of continuous phase are not used, in s."
    )
    longest_gap: float = Field(
        default=300.0, ge=0, le=3600, description="A longer gap in tracking ends an arc, in s."
    )
    wet_delay_noise: float = Field(
        default=1e-4, gt=0, le=1e-2, description="Random walk of the zenith wet delay, in m/sqrt(s)."
    )
    gradient_noise: float = Field(
        default=1e-5,
        ge=0,
        le=1e-3,
        description="Random walk of the troposphere's gradients, in m/sqrt(s). 0 estimates no gradients.",
    )
    fix_ambiguities: bool = Field(
        default=True, description="Fix double-differenced ambiguities to integers where that is safe."
    )
    ultra_rapid: Literal["predicted", "observed"] = Field(
        default="predicted",
        description="The half of ultra-rapid orbit files to use where both halves cover an epoch.",
    )
    orbit_tolerance: float = Field(
        default=2.0,
        gt=0,
        description="A new orbit farther than this from the previous one fails its check, in m. "
        "Broadcast orbits are allowed ten times as much.",
    )
    orbit_handover: float = Field(
        default=7200.0,
        ge=0,
        le=21_600,
        description="Time over which the step between two orbit sets is faded out, in s.",
    )
    continuity_memory: float = Field(
        default=432_000.0,
        ge=0,
        le=8_640_000,
        description="Time constant with which phase carried across midnight returns to the level of the "
        "code, in s. 0 leaves the days independent.",
    )
    delays: dict[str, Delay] = Field(
        default_factory=dict,
        description="Calibrated ionosphere-free delay of each station, taken off its clock, in s. "
        "For example { PTBB = 5.083e-7 }.",
    )
    exclude: tuple[str, ...] = Field(default=(), description="Stations and satellites to leave out.")

    @field_validator("delays")
    @classmethod
    def _upper_case_keys(cls, delays: dict[str, float]) -> dict[str, float]:
        return {station.upper(): delay for station, delay in delays.items()}

    @field_validator("exclude")
    @classmethod
    def _upper_case_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name.upper() for name in names)
