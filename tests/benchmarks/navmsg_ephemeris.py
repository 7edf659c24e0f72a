"""How far the rounded ephemerides are from real orbits, by RTKLIB's evaluation of the RINEX file."""

import tempfile
from pathlib import Path

import numpy as np

from tests.conftest import SHARED_DATA
from tests.navmsg.real_orbits import fitted_messages, largest_errors, tabulated

ANTEX = SHARED_DATA / "network/gal-2020-177-esbc-wettzell/input/meta/igs14_sats_only.atx.gz"
SETS = {
    "Galileo, CODE 2020-09": ("E", "gal-2020-09-code-5d/COD*"),
    "Galileo, CNES/CLS 2020-06": ("E", "gal-2020-06-25-with-broadcast/GRG*SP3*"),
    "Galileo, Wuhan 2020-01": ("E", "gal-2020-01-wum-4d/*SP3*"),
    "Galileo, CODE 2023-11": ("E", "gal-2023-11-code-wum-3d/COD*"),
    "GPS, CODE 2020-09": ("G", "gal-2020-09-code-5d/COD*"),
    "GPS, IGS 2010-01": ("G", "gps-2010-01-igs-final-8d/igs*"),
}


def summary(errors):
    values = errors.values[np.isfinite(errors.values)] * 100
    return f"{np.median(values):.1f} / {values.max():.1f} cm, {np.mean(values > 10):.2%} over 10 cm"


def main():
    print("median / largest of each record's largest error, over the first two days")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "messages.rnx"
        for name, (system, pattern) in SETS.items():
            paths = sorted((SHARED_DATA / "clocks").glob(pattern))[:2]
            messages, orbits = fitted_messages(paths, system, [ANTEX])
            shortened = float((messages["fit_interval"][:-13] < 7200).mean())
            print(f"{name}: {shortened:.1%} of the fit intervals are shortened")
            print("  against the antenna orbit:", summary(largest_errors(messages, orbits["position"], file)))
            messages, _ = fitted_messages(paths, system)
            errors = largest_errors(messages, tabulated(paths, system), file)
            print("  without ANTEX, against the files' own positions:", summary(errors), flush=True)


if __name__ == "__main__":
    main()
