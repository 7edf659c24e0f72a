"""rnx2rtkp's positions of ESBC on 2020-177, from the files of `papertime run` and from the real broadcast."""

import tempfile
from pathlib import Path

import pipeline
from tests.conftest import SHARED_DATA
from tests.navmsg.positioning import ANTEX, BROADCAST, CLOCKS, NETWORK, OBSERVATIONS, USERS, fixes, plain

RUNS = {
    "CNES/CLS clocks, with the broadcast file": ("E", [CLOCKS, "input/orbits", ANTEX, BROADCAST]),
    "CNES/CLS clocks, no group delays": ("E", [CLOCKS, "input/orbits", ANTEX]),
    "observations, with the broadcast file": ("E", ["input", BROADCAST]),
    "observations, no group delays": ("E", ["input"]),
    "GPS: CNES/CLS clocks, with the broadcast file": ("G", [CLOCKS, "input/orbits", ANTEX, BROADCAST]),
}


def row(name, observations, navigation, system):
    results = (fixes("rnx2rtkp", observations, navigation, user, 30, system) for user in USERS)
    print(f"| {name} |", *(f"{median:.2f} m, {share:.1%} |" for share, median in results), flush=True)


def main():
    print("| navigation file |", *(f"{user} |" for user in USERS))
    with tempfile.TemporaryDirectory() as temporary:
        folder, network = Path(temporary), SHARED_DATA / NETWORK
        observations, broadcast = (plain(network / name, folder) for name in (OBSERVATIONS, BROADCAST))
        for system in "EG":
            row(f"the real broadcast, system {system}", observations, broadcast, system)
        for number, (name, (system, inputs)) in enumerate(RUNS.items()):
            out = folder / str(number)
            settings = pipeline.Settings(system=system, start="2020-06-25")
            pipeline.run([network / path for path in inputs], out, settings)
            row(name, observations, out / "navmsg" / "*.rnx", system)


if __name__ == "__main__":
    main()
