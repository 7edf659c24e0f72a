"""The simulated year with the paper's events."""

import numpy as np

from pipeline.simulation import load_scenario, simulate_clocks
from tests.composite.scenes import distance_from_steered, jumps_of, run


def test_stays_with_the_steered_stations_and_names_only_what_happened():
    simulation = simulate_clocks(load_scenario("galileo-2020"))
    result = run(simulation)
    assert distance_from_steered(simulation, result) < 2e-9
    assert result.weight.max() <= 0.7
    found, true = jumps_of(result), jumps_of(simulation.events)
    assert list(found.clock) == list(true.clock) and list(found.kind) == list(true.kind)
    assert (np.abs(found.time.values - true.time.values) <= np.timedelta64(15, "m")).all()
