"""The stability statistics on simulated noise: interval coverage, the effect of gaps, and speed."""

import time

import allantools
import numpy as np

from pipeline.validation.stability import mdev, mtie, oadev, ohdev, tdev
from tests.validation.power_laws import coverage, power_law, with_gaps

LENGTH, RECORDS, TAUS = 4096, 400, [2, 32, 256]
YEAR = 105_408


def print_coverage(rng):
    print(f"Coverage of the 68.3% interval at m = {TAUS}, {RECORDS} records of {LENGTH} samples")
    for alpha in range(2, -3, -1):
        whole = [power_law(rng, alpha, LENGTH) for _ in range(RECORDS)]
        gappy = [with_gaps(rng, record) for record in whole]
        for statistic in (oadev, mdev, ohdev, mtie):
            shares = [np.rint(100 * coverage(statistic, records, TAUS)) for records in (whole, gappy)]
            power = [
                np.mean([statistic(x, 1.0, TAUS).value ** 2 for x in xs], axis=0) for xs in (whole, gappy)
            ]
            bias = np.round(100 * (np.sqrt(power[1] / power[0]) - 1), 1)
            print(
                f"alpha {alpha:2} {statistic.__name__:5} whole {shares[0]}  gaps {shares[1]}  bias % {bias}"
            )


def cpu_time(function, *arguments, **options):
    start = time.process_time()
    function(*arguments, **options)
    return time.process_time() - start


def print_speed(rng):
    phase = power_law(rng, 0, YEAR)
    for statistic in (oadev, mdev, ohdev, tdev, mtie):
        taus = statistic(phase, 300).tau
        ours = cpu_time(statistic, phase, 300)
        bounded = cpu_time(lambda statistic=statistic: statistic(with_gaps(rng, phase), 300).low)
        peer = cpu_time(getattr(allantools, statistic.__name__), phase, rate=1 / 300, taus=taus)
        print(
            f"{statistic.__name__:5} a year at 300 s: {1e3 * ours:.0f} ms, {ours / peer:.3f} of allantools; "
            f"with gaps and intervals {1e3 * bounded:.0f} ms"
        )


if __name__ == "__main__":
    print_coverage(np.random.default_rng(0))
    print_speed(np.random.default_rng(1))
