"""The real networks as arguments of `solve`, and ways to damage them."""

from functools import cache

import numpy as np
import xarray as xr

from pipeline.formats.antex import read_antex
from pipeline.formats.blq import read_loading
from pipeline.formats.observations import read_observations
from pipeline.formats.rinex_clock import read_clock
from pipeline.formats.sinex import read_coordinates
from pipeline.formats.sp3 import clocks_of, read_sp3
from timetransfer import observables

GLOBAL, NIST = "gps-2016-044-global", "gal-2023-001-nist"
WETTZELL, MIDNIGHT = "gal-2020-177-esbc-wettzell", "gps-2010-001-002-ptbb-gras"
LIGHT = 299_792_458.0
FREQUENCY = {"1": 1575.42e6, "2": 1227.60e6, "5": 1176.45e6}


@cache
def _read(folder, system):
    def files(*patterns):
        return sorted({path for pattern in patterns for path in folder.glob(f"*/{pattern}")})

    observations = [
        read_observations(path, system, observables(system)) for path in sorted(folder.glob("obs/*"))
    ]
    models = {one.antenna_type[:16].strip() for one in observations}
    return {
        "observations": observations,
        "orbits": [read_sp3(path) for path in sorted(folder.glob("orbits/*"))],
        "antennas": [entry for path in files("*.atx*") for entry in read_antex(path, models, system)],
        "coordinates": xr.concat([read_coordinates(path) for path in files("*.snx*")], "solution"),
        "loading": xr.concat([read_loading(path) for path in files("*.blq*", "*.BLQ*")], "station"),
        "system": system,
    }


def network(shared, name, stations=None):
    inputs = _read(shared / "network" / name / "input", "E" if name.startswith("gal") else "G")
    kept = [one for one in inputs["observations"] if stations is None or one.station in stations]
    return inputs | {"observations": kept}


@cache
def reference_clocks(shared, name):
    products = sorted((shared / "network" / name).glob("reference/*.CLK*"))
    if products:
        return read_clock(products[0])
    return xr.concat([clocks_of(one) for one in network(shared, name)["orbits"]], "time", join="outer")


def with_station(inputs, station, change):
    """The inputs with `change` applied to a copy of one station's Dataset."""
    changed = [
        change(one.copy(deep=True)) if one.station == station else one for one in inputs["observations"]
    ]
    return inputs | {"observations": changed}


def with_orbits(inputs, change):
    return inputs | {"orbits": [change(one.copy(deep=True)) for one in inputs["orbits"]]}


def add_range(observations, metres, kinds="CPL"):
    """Adds a DataArray of metres to the codes (C, P) or phases (L)."""
    for name, values in observations.data_vars.items():
        if name[0] in kinds and not name.endswith("lli"):
            scale = FREQUENCY[name[1]] / LIGHT if name[0] == "L" else 1.0
            observations[name] = values + metres * scale
    return observations


def after(observations, time, sv=None):
    """1 from this time of the first day on, for one satellite or all."""
    later = observations.time >= observations.time[0].values.astype("datetime64[D]") + np.timedelta64(
        time, "m"
    )
    return 1.0 * (later if sv is None else later & (observations.sv == sv))


def largest_change(one, other):
    """The most that any difference between two clocks differs between two solutions, in s."""
    change = one.offset - other.offset
    return float((change.max("clock") - change.min("clock")).max())


def largest_step(one, other):
    """Likewise, the most that this change steps from one epoch to the next."""
    steps = (one.offset - other.offset).diff("time")
    return float((steps.max("clock") - steps.min("clock")).max())


def with_noisy_clocks(inputs):
    rng = np.random.default_rng(0)
    return with_orbits(
        inputs,
        lambda one: one.assign(clock_offset=one.clock_offset + rng.normal(0, 50e-9, one.clock_offset.shape)),
    )


def midnight_steps(solution):
    """Each clock's step against PTBB at the first midnight, over the RMS of its steps in the hours around."""
    against = solution.offset.drop_sel(clock="PTBB") - solution.offset.sel(clock="PTBB", drop=True)
    midnight, hour = solution.time.values[0] + np.timedelta64(1, "D"), np.timedelta64(1, "h")
    steps = against.diff("time").sel(time=slice(midnight - hour, midnight + hour))
    steps = steps.isel(clock=steps.sel(time=midnight).notnull().values)
    steps = steps - steps.median("time")
    return (abs(steps.sel(time=midnight, drop=True)) / steps.drop_sel(time=midnight).std("time")).to_series()
