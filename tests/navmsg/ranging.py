"""Ranging errors of broadcast records against precise orbits and clocks, by the age of the record."""

import numpy as np
import pandas as pd

from navmsg import kepler
from navmsg.systems import ELEMENTS, GALILEO, to_seconds
from tests.navmsg.simulated import LIGHT

# How much of a radial error, and of one across it, reaches the average user of a Galileo satellite.
RADIAL, ACROSS = 0.984, 0.124


def ranging_errors(records, orbits, clocks, age):
    """For each healthy F/NAV record, `age` seconds after its toc: clock, clock_and_radial, across in m."""
    table = records.to_dataframe().query("message == 'FNAV' and health == 0 and accuracy > 0")
    table = table.drop_duplicates(["sv", "toc"]).assign(
        time=lambda rows: rows["toc"] + pd.Timedelta(age, "s")
    )
    truth = orbits["position"].to_series().unstack("axis")
    truth["offset"] = clocks["offset"].rename(clock="sv").to_series()
    table = table.join(truth.dropna(), on=["time", "sv"], how="inner")
    toe, true = to_seconds(table["toe"].values), table[["x", "y", "z"]].values
    elements = {name: table[name].values for name in ELEMENTS}
    misfit = kepler.position(elements, toe, to_seconds(table["time"].values) - toe, GALILEO.gm) - true
    radial = np.sum(misfit * true, axis=1) / np.linalg.norm(true, axis=1)
    clock = LIGHT * (table["af0"] + table["af1"] * age + table["af2"] * age**2 - table["offset"])
    across = ACROSS * np.sqrt(np.maximum(np.sum(misfit**2, axis=1) - radial**2, 0))
    return table[["time", "sv"]].assign(clock=clock, clock_and_radial=RADIAL * radial - clock, across=across)


def side_by_side(ours, real):
    """RMS in m of (clock, range, range less each satellite's constant) for both, on the rows that both have.

    What all satellites share at an epoch is a difference of timescales, and is taken out.
    """
    both = ours.merge(real, on=["time", "sv"], suffixes=("_ours", "_real"))
    both = both[both.groupby("time")["sv"].transform("size") >= 4]
    figures = {}
    for side in ("ours", "real"):
        clock, along_sight = (
            both[name] - both.groupby("time")[name].transform("mean")
            for name in (f"clock_{side}", f"clock_and_radial_{side}")
        )
        varying = along_sight
        for group in 10 * ["sv", "time"]:
            varying = varying - varying.groupby(both[group]).transform("mean")
        errors = (
            clock,
            np.hypot(along_sight, both[f"across_{side}"]),
            np.hypot(varying, both[f"across_{side}"]),
        )
        figures[side] = [float(np.sqrt(np.mean(error**2))) for error in errors]
    return figures
