"""Physical constants (IERS Conventions 2010) and the units of time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

SPEED_OF_LIGHT = 299_792_458.0
EARTH_ROTATION = 7.2921151467e-5
EARTH_GM = 3.986004418e14
EARTH_RADIUS = 6_378_136.6
SUN_MASS = 332_946.0482  # in Earth masses
MOON_MASS = 0.0123000371

DAY = 86_400.0
LIGHT_MILLISECOND = SPEED_OF_LIGHT * 1e-3


def seconds_since(origin: np.datetime64, times: ArrayLike) -> NDArray:
    """Times as seconds after `origin`. Inside the stage every time is counted so, from a midnight."""
    return (np.asarray(times, "datetime64[ns]") - origin) / np.timedelta64(1, "s")


def times_after(origin: np.datetime64, seconds: ArrayLike) -> NDArray:
    """The inverse of `seconds_since`."""
    return origin + np.rint(np.asarray(seconds) * 1e9).astype("timedelta64[ns]")


def time_after(origin: np.datetime64, second: float) -> np.datetime64:
    return times_after(origin, [second])[0]


def midnight_before(time: Any) -> np.datetime64:
    """The start of the day of a datetime64, a datetime or an ISO 8601 text."""
    return np.array([time], "datetime64[ns]").astype("datetime64[D]").astype("datetime64[ns]")[0]


def time_label(origin: np.datetime64, second: float) -> str:
    """A time as the notes give it."""
    return str(time_after(origin, second).astype("datetime64[s]")).replace("T", " ")
