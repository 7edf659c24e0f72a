"""Small made-up products, and the real ones of each kind, for the tests of their readers and writers."""

import re

import numpy as np
import xarray as xr
from hypothesis import HealthCheck, settings

from pipeline.formats.rinex_nav_layout import CLOCK_AND_ORBIT
from pipeline.formats.source import read_source

START = np.datetime64("2024-03-02T23:50:00", "ns")
SECOND = np.timedelta64(1, "s")

seeded = settings(
    derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)

# Changes that an editor, a transfer or another operating system makes, and that change no value.
HARMLESS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "stripped blanks": lambda text: re.sub(r" +\n", "\n", text).encode(),
    "extra blanks": lambda text: text.replace("\n", "    \n").encode(),
    "empty lines at the end": lambda text: (text + "\n  \n").encode(),
    "no last line end": lambda text: text.removesuffix("\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Latin-1": lambda text: text.replace("papertime", "päpertimé").encode("latin-1"),
}


def saved(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def text_of(write, dataset, folder):
    write(dataset, folder / "written")
    return (folder / "written").read_text()


def unpacked(path, folder):
    """A plain copy, for readers that take no archives."""
    return saved(folder, read_source(path).data, "plain.sp3" if "sp3" in path.name.lower() else "plain.rnx")


def real_files(shared, pattern):
    """One of each name."""
    paths = {
        path.name: path for path in sorted(shared.rglob("*.*")) if re.search(pattern, path.as_posix(), re.I)
    }
    return [path for name, path in paths.items() if not name.endswith(".md")]


def rtklib_time(time):
    return np.datetime64(time.time, "s") + np.timedelta64(round(time.sec * 1e9), "ns")


def made_clocks(names=("E01", "G05", "WXYZ"), epochs=4, interval=300, seed=1):
    random = np.random.default_rng(seed)
    shape = epochs, len(names)
    return xr.Dataset(
        {
            "offset": (("time", "clock"), random.normal(0, 1e-3, shape)),
            "sigma": (("time", "clock"), random.uniform(1e-11, 1e-10, shape)),
        },
        coords={"time": START + np.arange(epochs) * interval * SECOND, "clock": list(names)},
        attrs={"reference": "the composite clock", "signals": "E1/E5a"},
    )


def made_orbits(names=("E01", "E14", "G05"), epochs=4, seed=2):
    random = np.random.default_rng(seed)
    shape = epochs, len(names)
    flags = ("predicted", "clock_predicted", "manoeuvre", "clock_event")
    return xr.Dataset(
        {
            "position": (("time", "sv", "axis"), random.uniform(-2e7, 2e7, (*shape, 3)).round(3)),
            "clock_offset": (("time", "sv"), random.normal(0, 1e-3, shape).round(12)),
            **{name: (("time", "sv"), random.random(shape) < 0.3) for name in flags},
        },
        coords={"time": START + np.arange(epochs) * 300 * SECOND, "sv": list(names), "axis": list("xyz")},
        attrs={"agency": "SIM", "frame": "IGS20", "interval": 300.0, "point": "centre of mass"},
    )


def made_ephemerides(epochs=2, seed=3):
    """F/NAV, I/NAV and LNAV on both sides of a week's end."""
    random = np.random.default_rng(seed)
    message = np.tile(["FNAV", "INAV", "LNAV"], epochs)
    count, gps = message.size, message == "LNAV"
    toc = np.repeat(START + np.arange(epochs) * 600 * SECOND, 3)
    columns = {name: random.normal(0, 1e-6, count) for name in CLOCK_AND_ORBIT}
    columns |= {
        "sv": np.where(gps, "G05", "E11"),
        "message": message,
        "toc": toc,
        "toe": toc,
        "transmission_time": toc - 30 * SECOND,
        "sqrt_a": random.uniform(5153, 5441, count),
        "iod": np.arange(count) // 3 % 128,
        "iodc": np.where(gps, 300.0, np.nan),
        "health": np.zeros(count, dtype=int),
        "data_sources": np.tile([258, 517, 0], epochs),
        "accuracy": np.where(gps, 2.0, 3.12),
        "bgd_e5a": np.where(gps, np.nan, 1e-9),
        "bgd_e5b": np.where(message == "INAV", 2e-9, np.nan),
        "tgd": np.where(gps, 3e-9, np.nan),
        "fit_interval": np.where(gps, 14400.0, np.nan),
    }
    return xr.Dataset({name: ("record", values) for name, values in columns.items()})
