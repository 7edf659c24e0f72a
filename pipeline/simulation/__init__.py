"""Simulated clocks, events and station networks with known truth.

- `load_scenario(path or shipped name)` reads a `Scenario`; `shipped_scenarios()` lists the names.
- `simulate_clocks(scenario, seed)` gives a `Simulation`: true and measured clocks, and the events.
- `inject_events(clocks, events)` puts `Event`s into real clocks.
- `write_simulation(scenario, folder, seed)` writes the files for `papertime run`, and the truth.
"""

from pipeline.simulation.differences import Simulation, inject_events, simulate_clocks
from pipeline.simulation.events import Event
from pipeline.simulation.output import write_simulation
from pipeline.simulation.scenario import Scenario, load_scenario, shipped_scenarios

__all__ = [
    "Event",
    "Scenario",
    "Simulation",
    "inject_events",
    "load_scenario",
    "shipped_scenarios",
    "simulate_clocks",
    "write_simulation",
]
