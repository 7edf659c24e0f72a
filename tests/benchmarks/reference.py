"""The reference stage: agreement on real pairs of centres, and its time beside the composite's."""

import time

from composite import combine
from odts_ref import refer
from pipeline import load_scenario, simulate_clocks
from tests.conftest import SHARED_DATA
from tests.odts_ref.centres import PAIRS, Agreement, agreement, load_pair


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def main():
    print(f"{'composite, ODTS (ps)':22}", *(f"{name:>16}" for name in Agreement._fields))
    for name in PAIRS:
        print(f"{name:22}", *(f"{value * 1e12:16.0f}" for value in agreement(*load_pair(SHARED_DATA, name))))
    clocks = simulate_clocks(load_scenario("galileo-2020")).measured
    composite, combining = timed(combine, clocks)
    _, referring = timed(refer, clocks, composite)
    print(f"A year of 26 clocks: {referring:.1f} CPU s, {referring / combining:.2f} of the composite's time")


if __name__ == "__main__":
    main()
