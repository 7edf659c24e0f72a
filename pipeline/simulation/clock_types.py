"""The kinds of clock, and the groups of clocks in a scenario."""

import re
import tomllib
from functools import cache
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from pipeline.shipped import DATA
from pipeline.simulation.constellation import GALILEO_2020
from pipeline.simulation.quantities import DAY, Seconds, Table


@cache
def clock_types() -> dict[str, dict[str, float]]:
    """The presets, by name."""
    return tomllib.loads((DATA / "clock_types.toml").read_text(encoding="utf-8"))


def _expand(name: str) -> list[str]:
    if name.lower() == "galileo":
        return list(GALILEO_2020)
    if span := re.fullmatch(r"(.*?)(\d+)\s*\.\.\s*\1(\d+)", name):
        stem, first, last = span.groups()
        if not 0 <= int(last) - int(first) < 10_000:
            raise ValueError(f'the range "{name}" must rise, by less than 10000')
        return [f"{stem}{number:0{len(first)}}" for number in range(int(first), int(last) + 1)]
    return [name]


def _read_names(value: Any) -> Any:
    listed = value.split(",") if isinstance(value, str) else value
    if not isinstance(listed, list | tuple) or not all(isinstance(name, str) for name in listed):
        raise ValueError('names are needed, such as "E01", ["STA1", "STA2"], "E01..E09" or "galileo"')
    names = [name for entry in listed for name in _expand(entry.strip())]
    if not names or "" in names:
        raise ValueError("a name is missing")
    return tuple(dict.fromkeys(name.upper() if re.fullmatch(r"[eg]\d\d", name) else name for name in names))


Names = Annotated[tuple[str, ...], BeforeValidator(_read_names)]


class ClockGroup(Table):
    """Clocks of one kind. A value left out is the type's, or that of an earlier group with the same clock."""

    names: Names = Field(description='names, ranges such as "E01..E09", or "galileo" for the 24 of 2020')
    type: str | None = Field(default=None, description="the preset that the other values start from")
    q0: float | None = Field(default=None, ge=0, description="white phase noise (s²)")
    q1: float | None = Field(default=None, ge=0, description="white frequency noise (s)")
    q2: float | None = Field(default=None, ge=0, description="random-walk frequency noise (1/s)")
    q3: float | None = Field(default=None, ge=0, description="random-walk drift (1/s³)")
    flicker: float | None = Field(default=None, ge=0, description="flicker floor of the Allan deviation")
    once_per_revolution: Seconds | None = Field(
        default=None, ge=0, description="amplitude on a satellite (s)"
    )
    twice_per_revolution: Seconds | None = Field(
        default=None, ge=0, description="amplitude on a satellite (s)"
    )
    offset: Seconds | None = Field(default=None, description="mean phase at the start (s)")
    frequency: float | None = Field(default=None, description="mean frequency at the start")
    drift: float | None = Field(default=None, description="mean drift at the start (1/s)")
    noise_spread: float | None = Field(
        default=None, ge=0, le=3, description="relative scatter of the noise level"
    )
    offset_spread: Seconds | None = Field(default=None, ge=0, description="scatter of `offset` (s)")
    frequency_spread: float | None = Field(default=None, ge=0, description="scatter of `frequency`")
    drift_spread: float | None = Field(default=None, ge=0, description="scatter of `drift` (1/s)")
    steered: bool | None = Field(default=None, description="whether the clock is steered to UTC")
    steering_time: Seconds | None = Field(default=None, gt=0, description="time constant of the steering (s)")
    steering_error: Seconds | None = Field(
        default=None, ge=0, description="how well the steering knows UTC (s)"
    )

    @field_validator("type")
    @classmethod
    def _known_type(cls, name: str | None) -> str | None:
        if name is None:
            return None
        known = re.sub(r"[ -]", "_", name.strip().lower()).replace("cesium", "caesium")
        if known not in clock_types():
            raise ValueError(f'there is no clock type "{name}"; the types are {", ".join(clock_types())}')
        return known


class ClockModel(Table):
    """All that describes one clock; `ClockGroup` explains the values."""

    name: str
    type: str = "custom"
    q0: float = 0
    q1: float = 0
    q2: float = 0
    q3: float = 0
    flicker: float = 0
    once_per_revolution: float = 0
    twice_per_revolution: float = 0
    offset: float = 0
    frequency: float = 0
    drift: float = 0
    noise_spread: float = 0
    offset_spread: float = 0
    frequency_spread: float = 0
    drift_spread: float = 0
    steered: bool = False
    steering_time: float = 5 * DAY
    steering_error: float = 0.6e-9


# A value that the user states is meant exactly, unless a scatter is stated too.
_SPREAD_OF = {
    **dict.fromkeys(("q0", "q1", "q2", "q3", "flicker"), "noise_spread"),
    **{name: f"{name}_spread" for name in ("offset", "frequency", "drift")},
}


def resolve_groups(groups: tuple[ClockGroup, ...]) -> dict[str, ClockModel]:
    """The model of each clock, in the order of first mention."""
    stated: dict[str, dict[str, Any]] = {}
    for group in groups:
        values = group.model_dump(exclude={"names"}, exclude_none=True)
        for name in group.names:
            stated.setdefault(name, {}).update(values)
    return {name: _model(name, values) for name, values in stated.items()}


def _model(name: str, stated: dict[str, Any]) -> ClockModel:
    preset = clock_types().get(stated.get("type", ""), {})
    exact = {spread: 0.0 for value, spread in _SPREAD_OF.items() if value in stated}
    return ClockModel.model_validate({"name": name, **preset, **exact, **stated})
