"""The result Dataset."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from composite.codes import Status
from composite.events import Event, as_variables
from composite.robust.records import Estimates

DESCRIPTIONS = {
    "offset": {"units": "s", "long_name": "clock less composite clock"},
    "frequency": {"units": "s/s", "long_name": "frequency against the composite clock"},
    "drift": {"units": "1/s", "long_name": "frequency drift against the composite clock"},
    "sigma": {"units": "s", "long_name": "standard deviation of the offset"},
    "weight": {"units": "1", "long_name": "weight in the phase constraint", "no_data": 0.0},
    "status": {
        "units": "1",
        "long_name": "standing of the clock",
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    },
    "generation": {"units": "1", "long_name": "times that the timescale has been reinitialised"},
}


def unmeasured(epochs: int, clocks: int) -> Estimates:
    """Estimates for epochs at which nothing was measured."""
    out = Estimates.empty(epochs, clocks)
    for part in (out.offset, out.frequency, out.drift, out.sigma):
        part.fill(np.nan)
    out.weight[:], out.status[:], out.generation[:] = 0.0, Status.MISSING, 0
    return out


def as_dataset(
    time: np.ndarray,
    names: Sequence[str],
    estimates: Estimates,
    events: list[Event],
    origin: np.datetime64,
    attrs: Mapping[str, str],
) -> xr.Dataset:
    """The estimates and events with their descriptions."""
    variables = {
        name: (("time", "clock")[: values.ndim], values, DESCRIPTIONS[name])
        for name, values in estimates._asdict().items()
    }
    coords = {"time": time, "clock": np.array(names, str)}
    return xr.Dataset({**variables, **as_variables(events, origin)}, coords, dict(attrs))
