"""Write a simulation to a folder: the input for a run, the settings that go with it, and the truth."""

import json
from pathlib import Path

import xarray as xr

from pipeline.scheduling import Progress, no_progress, open_workers
from pipeline.simulation.clock_types import resolve_groups
from pipeline.simulation.differences import simulate_clocks
from pipeline.simulation.events import tabulate_events
from pipeline.simulation.scenario import Scenario
from pipeline.store import Claim, claim
from pipeline.store.documents import write_netcdf
from pipeline.store.events import split_events, write_events

_INPUT_FOLDERS = ("input", "input/obs", "input/orbits", "input/meta")
_SUMMARIES = ("truth.nc", "events.csv", "settings.toml")


def write_simulation(
    scenario: Scenario,
    folder: Path | str,
    seed: int | None = None,
    progress: Progress | None = None,
    *,
    workers: int | None = None,
) -> None:
    """Write `input/`, `settings.toml`, `truth.nc` and `events.csv`, in place of an earlier simulation's.

    The input is RINEX and SP3 files if the scenario has a network, and else a clock table.
    """
    seed = scenario.seed if seed is None else seed
    with claim(folder) as out:
        if scenario.network is None:
            from pipeline.formats.table import write_table

            simulation = simulate_clocks(scenario, seed)
            _clear(out)
            with out.writing("input/clocks.csv") as path:
                write_table(simulation.measured, path, declare=True)
            _write_summaries(out, scenario, simulation.truth, simulation.events)
        else:
            from pipeline.simulation.observing.files import write_network
            from pipeline.simulation.observing.span import ObservedScenario

            observed = ObservedScenario(scenario, scenario.network, seed)
            truth = observed.truth()
            _clear(out)
            with open_workers(workers) as pool:
                write_network(observed, out, pool, progress or no_progress)
            _write_summaries(
                out, scenario, truth, tabulate_events(scenario.occurrences(), scenario.first_epoch)
            )


def _clear(out: Claim) -> None:
    """A run would take an earlier simulation's files for part of this one."""
    for name in _SUMMARIES:
        out.check(name)
    for name in (*_SUMMARIES, *(name for folder in _INPUT_FOLDERS for name in out.files(folder))):
        out.remove(name)


def _write_summaries(out: Claim, scenario: Scenario, truth: xr.Dataset, events: xr.Dataset) -> None:
    with out.writing("settings.toml") as path:
        path.write_text(_settings(scenario), "utf-8")
    with out.writing("events.csv") as path:
        write_injected(events, path)
    with out.writing("truth.nc") as path:
        write_netcdf(truth.merge(events, combine_attrs="override"), path)


def write_injected(events: xr.Dataset, path: Path) -> None:
    """As in the composite's list, the size of a gap is its length."""
    sizes = events["event_size"].fillna(events["event_duration"])
    write_events(split_events(events.assign(event_size=sizes))[1], path)


def _settings(scenario: Scenario) -> str:
    """What an operator would know: which clocks are steered, and which form the ensemble."""
    named = resolve_groups(scenario.clocks)
    steered = (
        scenario.products.steered if scenario.products else [name for name in named if named[name].steered]
    )
    lines = ["# For: papertime run input --config settings.toml", "version = 1"]
    if scenario.products is None:
        lines.append(f"interval = {scenario.interval:.12g}")
    lines += ["", "[composite]", f"steered = {json.dumps(list(steered), ensure_ascii=False)}"]
    if scenario.network is not None:
        lines.append(f"clocks = {json.dumps(list(named))}")
    return "\n".join(lines) + "\n"
