"""The simulated year with the paper's events."""

import numpy as np

from pipeline.simulation import load_scenario, simulate_clocks
from tests.composite.scenes import distance_from_steered, jumps_of, run


def test_stays_with_the_steered_stations_and_names_every_jump():
    simulation = simulate_clocks(load_scenario("galileo-2020"))
    result = run(simulation)
    assert distance_from_steered(simulation, result) < 2e-9
    assert result.weight.max() <= 0.7
    found, true = jumps_of(result), jumps_of(simulation.events)
    for jump in true.itertuples():
        near = abs(found.time - jump.time) <= np.timedelta64(15, "m")
        assert list(found[near & (found.clock == jump.clock)].kind) == [jump.kind]
    assert len(found) - len(true) <= 366 * result.sizes["clock"] / 300  # one in 300 clock-days
