"""Small scenarios for the tests."""

from pipeline.simulation import Scenario
from pipeline.simulation.network import Errors
from pipeline.simulation.observing.observables import observe
from pipeline.simulation.observing.span import ObservedScenario

NO_ERRORS = dict.fromkeys(Errors.model_fields, 0)
CLOCKS = [
    {"names": "STA1", "type": "active_maser", "steered": True},
    {"names": "STA2", "type": "caesium", "offset": "0.7 ms"},
    {"names": "galileo", "type": "passive_maser"},
]


def clock_scenario(**values):
    return Scenario.model_validate({"clocks": CLOCKS, **values})


def network_scenario(network=(), **values):
    return clock_scenario(network={"stations": 2, "interval": 300, **dict(network)}, **values)


def days_of(scenario):
    observed = ObservedScenario(scenario, scenario.network, scenario.seed)
    return list(observed.days([observed.stations]))


def observations_of(scenario, station=0):
    """A station's observations, day by day."""
    return [observe(day, day.stations[station]) for day in days_of(scenario)]
