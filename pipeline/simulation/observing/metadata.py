"""What a user knows of a network beforehand: antennas, coordinates, ocean loading and code biases."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pipeline.simulation.observing import equipment
from pipeline.simulation.observing.stations import Station
from pipeline.simulation.observing.tides import TIDES
from pipeline.simulation.streams import stream

_SMALLEST_SIGMA = 1e-4


def antennas(stations: Sequence[Station], satellites: Sequence[str]) -> list[xr.Dataset]:
    receivers = {station.antenna.type: station.antenna for station in stations}
    return [
        *(equipment.antenna_entry(equipment.satellite_antenna(name), name) for name in satellites),
        *map(equipment.antenna_entry, receivers.values()),
    ]


def coordinates(stations: Sequence[Station], epoch: np.datetime64, error: float, seed: int) -> xr.Dataset:
    """The markers, each coordinate off by about `error`."""
    surveyed = np.array(
        [site.marker + stream(seed, site.name, "survey").normal(0, error, 3) for site in stations]
    )
    never = np.full(len(stations), np.datetime64("NaT", "ns"))
    return xr.Dataset(
        {
            "station": ("solution", [station.name for station in stations]),
            "position": (("solution", "axis"), surveyed),
            "velocity": (("solution", "axis"), np.zeros_like(surveyed)),
            "sigma": (("solution", "axis"), np.full_like(surveyed, max(error, _SMALLEST_SIGMA))),
            "epoch": ("solution", np.full(len(stations), epoch)),
            "valid_from": ("solution", never),
            "valid_until": ("solution", never),
        }
    )


def loading(stations: Sequence[Station]) -> xr.Dataset:
    coefficients, dimensions = (
        np.array([station.loading for station in stations]),
        ("station", "component", "tide"),
    )
    return xr.Dataset(
        {"amplitude": (dimensions, np.abs(coefficients)), "phase": (dimensions, np.angle(coefficients))},
        {
            "station": [station.name for station in stations],
            "component": ["up", "west", "south"],
            "tide": list(TIDES),
        },
    )


def biases(satellites: Sequence[str], start: np.datetime64, end: np.datetime64, seed: int) -> xr.Dataset:
    values = np.concatenate([equipment.code_delays(name, seed) for name in satellites])
    columns = {
        "sv": np.repeat(satellites, len(equipment.CODES)),
        "observable": np.tile(equipment.CODES, len(satellites)),
        "valid_from": np.full(len(values), start),
        "valid_until": np.full(len(values), end),
        "value": values,
        "sigma": np.full(len(values), 1e-12),
    }
    return xr.Dataset({name: ("record", column) for name, column in columns.items()})
