"""CPU time of both levels of the simulator, beside allantools' noise generator and a plain RINEX writer."""

import resource
import tempfile
import time

import numpy as np

from pipeline.simulation import Scenario, load_scenario, simulate_clocks, write_simulation
from pipeline.simulation.observing.observables import observe
from tests.simulation.networks import days_of


def cpu_seconds(function, *arguments, **options):
    def used():
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    function(*arguments, **options)
    return used() - before


def changed(name, **changes):
    return Scenario.model_validate(load_scenario(name).model_dump(exclude_unset=True) | changes)


def allantools_noise(clocks, epochs):
    """Five power laws for each clock, as the simulator has."""
    from allantools import Noise

    for _ in range(clocks):
        for exponent in (0, -2, -3, -4, -6):
            Noise(1 << epochs.bit_length(), 1.0, exponent).generateNoise()


def format_in_python(observations):
    rows = np.stack([observations[name].values for name in observations if "lli" not in name], axis=-1)
    return ["".join(f"{value:14.3f}  " for value in row) for row in rows[np.isfinite(rows[..., 0])].tolist()]


def main():
    year = changed("galileo-clocks", duration="366d")
    allantools_noise(1, 8)
    simulate_clocks(load_scenario("galileo-clocks"))
    ours, peer = cpu_seconds(simulate_clocks, year), cpu_seconds(allantools_noise, 26, len(year.epochs()))
    print(f"a leap year of 26 clocks: {ours:.2f} s, {ours / peer:.2f} of allantools' noise alone")

    day = days_of(load_scenario("galileo-16"))[0]
    peer = cpu_seconds(format_in_python, observe(day, day.stations[0]))
    print(f"formatting a station's day at 30 s in plain Python, without simulating it: {peer:.3f} s")
    with tempfile.TemporaryDirectory() as folder:
        write_simulation(changed("galileo-16", duration="1h"), folder, workers=1)
        for stations, days, interval, compress in [
            (16, 3, 30, False),
            (16, 3, 30, True),
            (16, 10, 300, False),
            (160, 1, 30, False),
        ]:
            network = {"stations": stations, "interval": interval, "compress": compress}
            scenario = changed("galileo-16", duration=f"{days}d", network=network)
            each = cpu_seconds(write_simulation, scenario, folder, workers=1) / stations / days
            print(f"{network}: {each:.3f} s for a station's day, {each / peer:.2f} of that")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
