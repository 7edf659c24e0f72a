"""The composite clock beside the plain transcription: python -m tests.benchmarks.composite_speed

Times are CPU times. The transcription's loop has fixed noises and differences, and detects nothing.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.formats.table import write_table
from tests.benchmarks.commands import measure
from tests.composite import transcription as plain
from tests.composite.scenes import as_pairs, run, simulate

YEAR = 366


def cpu_seconds(function, *arguments, **keywords):
    started = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - started


def transcription_seconds(simulation):
    truth, values = simulation.truth, simulation.measured.offset.values / plain.NS
    q = plain.scaled_noise(np.column_stack([truth.q0 + 2.5e-23, truth.q1, truth.q2, truth.q3]), 300.0)
    steered = np.isin(truth.clock, simulation.steered)
    X = np.column_stack([values[0], (values[1] - values[0]) * ~steered, 0 * values[0]]).ravel()
    P = plain.process_noise(q, steered)
    return cpu_seconds(plain.coupled_filter, "paper", values, X, P, q, steered)


def report(label, seconds, simulation, peer=None):
    each = 1e6 * seconds / simulation.measured.sizes["time"]
    print(
        f"{label:38}{seconds:7.2f} s {each:8.1f} µs an epoch",
        f"{peer / each:5.1f} times as fast" if peer else "",
    )
    return each


def main():
    day, month, year = simulate(1), simulate(30), simulate(YEAR)
    for algorithm in ("robust", "paper"):  # compile, or load from the cache
        run(day, as_pairs(day.measured), algorithm=algorithm)
    peer = report("transcription, 26 clocks, a year", transcription_seconds(year), year)
    report("robust, a year", cpu_seconds(run, year), year, peer)
    for algorithm in ("robust", "paper", "igs", "brown", "greenhall"):
        report(f"{algorithm}, 30 days", cpu_seconds(run, month, algorithm=algorithm), month, peer)
    report("robust, 325 links, 30 days", cpu_seconds(run, month, as_pairs(month.measured)), month, peer)
    many = simulate(30, clocks=[{"names": [f"C{index:03}" for index in range(260)], "type": "passive_maser"}])
    report("robust, 260 clocks, 30 days", cpu_seconds(run, many), many)
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "clocks.csv")
        write_table(year.measured, table)
        for index, flags in enumerate([(), ("--no-report",)]):
            cost = measure(
                "composite", table, "--steered", "STA1,STA2", "--out", Path(folder, str(index)), *flags
            )
            print(" ".join(["papertime composite", *flags]), "on the year's table:", cost)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
