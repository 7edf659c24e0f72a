"""The scenario file: what is simulated, over which span, with which events."""

from datetime import datetime
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from pipeline.errors import InputError
from pipeline.shipped import DATA
from pipeline.simulation.clock_types import ClockGroup, ClockModel, resolve_groups
from pipeline.simulation.events import Event, Occurrence, schedule
from pipeline.simulation.network import Network
from pipeline.simulation.quantities import DAY, Date, Seconds, Table

FORMAT_VERSION = 1
_DEFAULT_START = datetime(2020, 1, 1)
_MOST_VALUES = 200_000_000


class Measurement(Table):
    """The errors of clock differences that are simulated without observations."""

    noise: Seconds = Field(default=5e-12, ge=0, description="white noise on each clock (s)")
    midnight_step: Seconds = Field(
        default=0.0, ge=0, description="scatter of each clock's step at midnight (s)"
    )
    common_midnight_step: Seconds = Field(
        default=0.0, ge=0, description="scatter of the step common to all (s)"
    )


class Products(Table):
    """Real clock products that take the place of simulated clocks."""

    paths: tuple[Path, ...] = Field(min_length=1, description="files or folders, relative to the scenario")
    system: Literal["E", "G"] | None = Field(default=None, description="the satellites to keep")
    steered: tuple[str, ...] = Field(default=(), description="the clocks that are steered to UTC")


class Scenario(Table):
    """Clocks, simulated or real, the events that befall them, and optionally a network that observes them."""

    version: int = Field(default=FORMAT_VERSION, ge=1, description="the version of the file format")
    name: str = Field(default="scenario", description="by default the file's name")
    description: str = ""
    seed: int = Field(default=1, ge=0, description="selects the random numbers")
    start: Date | None = Field(
        default=None, description="the first epoch; 2020-01-01, or that of the products"
    )
    duration: Seconds | None = Field(
        default=None, gt=0, description="the span (s); a day, or that of the products"
    )
    end: Date | None = Field(default=None, description="the end, not included, in place of `duration`")
    interval: Seconds = Field(default=300.0, ge=1e-3, description="between the epochs of the clocks (s)")
    clocks: tuple[ClockGroup, ...] = ()
    products: Products | None = None
    measurement: Measurement = Measurement()
    network: Network | None = None
    events: tuple[Event, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, values: Any) -> Any:
        version = values.get("version") if isinstance(values, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(
                f"the scenario has format version {version} and this papertime reads up to {FORMAT_VERSION}: "
                "upgrade papertime"
            )
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.duration is not None and self.end is not None:
            raise ValueError("give the duration or the end, not both")
        if self.products is None:
            self._check_simulated()
        elif self.clocks or self.network or self.measurement != Measurement():
            raise ValueError("[products] takes the place of [[clocks]], [measurement] and [network]")
        return self

    def _check_simulated(self) -> None:
        if not self.clocks:
            raise ValueError("a scenario needs [[clocks]] or [products]")
        if self.span <= self.interval:
            raise ValueError("the scenario must last longer than one interval")
        if not 1980 <= self.first_epoch.year <= 2200 - self.span / (365 * DAY):
            raise ValueError("the scenario must lie between the years 1980 and 2200")
        if self.network is not None:
            self.network.check(list(resolve_groups(self.clocks)), self.first_epoch, self.interval)
        models = self.clock_models()
        if self.span / self.interval * len(models) > _MOST_VALUES:
            raise ValueError(f"epochs times clocks exceed {_MOST_VALUES:,}: shorten it or widen the interval")
        for model in models.values():
            if model.type == "custom" and not model.model_fields_set & {"q0", "q1", "q2", "q3", "flicker"}:
                raise ValueError(f"the clock {model.name} needs a type, or noise values of its own")
        names, epochs = list(models), self.epochs()
        for index, event in enumerate(self.events):
            try:
                schedule([event], names, self.first_epoch, epochs)
            except InputError as error:
                # An error with a place of its own, so that the message names the event's line.
                mistake: Any = {"type": "value_error", "loc": ("events", index), "ctx": {"error": error}}
                raise ValidationError.from_exception_data("Scenario", [mistake]) from None

    @property
    def first_epoch(self) -> datetime:
        return self.start or _DEFAULT_START

    @property
    def span(self) -> float:
        """Seconds from the first epoch to the end."""
        return (self.end - self.first_epoch).total_seconds() if self.end else self.duration or DAY

    def epochs(self) -> np.ndarray:
        """Seconds since the first epoch."""
        return np.arange(int(np.ceil(self.span / self.interval - 1e-9))) * self.interval

    def clock_models(self) -> dict[str, ClockModel]:
        """Every simulated clock by name, those of the network's other stations included."""
        others = () if self.network is None else self.network.other_clocks(list(resolve_groups(self.clocks)))
        return resolve_groups((*self.clocks, *others))

    def occurrences(self) -> list[Occurrence]:
        """The events of the simulated clocks."""
        return schedule(self.events, list(self.clock_models()), self.first_epoch, self.epochs())


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios that come with papertime, by name."""
    return {path.stem: path for path in sorted((DATA / "scenarios").glob("*.toml"))}


def load_scenario(source: Path | str) -> Scenario:
    """Read a scenario file, or a shipped scenario by its name."""
    from pipeline.settings import load_toml

    path = Path(source) if Path(source).is_file() else shipped_scenarios().get(str(source).lower())
    if path is None:
        shipped = ", ".join(shipped_scenarios())
        raise InputError(f"no such scenario file, and the shipped scenarios are {shipped}", source)
    scenario = load_toml(path, Scenario)
    changes: dict[str, Any] = {} if "name" in scenario.model_fields_set else {"name": path.stem}
    if scenario.products is not None:
        paths = tuple(path.parent / product.expanduser() for product in scenario.products.paths)
        changes["products"] = scenario.products.model_copy(update={"paths": paths})
    return scenario.model_copy(update=changes)
