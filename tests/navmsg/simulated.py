"""Simulated clocks with known truth, made without the product's own simulator."""

import numpy as np
import xarray as xr

START = np.datetime64("2024-03-02T00:00", "ns")  # a Saturday, so that the week changes after a day
LIGHT = 299_792_458.0
HOUR = 3600

# White phase (s), white frequency (s), random-walk frequency (1/s), drift (1/s), periodic amplitude (s).
KINDS = {
    "maser": (3e-12, 7e-25, 1e-33, 1e-20, 1e-10),
    "rubidium": (3e-12, 5e-24, 3e-30, 3e-18, 3e-10),
    "caesium": (1e-11, 1e-22, 1e-33, 0.0, 1e-9),
    "code": (2e-9, 7e-25, 1e-33, 1e-20, 1e-10),
    "noiseless": (0.0, 0.0, 0.0, 4e-18, 0.0),
}


def at(seconds):
    return START + (np.asarray(seconds) * 1e9).astype("timedelta64[ns]")


def elapsed(dataset):
    return (dataset["time"].values - START) / np.timedelta64(1, "s")


def clocks(hours=48, count=6, interval=300, kind="maser", system="E", seed=1):
    random = np.random.default_rng(seed)
    white, q1, q2, drift, amplitude = KINDS[kind]
    t = np.arange(0, hours * HOUR, interval)[:, None]
    noise = random.standard_normal((3, len(t), count))
    frequency = random.normal(0, 1e-11, count) + np.cumsum(np.sqrt(q2 * interval) * noise[0], axis=0)
    offset = np.cumsum(frequency * interval + np.sqrt(q1 * interval) * noise[1], axis=0) + white * noise[2]
    angle = 2 * np.pi * t / (50_680 if system == "E" else 43_080) + random.uniform(0, 7, count)
    offset += random.uniform(-5e-4, 5e-4, count) + drift * t**2 / 2
    offset += amplitude * (np.sin(angle) + np.cos(2 * angle) / 2)
    return xr.Dataset(
        {"offset": (("time", "clock"), offset)},
        coords={"time": at(t[:, 0]), "clock": [f"{system}{number + 1:02d}" for number in range(count)]},
        attrs={"reference": "ideal time", "signals": "E1/E5a" if system == "E" else "L1/L2"},
    )


def disturbed(truth, change, columns=0):
    """A copy with `change(seconds)` added to some clocks."""
    result = truth.copy(deep=True)
    result["offset"].values[:, np.atleast_1d(columns)] += change(elapsed(truth))[:, None]
    return result


def errors(messages, truth, ahead):
    """Each message less the true offset, at the first epoch at least `ahead` seconds after its toc."""
    epoch = np.searchsorted(elapsed(truth), elapsed(messages) + ahead)
    dt = (np.r_[elapsed(truth), np.nan][epoch] - elapsed(messages))[:, None]
    true = truth["offset"].sel(clock=messages["clock"]).values[np.minimum(epoch, truth.sizes["time"] - 1)]
    return messages["af0"] + messages["af1"] * dt + messages["af2"] * dt**2 - true


def status(messages):
    """The status in words, (toc, satellite)."""
    return np.array(messages["status"].attrs["flag_meanings"].split())[messages["status"].values]


def robust_sigma(values):
    return 1.4826 * float(np.nanmedian(np.abs(values)))
