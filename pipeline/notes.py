"""Notes: what a reader or stage left out or assumed, a line each in a Dataset's `notes` attribute."""

from collections.abc import Iterable

import xarray as xr


def notes_of(*datasets: xr.Dataset) -> list[str]:
    """The notes of the Datasets, in order and without repeats."""
    lines = (line for dataset in datasets for line in dataset.attrs.get("notes", "").splitlines())
    return list(dict.fromkeys(lines))


def with_notes(dataset: xr.Dataset, notes: Iterable[str]) -> xr.Dataset:
    """The Dataset with these notes after its own."""
    return dataset.assign_attrs(notes="\n".join(dict.fromkeys([*notes_of(dataset), *notes])))
