"""Time and peak memory of `papertime run` on a simulated network, beside the time to unpack its files.

python -m tests.benchmarks.long_run --days 30 --stations 16
"""

import argparse
import tempfile
import time
from pathlib import Path

import hatanaka

from pipeline import load_scenario
from pipeline.simulation import write_simulation
from tests.benchmarks.commands import measure

SCENARIO = """
start = 2020-01-01
duration = "{days}d"

[[clocks]]
names = ["STA1", "STA2"]
type = "active_maser"
steered = true

[[clocks]]
names = "galileo"
type = "passive_maser"

[network]
stations = {stations}
interval = {sampling}
compress = true
"""


def unpacking_seconds(files):
    """What hatanaka alone takes for all files on one core, from a sample."""
    sample = files[:: max(1, len(files) // 16)]
    started = time.perf_counter()
    for path in sample:
        hatanaka.decompress(path)
    return (time.perf_counter() - started) * len(files) / len(sample)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--stations", type=int, default=16)
    parser.add_argument("--sampling", type=int, default=30, help="seconds between observations")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the simulation for the next time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        folder = options.keep or scratch
        if not (folder / "settings.toml").exists():
            (scratch / "scenario.toml").write_text(SCENARIO.format(**vars(options)))
            write_simulation(load_scenario(scratch / "scenario.toml"), folder)
        run = ["run", folder / "input", "--config", folder / "settings.toml"]
        measure(*run, "--end", "2020-01-01T08:00", "--out", scratch / "compiled")
        files = sorted((folder / "input").rglob("*.crx.gz"))
        peer = unpacking_seconds(files)
        print(f"{len(files)} station-days; unpacking alone takes {peer:.0f} s")
        for label in ("first run", "again, unchanged"):
            cost = measure(*run, "--out", scratch / "out")
            print(f"{label}: {cost}; {cost.seconds / peer:.2f} × unpacking")
        written = sum(path.stat().st_size for path in (scratch / "out").rglob("*"))
        print(f"the result has {written / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
