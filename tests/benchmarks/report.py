"""Time, memory and size of the report, on simulated result folders. `--large` adds 200 clocks at 30 s."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.report.folders import composite, epochs, navmsg, reference, store, transfer

SATELLITES = [f"E{number:02}" for number in range(1, 25)]
# In a process of its own that has read a product before, as a command has when it comes to the report.
MEASURE = """
import gc, sys, time
from pathlib import Path
gc.set_threshold(100_000)
from pipeline.report import write_report
from pipeline.store import ResultFolder
folder = ResultFolder(sys.argv[1])
next(folder.pieces(folder.stages()[0]))
start = time.process_time()
import matplotlib.figure
loaded = time.process_time()
page = write_report(folder.path)
spent = time.process_time() - start
peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(f"{spent:.2f} CPU s ({spent / (loaded - start):.1f} times the import of matplotlib, which is in it), "
      f"peak {peak / 1000:.0f} MB, page {page.stat().st_size / 1e6:.2f} MB")
"""


def stations(count):
    return [f"STA{number}" for number in range(1, count + 1)]


def day_of_transfer(folder):
    store(folder, "transfer", transfer(stations(6) + SATELLITES, epochs(288)))


def year_of_26(folder):
    names, times = stations(2) + SATELLITES, epochs(366 * 288)
    errors = np.random.default_rng(0).normal(0, 1e-10, (len(times) // 2, len(SATELLITES)))
    store(folder, "composite", composite(names, times), days=46, steered=names[:2])
    store(folder, "reference", reference(names, times), days=46)
    store(folder, "navmsg", navmsg(SATELLITES, times[::2], errors), days=46)


def year_of_200_at_30_s(folder):
    for day, times in enumerate(epochs(366 * 2880, 30).reshape(366, -1)):
        store(folder, "composite", composite(stations(176) + SATELLITES, times, seed=day))


if __name__ == "__main__":
    for fill in (day_of_transfer, year_of_26, *([year_of_200_at_30_s] if "--large" in sys.argv else [])):
        with tempfile.TemporaryDirectory() as folder:
            fill(Path(folder))
            print(fill.__name__, end=": ", flush=True)
            subprocess.run([sys.executable, "-c", MEASURE, folder], check=True)
