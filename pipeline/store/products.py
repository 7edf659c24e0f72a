"""A stage's result as a product file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.store.claims import claim
from pipeline.store.documents import write_netcdf
from pipeline.store.events import split_events, write_events
from pipeline.store.versions import FORMAT_VERSION, PAPERTIME_VERSION


def stamped(product: xr.Dataset, stage: str, settings: Mapping[str, Any]) -> xr.Dataset:
    """The product with its format version and provenance."""
    return product.assign_attrs(
        format_version=FORMAT_VERSION,
        papertime_version=PAPERTIME_VERSION,
        stage=stage,
        time_scale="GPS/Galileo system time",
        settings=json.dumps(settings),
    )


def days_stem(first: object, last: object) -> str:
    """A product file's name, from its first and last day."""
    return str(first) if first == last else f"{first}_{last}"


def write_stage(
    folder: Path, stage: str, result: xr.Dataset, settings: Mapping[str, Any] | None = None
) -> None:
    """Store a result that was computed in one piece, with its events, in place of any earlier one."""
    product, events = split_events(result)
    with claim(folder) as claimed:
        for name in claimed.files(stage):
            claimed.remove(name)
        if product.sizes["time"]:
            stem = days_stem(*product["time"].values[[0, -1]].astype("datetime64[D]"))
            with claimed.writing(f"{stage}/{stem}.nc") as temporary:
                write_netcdf(stamped(product, stage, settings or {}), temporary)
        if "event" in result.dims:
            with claimed.writing(f"{stage}/events.csv") as temporary:
                write_events(events, temporary)
