"""A station's code and phase for a day: the sum of all the models."""

import numpy as np
import xarray as xr

from pipeline.simulation.events import LIGHT_SPEED
from pipeline.simulation.observing import equipment, tracking
from pipeline.simulation.observing.atmosphere import ionosphere, troposphere
from pipeline.simulation.observing.day import Day
from pipeline.simulation.observing.earth import ORIGIN
from pipeline.simulation.observing.equipment import CODES, DISPERSION, PHASES, WAVELENGTHS
from pipeline.simulation.observing.links import Links, antenna_delays, links_above, signal_path, wind_up
from pipeline.simulation.observing.randomness import Noise
from pipeline.simulation.observing.stations import Station
from pipeline.simulation.quantities import times_after

_MULTIPATH_SCALES = (70.0, 290.0, 1130.0)


def observe(day: Day, station: Station) -> xr.Dataset | None:
    """The observations, or None if the station has none that day."""
    clock, errors = day.observed_phase(station.name), day.network.errors
    both_running = np.isfinite(clock[:, None] + day.satellite_phase)
    links = links_above(station, day.sky, np.radians(day.network.elevation_mask), both_running)
    if not len(links.epoch):
        return None
    path = _undispersed_path(day, station, links, clock[links.epoch])
    dispersed = np.outer(DISPERSION, ionosphere(station, links))
    code = (
        path
        + dispersed
        + _receiver_errors(day, station, links, CODES, errors.code_noise, errors.code_multipath)
    )
    code += LIGHT_SPEED * (
        day.code_delays[:, links.satellite] + equipment.code_delays(station.name, day.seed)[:, None]
    )
    carrier = (
        path
        - dispersed
        + _receiver_errors(day, station, links, PHASES, errors.phase_noise, errors.phase_multipath)
    )
    cycles, lost = _cycles(day, station, links)
    values = {
        **dict(zip(CODES, code, strict=True)),
        **dict(zip(PHASES, carrier / WAVELENGTHS[:, None] + cycles, strict=True)),
        **dict(zip((f"{name}lli" for name in PHASES), lost, strict=True)),
    }
    return _dataset(day, station, links, dict(sorted(values.items(), key=lambda item: item[0][1])))


def _undispersed_path(day: Day, station: Station, links: Links, receiver_clock: np.ndarray) -> np.ndarray:
    """What code and phase have in common (band, link), in metres."""
    length, sent = signal_path(station, day.sky, links, receiver_clock)
    satellite_clock = links.pick(day.satellite_phase) + sent * links.pick(day.satellite_frequency)
    length += LIGHT_SPEED * (receiver_clock - satellite_clock)
    length += troposphere(station, day.sky.times, links, day.network.errors, day.seed)
    return length + antenna_delays(station, day.antennas, day.sky, links)


def _receiver_errors(
    day: Day, station: Station, links: Links, observables: tuple[str, ...], white: float, multipath: float
) -> np.ndarray:
    """Noise and multipath (band, link), both growing towards the horizon."""
    errors = [
        white * Noise(day.seed, station.name, name, "noise").white(links.time, day.numbers[links.satellite])
        + multipath
        * links.pick(
            Noise(day.seed, station.name, name, "multipath").smooth(
                day.sky.times, _MULTIPATH_SCALES, day.numbers, 0
            )
        )
        for name in observables
    ]
    return np.stack(errors) * 1.1 / (0.1 + links.local[2])


def _cycles(day: Day, station: Station, links: Links) -> tuple[np.ndarray, np.ndarray]:
    """What the phases hold beyond the path (band, link), in cycles, and their loss-of-lock indicators."""
    name, passes = station.name, tracking.Passes(station, day.coarse_sky)
    events = [event for clock in (name, *day.satellites) for event in day.clocks[clock].events]
    slips = [
        *tracking.random_slips(name, day.numbers, day.midnight, day.network.errors.slips, day.seed),
        *tracking.reacquisitions(name, day.satellites, events, day.start, day.seed),
    ]
    whole, lost = tracking.whole_cycles(
        name, links, passes, day.numbers, slips, day.network.interval, day.seed
    )
    hardware = day.phase_delays[:, links.satellite] + equipment.phase_delays(name, day.seed)[:, None]
    return whole + hardware + passes.unwrap(links, wind_up(station, day.sky, links)), lost


def _dataset(day: Day, station: Station, links: Links, values: dict[str, np.ndarray]) -> xr.Dataset:
    variables = {}
    for name, linked in values.items():
        grid = np.full(day.satellite_phase.shape, 0 if name.endswith("lli") else np.nan, linked.dtype)
        grid[links.epoch, links.satellite] = linked
        variables[name] = (("time", "sv"), grid)
    attrs = {
        "station": station.name,
        "version": 3.05,
        "interval": day.network.interval,
        "rxmodel": "SIMULATED",
        "position": station.marker.round(),
        "antenna_type": station.antenna.type,
        "antenna_serial": "",
        "antenna_delta": (0.0, 0.0, station.antenna_height),
    }
    return xr.Dataset(variables, {"time": times_after(ORIGIN, day.sky.times), "sv": day.satellites}, attrs)
