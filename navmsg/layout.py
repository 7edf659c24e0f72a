"""The stage's result as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr

from navmsg.prediction import Status
from navmsg.systems import to_times

_CLOCK = {
    "af0": ("s", "clock offset at toc"),
    "af1": ("s/s", "clock rate"),
    "af2": ("s/s2", "half the clock drift"),
    "sisa": ("m", "signal-in-space accuracy (GPS: user range accuracy)"),
    "status": ("1", "whether the clock is predicted, and if not, why"),
    "age": ("s", "time since the newest measurement used"),
    "prediction_error": ("s", "the message of one horizon earlier less the measured offset"),
}
_ORBIT = {
    "sqrt_a": ("m^0.5", "square root of the semi-major axis"),
    "eccentricity": ("1", "eccentricity"),
    "m0": ("rad", "mean anomaly at toe, which is toc"),
    "omega": ("rad", "argument of perigee"),
    "omega0": ("rad", "longitude of the ascending node at the start of the week"),
    "i0": ("rad", "inclination at toe"),
    "delta_n": ("rad/s", "correction to the mean motion"),
    "omega_dot": ("rad/s", "rate of the ascending node"),
    "i_dot": ("rad/s", "rate of the inclination"),
    "cuc": ("rad", "cosine correction to the argument of latitude"),
    "cus": ("rad", "sine correction to the argument of latitude"),
    "crc": ("m", "cosine correction to the radius"),
    "crs": ("m", "sine correction to the radius"),
    "cic": ("rad", "cosine correction to the inclination"),
    "cis": ("rad", "sine correction to the inclination"),
    "ephemeris_error": ("m", "largest distance of the rounded ephemeris from the orbit"),
    "fit_interval": ("s", "time after toe over which the ephemeris is fitted"),
    "bgd_e5a": ("s", "broadcast group delay E1/E5a"),
    "bgd_e5b": ("s", "broadcast group delay E1/E5b"),
    "tgd": ("s", "group delay L1/L2"),
}


def message_dataset(
    toc: np.ndarray, names: list[str], arrays: dict[str, np.ndarray], attrs: dict[str, Any], notes: list[str]
) -> xr.Dataset:
    """The (toc, satellite) arrays with their units and meanings. No arrays make an empty result."""
    arrays = arrays or {name: np.empty((0, 0), np.int8 if name == "status" else float) for name in _CLOCK}
    messages = xr.Dataset(
        {
            name: (("time", "clock"), arrays[name], {"units": units, "long_name": long_name})
            for name, (units, long_name) in (_CLOCK | _ORBIT).items()
            if name in arrays
        },
        coords={"time": ("time", to_times(toc), {"long_name": "toc"}), "clock": np.array(names, dtype=str)},
        attrs=attrs | {"notes": "\n".join(dict.fromkeys(notes))},
    )
    messages["status"].attrs["flag_values"] = np.array(list(Status), np.int8)
    messages["status"].attrs["flag_meanings"] = " ".join(status.name.lower() for status in Status)
    return messages
