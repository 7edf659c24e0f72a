"""A small simulated ensemble with known truth, independent of the product's simulator."""

import numpy as np
import xarray as xr

START = np.datetime64("2020-03-01", "ns")
HOUR, DAY = 12, 288  # in epochs of 300 s


def true_clocks(days=4, interval=300, satellites=12, seed=0):
    """Two masers near ideal time and satellites far from it, against ideal time."""
    rng = np.random.default_rng(seed)
    seconds = np.arange(0, days * 86400, interval)
    names = ["STA1", "STA2", *(f"E{number:02d}" for number in range(1, satellites + 1))]
    noise = np.array([1e-13] * 2 + [7e-13] * satellites) * np.sqrt(interval)
    phase = np.array([1e-9, -1e-9, *rng.uniform(-1e-3, 1e-3, satellites)])
    frequency = np.array([0, 0, *rng.uniform(-1e-11, 1e-11, satellites)])
    walk = np.cumsum(rng.normal(size=(len(seconds), len(names))) * noise, axis=0)
    return xr.Dataset(
        {
            "offset": (("time", "clock"), phase + frequency * seconds[:, None] + walk),
            "frequency": (("time", "clock"), np.broadcast_to(frequency, walk.shape)),
            "sigma": (("time", "clock"), np.broadcast_to(noise + 3e-12, walk.shape)),
        },
        {"time": START + seconds * np.timedelta64(1, "s"), "clock": names},
    ).copy(deep=True)


def as_odts(truth, seed=1):
    """The same clocks against a reference that leaps by microseconds at every epoch."""
    wild = np.random.default_rng(seed).normal(0, 1e-6, (truth.sizes["time"], 1))
    return (truth[["offset"]] + wild).assign_attrs(signals="E1/E5a")


def column(clocks, name):
    """A clock's offsets, to be changed in place."""
    return clocks["offset"].values[:, list(clocks["clock"].values).index(name)]


def reference_error(result, truth):
    """ODTS_ref against ideal time, by the median over the clocks."""
    return (truth["offset"] - result["offset"]).median("clock").values


def switches(result):
    """(epoch number, new source, action) of each switch."""
    epochs = np.searchsorted(result["time"].values, result["event_time"].values)
    return list(zip(epochs, result["event_clock"].values, result["event_action"].values, strict=True))
