"""Result folders made by hand, so that what the report must show is known."""

from html.parser import HTMLParser

import numpy as np
import xarray as xr

from pipeline.store import ResultFolder, claim
from pipeline.store.documents import write_netcdf
from pipeline.store.events import Event, write_events
from pipeline.store.products import days_stem, stamped

START = np.datetime64("2020-01-01T00:00:00", "ns")
GRID = ("time", "clock")
WHITE_FREQUENCY = 1e-12  # the Allan deviation at 1 s
REJECTED = 3
FLAGS = {"flag_values": np.array([0, 1, REJECTED], np.int8), "flag_meanings": "missing nominal rejected"}


def epochs(count, interval=300):
    return START + np.arange(count) * np.timedelta64(interval, "s")


def composite(names, times, seed=0):
    """Clocks with white frequency noise, an offset and a rate, and equal weights."""
    rng = np.random.default_rng(seed)
    elapsed = (times - START) / np.timedelta64(1, "s")
    steps = np.sqrt(np.diff(elapsed, prepend=elapsed[0]))[:, None] * rng.normal(size=(len(times), len(names)))
    offset = WHITE_FREQUENCY * steps.cumsum(axis=0) + 1e-4 + 1e-11 * elapsed[:, None]
    return xr.Dataset(
        {
            "offset": (GRID, offset),
            "weight": (GRID, np.full(offset.shape, 1 / len(names))),
            "status": (GRID, np.ones(offset.shape, np.int8), FLAGS),
            "generation": ("time", np.zeros(len(times), int)),
        },
        {"time": times, "clock": list(names)},
    )


def filled(names, times, **values):
    shape = len(times), len(names)
    variables = {name: (GRID, np.broadcast_to(value, shape).copy()) for name, value in values.items()}
    return xr.Dataset(variables, {"time": times, "clock": list(names)})


def transfer(names, times):
    return filled(names, times, offset=1e-6, sigma=2e-11, links=4, phase_residual=0.008, code_residual=0.9)


def navmsg(names, times, error=1e-10):
    return filled(names, times, prediction_error=error, sisa=0.06).assign_attrs(horizon=6000.0)


def reference(names, times, master_from=None):
    following = np.arange(len(times)) >= (len(times) if master_from is None else master_from)
    return filled(names, times, offset=0.0).assign(
        mode=("time", np.where(following, "master", "composite")),
        master=("time", np.where(following, names[0], "")),
        steering=("time", np.where(following, 2e-9, 0.0)),
    )


def store(folder, stage, product, events=(), days=400, **settings):
    """Write a stage in files of so many days. Events are (epoch, clock, kind, size)."""
    day = product["time"].values.astype("datetime64[D]")
    batch = (day - day[0]).astype(int) // days
    with claim(folder) as claimed:
        for number in np.unique(batch):
            with claimed.writing(f"{stage}/{days_stem(*day[batch == number][[0, -1]])}.nc") as path:
                write_netcdf(stamped(product.isel(time=batch == number), stage, settings), path)
        times = product["time"].values
        with claimed.writing(f"{stage}/events.csv") as path:
            write_events([Event(str(times[epoch]), *rest, "handled") for epoch, *rest in events], path)


def figures(folder):
    return ResultFolder(folder).summary()["figures"]


class Page(HTMLParser):
    """report.html as a browser takes it apart."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.parts = [], []
        self.feed((folder / "report.html").read_text("utf-8"))
        self.text = "\n".join(self.parts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style" and data.strip():
            self.parts.append(data)

    def after(self, label):
        return self.parts[self.parts.index(label) + 1]
