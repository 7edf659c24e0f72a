"""CPU time and memory of the product readers and writers, each beside a peer in the same run.

python -m tests.benchmarks.product_files
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pyrtklib5 as rtklib

from pipeline.formats.rinex_clock import read_clock, write_clock
from pipeline.formats.rinex_nav import read_navigation, write_navigation
from pipeline.formats.sp3 import read_sp3, write_sp3
from pipeline.formats.table import read_table, write_table
from tests.formats.product_samples import made_clocks, made_ephemerides, made_orbits

EPOCHS_A_YEAR = 365 * 288
GALILEO = [f"E{prn:02d}" for prn in range(1, 27)]
MULTI_GNSS = [f"{system}{prn:02d}" for system in "CEG" for prn in range(1, 33)] + [
    f"R{prn:02d}" for prn in range(1, 25)
]


def cpu_seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def compare(what, ours, peer_name, peer):
    tracemalloc.start()
    ours()  # also loads the compiled code
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    own, other = cpu_seconds(ours), cpu_seconds(peer)
    print(f"{what:48}{own:6.2f} s {peak / 1e6:5.0f} MB   {peer_name}: {other / own:.1f} times as long")


def formatted_by_python(columns, path):
    """The least that a plain writer does: the numbers alone."""
    with path.open("w") as file:
        for column in columns:
            file.write("".join([f"{value:19.12E}" for value in column.ravel().tolist()]))


def clock_files(path):
    year = made_clocks(GALILEO, EPOCHS_A_YEAR)
    months = [year.isel(time=rows) for rows in np.array_split(np.arange(EPOCHS_A_YEAR), 12)]
    compare(
        "write RINEX clock, 26 clocks, a year at 300 s",
        lambda: [write_clock(month, path) for month in months],
        "Python's formatting",
        lambda: [formatted_by_python([month.offset.values, month.sigma.values], path) for month in months],
    )
    write_clock(made_clocks(MULTI_GNSS, 2880, interval=30), path)
    compare(
        "read RINEX clock, 120 clocks, a day at 30 s",
        lambda: read_clock(path),
        "RTKLIB",
        lambda: rtklib.readrnxc(str(path), rtklib.nav_t()),
    )


def orbit_files(path):
    write_sp3(made_orbits(MULTI_GNSS, 288), path)
    compare(
        "read SP3, 120 satellites, a day at 300 s",
        lambda: read_sp3(path),
        "RTKLIB",
        lambda: rtklib.readsp3(str(path), rtklib.nav_t(), 0),
    )
    month = made_ephemerides(75_000)
    compare(
        "write RINEX navigation, 225 000 records",
        lambda: write_navigation(month, path),
        "Python's formatting",
        lambda: formatted_by_python([month.af0.values] * 31, path),
    )
    write_navigation(made_ephemerides(2500), path)
    compare(
        "read RINEX navigation, 7500 records",
        lambda: read_navigation(path),
        "RTKLIB",
        lambda: rtklib.readrnx(str(path), 1, "", rtklib.obs_t(), rtklib.nav_t(), rtklib.sta_t()),
    )


def tables(path):
    year = made_clocks(GALILEO, EPOCHS_A_YEAR)
    links = year.drop_vars("clock").rename(clock="link", offset="difference").drop_vars("sigma")
    links = links.assign_coords(clock_a=("link", GALILEO), clock_b=("link", ["REF"] * len(GALILEO)))
    for what, clocks in {
        "wide table, 26 clocks, a year at 300 s": year,
        "pairwise table, 2.7 million rows": links,
    }.items():
        write_table(clocks, path)
        compare(
            f"read {what}",
            lambda: read_table(path),
            "pandas",
            lambda: pd.read_csv(path, parse_dates=["time"]),
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for benchmark in (clock_files, orbit_files, tables):
            benchmark(Path(folder) / "file.sp3")  # RTKLIB reads orbits only under this extension
