"""The error of the rounded clock polynomials 100 minutes after toc, on real clocks."""

import numpy as np

from navmsg import generate
from tests.conftest import SHARED_DATA
from tests.navmsg.real_clocks import GALILEO_SETS, GPS_SETS, line_errors, on_composite, product
from tests.navmsg.simulated import LIGHT, errors, robust_sigma

FIRST_DAY = 144  # tocs


def row(name, given):
    clocks = on_composite(given)
    messages = generate(clocks)
    error = errors(messages, clocks, 5990)  # GPS tocs may be 8 s late
    scores = np.abs(error * LIGHT / messages["sisa"]).values
    figures = [
        error[FIRST_DAY:],
        error,
        errors(generate(given), given, 5990)[FIRST_DAY:],
        line_errors(clocks),
    ]
    flagged = np.mean(
        messages["af0"]
        .isnull()
        .values[clocks["offset"].sel(time=messages["time"], method="pad").notnull().values]
    )
    within = np.mean(scores[np.isfinite(scores)] < 3)
    print(
        f"| {name} | {' | '.join(f'{robust_sigma(values) * 1e12:.0f}' for values in figures)} "
        f"| {float(messages['sisa'].median()):.2f} | {within:.1%} | {flagged:.1%} |",
        flush=True,
    )


def main():
    print("1.48 MAD in ps")
    print("| set | after a day | from the start | own timescale | line | SISA, m | < 3 SISA | flagged |")
    for system, label, sets in (("E", "Galileo", GALILEO_SETS), ("G", "GPS", GPS_SETS)):
        for name, pattern in sets.items():
            row(f"{label}, {name}", product(SHARED_DATA, pattern, system))


if __name__ == "__main__":
    main()
