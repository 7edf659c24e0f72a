"""Simulated ensembles with known truth, and the measures by which a timescale is judged."""

from itertools import combinations

import numpy as np
import xarray as xr

from composite import CompositeSettings, combine
from pipeline.inputs import load_clocks
from pipeline.simulation import Scenario, load_scenario, simulate_clocks

DAY = 288  # epochs
MASERS = ("STA1", "STA2")
TEXTBOOK = [  # nothing but q0 to q3
    {"names": MASERS, "q1": 1e-26, "q2": 1e-37, "offset_spread": 1e-8},
    {
        "names": "galileo",
        "q1": 7e-25,
        "q2": 1e-34,
        "q3": 1e-46,
        "offset_spread": 5e-4,
        "frequency_spread": 5e-12,
    },
]


def simulate(days, events=(), *, masers="steered", textbook=False, seed=1, **more):
    """Two masers (steered, free or None) and the 24 Galileo clocks, every 300 s."""
    scenario = load_scenario("galileo-clocks").model_dump(exclude_unset=True)
    stations, *satellites = TEXTBOOK if textbook else scenario["clocks"]
    stations = [{**stations, "steered": masers == "steered"}] if masers else []
    scenario |= {"clocks": stations + satellites, "duration": days * 86400, "events": list(events), **more}
    return simulate_clocks(Scenario.model_validate(scenario), seed)


def run(simulation, measured=None, **settings):
    measured = simulation.measured if measured is None else measured
    return combine(measured, CompositeSettings(**{"steered": simulation.steered, **settings}))


def timescale(measured, result):
    """CC against the input's reference."""
    return (measured.offset - result.offset).median("clock").values


def true_timescale(simulation, result):
    """CC against ideal time."""
    reference = (simulation.truth.offset - simulation.measured.offset).median("clock").values
    return timescale(simulation.measured, result) + reference


def events_of(result, *kinds):
    events = (
        result.drop_dims(["time", "clock"], errors="ignore")
        .to_dataframe()
        .rename(columns=lambda name: name[6:])
    )
    return events[events.kind.isin(kinds)] if kinds else events


def jumps_of(result):
    return events_of(result, "phase_jump", "frequency_jump", "drift_jump")


def adev(phase, lag, interval=300.0):
    """The overlapping Allan deviation along the first axis."""
    second = phase[2 * lag :] - 2 * phase[lag:-lag] + phase[: -2 * lag]
    return np.sqrt(np.nanmean(second**2, axis=0) / 2) / (lag * interval)


def stability_ratios(simulation, result, lags):
    """By lag, the ADEV of CC over that of the ideal mean, and over that of the best clock.

    The ideal mean weights the clocks anew for each lag, by their true Allan variance at it.
    """
    cc = true_timescale(simulation, result)
    clocks = result.offset.values + cc[:, None]  # as measured, but against ideal time
    ratios = []
    for lag in lags:
        own = adev(clocks, lag)
        ideal = adev(np.average(clocks, axis=1, weights=own**-2.0), lag)
        ratios.append((adev(cc, lag) / ideal, adev(cc, lag) / own.min()))
    return np.array(ratios).T


def hindsight_weights(clocks, lag):
    """Inverse Allan variances: each clock is judged against the weighted mean, less its own share."""
    weight = xr.DataArray(
        adev((clocks.offset - clocks.offset.mean("clock")).values, lag) ** -2.0, dims="clock"
    )
    for _ in range(3):
        rest = clocks.offset - clocks.offset.weighted(weight).mean("clock")
        weight = (1 - weight / weight.sum()) / adev(rest.values, lag) ** 2
    return weight.assign_coords(clock=clocks.clock)


def split_ratios(clocks, halves, lags, timescale_of=lambda half: timescale(half, combine(half))):
    """By lag, the ADEV between the timescales of two halves over that between their means with hindsight."""
    parts = [clocks.sel(clock=list(half)) for half in halves]
    one, other = (timescale_of(part) for part in parts)
    ratios = []
    for lag in lags:
        weight = hindsight_weights(clocks, lag)
        means = [part.offset.weighted(weight).mean("clock").values for part in parts]
        ratios.append(adev(one - other, lag) / adev(means[0] - means[1], lag))
    return np.array(ratios)


def halves_of(clocks, seed):
    """Two disjoint ensembles: alternate clocks, in random order unless the seed is 0."""
    names = clocks.clock.values.tolist()
    names = np.random.default_rng(seed).permutation(names).tolist() if seed else names
    return names[::2], names[1::2]


def real_clocks(folder, pattern, system="E", interval=None):
    """A real set, in the folder of shared data."""
    return load_clocks(sorted((folder / "clocks").glob(pattern)), system=system, interval=interval)


def disturbed(clocks, names, at, *, phase=0.0, frequency=0.0, drift=0.0, spike=0.0, noise=0.0, lost=None):
    """Clocks with an event that first shows at epoch `at`. `lost` is a number of epochs."""
    seconds = (clocks.time.values - clocks.time.values[at - 1]) / np.timedelta64(1, "s")
    after, offset = seconds > 0, clocks.offset.copy()
    random = np.random.default_rng(at)
    for name in [names] if isinstance(names, str) else names:
        change = after * (phase + frequency * seconds + drift * seconds**2 / 2)
        change += np.cumsum(after * random.normal(0, noise, len(seconds)))
        change[at] += spike
        change[at : at + (lost or 0)] = np.nan
        offset.loc[{"clock": name}] += change
    return clocks.assign(offset=offset)


def largest_move(before, after, at, epochs=12):
    """How far an event at epoch `at` has moved a timescale."""
    return np.abs(after - before)[at : at + epochs + 1].max()


def as_pairs(clocks, pairs=None, *, noise=0.0, bias=0.0, missing=0.0):
    """Pairwise differences, by default all of them. Each link has noise, a bias and gaps of its own."""
    pairs = list(combinations(clocks.clock.values.tolist(), 2)) if pairs is None else pairs
    a, b = (list(ends) for ends in zip(*pairs, strict=True))
    difference = clocks.offset.sel(clock=a).values - clocks.offset.sel(clock=b).values
    random = np.random.default_rng(len(pairs))
    difference += random.normal(0, noise, difference.shape) + random.normal(0, bias, len(pairs))
    difference[random.random(difference.shape) < missing] = np.nan
    coords = {"time": clocks.time, "clock_a": ("link", a), "clock_b": ("link", b)}
    return xr.Dataset({"difference": (("time", "link"), difference)}, coords)


def distance_from_steered(simulation, result):
    """The furthest that CC gets from a steered clock, whose true phase jumps are taken off."""
    offset = result.offset.sel(clock=list(simulation.steered)).copy()
    for jump in events_of(simulation.events, "phase_jump").itertuples():
        if jump.clock in simulation.steered:
            offset.loc[{"clock": jump.clock, "time": slice(jump.time, None)}] -= jump.size
    return float(np.abs(offset).max())
