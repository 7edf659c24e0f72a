"""From a campaign's case to its clocks: a scenario, clock products, or a time transfer from observations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.chain.commands import transfer
from pipeline.errors import InputError
from pipeline.inputs.catalogue import scan
from pipeline.inputs.clock_source import choose_clocks
from pipeline.inputs.network import has_observations
from pipeline.inputs.sampling import Window
from pipeline.scheduling import Progress, open_workers
from pipeline.settings.loading import from_values
from pipeline.settings.model import Settings, overridden
from pipeline.simulation import Scenario, load_scenario, simulate_clocks, write_simulation
from pipeline.simulation.clock_types import resolve_groups
from pipeline.store import ResultFolder
from pipeline.store.documents import read_netcdf
from pipeline.validation.campaign import Case
from pipeline.validation.subjects import Recorded, Simulated, Source, Subject, occurrences


@dataclass
class Prepared:
    """A case's clocks for each seed, and the account of where they came from."""

    sources: dict[int, Source]
    simulated: bool
    scenario: Scenario | None = None
    inputs: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def scenario_of(case: Case) -> Scenario | None:
    """The case's scenario with the case's events added, checked as one."""
    if case.scenario is None:
        return None
    scenario = load_scenario(case.scenario)
    # The case's come first, so that a mistake in one is reported under its own number.
    events = [event.model_dump(exclude_unset=True) for event in (*case.events, *scenario.events)]
    return from_values(scenario.model_dump(exclude_unset=True) | {"events": events}, Scenario)


def prepare(
    case: Case, scenario: Scenario | None, settings: Settings, seeds: int, folder: Path, progress: Progress
) -> Prepared:
    """Work with observations is kept in `folder`, so that a campaign run again need not repeat it."""
    if scenario is None:
        prepared = Prepared({}, False)
        source = Recorded(_real(case.inputs, settings, folder, prepared, progress), case.events)
        prepared.sources = _by_seed(source, range(1, seeds + 1))
        return prepared
    prepared = Prepared({}, scenario.products is None, scenario)
    numbers = range(scenario.seed, scenario.seed + seeds)
    if scenario.products is not None:
        subject = _real(scenario.products.paths, _selecting(scenario, settings), folder, prepared, progress)
        subject = replace(subject, steered=scenario.products.steered)
        if scenario.duration and not scenario.start:
            subject = subject.until(np.nextafter(scenario.duration, 0))
        prepared.sources = _by_seed(Recorded(subject, scenario.events, scenario.start), numbers)
    elif scenario.network is None:
        prepared.sources = dict.fromkeys(numbers, Simulated(scenario))
    else:
        for seed in numbers:
            subject = _observed(scenario, seed, settings, folder / f"seed-{seed}", prepared, progress)
            prepared.sources[seed] = Recorded(subject)
    return prepared


def _by_seed(source: Recorded, seeds: range) -> dict[int, Source]:
    """Real clocks are the same for every seed, unless noise is put into them."""
    noisy = any(event.kind == "degraded" for event in source.events)
    return dict.fromkeys(seeds if noisy else seeds[:1], source)


def _selecting(scenario: Scenario, settings: Settings) -> Settings:
    """The settings that read from real products what the scenario takes of them."""
    end = scenario.end
    if scenario.start and scenario.duration:
        end = scenario.start + timedelta(seconds=scenario.duration)
    interval = scenario.interval if "interval" in scenario.model_fields_set else None
    system = scenario.products and scenario.products.system
    return overridden(settings, {"system": system, "interval": interval, "start": scenario.start, "end": end})


def _real(
    inputs: Sequence[Path], settings: Settings, folder: Path, prepared: Prepared, progress: Progress
) -> Subject:
    with open_workers(settings.workers, settings.scheduler) as workers:
        catalogue = scan(inputs, workers, progress=progress)
        if not has_observations(catalogue):
            window = Window.between(settings.start, settings.end)
            named = (*(settings.composite.clocks or ()), *settings.composite.steered)
            chosen = choose_clocks(
                catalogue, settings.system, settings.interval, window, settings.table, named
            )
            clocks = chosen.read(list(chosen.day_keys()), workers)
            prepared.inputs, prepared.notes = catalogue.accounts(), [*catalogue.notes, *chosen.notes]
            return Subject(clocks)
    subject = _transferred(list(inputs), settings, folder / "network", prepared, progress)
    prepared.inputs = ResultFolder(folder / "network").summary()["inputs"]
    return subject


def _observed(
    scenario: Scenario, seed: int, settings: Settings, folder: Path, prepared: Prepared, progress: Progress
) -> Subject:
    """Simulate the network's files, and solve them as any others."""
    write_simulation(scenario, folder / "simulation", seed, progress, workers=settings.workers)
    settings = overridden(settings, {"interval": scenario.interval})
    subject = _transferred(
        [folder / "simulation" / "input"], settings, folder / "network", prepared, progress
    )
    simulation = simulate_clocks(scenario, seed)
    if not set(simulation.steered) <= set(subject.names):
        raise InputError("the time transfer left out a steered station", folder / "network")
    return replace(
        subject,
        truth=read_netcdf(folder / "simulation" / "truth.nc"),
        events=occurrences(simulation.events, subject.measured),
        steered=simulation.steered,
        ensemble=tuple(name for name in resolve_groups(scenario.clocks) if name in subject.names),
    )


def _transferred(
    inputs: list[Path], settings: Settings, folder: Path, prepared: Prepared, progress: Progress
) -> Subject:
    transfer(inputs, folder, overridden(settings, {"report": False}), progress)
    results = ResultFolder(folder)
    summary = results.summary()
    prepared.notes += [*summary["notes"], *summary["stages"]["transfer"]["notes"]]
    prepared.notes += [f"{name} was left out: {cause}" for name, cause in summary["left_out"].items()]
    return Subject(results.open("transfer"))
