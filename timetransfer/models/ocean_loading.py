"""Ocean tide loading from the eleven tides of a BLQ table."""

from typing import NamedTuple

import erfa
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.models.celestial import Sky


class Tide(NamedTuple):
    """A tide's argument, and its modulation by the Moon's node N: f = mean + gain cos N, u = swing sin N."""

    multiples: tuple[int, int, int, int]  # of sidereal time and the longitudes of Moon, Sun and lunar perigee
    degrees: float
    gain: float = 0.0
    swing_degrees: float = 0.0
    mean: float = 1.0


TIDES = {
    "M2": Tide((2, -2, 0, 0), 0, -0.037, -2.1),
    "S2": Tide((2, 0, -2, 0), 0),
    "N2": Tide((2, -3, 0, 1), 0, -0.037, -2.1),
    "K2": Tide((2, 0, 0, 0), 0, 0.286, -17.7, 1.024),
    "K1": Tide((1, 0, 0, 0), -90, 0.115, -8.9, 1.006),
    "O1": Tide((1, -2, 0, 0), 90, 0.187, 10.8, 1.009),
    "P1": Tide((1, 0, -2, 0), 90),
    "Q1": Tide((1, -3, 0, 1), 90, 0.187, 10.8, 1.009),
    "MF": Tide((0, 2, 0, 0), 0, 0.414, -23.7, 1.043),
    "MM": Tide((0, 1, 0, -1), 0, -0.130),
    "SSA": Tide((0, 0, 2, 0), 0),
}


def tidal_phasors(sky: Sky) -> NDArray:
    """f exp(i(χ + u)) for each epoch and tide, the same for all stations."""
    node = erfa.faom03(sky.centuries)
    moon = erfa.faf03(sky.centuries) + node
    sun = moon - erfa.fad03(sky.centuries)
    perigee = moon - erfa.fal03(sky.centuries)
    angles = np.stack([sky.sidereal_time, moon, sun, perigee], axis=-1)
    return np.stack(
        [
            (tide.mean + tide.gain * np.cos(node))
            * np.exp(
                1j * (angles @ tide.multiples + np.radians(tide.degrees + tide.swing_degrees * np.sin(node)))
            )
            for tide in TIDES.values()
        ],
        axis=-1,
    )


def responses(loading: xr.Dataset) -> dict[str, NDArray]:
    """Each station's response to each tide, to the east, north and up. Of two entries the first counts."""
    ordered = loading.sel(component=["west", "south", "up"], tide=list(TIDES)).transpose(
        "station", "tide", ...
    )
    values = np.nan_to_num(ordered["amplitude"].values * np.exp(-1j * ordered["phase"].values)) * [-1, -1, 1]
    return dict(zip(loading["station"].values[::-1].tolist(), values[::-1], strict=True))


def ocean_loading(response: NDArray, phasors: NDArray) -> NDArray:
    """Displacement to the east, north and up at each epoch, in m."""
    return (phasors @ response).real
