"""A stage's events: from its result to `events.csv` and back."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.formats.spreadsheet import safe_cell


class Event(NamedTuple):
    time: str
    clock: str
    kind: str
    size: float | None
    action: str


def split_events(result: xr.Dataset) -> tuple[xr.Dataset, list[Event]]:
    """The result without its events, and the events."""
    if "event" not in result.dims:
        return result, []
    times = [pd.Timestamp(time).isoformat() for time in result["event_time"].values]
    sizes = [float(size) if np.isfinite(size) else None for size in result["event_size"].values]
    clocks, kinds, actions = (result[f"event_{name}"].values.tolist() for name in ("clock", "kind", "action"))
    return result.drop_dims("event"), [
        Event(*row) for row in zip(times, clocks, kinds, sizes, actions, strict=True)
    ]


def write_events(events: Iterable[Event], path: Path) -> None:
    """Write them in the order of their onsets."""
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(Event._fields)
        for time, clock, kind, size, action in sorted(events, key=lambda event: event[:3]):
            rows.writerow(
                [time, safe_cell(clock), kind, "" if size is None else f"{size:.12g}", safe_cell(action)]
            )


def read_events(path: Path) -> pd.DataFrame:
    """The events as a table; empty if the stage has no such file."""
    if path.exists():
        events = pd.read_csv(path, dtype=str, keep_default_na=False)
    else:
        events = pd.DataFrame({name: pd.Series(dtype=str) for name in Event._fields})
    return events.assign(
        time=pd.to_datetime(events["time"], format="ISO8601").astype("datetime64[ns]"),
        clock=[name[1:] if safe_cell(name[1:]) == name else name for name in events["clock"]],
        size=pd.to_numeric(events["size"]).astype(float),
    )
