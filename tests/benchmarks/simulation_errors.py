"""The errors of simulated observations beside those of real stations, by the same statistics."""

import tempfile
from pathlib import Path

import numpy as np

from pipeline.formats.observations import read_observations
from pipeline.formats.sp3 import read_sp3
from pipeline.simulation import load_scenario, write_simulation
from pipeline.simulation.observing.equipment import DISPERSION, WAVELENGTHS
from tests.conftest import SHARED_DATA

REAL = [
    ("NIST", "gal-2023-001-nist", "WUM*"),
    ("ESBC", "gal-2020-177-esbc-wettzell", "GRG*2020177*"),
]
ELEVATIONS = [(7, 15), (15, 30), (30, 50), (50, 90)]


def elevations(observations, orbits):
    """Degrees above the geocentric horizon, (time, sv)."""
    station = np.asarray(observations.attrs["position"])
    sight = orbits.position.reindex(sv=observations.sv).interp(time=observations.time).values - station
    return np.degrees(np.arcsin(sight @ station / np.linalg.norm(station) / np.linalg.norm(sight, axis=-1)))


def less_median(values, epochs):
    """Each value less the median of its block of epochs, which removes ambiguities and delays."""
    blocks = values.reshape(-1, epochs, values.shape[1])
    return (blocks - np.median(blocks, axis=1, keepdims=True)).reshape(values.shape)


def second_difference(values, lag):
    """Scaled so that white noise keeps its size."""
    return (np.roll(values, lag, axis=0) - 2 * values + np.roll(values, -lag, axis=0)) / np.sqrt(6)


def statistics(observations):
    e1, e5a = observations.L1C.values * WAVELENGTHS[0], observations.L5Q.values * WAVELENGTHS[1]
    ratio = 1 / (DISPERSION[1] - 1)
    code = observations.C1C.values + ratio * (observations.C1C.values - observations.C5Q.values)
    code_less_phase = code - e1 - ratio * (e1 - e5a)
    return {
        "code less phase, within an hour": less_median(code_less_phase, 120),
        "code less phase, 30 s": second_difference(code_less_phase, 1),
        "code less phase, 300 s": second_difference(code_less_phase, 10),
        "E1 less E5a phase, 30 s": second_difference(e1 - e5a, 1),
        "E1 less E5a phase, 120 s": second_difference(e1 - e5a, 4),
    }


def report(name, observation_file, orbit_file):
    observations = read_observations(observation_file, "E")
    elevation = elevations(observations, read_sp3(orbit_file))
    for label, values in statistics(observations).items():
        bins = [values[(elevation >= low) & (elevation < high)] for low, high in ELEVATIONS]
        yield label, f"{name:10}" + "".join(f"{1482.6 * np.nanmedian(np.abs(part)):9.1f}" for part in bins)


def main():
    rows = []
    for station, folder, orbits in REAL:
        files = SHARED_DATA / "network" / folder / "input"
        rows += report(station, next(files.glob(f"obs/{station}*")), next(files.glob(f"orbits/{orbits}")))
    scenario = load_scenario("galileo-16")
    network = scenario.network.model_copy(
        update={"stations": 2, "orbits": scenario.network.orbits.model_copy(update={"kind": "true"})}
    )
    with tempfile.TemporaryDirectory() as folder:
        write_simulation(scenario.model_copy(update={"duration": 86400, "network": network}), folder)
        files = Path(folder, "input")
        rows += report("simulated", next(files.glob("obs/STA1*")), next(files.glob("orbits/*")))
    print(
        f"{'1.48 MAD in mm, by elevation':44}" + "".join(f"{f'{low}-{high}°':>9}" for low, high in ELEVATIONS)
    )
    for label, row in sorted(rows, key=lambda row: row[0]):
        print(f"{label:34}{row}")


if __name__ == "__main__":
    main()
