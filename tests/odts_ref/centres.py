"""The composite of one analysis centre's clocks, applied to another centre's."""

from typing import NamedTuple

import numpy as np

from composite import combine
from odts_ref import refer
from pipeline import load_clocks

MULTI = "gal-2023-01-01-multi-centre-with-broadcast"
PAIRS = {
    "CODE, Wuhan": ("gal-2023-11-code-wum-3d", "COD*", "WUM*", "E"),
    "CODE, GFZ": (MULTI, "COD*", "GFZ*", "E"),
    "CODE, CNES/CLS": (MULTI, "COD*", "GRG*", "E"),
    "CODE, Wuhan at 30 s": (MULTI, "COD*", "WUM*CLK.gz", "E"),
    "CODE, MIT (GPS)": (MULTI, "COD*", "MIT*", "G"),
}
BIASES = np.array([3e-9, 5e-9, -2e-9, 4e-9])


class Agreement(NamedTuple):
    """All in seconds, the largest over the epochs."""

    offset: float  # of the reference from CC, by the median clock
    step: float  # of that offset, within a day
    midnight_step: float  # where both centres' clocks step, each by its own amount
    moved: float  # by biased clocks that come and go, against the same solution without them
    moved_in_a_step: float
    plain_mean_step: float  # of a plain mean of Eq. 14 under the same clocks


def load_pair(shared, name):
    folder, first, second, system = PAIRS[name]
    files = [sorted((shared / "clocks" / folder).glob(pattern)) for pattern in (first, second)]
    return combine(load_clocks(files[0], system)), load_clocks(
        files[1], system, 30 if "30 s" in name else None
    )


def agreement(composite, odts):
    apart = (refer(odts, composite)["offset"] - composite["offset"]).median("clock")
    heaviest = composite["weight"].mean("time").to_series().sort_values(ascending=False).index
    biased = [name for name in heaviest if name in odts["clock"]][: len(BIASES)]
    spoiled = odts[["offset"]].copy(deep=True)
    hours = (odts["time"].values - odts["time"].values[0]) / np.timedelta64(1, "h")
    for turn, (name, bias) in enumerate(zip(biased, BIASES, strict=True)):
        spoiled["offset"].loc[:, name] += np.where((hours + turn) % 5 < 3, bias, np.nan)
    without = refer(odts.drop_sel(clock=biased), composite)["offset"]
    moved = (refer(spoiled, composite)["offset"] - without).median("clock")
    plain = (spoiled["offset"] - composite["offset"]).mean("clock") + (without - odts["offset"]).median(
        "clock"
    )
    steps = apart.diff("time")
    midnight = steps["time"] == steps["time"].dt.floor("D")
    series = (
        apart,
        steps.where(~midnight),
        steps.where(midnight),
        moved,
        moved.diff("time"),
        plain.diff("time"),
    )
    return Agreement(*(float(abs(values).max()) for values in series))
