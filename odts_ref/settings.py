"""What the user chooses: the mode, the masters, and how a switch is made."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime, model_validator

Mode = Literal["composite", "master"]


class Switch(BaseModel):
    """A planned change of mode or of master."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    time: NaiveDatetime = Field(description="When the change takes effect, in system time.")
    mode: Mode = Field(description="The mode from then on.")
    master: str | None = Field(
        default=None, min_length=1, description="The master from then on. Unchanged if left out."
    )


class ReferenceSettings(BaseModel):
    """The settings of the reference stage."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    mode: Mode = Field(
        default="composite", description="What the reference follows: the composite, or one master clock."
    )
    master: str | None = Field(
        default=None,
        min_length=1,
        description="The master clock. In composite mode it stands in when the composite is lost.",
    )
    backup_masters: tuple[str, ...] = Field(
        default=(), description="Clocks that stand in for a failed master, in order of preference."
    )
    schedule: tuple[Switch, ...] = Field(
        default=(), description="Planned changes, each with a time, a mode and optionally a master."
    )
    automatic: bool = Field(
        default=True,
        description="Leave a source that fails, and return to it. If false, its jumps pass into the "
        "reference and its gaps leave none.",
    )
    switching: Literal["steered", "immediate"] = Field(
        default="steered",
        description="Keep phase and frequency at a switch and steer onto the new source, or step onto it.",
    )
    frequency_limit: float = Field(
        default=2e-14,
        gt=0,
        le=1e-6,
        description="The largest frequency offset from the new source that steering applies (s/s).",
    )
    drift_limit: float = Field(
        default=1e-18, gt=0, le=1e-6, description="How fast steering may change the frequency (1/s)."
    )
    longest_steering: float = Field(
        default=100 * 86400.0,
        ge=0,
        description="After an automatic switch, a source that would take longer to reach is followed at a "
        "distance instead (s).",
    )
    recovery_time: float = Field(
        default=3600.0, ge=0, description="How long a source must be sound before it is taken back (s)."
    )
    jump_threshold: float = Field(
        default=0.1e-9,
        gt=0,
        description="The smallest jump that fails a master (s). A noisy clock gets more room.",
    )
    midnight_jump_threshold: float = Field(
        default=2e-9,
        gt=0,
        description="The same across midnight, if the others step there too, as in daily solutions (s).",
    )

    @model_validator(mode="after")
    def _check_plan(self) -> Self:
        plan = self.plan()
        for earlier, later in pairwise(plan):
            if earlier.time == later.time:
                raise ValueError(f"the schedule has two entries for {later.time.isoformat()}")
        if self.mode == "master" and self.master is None:
            raise ValueError("master mode needs a master: name a clock with --master or `master`")
        for switch in plan:
            if switch.mode == "master" and switch.master is None:
                raise ValueError(f"the switch to master mode at {switch.time.isoformat()} needs a master")
        return self

    def plan(self) -> list[Switch]:
        """The schedule in time order, each entry with the master that then holds."""
        plan, master = [], self.master
        for switch in sorted(self.schedule, key=lambda switch: switch.time):
            master = switch.master or master
            plan.append(switch.model_copy(update={"master": master}))
        return plan
