"""CPU time of the navigation message, beside plain numpy and scipy doing the simplest form of each job."""

import time

import numpy as np
from scipy.optimize import least_squares

from navmsg import MessageGenerator, generate, kepler
from navmsg.systems import ELEMENTS, GALILEO, to_seconds
from tests.conftest import SHARED_DATA
from tests.navmsg.real_orbits import fitted_messages
from tests.navmsg.simulated import clocks

SAMPLE = 50


def cpu_seconds(function):
    started = time.process_time()
    function()
    return time.process_time() - started


def polynomials():
    year = clocks(365 * 24, 26)
    generate(year.isel(time=slice(20)))  # loads the compiled code
    generator = MessageGenerator()
    months = np.array_split(np.arange(year.sizes["time"]), 12)
    ours = cpu_seconds(lambda: [generator.process(year.isel(time=month)) for month in months])
    day, seconds = year["offset"].values[:288, 0], 300.0 * np.arange(288)
    count = 365 * 144 * 26
    peer = (
        cpu_seconds(lambda: [np.polyfit(seconds, day, 1) for _ in range(100 * SAMPLE)])
        / (100 * SAMPLE)
        * count
    )
    print(
        f"a year of polynomials for 26 satellites: {ours:.1f} s, {peer / ours:.0f} times as fast as polyfit"
    )


def ephemerides():
    paths = sorted((SHARED_DATA / "clocks/gal-2020-09-code-5d").glob("COD*"))
    messages, orbits = fitted_messages(paths, "E")
    offsets = messages[["af0"]].fillna(0).rename(af0="offset")
    count = int(messages["sqrt_a"].count())
    ours = cpu_seconds(lambda: generate(offsets, orbits)) / count
    peer = (
        cpu_seconds(lambda: [scipy_fit(messages.isel(clock=0), orbits, row) for row in range(SAMPLE)])
        / SAMPLE
    )
    print(
        f"a day of ephemerides for 26 satellites: {ours * 144 * 26:.2f} s, "
        f"{peer / ours:.0f} times as fast as least_squares"
    )


def scipy_fit(messages, orbits, row):
    """Unrounded, and started from our own result without its harmonic corrections."""
    toe = messages["time"].values[row]
    arc = orbits["position"].sel(sv=messages["clock"].item(), time=slice(toe, toe + np.timedelta64(2, "h")))[
        ::2
    ]
    elapsed, positions, toe = to_seconds(arc["time"].values) - to_seconds(toe), arc.values, to_seconds(toe)
    start = np.array([0.0 if name[0] == "c" else messages[name].values[row] for name in ELEMENTS])
    steps = np.array([field.step for field in ELEMENTS.values()])

    def misfit(change):
        elements = dict(zip(ELEMENTS, start + 1e8 * steps * change, strict=True))
        return (kepler.position(elements, toe, elapsed, GALILEO.gm) - positions).ravel()

    return least_squares(misfit, np.zeros(len(start)), method="lm", xtol=1e-3, ftol=1e-2)


if __name__ == "__main__":
    polynomials()
    ephemerides()
