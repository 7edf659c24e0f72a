"""Requirements: what a campaign measures, and the limit that each figure must keep."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from pipeline.report.wording import duration, spoken
from pipeline.simulation.events import Kind, size_unit
from pipeline.simulation.quantities import Seconds, Table, read_quantity

Algorithm = Literal["robust", "paper", "igs", "brown", "greenhall", "master-clock"]
Mode = Literal["composite", "master"]
MASTER_CLOCK = "master-clock"

MetricName = Literal[
    "adev",
    "mdev",
    "hdev",
    "tdev",
    "mtie",
    "adev_over_best_clock",
    "largest_step",
    "offset_from_utc",
    "offset_from_clocks",
    "availability",
    "largest_weight",
    "switches",
    "detection_probability",
    "detection_delay",
    "event_effect",
    "false_alarms",
    "prediction_error",
    "ranging_error",
    "message_availability",
]


class Metric(NamedTuple):
    unit: str
    options: tuple[str, ...] = ()
    bound: Literal["max", "min"] = "max"
    counted_over: str = ""  # of a rate, which is taken over all seeds; other figures are the worst seed's


_CURVE = ("mask", "taus", "against")
_EVENTS = ("kinds", "clocks", "min_size")
METRICS: dict[MetricName, Metric] = {
    "adev": Metric("1", _CURVE),
    "mdev": Metric("1", _CURVE),
    "hdev": Metric("1", _CURVE),
    "tdev": Metric("s", _CURVE),
    "mtie": Metric("s", _CURVE),
    "adev_over_best_clock": Metric("1", ("mask", "taus")),
    "largest_step": Metric("s", ("against",)),
    "offset_from_utc": Metric("s"),
    "offset_from_clocks": Metric("s", ("clocks",)),
    "availability": Metric("%", bound="min"),
    "largest_weight": Metric("1", ("clocks",)),
    "switches": Metric("1"),
    "detection_probability": Metric("%", (*_EVENTS, "within"), "min", "event"),
    "detection_delay": Metric("s", _EVENTS),
    "event_effect": Metric("s", (*_EVENTS, "within")),
    "false_alarms": Metric("1/clock-day", ("kinds", "clocks"), counted_over="clock-day"),
    "prediction_error": Metric("s", ("percentile", "clocks")),
    "ranging_error": Metric("m", ("percentile",)),
    "message_availability": Metric("%", ("clocks",), "min"),
}
_ACRONYM = re.compile(r"\b(.dev|mtie|utc)\b")
_OPTIONS = {option for metric in METRICS.values() for option in metric.options}


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


OneOrMore = BeforeValidator(_as_list)
Positive = Annotated[Seconds, Field(gt=0)]
_Limit = Annotated[float, Field(gt=0)]


class Requirement(Table):
    """A figure and its limit. Without a limit the figure is only reported."""

    name: str = Field("", description="by default the metric's name")
    metric: MetricName
    max: float | None = Field(None, ge=0, description='the upper limit, SI or such as "5ns"')
    min: float | None = Field(None, ge=0, le=1, description="the lower limit of a share, from 0 to 1")
    mask: tuple[tuple[Positive, _Limit], ...] = Field((), description="pairs of averaging time and limit")
    taus: Annotated[tuple[Positive, ...], OneOrMore] = Field((), description="averaging times for `max`")
    against: str | None = Field(None, description='a clock, or "input", in place of the simulated UTC')
    clocks: Annotated[tuple[str, ...], OneOrMore] = Field((), description="only these clocks")
    kinds: Annotated[tuple[Kind, ...], OneOrMore] = Field((), description="only these kinds of event")
    min_size: float = Field(0.0, ge=0, description="only events of at least this size")
    within: Seconds = Field(3600.0, ge=0, description="the time after an onset that counts (s)")
    percentile: float = Field(95.0, gt=0, le=100, description="of the absolute errors")
    cases: Annotated[tuple[str, ...], OneOrMore] = Field((), description="where it applies; by default all")
    algorithms: Annotated[tuple[Algorithm, ...], OneOrMore] = Field((), description="those that are judged")
    modes: Annotated[tuple[Mode, ...], OneOrMore] = Field((), description="those that are judged")

    @field_validator("max", "min", "mask", mode="before")
    @classmethod
    def _in_the_unit_of_its_metric(cls, limit: Any, info: ValidationInfo) -> Any:
        if "metric" not in info.data:
            return limit
        unit = METRICS[info.data["metric"]].unit
        if info.field_name != "mask":
            return read_quantity(limit, unit)
        pairs = list(limit.items()) if isinstance(limit, dict) else _as_list(limit)
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
            raise ValueError('give pairs of averaging time and limit, like [["300s", 5e-14], ["1d", 3e-15]]')
        return [(tau, read_quantity(value, unit)) for tau, value in pairs]

    @field_validator("min_size", mode="before")
    @classmethod
    def _in_the_unit_of_its_kinds(cls, size: Any, info: ValidationInfo) -> Any:
        units = {size_unit(kind) for kind in info.data.get("kinds", ())}
        return read_quantity(size, units.pop() if len(units) == 1 else "s")

    @model_validator(mode="after")
    def _fits_its_metric(self) -> Self:
        metric = METRICS[self.metric]
        if strays := sorted((self.model_fields_set & _OPTIONS) - set(metric.options)):
            raise ValueError(f"{self.metric} takes no `{strays[0]}`")
        if (self.min if metric.bound == "max" else self.max) is not None:
            raise ValueError(f"the limit of {self.metric} is a `{metric.bound}`")
        if "taus" in metric.options and bool(self.mask) == bool(self.taus):
            raise ValueError(f"{self.metric} needs either a `mask`, or `taus` and a `max`")
        if self.mask and self.max is not None:
            raise ValueError("a `mask` holds its own limits, so it takes no `max`")
        return self

    def checks(self) -> list["Check"]:
        """One for each averaging time, or else just one."""
        if self.mask:
            return [Check(self, limit, tau) for tau, limit in self.mask]
        limit = self.min if self.max is None else self.max
        return [Check(self, limit, tau) for tau in self.taus] or [Check(self, limit, None)]


@dataclass(frozen=True)
class Check:
    """A single figure of a requirement."""

    requirement: Requirement
    limit: float | None
    tau: float | None

    @property
    def metric(self) -> Metric:
        return METRICS[self.requirement.metric]

    @property
    def name(self) -> str:
        name = self.requirement.name or _ACRONYM.sub(
            lambda word: word[0].upper(), spoken(self.requirement.metric)
        )
        if self.tau is None:
            return name
        return f"{name} at {duration(self.tau) if self.tau % 60 == 0 else f'{self.tau:g} s'}"


class Measured(NamedTuple):
    """A check's figure in one run. `value` is None if it could not be evaluated, and `detail` says why."""

    value: float | None
    detail: str = ""
    weight: float = 1.0  # for a rate: what it was counted over


class NotEvaluatedError(Exception):
    """A run lacks what a figure needs."""
