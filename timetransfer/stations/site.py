"""What is known of a station before the observations speak: its position, antenna and ocean loading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from timetransfer.constants import DAY, EARTH_RADIUS, seconds_since
from timetransfer.models.antennas import Calibration, receiver_calibration
from timetransfer.notes import Notes
from timetransfer.signals import SignalPair
from timetransfer.stations.tracking import Tracking
from timetransfer.vectors import norm

YEAR = 365.25 * DAY
HEADER_SIGMA = 5.0  # m
# A day's position differs from the catalogue's by the loading, pole tide and frame that are not modelled.
CATALOGUE_SIGMA = np.array([0.006, 0.006, 0.015])  # east, north, up
PLATE_MOTION = np.array([0.03, 0.03, 0.005])  # m a year, where the catalogue has no velocity
VELOCITY_SIGMA = 0.002
SURFACE_BAND = 40_000.0  # about the equatorial radius, in m


@dataclass(frozen=True)
class Site:
    position: NDArray | None  # of the marker
    sigma: NDArray  # east, north, up
    source: str  # of the position
    antenna: Calibration
    loading: NDArray | None  # the response to each ocean tide


def describe_site(
    tracking: Tracking,
    antennas: Sequence[xr.Dataset],
    coordinates: xr.Dataset | None,
    loading: Mapping[str, NDArray],
    pair: SignalPair,
    time: np.datetime64,
    notes: Notes,
) -> Site:
    name = tracking.station
    antenna = receiver_calibration(
        antennas, name, tracking.antenna_type, tracking.antenna_serial, pair, notes
    )
    own_loading = loading.get(name)
    if own_loading is None:
        notes.add("no ocean loading coefficients", name)
    catalogued = None if coordinates is None else _catalogued(coordinates, name, time)
    if catalogued is not None and is_on_earth(catalogued[0]):
        return Site(*catalogued, "catalogue", antenna, own_loading)
    header = tracking.position if tracking.position is not None and is_on_earth(tracking.position) else None
    origin = "the observations alone" if header is None else "the header's"
    notes.add(f"no catalogue coordinates, so the position is estimated, from {origin}", name)
    return Site(header, np.full(3, HEADER_SIGMA), "header", antenna, own_loading)


def is_on_earth(position: NDArray) -> bool:
    return position.shape == (3,) and bool(abs(norm(position) - EARTH_RADIUS) < SURFACE_BAND)


def _catalogued(coordinates: xr.Dataset, station: str, time: np.datetime64) -> tuple[NDArray, NDArray] | None:
    """Position and sigma from the solution that is valid at this time, or else closest to being so."""
    solutions = np.flatnonzero(coordinates.variables["station"].values == station)
    if len(solutions) == 0:
        return None

    def years_after(name: str) -> NDArray:
        return np.nan_to_num(-seconds_since(time, coordinates.variables[name].values[solutions])) / YEAR

    outside = np.maximum(np.maximum(-years_after("valid_from"), years_after("valid_until")), 0)
    age = years_after("epoch")
    best = np.lexsort((np.abs(age), outside))[0]
    position, velocity, sigma = (
        coordinates.variables[name].values[solutions[best]] for name in ("position", "velocity", "sigma")
    )
    moving = np.isfinite(velocity).all() and velocity.any()
    drift = VELOCITY_SIGMA * outside[best] if moving else PLATE_MOTION * age[best]
    variance = CATALOGUE_SIGMA**2 + drift**2 + np.nan_to_num(sigma).max() ** 2
    return position + np.nan_to_num(velocity) * age[best], np.sqrt(variance)
