"""The observation reader against georinex and hatanaka, on a real day of RINEX 3 at 30 s.

python -m tests.benchmarks.observation_reader [FILE.crx.gz] [--systems E]
"""

import argparse
import os
import tempfile
import time
import warnings
from pathlib import Path

import georinex
import hatanaka
import numpy as np

from pipeline.formats.antex import read_antex
from pipeline.formats.observations import read_observations, summarise_observations

NIST = Path(__file__).resolve().parents[3] / "shared/data/network/gal-2023-001-nist/input"
TARGET_RATIO = 50


def cpu_seconds():
    """With those of child processes: hatanaka runs a program."""
    usage = os.times()
    return time.process_time() + usage.children_user + usage.children_system


def timed(label, work, repeats=5):
    """The median, which leaves out the first call's loading of compiled code."""
    spent = []
    for _ in range(repeats):
        start = cpu_seconds()
        result = work()
        spent.append(cpu_seconds() - start)
    print(f"{label:58}{np.median(spent):8.3f} CPU s")
    return np.median(spent), result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=next(NIST.glob("obs/*.crx.gz"), None))
    parser.add_argument("--systems", default="E")
    arguments = parser.parse_args()
    packed, systems = arguments.file, arguments.systems
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "day.rnx"
        expanding, text = timed("hatanaka expands .crx.gz", lambda: hatanaka.decompress(packed), 3)
        plain.write_bytes(text)
        print(f"{packed.name}: {len(text) / 1e6:.0f} MB when plain; all observables of {systems}")
        timed("papertime summarises .crx.gz", lambda: summarise_observations(packed))
        timed("papertime summarises plain", lambda: summarise_observations(plain))
        direct, _ = timed("papertime reads .crx.gz", lambda: read_observations(packed, systems))
        own, ours = timed("papertime reads plain", lambda: read_observations(plain, systems))
        with warnings.catch_warnings(action="ignore"):
            peer, theirs = timed("georinex reads plain", lambda: georinex.load(plain, use=set(systems)), 1)
    for name in theirs.data_vars:
        expected = theirs[name].reindex_like(ours)
        np.testing.assert_array_equal(ours[name], expected.where(expected != 0))
    print(f"plain: {peer / own:.0f} times as fast as georinex (target {TARGET_RATIO}), with equal values")
    print(f".crx.gz: {(expanding + own) / direct:.1f} times as fast as expanding it with hatanaka first")
    antex = NIST / "meta/igs14_1958.atx.gz"
    timed(
        f"papertime reads {antex.name}, for one receiver antenna",
        lambda: read_antex(antex, ["AOAD/M_T"], systems),
    )


if __name__ == "__main__":
    main()
