"""Settings of the composite clock."""

from datetime import datetime
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime, model_validator

NOISE_TERMS = ("q0", "q1", "q2", "q3")


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Noise(_Frozen):
    """A clock's noise. A term that is left out is estimated from the data."""

    q0: float | None = Field(
        default=None, ge=0, description="White phase noise, with that of the measurement, s²."
    )
    q1: float | None = Field(default=None, ge=0, description="White frequency noise, s²/s.")
    q2: float | None = Field(default=None, ge=0, description="Random-walk frequency noise, s²/s³.")
    q3: float | None = Field(default=None, ge=0, description="Random-walk drift noise, s²/s⁵.")


class ClockOverride(Noise):
    """What is known of one clock. Its own q values go before those of its preset."""

    preset: str | None = Field(default=None, description="The clock's type, a name among the presets.")
    period: float | None = Field(
        default=None,
        gt=0,
        description="Orbital period, s. Gives this clock once- and twice-per-revolution states.",
    )


class Maintenance(_Frozen):
    """A span in which a clock is tracked but has no influence."""

    clock: str = Field(description="The clock's name.")
    start: NaiveDatetime = Field(
        default=datetime(1980, 1, 6), description="When it is taken out, system time."
    )
    end: NaiveDatetime | None = Field(default=None, description="When it is put back; never if left out.")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"the maintenance of {self.clock} ends before it starts")
        return self


class CompositeSettings(_Frozen):
    """Settings of the composite clock. The defaults suit GNSS and laboratory clocks alike."""

    algorithm: Literal["robust", "paper", "igs", "brown", "greenhall"] = Field(
        default="robust",
        description="robust, paper (the equations as printed), or a baseline: igs, brown, greenhall.",
    )
    clocks: tuple[str, ...] | None = Field(
        default=None,
        min_length=1,
        description="The ensemble; other clocks are tracked without weight. Default: all of atomic grade.",
    )
    steered: tuple[str, ...] = Field(
        default=(), description="Clocks steered to UTC, which have a phase state only."
    )
    strategy: Literal["correct", "reject"] = Field(
        default="correct",
        description="After a jump: correct it and carry on, or reject the clock and start it anew.",
    )
    max_weight: float = Field(default=0.7, gt=0, le=1, description="The largest weight of one clock.")
    warm_up: float = Field(
        default=21600.0,
        gt=0,
        le=86400,
        description="Data from which the filter starts, s; never under 8 epochs.",
    )
    threshold: float = Field(
        default=5.0, ge=3, le=1000, description="Normalised residual beyond which a measurement is rejected."
    )
    min_phase_jump: float = Field(
        default=1.5e-10,
        ge=0,
        description="Smaller phase steps are kept out of the timescale but not reported, s.",
    )
    min_frequency_jump: float = Field(
        default=2e-14, ge=0, description="Smaller frequency changes count as the clock's own wander, s/s."
    )
    recovery: float = Field(
        default=3600.0, gt=0, description="Time in which a clock regains its weight, s; never under 4 epochs."
    )
    noise_memory: float = Field(
        default=864000.0, gt=0, description="Memory of the noise estimates, s; never under 60 samples."
    )
    day_boundaries: bool = Field(
        default=True, description="Recognise the steps that daily products put into every clock at midnight."
    )
    periodic: Literal["auto"] | bool = Field(
        default="auto",
        description="Once- and twice-per-revolution states for Galileo and GPS satellites: true, false, or "
        "auto for where the data show such terms.",
    )
    steering_time: float = Field(
        default=864000.0, gt=0, description="Time constant with which CC returns to the steered clocks, s."
    )
    steering_limit: float = Field(
        default=2e-15, ge=0, description="Largest frequency offset used for that return, s/s; 0 turns it off."
    )
    maintenance: tuple[Maintenance, ...] = Field(
        default=(), description="Spans in which clocks are taken out: clock, start, end."
    )
    overrides: dict[str, ClockOverride] = Field(
        default={}, description="By clock name: preset, q0 to q3, period. They replace the estimates."
    )
    presets: dict[str, Noise] = Field(
        default={}, description="By clock type: q0 to q3, for use in overrides."
    )

    def named_clocks(self) -> dict[str, tuple[str, ...]]:
        """The clock names that each setting mentions."""
        return {
            "clocks": self.clocks or (),
            "steered": self.steered,
            "maintenance": tuple(span.clock for span in self.maintenance),
            "overrides": tuple(self.overrides),
        }
