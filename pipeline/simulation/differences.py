"""The fast level: clock differences as a time transfer would deliver them, with the truth beside them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.simulation import events as effects
from pipeline.simulation.clock_types import ClockGroup, ClockModel, resolve_groups
from pipeline.simulation.clocks import draw_clock, true_phase
from pipeline.simulation.events import Event, Occurrence
from pipeline.simulation.quantities import DAY, times_after
from pipeline.simulation.scenario import FORMAT_VERSION, Products, Scenario
from pipeline.simulation.streams import stream

_NOISE_UNITS = {"q0": "s2", "q1": "s", "q2": "s-1", "q3": "s-3", "flicker": "1"}
_DIMENSIONS = ("time", "clock")


@dataclass(frozen=True)
class Simulation:
    """What happened, and what was measured of it."""

    truth: xr.Dataset
    """`offset(time, clock)` against ideal time, and each clock's `type`, `q0` to `q3` and `flicker`.

    For real products: the products with the clocks' events, against the products' own reference.
    """
    measured: xr.Dataset
    """Wide clocks, as the composite takes them."""
    events: xr.Dataset
    """As a stage's events, with `event_duration` and `event_label`."""
    steered: tuple[str, ...]


def simulate_clocks(scenario: Scenario, seed: int | None = None) -> Simulation:
    """Simulate a scenario's clock differences; `seed` overrides the scenario's."""
    seed = scenario.seed if seed is None else seed
    if scenario.products is not None:
        real = _load_products(scenario, scenario.products)
        return inject_events(
            real, scenario.events, seed, start=scenario.start, steered=scenario.products.steered
        )
    seconds, occurrences = scenario.epochs(), scenario.occurrences()
    clocks = [draw_clock(model, seed) for model in scenario.clock_models().values()]
    truth, measured = np.empty((2, len(seconds), len(clocks)))
    reference = _reference_timescale(scenario, seconds, seed)
    for column, clock in enumerate(clocks):
        own = effects.of_clock(occurrences, clock.name)
        truth[:, column] = phase = true_phase(clock, own, seconds, seed)
        error = _measurement_error(scenario, clock.name, seconds, seed)
        measured[:, column] = _as_measured(phase - reference + error, own, seconds)
    described = describe_truth(scenario, clocks, truth, seed)
    return Simulation(
        described,
        xr.Dataset(
            {"offset": (_DIMENSIONS, measured, {"units": "s", "long_name": "measured clock offset"})},
            described.coords,
            {"reference": "a simulated maser outside the ensemble", "signals": "E1/E5a", "agency": "SIM"},
        ),
        effects.tabulate_events(occurrences, scenario.first_epoch),
        tuple(clock.name for clock in clocks if clock.steered),
    )


def describe_truth(
    scenario: Scenario, clocks: Sequence[ClockModel], offset: np.ndarray, seed: int
) -> xr.Dataset:
    noise = {
        name: ("clock", [getattr(clock, name) for clock in clocks], {"units": units})
        for name, units in _NOISE_UNITS.items()
    }
    return xr.Dataset(
        {
            "offset": (_DIMENSIONS, offset, {"units": "s", "long_name": "true clock offset"}),
            "type": ("clock", [clock.type for clock in clocks]),
            **noise,
        },
        {
            "time": times_after(scenario.first_epoch, scenario.epochs()),
            "clock": [clock.name for clock in clocks],
        },
        {
            "reference": "ideal time (simulated UTC, without leap seconds)",
            "signals": "E1/E5a",
            "format_version": FORMAT_VERSION,
            "scenario": scenario.model_dump_json(exclude_none=True),
            "seed": str(seed),
        },
    )


def _as_measured(phase: np.ndarray, events: Sequence[Occurrence], seconds: np.ndarray) -> np.ndarray:
    if not events:
        return phase
    faulty = phase + effects.outliers(events, seconds) + effects.orbit_faults(events, seconds)
    return np.where(effects.presence(events, seconds), faulty, np.nan)


def _reference_timescale(scenario: Scenario, seconds: np.ndarray, seed: int) -> np.ndarray:
    """What the clocks are measured against. It is not ideal time, which no algorithm may be shown."""
    (model,) = resolve_groups(
        (ClockGroup(names=("the reference",), type="active_maser", steered=True),)
    ).values()
    steps = _daily_offsets(scenario, scenario.measurement.common_midnight_step, model.name, seconds, seed)
    return true_phase(draw_clock(model, seed), [], seconds, seed) + steps


def _measurement_error(scenario: Scenario, name: str, seconds: np.ndarray, seed: int) -> np.ndarray:
    white = scenario.measurement.noise * stream(seed, name, "measurement").standard_normal(len(seconds))
    return white + _daily_offsets(scenario, scenario.measurement.midnight_step, name, seconds, seed)


def _daily_offsets(scenario: Scenario, step: float, name: str, seconds: np.ndarray, seed: int) -> np.ndarray:
    """An independent offset for each day, such that the steps between days scatter by `step`."""
    if step == 0:
        return np.zeros(len(seconds))
    start = scenario.first_epoch
    day = ((seconds + (start - datetime(start.year, start.month, start.day)).total_seconds()) // DAY).astype(
        int
    )
    return stream(seed, name, "midnight").normal(0, step / np.sqrt(2), day[-1] + 1)[day]


def _load_products(scenario: Scenario, products: Products) -> xr.Dataset:
    from pipeline.inputs import load_clocks

    interval = scenario.interval if "interval" in scenario.model_fields_set else None
    clocks = load_clocks(list(products.paths), system=products.system, interval=interval)
    start = scenario.start or clocks.time.values[0].astype("datetime64[us]").item()
    end = (
        start + timedelta(seconds=scenario.duration)
        if scenario.duration
        else scenario.end or datetime(2200, 1, 1)
    )
    within = (clocks.time.values >= np.datetime64(start)) & (clocks.time.values < np.datetime64(end))
    if not within.any():
        raise InputError("the products have no epoch between the scenario's start and end", products.paths[0])
    return clocks.isel(time=within)


def inject_events(
    clocks: xr.Dataset,
    events: Sequence[Event],
    seed: int = 1,
    *,
    start: datetime | None = None,
    steered: Sequence[str] = (),
) -> Simulation:
    """Put events into wide clocks, such as a real product. Times count from `start` or the first epoch."""
    if "offset" not in clocks:
        raise InputError("events can be injected into wide clocks only, not into pairwise differences")
    start = start or clocks.time.values[0].astype("datetime64[us]").item()
    seconds = (clocks.time.values - np.datetime64(start, "ns")) / np.timedelta64(1, "s")
    names = [str(name) for name in clocks.clock.values]
    if unknown := [name for name in steered if name not in names]:
        raise InputError(f"the steered clock {unknown[0]} is not among {', '.join(names)}")
    occurrences = effects.schedule(events, names, start, seconds)
    original = clocks.offset.transpose(*_DIMENSIONS)
    truth, measured = original.values.copy(), original.values.copy()
    for name in {event.clock for event in occurrences}:
        own, column = effects.of_clock(occurrences, name), names.index(name)
        truth[:, column] += effects.jumps(own, seconds)
        if any(event.kind == "degraded" for event in own):
            q1 = _white_frequency_level(original.values, column, seconds, name)
            truth[:, column] += effects.degradation(own, seconds, q1, seed)
        measured[:, column] = _as_measured(truth[:, column], own, seconds)
    return Simulation(
        xr.Dataset(
            {"offset": original.copy(data=truth)},
            attrs={**clocks.attrs, "format_version": FORMAT_VERSION, "origin": "product"},
        ),
        clocks.assign(offset=original.copy(data=measured)),
        effects.tabulate_events(occurrences, start),
        tuple(steered),
    )


def _white_frequency_level(offset: np.ndarray, column: int, seconds: np.ndarray, name: str) -> float:
    """q1 of a real clock: its robust Allan variance at one interval, against the median of the others."""
    steps = np.diff(seconds)
    change = np.diff(np.diff(offset, axis=0) / steps[:, None], axis=0)
    others = np.delete(change, column, axis=1)
    usable = np.isfinite(change[:, column]) & np.isfinite(others).any(axis=1)
    if usable.sum() < 10:
        raise InputError(
            f"{name} has too few epochs beside other clocks to tell the noise that is to degrade"
        )
    own = change[usable, column] - np.nanmedian(others[usable], axis=1)
    return float((1.4826 * np.median(np.abs(own - np.median(own)))) ** 2 / 2 * np.median(steps))
