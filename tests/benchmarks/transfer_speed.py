"""Speed and memory of `papertime transfer`, beside RTKLIB's static PPP on the same files.

python -m tests.benchmarks.transfer_speed [rtklib] [day] [large]
"""

import gzip
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pipeline.formats.source import read_source
from pipeline.simulation import Scenario, write_simulation
from tests.benchmarks.commands import measure
from tests.conftest import SHARED_DATA

PAIR = SHARED_DATA / "network" / "gps-2010-001-002-ptbb-gras"
STATIC_PPP = {
    "pos1-posmode": "ppp-static",
    "pos1-frequency": "l1+l2",
    "pos1-elmask": 7,
    "pos1-tidecorr": "otl",
    "pos1-ionoopt": "dual-freq",
    "pos1-tropopt": "est-ztd",
    "pos1-sateph": "precise",
    "pos1-posopt1": "on",
    "pos1-posopt2": "on",
    "pos1-posopt3": "on",
    "pos1-navsys": 1,
    "pos2-armode": "off",
    "ant1-anttype": "*",
    "file-satantfile": "input/igs05_1627.atx",
    "file-rcvantfile": "input/igs05_1627.atx",
    "file-blqfile": "input/OLOAD_GO.BLQ",
}


def plain_network(folder, stations):
    """The only real day with a broadcast file has two stations, so they are copied under other names."""
    (folder / "input").mkdir(parents=True)
    for path in [*PAIR.glob("input/meta/*"), *PAIR.glob("input/orbits/igs1564*")]:
        (folder / "input" / path.stem).write_bytes(read_source(path).data)
    (folder / "brdc0010.10n").write_bytes(read_source(PAIR / "reference/brdc0010.10n.gz").data)
    for number in range(stations):
        real = ("PTBB", "GRAS")[number % 2]
        name = real if number < 2 else f"{real[:2]}{number:02}"
        text = gzip.decompress((PAIR / f"input/obs/{real.lower()}0010.10o.gz").read_bytes())
        (folder / "input" / f"{name.lower()}0010.10o").write_bytes(text.replace(real.encode(), name.encode()))


def rtklib_seconds(folder):
    (folder / "ppp.conf").write_text("".join(f"{name}={value}\n" for name, value in STATIC_PPP.items()))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    for station in folder.glob("input/*.10o"):
        files = [station, "brdc0010.10n", *sorted(folder.glob("input/*.sp3"))]
        command = ["rnx2rtkp", "-k", "ppp.conf", "-o", "ppp.pos", *files]
        subprocess.run(command, check=True, capture_output=True, cwd=folder)
        if len((folder / "ppp.pos").read_text().splitlines()) < 1440:
            raise RuntimeError(f"RTKLIB solved less than half the day of {station.name}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def rtklib(folder):
    for stations in (6, 16):
        own = folder / f"plain{stations}"
        plain_network(own, stations)
        peer = rtklib_seconds(own)
        print(f"{stations} stations at 30 s: RTKLIB {peer:.1f} CPU s")
        for options in ((), ("--workers", 1), ("--workers", 1, "--no-report")):
            cost = measure("transfer", own / "input", "--out", own / "out", "--interval", 30, *options)
            shutil.rmtree(own / "out")
            print(f"  papertime {' '.join(map(str, options)):24} {cost}; ratio {cost.cpu_seconds / peer:.2f}")


def simulated(folder, stations, days):
    scenario = {
        "start": "2020-01-01",
        "duration": f"{days}d",
        "clocks": [{"names": "galileo", "type": "passive_maser"}],
        "network": {"stations": stations, "compress": True},
    }
    own = folder / f"simulated{stations}x{days}"
    write_simulation(Scenario.model_validate(scenario), own)
    print(f"{stations} stations at 300 s from .crx.gz, {days} d")
    for options in ((), ("--workers", 1)):
        cost = measure("transfer", own / "input", "--out", own / "out", *options)
        shutil.rmtree(own / "out")
        print(f"  papertime {' '.join(map(str, options)):12} {cost}; {cost.seconds / days:.1f} s a day")


def day(folder):
    simulated(folder, 16, 1)
    simulated(folder, 16, 8)


def large(folder):
    simulated(folder, 160, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (rtklib, day, large):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(Path(scratch))
