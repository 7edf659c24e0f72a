"""The stage's result as a Dataset."""

import numpy as np
import xarray as xr

from odts_ref.switching import Switched

COMPOSITE = "CC"  # its name in the events
_MODES = "composite; master; odts (no source yet, so the solution's own reference); none (no offsets)"


def build_result(
    odts: xr.Dataset, offset: np.ndarray, mode: np.ndarray, master: np.ndarray, steering: np.ndarray
) -> xr.Dataset:
    """The referred clocks, on the epochs and clocks of the solution."""
    result = xr.Dataset(
        {
            "offset": (("time", "clock"), offset, {"units": "s", "long_name": "CLK_i − ODTS_ref"}),
            "mode": ("time", mode, {"units": "1", "long_name": "what ODTS_ref follows", "comment": _MODES}),
            "master": ("time", master, {"units": "1", "long_name": "the master clock, in master mode"}),
            "steering": ("time", steering, {"units": "s", "long_name": "ODTS_ref − what it follows"}),
        },
        coords={"time": odts["time"].values.astype("datetime64[ns]"), "clock": odts["clock"].values},
        attrs={"reference": "ODTS_ref", "signals": odts.attrs.get("signals", "unknown")},
    )
    if "sigma" in odts:
        attrs = {"units": "s", "long_name": "standard deviation in the ODTS solution"}
        result["sigma"] = (("time", "clock"), odts["sigma"].values, attrs)
    return result


def with_events(
    result: xr.Dataset, times: np.ndarray, names: list[str], switches: list[Switched]
) -> xr.Dataset:
    """Add the switches, whose epochs index `times` and whose sources index `names`."""
    sizes = np.array([switch.distance for switch in switches], float)
    return result.assign(
        event_time=("event", times[[switch.epoch for switch in switches]].astype("datetime64[ns]")),
        event_clock=("event", np.array([names[switch.source] for switch in switches], str)),
        event_kind=("event", np.full(len(switches), "switch")),
        event_size=("event", sizes, {"units": "s", "long_name": "the old reference − the new source"}),
        event_action=("event", np.array([switch.action for switch in switches], str)),
    )
