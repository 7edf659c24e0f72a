"""The campaign file: cases, the algorithms, modes and seeds to run them with, and the requirements."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from pipeline.errors import InputError
from pipeline.settings import load_toml
from pipeline.settings.model import EXECUTION_KEYS, Settings, overridden, values_by_key
from pipeline.shipped import DATA
from pipeline.simulation import Event
from pipeline.simulation.clock_types import Names
from pipeline.simulation.events import Kind, size_unit
from pipeline.simulation.quantities import DAY, Moment, Seconds, Table, read_quantity
from pipeline.validation.requirements import (
    MASTER_CLOCK,
    Algorithm,
    Check,
    Mode,
    OneOrMore,
    Requirement,
)

FORMAT_VERSION = 1
MOST_SEEDS = 10_000


class Sweep(Table):
    """One kind of event, tried by itself in each of these clocks and sizes."""

    kind: Kind
    clocks: Annotated[tuple[Names, ...], OneOrMore] = Field(
        min_length=1, description='each tried alone; a list or "E01..E12" within the list is hit all at once'
    )
    time: Moment = Field(description="the onset: a date, or the time since the start")
    sizes: Annotated[tuple[float, ...], OneOrMore] = Field((), description="as an event's size")
    duration: Seconds | None = Field(None, gt=0, description="how long each lasts (s)")

    @field_validator("sizes", mode="before")
    @classmethod
    def _in_the_unit_of_its_kind(cls, sizes: Any, info: ValidationInfo) -> Any:
        return read_quantity(sizes, size_unit(info.data.get("kind")))

    def events(self) -> Iterator[Event]:
        for clock in self.clocks:
            for size in self.sizes or (None,):
                yield Event(
                    kind=self.kind, clock=clock, time=self.time, size=size, duration=self.duration, label=""
                )

    @model_validator(mode="after")
    def _makes_events(self) -> Self:
        try:
            list(self.events())
        except ValidationError as error:
            raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
        return self


class Case(Table):
    """Clocks to try the timescale on: a scenario, or real files."""

    name: str = Field(min_length=1, max_length=100)
    scenario: str | None = Field(None, description="a scenario file, or the name of a shipped one")
    inputs: Annotated[tuple[Path, ...], OneOrMore] = Field((), description="as for `papertime run`")
    events: tuple[Event, ...] = Field((), description="added to the scenario's, or put into the real clocks")
    sweeps: tuple[Sweep, ...] = ()
    settings: Settings = Field(default_factory=Settings, description="these override the campaign's")
    show: bool | None = Field(None, description="keep and draw its first run; by default for the first case")

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.scenario) == bool(self.inputs):
            raise ValueError("a case needs either a `scenario` or `inputs`")
        return self

    @property
    def folder(self) -> str:
        """Where its files go, relative to the campaign's folder."""
        return "cases/" + (re.sub(r"\W+", "-", self.name.lower()).strip("-") or "case")


class Variant(NamedTuple):
    """One way to make the timescale."""

    algorithm: str
    mode: str

    @property
    def label(self) -> str:
        return (
            self.algorithm if self.mode == "composite" or self.is_bare else f"{self.algorithm}, master mode"
        )

    @property
    def is_bare(self) -> bool:
        """A master clock with nothing to watch it or to stand in for it."""
        return self.algorithm == MASTER_CLOCK

    def is_judged_by(self, requirement: Requirement) -> bool:
        return self.algorithm in (requirement.algorithms or [self.algorithm]) and self.mode in (
            requirement.modes or [self.mode]
        )


class Campaign(Table):
    """Every case is run with every algorithm, mode and seed."""

    version: int = Field(FORMAT_VERSION, ge=1, description="the version of the file format")
    name: str = Field("", description="by default the file's name")
    description: str = ""
    algorithms: Annotated[tuple[Algorithm, ...], OneOrMore] = Field(
        (), description="by default the settings'"
    )
    modes: Annotated[tuple[Mode, ...], OneOrMore] = Field((), description="by default the settings'")
    seeds: int = Field(1, ge=1, le=MOST_SEEDS, description="how many, counting up from the scenario's")
    timescale: Literal["reference", "composite"] = Field(
        "reference", description="what is judged in composite mode: ODTS_ref, or CC itself"
    )
    settle: Seconds = Field(DAY, ge=0, description="the start of each run that is not judged (s)")
    window: Seconds = Field(DAY, gt=0, description="how long an event is watched (s)")
    settings: Settings = Field(default_factory=Settings, description="the tables of a settings file")
    cases: tuple[Case, ...] = Field(min_length=1)
    requirements: tuple[Requirement, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        folders: dict[str, Case] = {}
        for case in self.cases:
            if (other := folders.setdefault(case.folder, case)) is not case:
                raise ValueError(f'the cases "{other.name}" and "{case.name}" need names that differ more')
            self._check_settings(case)
        for requirement in self.requirements:
            self._check_requirement(requirement)
        if all(check.limit is None for requirement in self.requirements for check in requirement.checks()):
            raise ValueError("no requirement has a limit, so nothing could fail")
        return self

    def _check_settings(self, case: Case) -> None:
        settings = self.settings_of(case)
        if settings.reference.master is None and any(v.mode == "master" for v in self.variants(case)):
            raise ValueError(f'"{case.name}" is run on a master: name it as `master` in [settings.reference]')
        if settings.odts:
            raise ValueError("a campaign refers each case's own clocks, so its settings take no `odts`")
        if flags := sorted(settings.model_fields_set & set(EXECUTION_KEYS)):
            raise ValueError(f"`{flags[0]}` is a flag of `papertime validate`, not a setting of a campaign")
        if case.scenario and (keys := sorted(settings.model_fields_set & {"start", "end", "interval"})):
            raise ValueError(f'the scenario of "{case.name}" gives its `{keys[0]}`, so the settings may not')

    def _check_requirement(self, requirement: Requirement) -> None:
        """A requirement that applies to no run would pass unseen."""
        title = f'the requirement "{requirement.name or requirement.metric}"'
        variants = [v for case in self.cases if _applies(requirement, case) for v in self.variants(case)]
        _check_among(title, "case", requirement.cases, [case.name for case in self.cases])
        _check_among(title, "algorithm", requirement.algorithms, [variant.algorithm for variant in variants])
        _check_among(title, "mode", requirement.modes, [variant.mode for variant in variants])
        if not any(variant.is_judged_by(requirement) for variant in variants):
            raise ValueError(f"{title} applies to no run")
        if "within" in requirement.model_fields_set and requirement.within > self.window:
            raise ValueError(f"{title} looks further (`within`) than the campaign's `window`")

    def settings_of(self, case: Case) -> Settings:
        return overridden(self.settings, values_by_key(case.settings))

    def variants(self, case: Case) -> list[Variant]:
        settings = self.settings_of(case)
        variants = (
            Variant(algorithm, "master" if algorithm == MASTER_CLOCK else mode)
            for algorithm in self.algorithms or (settings.composite.algorithm,)
            for mode in self.modes or (settings.reference.mode,)
        )
        return list(dict.fromkeys(variants))

    def checks(self, case: Case) -> list[Check]:
        return [check for entry in self.requirements if _applies(entry, case) for check in entry.checks()]

    def shows(self, case: Case) -> bool:
        if case.show is not None:
            return case.show
        return case is self.cases[0] and not any(other.show for other in self.cases)


def _applies(requirement: Requirement, case: Case) -> bool:
    return not requirement.cases or case.name.casefold() in map(str.casefold, requirement.cases)


def _check_among(title: str, what: str, named: Sequence[str], known: Sequence[str]) -> None:
    for name in named:
        if name.casefold() not in map(str.casefold, known):
            raise ValueError(
                f"{title} names the {what} {name}, but there is only {', '.join(dict.fromkeys(known))}"
            )


def shipped_campaigns() -> dict[str, Path]:
    """The campaigns that come with papertime, by name."""
    return {path.stem: path for path in sorted((DATA / "campaigns").glob("*.toml"))}


def find_campaign(source: Path | str) -> Path:
    """The file itself, or that of a shipped campaign's name."""
    path = Path(source) if Path(source).is_file() else shipped_campaigns().get(str(source).lower())
    if path is None:
        shipped = ", ".join(shipped_campaigns())
        raise InputError(f"no such campaign file, and the shipped campaigns are {shipped}", source)
    return path


def load_campaign(path: Path) -> Campaign:
    """Read a campaign file. Paths in it count from its own folder."""
    campaign = load_toml(path, Campaign)
    folder = path.absolute().parent

    def located(case: Case) -> Case:
        own = folder / Path(case.scenario or "").expanduser()
        # A campaign may have the name of the shipped scenario that it runs.
        scenario = str(own) if own.is_file() and not own.samefile(path) else case.scenario
        inputs = tuple(folder / name.expanduser() for name in case.inputs)
        return case.model_copy(update={"scenario": scenario, "inputs": inputs})

    cases = tuple(map(located, campaign.cases))
    return campaign.model_copy(update={"name": campaign.name or path.stem, "cases": cases})
