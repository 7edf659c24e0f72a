"""The result folder's netCDF and JSON files, each with the format version."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from pipeline.errors import InputError
from pipeline.store.versions import FORMAT_VERSION, check_format_version


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a Dataset as it is."""
    # Built in memory: on a full disk HDF5 gives no cause and leaves the library in a bad state.
    path.write_bytes(dataset.drop_encoding().to_netcdf(engine="netcdf4"))


def read_netcdf(path: Path, variables: Collection[str] | None = None) -> xr.Dataset:
    """Load a file, or those of the variables that it has."""
    try:
        with netCDF4.Dataset(path) as file:
            # Dropped before decoding, which is slow for text.
            unwanted = [] if variables is None else set(_data_variables(file)) - set(variables)
            store = xr.backends.NetCDF4DataStore(file)
            dataset = xr.open_dataset(store, drop_variables=unwanted, decode_timedelta=False).load()
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot be read as netCDF ({error}); delete it and run again", path) from None
    dataset.set_close(None)
    return dataset


def _data_variables(file: netCDF4.Dataset) -> list[str]:
    owners = (file, *file.variables.values())
    coordinates = {name for owner in owners for name in getattr(owner, "coordinates", "").split()}
    return [name for name in file.variables if name not in {*file.dimensions, *coordinates}]


def read_product(path: Path, variables: Collection[str] | None = None) -> xr.Dataset:
    """Load a stage's product, of this format version or an older one."""
    product = read_netcdf(path, variables)
    check_format_version(product.attrs.get("format_version"), path)
    return product


def stored_version(path: Path) -> object:
    """A product's format version; None if the file is damaged or has none."""
    try:
        with netCDF4.Dataset(path) as file:
            return getattr(file, "format_version", None)
    except (OSError, RuntimeError):
        return None


def write_json(document: Mapping[str, Any], path: Path) -> None:
    """Write strict JSON: NaN and infinity become null."""
    plain = _plain({"format_version": FORMAT_VERSION, **document})
    path.write_text(
        json.dumps(plain, indent=1, ensure_ascii=False, allow_nan=False) + "\n", "utf-8", "replace"
    )


def read_json(path: Path) -> dict[str, Any]:
    """The document, or an empty one if there is no such file."""
    if not path.exists():
        return {}
    try:
        document = json.loads(path.read_text("utf-8"))
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"damaged ({error}); delete it and run again", path) from None
    check_format_version(document.get("format_version") if isinstance(document, dict) else None, path)
    return dict(document)


def _plain(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return float(value) if np.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    return str(value)
